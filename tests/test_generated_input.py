"""Properties of formulas, files and overrides that Hypothesis makes up. The examples are the same in every run."""

import bz2
import gzip
import lzma
import zipfile
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
from helpers import FILES, study
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sim import UserError
from sim.data.files import read_table
from sim.data.options import ReadOptions
from sim.engine.job import Job
from sim.sample.inputs import from_formula
from sim.sample.roles import Roles
from sim.study.hydra.compose import Request, compose
from sim.study.study import read_study

pytestmark = pytest.mark.slow

DATA = pd.read_csv(FILES / "panel.csv")
DATA.loc[[4, 17], "z"] = np.nan


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))


def pieces(*texts):
    return st.lists(st.sampled_from(texts) | st.characters(codec="utf-8"), max_size=12).map("".join)


def truth(compare):
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def lagged(a):
    return np.r_[np.nan, a[:-1]]


BINARY = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, ">": truth(np.greater)}
BINARY |= {"<=": truth(np.less_equal), "&": truth(np.logical_and), "|": truth(np.logical_or)}
UNARY = {"log({})": np.log, "np.abs({})": np.abs, "(-{})": np.negative, "({}^2)": np.square, "lag({})": lagged}
UNARY |= {"diff({})": lambda a: a - lagged(a), "I({}).shift()": lagged, "({} - 2)": lambda a: a - 2}
UNARY |= {"np.where({} > 1, 3, 0)": lambda a: 3 * truth(np.greater)(a, 1)}


def applied(spelling, function, *operands):
    with np.errstate(all="ignore"):
        return spelling.format(*(text for text, _ in operands)), function(*(values for _, values in operands))


# Each is a text and its value by plain NumPy.
columns = st.sampled_from([(name, DATA[name].to_numpy(dtype=float)) for name in ("x", "z", "k")])
expressions = st.recursive(
    columns,
    lambda inner: (
        st.builds(
            lambda op, a, b: applied(f"({{}} {op} {{}})", BINARY[op], a, b), st.sampled_from([*BINARY]), inner, inner
        )
        | st.builds(lambda name, a: applied(name, UNARY[name], a), st.sampled_from([*UNARY]), inner)
    ),
    max_leaves=4,
)


@examples(200)
@given(expressions, st.lists(expressions, min_size=1, max_size=3, unique_by=lambda own: own[0]))
def test_a_formula_gives_what_numpy_gives(left, terms):
    formula = f"y - {left[0]} ~ " + " + ".join(f"I({text})" for text, _ in terms)
    twin = np.array([DATA["y"] - left[1], np.ones(len(DATA)), *(values for _, values in terms)])
    twin = twin[:, np.isfinite(twin).all(axis=0)]
    if twin.shape[1] < 2:
        with pytest.raises(UserError, match="rows can be used"):
            from_formula(DATA, formula, Roles(), ReadOptions())
    else:
        sample = from_formula(DATA, formula, Roles(), ReadOptions())
        assert_allclose(np.vstack([sample.y, sample.x]), twin, atol=1e-12)


def test_arithmetic_outside_i_is_refused_or_within_the_model():
    accepted = []
    for pieces in product(["x", "(x - 5)", "(x + 1)", "log(x)"], "*/^-", ["x", "2", "k"]):
        text = " ".join(pieces)
        try:
            fitted = from_formula(DATA, f"y ~ {text}", Roles(), ReadOptions()).x.T
        except UserError as refusal:
            assert "I(" in str(refusal), text
            continue
        meant = eval(text.replace("^", "**"), {"x": DATA["x"], "k": DATA["k"], "log": np.log})
        assert_allclose(fitted @ np.linalg.lstsq(fitted, meant)[0], meant, atol=1e-8, err_msg=text)
        accepted.append(text)
    assert accepted == ["x * k", "x - x", "(x + 1) - x", "log(x) * x", "log(x) * k"]


def zipped(frame, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("d.csv", frame.to_csv(index=False))


def as_text(encoding="utf-8", pack=bytes, **options):
    return lambda frame, path: path.write_bytes(pack(frame.to_csv(index=False, **options).encode(encoding)))


WRITERS = {
    "d.csv": as_text(),
    "excel.csv": as_text("utf-8-sig", lineterminator="\r\n"),
    "german.csv": as_text("cp1252", sep=";", decimal=","),
    "unicode.txt": as_text("utf-16", sep="\t"),
    "r.txt": as_text(sep=" ", na_rep="NA", quoting=2),
    "d.csv.gz": as_text(pack=gzip.compress),
    "d.csv.bz2": as_text(pack=bz2.compress),
    "d.csv.xz": as_text(pack=lzma.compress),
    "d.csv.zst": as_text(pack=lambda content: pa.compress(content, "zstd", asbytes=True)),
    "d.zip": zipped,
    "d.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "d.ods": lambda frame, path: frame.to_excel(path, index=False),
    "d.parquet": pd.DataFrame.to_parquet,
    "d.feather": pd.DataFrame.to_feather,
    "d.dta": lambda frame, path: frame.to_stata(path, version=118),
    "d.sav": pyreadstat.write_sav,
    "d.xpt": pyreadstat.write_xport,
    "d.rds": lambda frame, path: rdata.write_rds(path, frame),
    "d.RData": lambda frame, path: rdata.write_rda(path, {"d": frame}),
}
numbers = st.integers(-(10**7), 10**7).map(lambda cents: cents / 100)
words = st.sampled_from(["Zürich", "a, b", 'say "x"', "SD", "Total", "two\nlines", "x;y", "São Paulo"])


@pytest.mark.parametrize("name", WRITERS)
@examples(8)
@given(st.lists(st.tuples(words, numbers, numbers | st.just(np.nan)), min_size=2, max_size=25))
def test_a_table_reads_back_the_same(name, rows):
    frame = pd.DataFrame(rows, columns=["g", "y", "x"]).astype({"g": object})
    WRITERS[name](frame, Path(name))
    table = read_table(Path(name), ReadOptions())
    assert table.column("g").tolist() == frame["g"].tolist()
    assert_array_equal(np.c_[table.numeric("y"), table.numeric("x")], frame[["y", "x"]])


WORDS = (*"xzk()()+-*/^:,.~`'1209[]{}<=&|!#$% ", "unit", "I(", "C(", "lag(", "np.", "log(", "poly(", "L.", "%in%", "**")


@examples(500)
@given(st.sampled_from(["", "y ~ ", "y ~ x + I(x", "y ~ C(unit"]), pieces(*WORDS), st.sampled_from(["", ")", " ~ x"]))
def test_no_formula_ends_in_a_traceback(start, middle, end):
    with suppress(UserError):
        assert from_formula(DATA, start + middle + end, Roles(), ReadOptions()).y.ndim == 1


def prepare(config, overrides=()):
    """All that a run does with its input before it simulates."""
    checked = read_study(compose(Request(config, overrides)), [])
    for cell in checked.cells[:2]:
        Job(cell, checked.tests, checked.seed, {}).check_expressions()
    return checked


@examples(60)
@given(st.sampled_from(["mean", "error", "model", "sort_by"]), pieces(*WORDS, "x1", "normal(", "t(", "${", "1e999"))
def test_no_expression_ends_in_a_traceback(key, text):
    with suppress(UserError):
        assert prepare(study({key: text})).cells


KEYS = ("seed", "tests", "alphas", "out", "name", "engine", "sample_sizes", "scenarios", "scenarios.linear.grid", "")
KEYS += ("scenarios.linear.data", "scenarios.linear.baseline", "test_options.reset.powers", "select", "hydra.run.dir")


@examples(80)
@given(st.sampled_from(["", "+", "++", "~"]), st.sampled_from(KEYS), pieces(*WORDS, *'@\\"', "null", "${", "range("))
def test_no_override_ends_in_a_traceback(prefix, key, value):
    with suppress(UserError):
        assert prepare(study(), [f"{prefix}{key}={value}"]).cells


def read_every_column(path):
    with suppress(UserError):
        table = read_table(path, ReadOptions())
        for name in table.names[:6]:
            for interpret in (table.column, table.order):
                with suppress(UserError):
                    assert len(interpret(name)) == len(table)


CELLS = (
    *',,,;;\t\n\n\r" .-#:%$(\0',
    "1",
    "2.5",
    "1e999",
    "NA",
    "Total",
    "1990Q1",
    "1/2/90",
    "2020-13",
    "y",
    "sep=",
    " p",
)


@examples(250)
@given(st.sampled_from(["", "y,x\n1,2\n3,4.5\n", "y;x\n"]), st.lists(pieces(*CELLS), max_size=6).map("\n".join))
def test_no_text_file_ends_in_a_traceback(start, text):
    Path("d.csv").write_bytes((start + text).encode())
    read_every_column(Path("d.csv"))


@pytest.mark.parametrize("name", ["d.csv.gz", "d.zip", "d.xlsx", "d.ods", "d.parquet", "d.dta", "d.sav", "d.rds"])
@examples(8)
@given(st.floats(0, 1), st.binary(max_size=8), st.booleans())
def test_no_damaged_file_ends_in_a_traceback(name, share, junk, cut_short):
    WRITERS[name](DATA.head(5).astype({"unit": object}), path := Path(name))
    content = path.read_bytes()
    place = int(share * len(content))
    path.write_bytes(content[:place] + junk + (b"" if cut_short else content[place + len(junk) :]))
    read_every_column(path)
