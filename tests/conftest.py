import gc
import sys

import pytest
from numba.extending import is_jitted

from sim.cli.main import main


def pytest_collection_finish():
    gc.freeze()  # or every full collection would go through all that the libraries have imported


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Run `sim` in this process; returns its status, output and messages."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return status, captured.out, captured.err

    return run


@pytest.fixture(autouse=True, scope="session")
def each_kernel_has_one_signature():
    """Numba saves without a lock, so two processes that cached different versions of a kernel could swap them."""
    yield
    modules = [module for name, module in sys.modules.items() if name.startswith("sim.")]
    kernels = [value for module in modules for value in vars(module).values() if is_jitted(value)]
    assert {
        kernel.__name__: kernel.signatures for kernel in kernels if kernel.stats.cache_path and kernel.signatures[1:]
    } == {}
