"""Which rows of a file are data: by evidence, with a note, and with an option that overrules it."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import last_estimate, quick_check, read
from numpy.testing import assert_array_equal

from sim import UserError

Y = [11.22, 17.91, 4.52, 17.92, 7.99, 9.5, 17.53, 10.55, 9.09, 1.55, 14.89, 11.2, 8.49, 15.84, 9.98, 9.15]
X = [5.09, 8.6, 2.15, 8.59, 3.49, 4.39, 7.62, 4.27, 5.4, 1.22, 7.03, 5.31, 3.64, 7.31, 3.43, 4.63]
SLOPE = pytest.approx(2.0879, abs=5e-5)  # R: coef(lm(y ~ x))
FRAME = pd.DataFrame({"y": Y, "x": X})
STATES = [f"S{letter}" for letter in "abcdefghijklmnop"]
QUARTERS = [slice(j, j + 4) for j in range(0, 16, 4)]
MONTHS = pd.date_range("1990-01", periods=16, freq="MS")


def rows(labels=STATES, part=slice(None)):
    return "".join(f"{label},{y},{x}\n" for label, y, x in list(zip(labels, Y, X, strict=True))[part])


def subtotal(part):
    return f",{sum(Y[part]):.2f},{sum(X[part]):.2f}\n"


HEAD, US_DATES = "id,y,x\n", [f"{month.month}/1/{month.year}" for month in MONTHS]
BARE = FRAME.to_csv(index=False)
# Each file, and the lines that are no data.
LEFT_OUT = {
    "FRED-MD's codes": (f"sasdate,y,x\nTransform:,5,5\n{rows(US_DATES)},,\n", [2]),
    "FRED-QD's codes": (f"sasdate,y,x\nfactors,0,1\ntransform,5,2\n{rows(US_DATES)}", [2, 3]),
    "codes above years": (f"year,y,x\n,5,2\n{rows(range(1990, 2006))}", [2]),
    "units": (BARE.replace("\n", "\nUSD,years\n", 1), [2]),
    "base years": (f"date,y,x\nBase year,2015,2010\nMultiplier,1.5,1\n{rows(MONTHS.date)}", [2, 3]),
    "years under the names": (f"{HEAD}id,2019,2020\n{rows()}", [2]),
    "column numbers": (f"{HEAD}(1),(2),(3)\n{rows()}", [2]),
    "a decade and a change": (f"year,y,x\n{rows(range(1990, 2006))}1990-99,3.1,2.2\n% change,1.5,7.1\n", [18, 19]),
    "a total that covers a withheld row": (f"{HEAD}{rows()}Total,179.9,83.4\n", [18]),
    "both sexes": (
        HEAD + "".join(rows(part=slice(j, j + 2)) + subtotal(slice(j, j + 2)) for j in range(0, 16, 2)),
        list(range(4, 26, 3)),
    ),
    "annual means": (
        HEAD + "".join(f"{rows(part=p)}M13,{np.mean(Y[p]):.3f},{np.mean(X[p]):.3f}\n" for p in QUARTERS),
        [6, 11, 16, 21],
    ),
    "units with figures": (f"{HEAD},2015=100,1000 EUR\n{rows()}", [2]),
    "three header lines": (f"Price,y,x\nTicker,ABC,ABC\nDate,,\n{rows(MONTHS.date)}", [2, 3]),
    "summaries": (f"{HEAD}{rows()}Mean,11.08,5.14\nSD,4.57,2.12\nMin,1.55,1.22\nMax,17.92,8.6\n", [18, 19, 20, 21]),
    "summaries in Finnish": (f"{HEAD}{rows()}Pienin,1.55,1.22\nKeskiarvo,11.083,5.136\n", [18, 19]),
    "describe()": (HEAD + rows() + FRAME.describe().to_csv(header=False), list(range(18, 26))),
    "a total on top": (f"{HEAD}EU,177.33,82.17\n{rows()}", [2]),
    "a sum beside a mean": (f"{HEAD}{rows()}All states,177.33,5.136\n", [18]),
    "a rounded total": (f"{HEAD}{rows()}Total,177.3,82.2\n", [18]),
    "a total inside": (f"{HEAD}{rows(part=slice(14))}W,177.33,82.17\n{rows(part=slice(14, 16))}", [16]),
    "an unlabelled mean": (f"{BARE}11.083125,5.135625\n", [18]),
    "subtotals": (
        HEAD + "".join(rows(part=p) + subtotal(p) for p in (slice(5), slice(5, 16))) + subtotal(slice(16)),
        [7, 19, 20],
    ),
    "a repeated header": (HEAD + rows(part=slice(8)) + HEAD + rows(part=slice(8, 16)), [10]),
    "a heading": (f"{HEAD}{rows(part=slice(8))}The south\n{rows(part=slice(8, 16))}", [10]),
    "footnotes": (f"{HEAD}{rows()}\nSpecial value\n:,not available\n", [19, 20]),
}


@pytest.mark.parametrize("case", LEFT_OUT)
@pytest.mark.slow
def test_rows_that_are_no_data_are_left_out_and_noted(case):
    content, lines = LEFT_OUT[case]
    table = read(content)
    assert_array_equal(np.c_[table.numeric("y"), table.numeric("x")], FRAME)
    for line in lines:
        assert any(str(line) in note and "option keep" in note for note in table.notes)
    assert len(read(content, keep=lines)) == 16 + len(lines)
    (note,) = read(content, skip=lines).notes
    assert note.startswith("The option skip leaves out")


@pytest.mark.parametrize(
    "content",
    [
        HEAD + rows([*STATES[:15], "SD"]),
        HEAD + rows(["MIN", *STATES[:14], "Max"]),
        "y,x,comment\n" + BARE.partition("\n")[2].replace("\n", ",\n").removesuffix("\n") + "Note: provisional\n",
        HEAD + rows(part=slice(15)) + "\n" + rows(part=slice(15, 16)),
        (HEAD + rows()).replace("\n", "\n\n"),
        FRAME.set_axis(range(1, 17)).to_csv(),
    ],
)
def test_real_rows_are_kept(content):
    table = read(content)
    assert_array_equal(table.numeric("y"), Y)
    assert table.notes == []


@pytest.mark.slow
def test_chance_makes_no_summaries():
    """Small whole numbers often equal a rounded mean, and sorted ones a sum."""
    rng = np.random.default_rng(0)
    for rows_in_table in rng.integers(5, 40, size=60):
        values = rng.choice([rng.integers(1, 6, (40, 2)), np.sort(rng.lognormal(0, 2, (40, 2)).round(1), axis=0)])
        assert len(read(pd.DataFrame(values[:rows_in_table], columns=["y", "x"]).to_csv())) == rows_in_table


@pytest.mark.parametrize("levels", [["SD", "ND", "MN"], ["Poor", "Average", "Good"], ["Total", "Partial", "Minimum"]])
@pytest.mark.slow
def test_a_category_is_no_label_of_a_summary(levels):
    rng = np.random.default_rng(0)
    for most in np.resize([2, 4, 6], 15):
        frame = pd.DataFrame(rng.integers(most, size=(50, 3)), columns=list("yxz"), index=rng.choice(levels, 50))
        assert len(read(frame.to_csv())) == 50


def test_years_among_quarters_are_noted():
    quarters = [f"{1990 + j // 4} Q{j % 4 + 1}" for j in range(16)]
    assert "skip 2-3" in read(f"t,y,x\n1990,1.5,2.5\n1991,3.5,4.5\n{rows(quarters)}").notes[0]


def test_a_table_between_spaces_under_prose():
    table = read(
        "Title:  Real GDP\nUnits:  Billions of chained 2012 dollars\n\n y x\n" + rows(MONTHS.date).replace(",", "  ")
    )
    assert_array_equal(table.numeric("x"), X)


def test_the_centre_point_of_an_experiment_is_no_mean():
    corners = [f"{a},{b},{c},{y}\n" for a in (10.25, 20.75) for b in (1.15, 3.35) for c, y in [(5.5, a), (7.7, b)]]
    assert len(read(f"a,b,c,y\n{''.join(corners)}15.5,2.25,6.6,12.3\n")) == 9


def test_a_label_that_the_numbers_do_not_bear_out_is_kept_and_noted():
    table = read(f"{HEAD}{rows()}Total,300.5,120.25\n")
    assert len(table) == 17
    assert "skip 18" in table.notes[0]


def test_options_name_lines_that_exist():
    with pytest.raises(UserError, match="Correct the option skip"):
        read(BARE, skip=40)
    with pytest.raises(UserError, match="such as 2 or 18-21"):
        read(BARE, keep="last")


FRENCH = (
    "This file was made up, for a test.\r\nIt has two tables, one monthly, one annual.\r\n\r\n"
    "Missing data are indicated by -99.99 or -999.\r\n\r\n  Returns -- Monthly\r\n,y,Mkt-RF\r\n"
    + "".join(f"{month:%Y%m}, {y:7.2f}, {x:7.2f}\r\n" for month, y, x in zip(MONTHS, Y, X, strict=True))
    + "\r\n Annual: January-December \r\n,y,Mkt-RF\r\n  1990,  20.10,   9.30\r\n  1991, -99.99,   4.20\r\n"
    "  1992,   3.00,   1.10\r\n\r\nCopyright nobody\r\n"
)


def test_a_file_like_frenchs():
    Path("d.CSV").write_bytes(FRENCH.encode())
    result = quick_check("d.CSV", "y ~ `Mkt-RF`", order_by="column1")
    assert (result.n, last_estimate(result)) == (16, SLOPE)
    assert "header to 26" in result.notes[1]
    annual = read(FRENCH, header=26)
    assert annual.numeric("y").tolist() == [20.1, -99.99, 3]
    assert "option na to -99.99" in annual.notes[-1]


def test_a_file_like_freds(cli):
    Path("d.csv").write_text(LEFT_OUT["FRED-MD's codes"][0])
    status, output, _ = cli("check", "d.csv", "y ~ x", "--order-by", "sasdate", "--draws", "19")
    assert status == 0
    assert "16 rows used" in output
    assert "1.9151" in output  # R: dwtest(y ~ x)
    assert "17 rows used" in cli("check", "d.csv", "y ~ x", "--keep", "2", "--tests", "reset")[1]


def test_a_file_like_eurostats():
    cells = [f"A,PC,{state}\t{y} \t{x} " for state, y, x in zip(STATES, Y, X, strict=True)]
    text = "\n".join(["freq,unit,geo\\TIME_PERIOD\t2019 \t2020 ", *cells, "A,PC,XK\t: \t: c"])
    Path("d.tsv").write_text(text.replace("4.39 ", "4.39 p").replace("17.53 ", "17.53 be"))
    result = quick_check("d.tsv", "`2019` ~ `2020`")
    assert (result.n, result.dropped, last_estimate(result)) == (16, 1, SLOPE)
    assert any("'4.39 p' in row 6" in note for note in result.notes)


def test_a_file_like_the_world_banks():
    body = "".join(f'"{state}","GDP, real","{y}","{x}",\n' for state, y, x in zip(STATES, Y, X, strict=True))
    head = '"Data Source","Made up",\n\n"Last Updated Date","2020-01-01",\n\n"Country","Indicator","2019","2020",\n'
    assert_array_equal(read(head + body).numeric("2019"), Y)


def workbook(lines, merged=()):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save("d.xlsx")
    return "d.xlsx"


def test_a_sheet_with_an_unlabelled_average():
    result = quick_check(workbook([["y", "x"], *FRAME.to_numpy().tolist(), [], FRAME.mean().tolist()]), "y ~ x")
    assert (result.n, last_estimate(result)) == (16, SLOPE)
    assert "Line 19" in result.notes[0]


def test_a_sheet_with_years_as_names():
    path = workbook([[None, 2019, 2020], *zip(STATES, Y, X, strict=True)])
    assert last_estimate(quick_check(path, "`2019` ~ `2020`")) == SLOPE


def test_a_merged_cell_holds_for_all_its_rows():
    groups = ["ABCD"[row // 4] if row % 4 == 0 else None for row in range(16)]
    lines = [["Merged title"], ["g", "y", "x"], *zip(groups, Y, X, strict=True)]
    path = workbook(lines, ["A1:C1", *(f"A{row}:A{row + 3}" for row in range(3, 19, 4))])
    expected = quick_check(FRAME.assign(g=np.repeat(list("ABCD"), 4)), "y ~ x + g").coefficients
    pd.testing.assert_frame_equal(quick_check(path, "y ~ x + g").coefficients, expected)
    FRAME.assign(g=np.repeat(list("ABCD"), 4), row=range(16)).set_index(["g", "row"]).to_excel("d.ods")
    pd.testing.assert_frame_equal(quick_check("d.ods", "y ~ x + g").coefficients, expected)


def test_a_name_in_another_line_serves_or_points_to_the_option_header():
    table = read(LEFT_OUT["three header lines"][0])
    assert table.order("Date").tolist() == MONTHS.tolist()
    assert "'Date' is read as the column 'Price'." in table.notes
    with pytest.raises(UserError, match="header to 1"):
        read(",Sales,Sales\n" + HEAD + rows()).numeric("Sales")
