"""Figures that are saved by a pool of other processes."""

import os
import signal
from pathlib import Path

import matplotlib
import pytest
from fontTools.ttLib import TTFont
from matplotlib import font_manager

from sim.report.saving import Saver
from sim.report.saving_pool import saving_pool
from sim.report.style import finish, house_style, panel_grid

pytestmark = pytest.mark.slow


def figure(title="Costs in $ and $, by α"):
    drawn, axes = panel_grid(1, 1)
    axes[0, 0].plot([1, 2, 3])
    return finish(drawn, title)


def test_the_pool_writes_the_same_files_and_reports_a_failure(monkeypatch):
    monkeypatch.setattr("sim.report.saving_pool.cpu_count", lambda: 2)
    with saving_pool() as pool, house_style():
        assert pool.submit(os.getpid).result() != os.getpid()
        Saver().add(figure(), Path("here"))
        saver = Saver(pool)
        saver.add(figure(), Path("there"))
        saver.wait()
        saver.add(figure(), Path("no folder", "there"))
        with pytest.raises(FileNotFoundError):
            saver.wait()
    assert Path("here.png").read_bytes() == Path("there.png").read_bytes()
    assert Path("there.pdf").read_bytes().startswith(b"%PDF")


def test_the_figures_of_a_killed_process_are_saved_all_the_same(monkeypatch):
    monkeypatch.setattr("sim.report.saving_pool.cpu_count", lambda: 2)
    with saving_pool() as pool, house_style(), pytest.warns(UserWarning, match="has died"):
        pid, saver = pool.submit(os.getpid).result(), Saver(pool)
        os.kill(pid, signal.SIGSTOP)
        saver.add(figure(), Path("waiting"))
        os.kill(pid, signal.SIGKILL)
        saver.wait()
        Saver(pool).add(figure(), Path("later"))
    assert Path("waiting.png").read_bytes() == Path("later.png").read_bytes()


def test_the_pool_uses_a_font_that_was_installed_after_matplotlib_listed_them(monkeypatch):
    rare = "\U00010a60"  # of Old South Arabian, which the usual font lacks
    font = TTFont(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSerif.ttf"))
    for table in font["cmap"].tables:
        table.cmap |= {0x10A60: "A"} if table.format == 12 else {}
    for record in font["name"].names:
        record.string = "Newly Installed" if record.nameID in (1, 16) else record.string
    font.save("newer.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(Path("newer.ttf").resolve())])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    monkeypatch.setattr("sim.report.saving_pool.cpu_count", lambda: 2)
    with saving_pool() as pool, house_style(rare):
        for name, saver in [("here", Saver()), ("there", Saver(pool))]:
            saver.add(figure(rare), Path(name))
            saver.wait()
    with house_style():
        Saver().add(figure(rare), Path("boxes"))
    assert Path("here.png").read_bytes() == Path("there.png").read_bytes() != Path("boxes.png").read_bytes()
