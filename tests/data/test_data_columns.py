"""What the cells of a column mean: dates, codes for missing, dressed numbers and categories."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from helpers import read
from numpy.testing import assert_array_equal

from sim import UserError
from sim.data.frames import from_frame
from sim.data.options import ReadOptions

SHUFFLE = np.random.default_rng(0).permutation(30)
MONTHS = pd.date_range("1998-10", periods=30, freq="MS")[SHUFFLE]
QUARTERS = pd.date_range("1996-10", periods=30, freq="QS")[SHUFFLE]
DAYS = pd.date_range("1999-11-03", periods=30, freq="9D")[SHUFFLE]


def column(cells, **options):
    return read("t;y\n" + "".join(f"{cell};{row}.5\n" for row, cell in enumerate(cells)), **options)


SPELLINGS = [
    *(
        (QUARTERS, spelling)
        for spelling in (
            "{Y}Q{q}",
            "{Y}-Q{q}",
            "{Y} q{q}",
            "Q{q} {Y}",
            "{q}Q{y}",
            "{Y}:{q}",
            "{Y}:0{q}",
            "{q}/{Y}",
            "{Y}.{q}",
        )
    ),
    *(
        (MONTHS, spelling)
        for spelling in ("{Y}M%m", "{Y}m{m}", "{Y}-%m", "{Y}:%m", "%m/{Y}", "%b-%y", "%B {Y}", "{Y} %b")
    ),
    *((MONTHS, spelling) for spelling in ("{m}/1/{Y}", "01/%m/%y", "%m.{Y}", "{Y}.{m}", "{Y}%m", "%d%m{Y}", "%m%d{Y}")),
    *(
        (DAYS, spelling)
        for spelling in ("%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d.%m.%y", "%Y%m%d", "%d%b%Y", "%d-%b-%y")
    ),
    *((DAYS, spelling) for spelling in ("%b %d, %Y", "%m/%d/%Y 12:00:00 AM", "%Y-%m-%dT00:00:00Z")),
]


@pytest.mark.parametrize(("dates", "spelling"), SPELLINGS, ids=[spelling for _, spelling in SPELLINGS])
def test_dates(dates, spelling):
    cells = [d.strftime(spelling.format(Y=d.year, y=f"{d:%y}", q=d.quarter, m=d.month)) for d in dates]
    assert column(cells).order("t").tolist() == dates.tolist()


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["1999/00", "1998/99"], "1998-01-01"),
        (["2020-W10", "2020-W02"], "2020-01-06"),
        (["2020S1", "2019S2"], "2019-07-01"),
        (["Mai 2020", "Dez 2019", "März 2020"], "2019-12-01"),
        (["1990 IV", "1990 II"], "1990-04-01"),
        (["Jan-24", "Jan-59", "Jan-75", "Jan-95", "Jan-10"], "1959-01-01"),
    ],
)
def test_other_periods(cells, first):
    assert column(cells).order("t").min() == pd.Timestamp(first)


def test_day_or_month_first_comes_from_the_option_if_the_column_does_not_say():
    cells = ["01/02/2020", "03/01/2020", "02/05/2020"]
    with pytest.raises(UserError, match="option date_order"):
        column(cells).order("t")
    assert column(cells, date_order="dmy").order("t").argsort().tolist() == [1, 0, 2]
    assert column(cells, date_order="mdy").order("t").argsort().tolist() == [0, 2, 1]
    with pytest.raises(UserError, match="not a plain number or date"):
        column(["2020-01-05", "13/01/2020", "2020-01-20"]).order("t")


def test_numbers_read_as_dates_are_noted_and_can_stay_numbers():
    cells = ["1990.9", "1990.10", "1990.11"]
    table = column(cells)
    assert table.order("t").is_monotonic_increasing
    assert "date_order" in table.notes[0]
    assert column(cells, date_order="none").order("t").tolist() == [1990.9, 1990.1, 1990.11]
    assert column(["1990", "1990.25", "1990.5"]).order("t").tolist() == [1990, 1990.25, 1990.5]
    floats = from_frame(pd.DataFrame({"t": [1990.9, 1990.1, 1990.11]}), "d", ReadOptions())
    floats.order("t")
    assert ".1 and .10 are one" in floats.notes[0]


@pytest.mark.parametrize("code", ["-99.99", "-999", "-9999", "-99", "999", "99999", "-9"])
def test_a_likely_code_for_missing_is_named(code):
    cells = ["-0.38", "2.04", code, "-1.65", "0.17"]
    table = column(cells)
    table.numeric("t")
    assert f"holds {code} in row 3 (line 4)" in table.notes[0]
    assert np.isnan(column(cells, na=code).numeric("t")[2])


@pytest.mark.parametrize("cells", [[80, 91, 99, 64, 72], [-1, 0, 1, 0, 1], [-9, -7.5, 3, 8, 0], [1, 5, 9, 7, 3]])
def test_ordinary_values_are_no_codes(cells):
    table = column(cells)
    table.numeric("t")
    assert table.notes == []


@pytest.mark.parametrize(
    ("cells", "values", "note"),
    [
        (["$1,200.50", "$3", "-$2"], [1200.5, 3, -2], "currency"),
        (["4.5%", "12%", "-1%"], [4.5, 12, -1], "not divided by 100"),
        (["4.5", "(12.25)", "1-"], [4.5, -12.25, -1], "negative"),
        (["4.5 p", "3*", ": c", "2 (e)"], [4.5, 3, np.nan, 2], "flags on 4"),
    ],
)
def test_dressed_numbers_are_read_and_noted(cells, values, note):
    table = column(cells)
    assert_array_equal(table.numeric("t"), values)
    assert note in table.notes[0]


@pytest.mark.parametrize("cells", [["$1", "€2"], ["4.5%", "0.045"], ["3 bn", "2 bn"], ["5 m", "7"], ["(0.1)", "-2"]])
def test_dress_that_could_change_the_value_is_refused(cells):
    with pytest.raises(UserError, match="not a plain number"):
        column(cells).numeric("t")


def test_a_point_that_could_mark_thousands_is_noted():
    content = "y\tx\n11.220\t50\n4.520\t21\n"
    table = read(content)
    assert table.numeric("y").tolist() == [11.22, 4.52]
    assert "option decimal" in table.notes[0]
    assert read(content, decimal=",").numeric("y").tolist() == [11220, 4520]


def test_spellings_of_one_category():
    forms = [unicodedata.normalize(form, "Zürich") for form in ("NFC", "NFD")]
    assert column([*forms, " Zürich\u00a0", "Ｚürich"]).column("t").nunique() == 1
    typed = from_frame(pd.DataFrame({"t": pd.Categorical(forms)}), "d", ReadOptions())
    assert typed.column("t").nunique() == 1
    table = column(["Bern", "bern."])
    assert table.column("t").nunique() == 2
    assert "'Bern' and 'bern.'" in table.notes[0]


def test_an_option_keeps_the_category_na():
    table = column(["NA", "EU", "AS"])
    assert table.column("t").isna().sum() == 1
    assert "option not_na" in table.notes[0]
    assert column(["NA", "EU", "AS"], not_na="NA").column("t").tolist() == ["NA", "EU", "AS"]


def test_classes_are_categories():
    assert column(["25-34", "35-44", "75+"]).column("t").tolist() == ["25-34", "35-44", "75+"]


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        (["10", "9", "10", "-1"], [2, 1, 2, 0]),
        (["1.1", "1.10", "1.1", "2.25"], [0, 1, 0, 2]),
        (["7", "07", "7", "8"], [1, 0, 1, 2]),
        (["9007199254740993", "9007199254740992", "9007199254740993", "1"], [2, 1, 2, 0]),
        (["10", "9", "NA", "10"], [1, 0, np.nan, 1]),
    ],
)
def test_labels_sort_as_numbers_unless_two_would_merge(cells, codes):
    assert_array_equal(column(cells).groups("t")[0], codes)
