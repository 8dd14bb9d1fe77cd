"""Every built-in test by id: whatever a file in `diagnostics/` declares."""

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


def _place(entry: Entry) -> tuple[int, int, str]:
    family = entry.function.__module__.rpartition(".")[2]
    return QUESTIONS.index(entry.question), _LEADING.index(family) if family in _LEADING else len(_LEADING), family


def _collected() -> dict[str, Entry]:
    for family in pkgutil.iter_modules(diagnostics.__path__):
        import_module(f"{diagnostics.__name__}.{family.name}")
    return {entry.function.__name__: entry for entry in sorted(DECLARED, key=_place)}


CATALOGUE = _collected()
