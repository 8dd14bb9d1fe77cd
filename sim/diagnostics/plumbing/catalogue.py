"""`CATALOGUE`: every built-in test by its id, collected from the declarations in the files of `diagnostics/`."""

import pkgutil
from importlib import import_module

from sim import diagnostics
from sim.diagnostics.plumbing.declaration import DECLARED, QUESTIONS, Entry

# Within a question, these families are listed first. A new one need not be named here.
_LEADING = (
    "reset",
    "white_functional_form",
    "recursive_means",
    "heteroscedasticity",
    "normality",
    "information_matrix",
    "durbin_watson",
    "signs",
)


def _sort_key(entry: Entry) -> tuple[int, int, str]:
    """The key that orders tests in the catalogue: by the question that they answer, then by their family's file."""
    family = entry.function.__module__.rpartition(".")[2]
    return QUESTIONS.index(entry.question), _LEADING.index(family) if family in _LEADING else len(_LEADING), family


def _collect_tests() -> dict[str, Entry]:
    """Import every module in `diagnostics/`, and return the tests that they declare, by id and in listing order."""
    for family in pkgutil.iter_modules(diagnostics.__path__):
        import_module(f"{diagnostics.__name__}.{family.name}")
    return {entry.function.__name__: entry for entry in sorted(DECLARED, key=_sort_key)}


CATALOGUE = _collect_tests()
