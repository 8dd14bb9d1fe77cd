"""Tables that give an overview of a study: its rates at one level by sample size, and its list of tests."""

import pandas as pd

from sim.report.labels import case_label, grid_parameters, main_alpha, replications_text, shown
from sim.report.tables import Rate, ReportTable, percent
from sim.results.load import Results, manifest_of
from sim.results.selection import pooled, valid_replications

MOST_SIZE_COLUMNS = 8


def by_sample_size(rows: pd.DataFrame, cells: list[Rate], title: str, note: str) -> ReportTable:
    """A table of `cells`, one for each of `rows`, with a row for each case and test and a column for each sample size.

    If there are too many sample sizes for columns, each gets rows of its own instead.
    """
    sizes = sorted(rows["n"].unique())
    across = len(sizes) <= MOST_SIZE_COLUMNS
    keys = ["scenario", *grid_parameters(rows)]
    if not across:
        keys.append("n")
    lines: dict[tuple[str, str], dict[int, Rate]] = {}
    for case, test, n, cell in zip(rows[keys].to_dict("records"), rows["test"], rows["n"], cells, strict=True):
        lines.setdefault((case_label(case), shown(test)), {})[n if across else 0] = cell
    body = [[*names, *(by_n.get(n, "") for n in (sizes if across else [0]))] for names, by_n in lines.items()]
    header = ["Scenario", "Test", *([f"n = {n}" for n in sizes] if across else ["Rate"])]
    return ReportTable(title, header, body, note, text_columns=2)


def overview(results: Results) -> list[ReportTable]:
    """The tables that sum up a study at the level nearest to 5%.

    The first has the rejection rates. A second has size-corrected power, if any test with a p-value has a baseline.
    """
    alpha = main_alpha(results.summary)
    rows = pooled(results.summary[results.summary["alpha"] == alpha])
    with_both = rows[rows["rejection_rate"].notna() & rows["size_corrected_rate"].notna()]
    tables = [_rejection_rates(rows, alpha)]
    if len(with_both):
        tables.append(_corrected_power(with_both, alpha))
    return tables


def _rejection_rates(rows: pd.DataFrame, alpha: float) -> ReportTable:
    """A table of rejection rates, in which a test with no p-value shows its size-corrected rate, with a star."""
    corrected = rows["rejection_rate"].isna() & rows["size_corrected_rate"].notna()
    values = rows["rejection_rate"].mask(corrected, rows["size_corrected_rate"])
    errors = rows["mcse"].mask(corrected, rows["size_corrected_mcse"])
    cells = [Rate(value, mark="*" if marked else "") for value, marked in zip(values, corrected, strict=True)]
    note = replications_text(rows) + (f"; standard errors are at most {errors.max():.4f}." if errors.any() else ".")
    if corrected.any():
        note += " *: size-corrected, as the test has no p-value."
    if (values.isna() & (valid_replications(rows) > 0)).any():
        note += " -: no p-value; give the scenario a baseline, or the test the option draws."
    return by_sample_size(rows, cells, f"Rejection rates at the {percent(alpha)} level", note)


def _corrected_power(rows: pd.DataFrame, alpha: float) -> ReportTable:
    note = f"Each test is set to reject {percent(alpha)} of the time in the baseline. Standard errors are at most "
    note += f"{rows['size_corrected_mcse'].max():.4f}."
    return by_sample_size(rows, [Rate(value) for value in rows["size_corrected_rate"]], "Size-corrected power", note)


def table_of_tests(results: Results, title: str, note: str) -> ReportTable:
    """A table of the study's tests, with the variant and the rejection tail of each."""
    rows = [[shown(test.name), test.variant, test.tail] for test in manifest_of(results).tests]
    return ReportTable(title, ["Test", "Variant", "Tail"], rows, note, 3)
