"""Progress and notices from Python, as they happen."""

import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import FILES, study

import sim
from sim.engine import progress

NOTED = study({"model": "x1 + x2"}, replications=3000, workers=1)


def test_a_notice_comes_before_the_work_and_points_at_the_caller():
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="one regressor"):
        sim.run(NOTED)
    assert not Path("results").exists()
    with pytest.warns(UserWarning) as caught:
        sim.run(NOTED)
    assert caught[0].filename == __file__


@pytest.mark.slow
def test_on_a_terminal_and_silenced(capsys, monkeypatch):
    sim.check(FILES / "panel.csv", "y ~ unit", draws=19)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with warnings.catch_warnings(action="error"):
        sim.run(NOTED, quiet=True)
        sim.check(FILES / "panel.csv", "y ~ unit", draws=19, quiet=True)
    assert capsys.readouterr().err == ""
    sim.run(study(), out="out")
    sim.check(FILES / "panel.csv", "y ~ unit", draws=19)
    shown = capsys.readouterr().err
    assert shown.index("1 cell, 2 tests") < shown.index("Note: 'unit' holds text") < shown.index("Checking 30 rows")


def test_in_a_notebook(monkeypatch):
    shown = []

    def display(content, **_):
        shown.append(content["text/html"])
        return SimpleNamespace(update=display)

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_UPDATES", 0)
    sim.run(study(name="<b>", replications=3000, workers=1))
    assert "&lt;b&gt;: 1 cell" in shown[0]
    assert "34%" in shown[1]
    assert "Done in" in shown[-1]
