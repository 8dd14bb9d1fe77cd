"""Speeds up the first check after an install: a second process compiles the kernels that the check needs last."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from sim.checking.threads import thread_count
from sim.compiled.cache import can_cache
from sim.compiled.first_use import when_compiling
from sim.locations import PACKAGE


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


@contextmanager
def compiling_on_two_cores(announce: Callable[[], None]) -> Iterator[None]:
    """If a kernel has to be compiled within this context, call `announce` and precompile others in a second process.

    That process starts only if there is a spare core and a cache to write to. It is killed when the context ends.
    """

    def start_precompiling() -> None:
        announce()
        if thread_count(1) > 1 and can_cache():
            # -P keeps the user's folder off the new process's import path.
            code = f"import sys; sys.path.append({os.fspath(PACKAGE.parent)!r}); from {__name__} import main; main()"
            with suppress(OSError):
                quiet = subprocess.DEVNULL
                process = subprocess.Popen([sys.executable, "-P", "-c", code], stdin=quiet, stdout=quiet, stderr=quiet)
                stack.callback(_stop, process)

    with ExitStack() as stack, when_compiling(start_precompiling):
        yield


def main() -> None:
    """Compile and cache the kernels that a check needs last, by calling them on tiny inputs.

    Those that need no QR factorisation of a design come first, since the check is compiling that meanwhile.
    """
    from sim.dgp.streams import stream
    from sim.diagnostics.plumbing.configured import configure
    from sim.nulls.chi_square_tail import chi_square_upper
    from sim.nulls.ratio import difference_roots, ratio_lower_tail
    from sim.regression.design import Design
    from sim.regression.fit import Fit
    from sim.regression.gram import gram, inverse_form
    from sim.regression.recursive import recursive_along, recursive_residuals

    n = 12
    inverse_form(gram(np.ones((1, 1, n))), np.ones((1, 1)))
    ratio_lower_tail(difference_roots(n), np.ones(1))
    chi_square_upper(1, np.ones(1))
    y, x = np.split(stream("head start").normals((3, n)), [1])
    fit = Fit(Design(x[None], constant=False, terms=["a", "b"]), y)
    configure("t_test", {"term": "a", "se": "hc2", "bootstrap": "wild", "draws": 19}).outcome(fit)
    # Last, since they cost the least if the check gets there first and compiles them too.
    recursive_residuals(fit, "first")
    recursive_along(fit, np.arange(n)[None])
