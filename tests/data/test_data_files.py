"""Each way of saving a table gives the clean file's numbers, or a message that names the cause."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import read
from numpy.testing import assert_array_equal

from sim import UserError
from sim.data.files import read_table
from sim.data.options import ReadOptions

CLEAN = "name,wage,größe\nAda,1154.5,12\nBo,808,\nCé,-0.25,14\nDi,650,11\nEd,7,9\n"
FRAME = pd.read_csv(io.StringIO(CLEAN))
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


def assert_clean(table):
    for name in ("wage", "größe"):
        assert_array_equal(table.numeric(name), FRAME[name])


FORMS = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CONTINENTAL,
    "decimal commas and grouping": CONTINENTAL.replace("1154", "1.154"),
    "decimal commas and tabs": CONTINENTAL.replace(";", "\t"),
    "quoted grouping": CLEAN.replace("1154.5", '"1,154.5"'),
    "declared separator": "sep=;\n" + CONTINENTAL,
    "title": "Wages, 1980\n\n" + CLEAN,
    "padded title and footer": "Wages;;\n;;\n" + CONTINENTAL + ";;\nSource: a survey;;\n",
    "total": CLEAN + "Total,2619.25,46\n",
    "summaries and a source": CLEAN + "Total (n=5),2619.25,46\nSD,1,1\nSource: survey,2020,\n",
    "comment": "# made here, today, by me\n" + CLEAN,
    "a stray quote among tabs": CLEAN.replace(",", "\t").replace("Di", '"Big" Di'),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("808", "\u00a0808"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "write.csv": FRAME.to_csv(na_rep="NA"),
    "write.table": FRAME.to_csv(sep=" ", na_rep="NA", index_label=False, quoting=2),
    "spaces and decimal commas": CONTINENTAL.replace(";\n", ";NA\n").replace(";", " ").replace("650", "650,0"),
    "spaces around quotes": CLEAN.replace("Di,", ' "Di, Jr" ,'),
    "one stray byte": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "typographic minus": CLEAN.replace("-", "−"),
    "other case": CLEAN.replace("wage", "WAGE"),
    **{
        f"missing as {word}": CLEAN.replace("808,", f"808,{word}")
        for word in ("NA", "n/a", ".", "#N/A", "NULL", "-", "?")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_text_files(form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize("suffix", ["xlsx", "dta", "parquet"])
def test_binary_files(suffix):
    path = Path(f"d.{suffix}")
    if suffix == "xlsx":
        FRAME.to_excel(path, index=False, startrow=2)
    elif suffix == "dta":
        FRAME.to_stata(path, version=118, value_labels={"größe": {12: "twelve"}})
    else:
        FRAME.set_index("wage").to_parquet(path)
    assert_clean(read_table(path, ReadOptions()))
    with pytest.raises(UserError, match="Save it again"):
        read(path.read_bytes()[:300], path.name)


def test_two_sheets_need_the_option():
    with pd.ExcelWriter("d.xlsx") as book:
        FRAME.assign(wage=0).to_excel(book, sheet_name="old")
        FRAME.to_excel(book, sheet_name="new")
    with pytest.raises(UserError, match="option sheet"):
        read_table(Path("d.xlsx"), ReadOptions())
    assert_clean(read_table(Path("d.xlsx"), ReadOptions(sheet="new")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("650", "six"), "'six' in row 4 (line 5)"),
        ("wage;b\n1.154;1\n808;2\n", "option decimal"),
        ('wage,b\n"1,154",1\n808,2\n', "option decimal"),
        ("wage;code\n1.200;1.1\n900;2.3\n", "option decimal"),
        ("wage,b\n1.200,1\n900,2\n", "option decimal"),
        ("wage;b\n1,5;1\n2.5;2\n", "mixes decimal marks"),
        (CLEAN.replace("650,", "650,0,"), "line 5 has 4 cells"),
        (CLEAN.replace("Di", '"Di'), "quotation mark"),
        ("Wage,WAGE\n1,2\n3,4\n", "could be 'Wage' (column 1) and 'WAGE'"),
        ("wages,b\n1,2\n3,4\n", "Did you mean 'wages'"),
        ("1,2\n3,4\n", "not column names"),
        ("wage,b\n1e999,1\n2,2\n", "infinite in row 1"),
        ("", "no rows"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(content, message):
    with pytest.raises(UserError) as caught:
        read(content).numeric("wage")
    assert message in str(caught.value)


def test_options_settle_ambiguity():
    assert read("wage;b\n1.154;1\n808;2\n", decimal=",").numeric("wage").tolist() == [1154, 808]
    assert read("wage;b\n1.154;0,5\n808;2\n").numeric("wage").tolist() == [1154, 808]
    assert np.isnan(read("wage,b\n-99.0,1\nrefused,2\n3,3\n", na=("-99", "refused")).numeric("wage")[:2]).all()
    assert read("мир,b\n1,2\n3,4\n".encode("cp1251"), encoding="cp1251").numeric("мир").tolist() == [1, 3]
    assert_clean(read("a,b,c\n" + CLEAN, header=2))


def test_a_total_without_a_label_is_noted_and_a_category_is_no_footer():
    table = read("wage,kind\n1,average\n2,good\n3,bad\n4,bad\n5,bad\n15,average\n")
    assert len(table.numeric("wage")) == 6
    assert "sum of the others" in table.notes[0]
