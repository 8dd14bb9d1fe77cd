"""The few private interfaces of other libraries that we use. Each stands in one module, and fails loudly."""

import re

import numpy as np
import pytest
from helpers import REPOSITORY
from numba import njit
from numba.core.errors import NumbaError

from sim.compiled.kernels import inner
from sim.dgp import streams

# Each is guarded by: the tests of tests/compiled; those below; any run with workers; test_fitted_panels.py; any study.
HOMES = {
    r"numba\.core import caching|\._cache =": "compiled/cache.py",
    r"_nrt|no_cpython_wrapper": "compiled/kernels.py",
    r"bit_generator\.state": "dgp/streams.py",
    r"joblib\.externals": "processes.py",
    r"\._fml|\._vcov": "sample/fitted/pyfixest_fit.py",
    r"\._deferred_cov": "sample/fitted/linearmodels_fit.py",
    r"hydra\._internal": "study/hydra/compose.py",
}
SOURCES = {
    path.relative_to(REPOSITORY / "sim").as_posix(): path.read_text(encoding="utf-8")
    for path in (REPOSITORY / "sim").rglob("*.py")
}


@pytest.mark.parametrize("pattern", HOMES)
def test_each_stands_in_one_module(pattern):
    assert [name for name, source in SOURCES.items() if re.search(pattern, source)] == [HOMES[pattern]]


def test_no_other_private_name_is_imported():
    private = re.compile(r"(?m)^ *(?:from|import) (?!sim\b|__future__).*[. ]_[a-zA-Z]")
    assert [name for name, source in SOURCES.items() if private.search(source)] == ["study/hydra/compose.py"]


def test_a_step_of_a_kernel_has_no_reference_counting():
    step = inner(lambda n: np.zeros(n).size)
    with pytest.raises(NumbaError, match="NRT"):
        njit(lambda: step(3))()


def test_another_layout_of_the_generators_state_is_an_error(monkeypatch):
    fill = streams.fill_uniform
    monkeypatch.setattr(streams, "fill_uniform", lambda words, out: fill(words[::-1].copy(), out))
    streams._check_state_layout.cache_clear()
    with pytest.raises(RuntimeError, match="has changed SFC64"):
        streams.stream("any")
