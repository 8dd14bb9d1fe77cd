"""Figures that a helper process saves."""

import os
from pathlib import Path

import pytest

from sim.report import helpers
from sim.report.saving import Saver
from sim.report.style import finish, house_style, panel_grid


def figure():
    drawn, axes = panel_grid(1, 1)
    axes[0, 0].plot([1, 2, 3])
    return finish(drawn, "Costs in $ and $, by α")


def test_a_helper_writes_the_same_files_and_reports_a_failure(monkeypatch):
    monkeypatch.setattr(helpers, "cpu_count", lambda: 2)
    with helpers.started_helpers() as started, house_style():
        assert started.submit(os.getpid).result() != os.getpid()
        Saver().add(figure(), Path("here"))
        saver = Saver(started)
        saver.add(figure(), Path("there"))
        saver.wait()
        saver.add(figure(), Path("no folder", "there"))
        with pytest.raises(FileNotFoundError):
            saver.wait()
    assert Path("here.png").read_bytes() == Path("there.png").read_bytes()
    assert Path("there.pdf").read_bytes().startswith(b"%PDF")
