"""The files of other programs. Those in files/ were written by R and gretl themselves."""

import gzip
import pickle
import sqlite3
import subprocess
import sys
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import FILES, last_estimate, quick_check, read
from numpy.testing import assert_array_equal

from sim import UserError
from sim.data.delimited import DelimitedGrid
from sim.data.files import read_table
from sim.data.options import ReadOptions

Y = [2.5, 3.25, np.nan, 7, 1.5]
PANEL = pd.read_csv(FILES / "panel.csv")


def opened(path, **options):
    return read_table(Path(path), ReadOptions.given(**options))


@pytest.mark.parametrize("name", ["frame.rds", "series.rds", "frame.sas7bdat", "series.gdt"])
def test_numbers(name):
    assert_array_equal(opened(FILES / name).numeric("y"), Y)


@pytest.mark.parametrize("name", ["awkward.rds", "awkward_ascii.rds", "awkward_native.rds", "workspace.RData"])
def test_rs_awkward_columns_and_objects(name):
    table = opened(FILES / name)
    # R: coef(lm(y ~ x, d))
    assert last_estimate(quick_check(FILES / name, "y ~ x")) == pytest.approx(0.6655405405405)
    assert [table.numeric(name).tolist() for name in ("x", "x.1")] == [[1, 3, 2, 6, 4], [5, 4, 3, 2, 1]]
    assert "'x' names several columns. As in R, it is the first; 'x.1' is another." in table.notes
    assert_array_equal([table.numeric(name) for name in ("whole", "named")], [[1, np.nan, 3, 4, 5]] * 2)
    assert_array_equal(table.numeric("flag"), [1, np.nan, 0, 1, 1])
    assert table.column("level").tolist() == ["a", "<NA>", "b", "a", "<NA>"]
    assert table.column("code").fillna("gone").tolist() == ["10", "gone", "30", "10", "30"]
    assert table.column("latin").dropna().tolist() == ["Zürich", "a b", "?", "x"]
    # The clocks went back that night, so the first two are both at half past two.
    moments = table.order("moment")
    assert_array_equal((moments - moments[3]).dt.total_seconds(), [5400, 1800, np.nan, 0, 86400])
    assert moments.dt.hour.dropna().tolist() == [2, 2, 2, 1]
    assert table.order("day").dropna().astype(str).tolist() == ["1500-01-01", "1500-01-02", "1500-01-05"]
    for column in ("wide", "nested", "things"):
        with pytest.raises(UserError, match=f"column '{column}' is a list or a matrix"):
            quick_check(FILES / name, f"y ~ {column}")


def test_rs_matrices():
    assert_array_equal(opened(FILES / "matrix.rds").numeric("y"), [1, np.nan, 3])
    assert opened(FILES / "workspace.RData", sheet="counts").numeric("TRUE").tolist() == [1, 1, 1]


def test_rs_types():
    table = opened(FILES / "frame.rds")
    assert table.column("g").cat.categories.tolist() == ["c", "b", "a"]
    assert table.column("name").fillna("gone").tolist() == ["Zürich", "NA", "x", "gone", "y"]
    assert table.order("day").iloc[-1] == opened(FILES / "frame.sas7bdat").order("day").iloc[-1]
    assert table.order("day").iloc[-1] == pd.Timestamp("2020-02-03")
    assert_array_equal(table.numeric("flag"), [1, 0, np.nan, 1, 1])
    assert table.column("at").dt.year[0] == 2020
    assert table.numeric("z").std(ddof=1) == pytest.approx(1)
    assert opened(FILES / "series.rds").order("time").tolist() == [1990.25, 1990.5, 1990.75, 1991, 1991.25]
    with pytest.raises(UserError, match=r"d, other\. Name one with the option sheet"):
        opened(FILES / "two_frames.RData")
    assert opened(FILES / "two_frames.RData", sheet="other").numeric("y").tolist() == [1, 2, 3]


def test_gretls_dates_and_strings():
    table = read(gzip.compress((FILES / "series.gdt").read_bytes()), "d.gdt")
    assert table.order("obs")[0] == pd.Timestamp("1990-04-01")
    assert table.column("g").tolist() == ["c", "a b", "c", "a b", "a b"]


@pytest.mark.parametrize("name", ["d.dta", "d.sav"])
@pytest.mark.slow
def test_value_labels(name):
    write = pyreadstat.write_dta if name == "d.dta" else pyreadstat.write_sav
    write(PANEL, name, variable_value_labels={"k": {1: "west", 2: "east", 3: "north"}})
    assert "write C(k)" in quick_check(name, "y ~ x + k").notes[0]
    labelled = quick_check(name, "y ~ C(k)").coefficients
    assert labelled["term"].tolist()[1:] == ["C(k)[T.east]", "C(k)[T.north]", "C(k)[T.4]", "C(k)[T.5]"]
    assert_array_equal(labelled["estimate"], quick_check(PANEL, "y ~ C(k)").coefficients["estimate"])
    for by_label, by_code in [("C(k, Treatment('east'))", "C(k, Treatment(2))"), ("I(k == 'east')", "I(k == 2)")]:
        first, second = (last_estimate(quick_check(name, f"y ~ {term}")) for term in (by_label, by_code))
        assert first == pytest.approx(second)


def test_statas_years_and_quarters_are_numbers():
    years = pd.to_datetime(PANEL["year"].astype(str))
    data = PANEL.assign(year=years, quarter=years, day=years)
    data.to_stata("d.dta", convert_dates={"year": "ty", "quarter": "tq", "day": "td"})
    slope = last_estimate(quick_check(PANEL, "y ~ year"))
    assert last_estimate(quick_check("d.dta", "y ~ year")) == pytest.approx(slope)
    assert last_estimate(quick_check("d.dta", "y ~ quarter")) == pytest.approx(slope / 4)
    assert opened("d.dta").order("day").tolist() == years.tolist()


def test_parquet_keeps_its_index_and_periods():
    quarters = pd.period_range("1990Q1", periods=30, freq="Q")
    PANEL.assign(t=quarters).set_axis(pd.RangeIndex(5, 35, name="id")).to_parquet("d.parquet")
    assert opened("d.parquet").numeric("id")[0] == 5
    assert opened("d.parquet").order("t").tolist() == quarters.to_timestamp().tolist()


def test_a_zip_archive_with_several_files():
    with zipfile.ZipFile("d.zip", "w") as archive:
        for name in ("README.txt", "__MACOSX/._a.csv", "Metadata_Country.csv"):
            archive.writestr(name, "no data")
        archive.writestr("data/a.csv", "y,x\n1,2\n3,4\n")
    assert opened("d.zip").numeric("y").tolist() == [1, 3]
    with zipfile.ZipFile("d.zip", "a") as archive:
        archive.writestr("b.csv", "y,x\n5,6\n7,8\n")
    with pytest.raises(UserError, match="option sheet"):
        opened("d.zip")
    assert opened("d.zip", sheet="b.csv").numeric("y").tolist() == [5, 7]


def test_a_file_that_unpacks_past_the_limit(monkeypatch):
    monkeypatch.setattr("sim.limits.FILE_BYTES", 100_000)
    with pytest.raises(UserError, match="unpacks to more"):
        read(gzip.compress(b"1,2\n" * 10**6), "d.csv.gz")


def _write_sqlite(path):
    with closing(sqlite3.connect(path)) as database:
        PANEL.to_sql("d", database)


def _write_tar(path):
    with tarfile.open(path, "w:gz") as archive:
        archive.add(FILES / "panel.csv", "panel.csv")


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (lambda path: Path(path).write_bytes(pickle.dumps(PANEL)), "Python pickle"),
        (PANEL.to_json, "JSON"),
        (PANEL.to_html, "HTML"),
        (_write_sqlite, "SQLite"),
        (_write_tar, "tar archive"),
        (lambda path: Path(path).write_bytes(b"%PDF-1.7\n"), "PDF"),
        (lambda path: Path(path).write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(500)), "HDF5"),
        (lambda path: Path(path).write_bytes(np.random.default_rng(0).bytes(900)), "binary file"),
    ],
)
def test_other_formats_are_refused_under_their_real_name(write, name):
    write("d.xls")
    with pytest.raises(UserError, match="Excel" if name == "binary file" else name):
        opened("d.xls")
    with pytest.raises(UserError, match=name):
        opened(Path("d.xls").rename("d.csv"))


@pytest.mark.slow
def test_only_the_columns_in_use_are_parsed(monkeypatch):
    values = np.random.default_rng(0).normal(size=(30, 900)).round(4)
    frame = pd.DataFrame(values).add_prefix("v").assign(v0=[f'a "{row}", b' for row in range(30)])
    frame.to_csv("d.csv", index=False)
    asked, columns = set(), DelimitedGrid.columns
    monkeypatch.setattr(DelimitedGrid, "columns", lambda *given: asked.update(given[2]) or columns(*given))
    assert last_estimate(quick_check("d.csv", "v3 ~ v899")) == last_estimate(quick_check(frame, "v3 ~ v899"))
    assert len(asked) <= 12


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.slow
def test_running_out_of_memory_gives_a_message():
    pd.DataFrame({"y": np.arange(200_000) % 7, "g": np.arange(200_000) % 97}).to_csv("d.csv")
    program = (
        "import resource, sys, psutil, sim.cli.check_command; from sim.cli.main import main;"
        "cap = psutil.Process().memory_info().vms + 100_000_000; resource.setrlimit(resource.RLIMIT_AS, (cap, cap));"
        "sys.exit(main(['check', 'd.csv', 'y ~ C(g)']))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr.split(".")[0]) == (1, "sim: Out of memory")
