"""Figures and tables that a YAML file declares, as those in configs/figures/ do.

Each is a grid. A cell of the grid shows the results that match the item's `where`, its row and its column together.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sim.errors import UserError, unknown
from sim.report.curves import NOMINAL, draw_curve, label_x, scale_rates
from sim.report.heat_map import heat_map
from sim.report.labels import COLUMN_TITLES, case_label, replications_text, shown, value_text
from sim.report.overview import table_of_tests
from sim.report.sheet import Sheet
from sim.report.style import GUIDE, finish, panel_grid, series_style, title_panel
from sim.report.tables import Rate, ReportTable, percent
from sim.results.correlation import correlation
from sim.results.estimates import MEASURES
from sim.results.load import Results, manifest_of, sound_parts
from sim.results.selection import (
    AverageRate,
    NotInResults,
    Where,
    as_list,
    described,
    estimate,
    key_columns,
    never_run,
    pooled,
    pooled_estimates,
    select,
)
from sim.results.tally import Z_95

_PROBABILITIES = [0.01, 0.05, 0.1, 0.9, 0.95, 0.99]
KEYS = ("kind", "title", "note", "where", "rows", "columns", "value", "x", "lines", "y_axis", "probabilities")


@dataclass(frozen=True)
class Declaration:
    """One figure or table as a YAML file declares it, with the results that it is drawn from.

    `where` selects results for the whole grid, and `rows` and `columns` narrow them. `value` is the column to show, of
    the summary or the estimates. Curves run along the key `x`, with a line for each value of the key `lines`.
    """

    results: Results
    title: str
    note: str = ""
    where: Where | None = None
    rows: Mapping[str, Where] | str | None = None
    columns: Mapping[str, Where] | str | None = None
    value: str = "rejection_rate"
    x: str = "n"
    lines: str = "alpha"
    y_axis: str = "shared"
    probabilities: Any = None  # of a table of quantiles

    @property
    def is_rate(self) -> bool:
        """Whether `value` is a rejection rate, and not a measure of the estimates."""
        return self.value not in MEASURES

    @property
    def table(self) -> pd.DataFrame:
        """The table of results that has the column `value`."""
        return self.results.summary if self.is_rate else self.results.estimates

    def selections(self, entries: Mapping[str, Where] | str | None) -> Mapping[str, Where]:
        """The selection of results for each of the grid's rows, or for each of its columns, by label.

        If `entries` is the name of a key, there is one row or column for each value of that key.
        """
        if not isinstance(entries, str):
            return entries or {"": {}}
        values = select(self.table, self.where or {})[entries].dropna().unique().tolist()
        return {shown(v) if entries == "test" else case_label({entries: v}): {entries: v} for v in values}

    def values_never_run(self) -> list[str]:
        """The values that this declaration selects but that no result has, each as 'key=value'."""
        sides = [side for side in (self.rows, self.columns) if isinstance(side, Mapping)]
        selections = [self.where or {}, *(where for side in sides for where in side.values())]
        return list(dict.fromkeys(value for where in selections for value in never_run(self.results.summary, where)))

    def grid(self) -> tuple[list[str], list[str], list[list[dict[str, Any]]]]:
        """The grid's row labels, its column labels, and the selection of results for each of its cells."""
        rows, columns = self.selections(self.rows), self.selections(self.columns)
        cells = [[{**(self.where or {}), **_overlap(row, col)} for col in columns.values()] for row in rows.values()]
        return list(rows), list(columns), cells


def _overlap(row: Where, column: Where) -> dict[str, Any]:
    """The selection that admits only the results that both a row's selection and a column's admit."""
    common = {key: [v for v in as_list(row[key]) if v in as_list(column[key])] for key in row.keys() & column.keys()}
    return {**row, **column, **common}


def _curve_panels(item: Declaration) -> Figure:
    """A figure with a panel of rate curves for each cell of the declared grid."""
    rows, columns, cells = item.grid()
    summary = pooled(item.table) if item.is_rate else pooled_estimates(item.table)
    figure, panels = panel_grid(len(rows), len(columns), sharex=True, sharey=True if item.y_axis == "shared" else "col")
    by_panel = {(i, j): select(summary, cells[i][j]) for i, j in np.ndindex(panels.shape)}
    all_shown = summary.loc[sorted({index for selected in by_panel.values() for index in selected.index})]
    series, legend = all_shown[item.lines].dropna().unique().tolist(), {}
    for number, ((i, j), panel_rows) in enumerate(by_panel.items()):
        if panel_rows.duplicated([item.x, item.lines]).any():
            unfixed = [
                key
                for key in key_columns(panel_rows)
                if key not in (item.x, item.lines) and panel_rows[key].nunique(dropna=False) > 1
            ]
            raise NotInResults(f"{described(cells[i][j])} leaves {unfixed[0]} open")
        for value, line in panel_rows.groupby(item.lines, sort=False):
            label = f"Rejections at {percent(value)}" if item.lines == "alpha" else value_text(value)
            label = shown(label) if item.lines in ("test", "scenario") else label
            legend[label] = draw_curve(panels[i, j], line, item.x, item.value, series_style(series.index(value)))
        for alpha in panel_rows["alpha"].unique() if item.is_rate else ():
            panels[i, j].axhline(alpha, **GUIDE)
        letter = f"{ascii_uppercase[number % 26]}. " if panels.size > 1 else ""
        title_panel(panels[i, j], letter + "\n".join(filter(None, [columns[j], rows[i]])))
    for axes in panels[-1]:
        label_x(axes, item.x, all_shown[item.x].dropna())
    for axes in panels[:, 0]:
        axes.set_ylabel(COLUMN_TITLES[item.value])
    for j in range(len(columns)) if item.is_rate else ():
        on_one_scale = [all_shown] if item.y_axis == "shared" else [by_panel[i, j] for i in range(len(rows))]
        scale_rates(panels[:, j], max(frame[[item.value, "alpha"]].max(axis=None) for frame in on_one_scale))
    note = f"{item.note} Bands are 95% Monte Carlo intervals; {replications_text(all_shown)}."
    return finish(figure, item.title, note.strip(), legend | NOMINAL if item.is_rate else legend)


def _grid_of_rates(item: Declaration) -> tuple[list[str], list[str], list[list[AverageRate]], str]:
    """The declared grid's row labels, column labels and average rates, and a note on how the rates were found."""
    rows, columns, cells = item.grid()
    estimates = [[estimate(item.table, where, item.value) for where in row] for row in cells]
    fewest = min(rate.replications for row in estimates for rate in row)
    method = "Exact, by Imhof's method." if item.value == "exact_rate" else f"At least {fewest:,} replications each."
    return rows, columns, estimates, f"{item.note} {method}".strip()


def _rate_table(item: Declaration) -> ReportTable:
    rows, columns, estimates, note = _grid_of_rates(item)
    exact = item.value == "exact_rate"
    largest = np.nanmax(np.abs([1e-9, *(rate.value for row in estimates for rate in row)]))
    decimals = 3 if item.is_rate else int(np.clip(2 - np.floor(np.log10(largest)), 3, 9))
    body: list[list[str | Rate]] = [
        [label, *(Rate(rate.value, None if exact else rate.se, decimals=decimals) for rate in row)]
        for label, row in zip(rows, estimates, strict=True)
    ]
    return ReportTable(item.title, ["", *columns], body, note + ("" if exact else " Standard errors are in brackets."))


def _heat_map(item: Declaration) -> Figure:
    rows, columns, estimates, note = _grid_of_rates(item)
    values = np.array([[rate.value for rate in row] for row in estimates])
    largest_se = np.nanmax([0, *(rate.se for row in estimates for rate in row)])
    note += f" Standard errors are at most {largest_se:.3f}." if largest_se else ""
    return heat_map(values, rows, columns, item.title, note, COLUMN_TITLES[item.value])


def _quantile_table(item: Declaration) -> ReportTable:
    """A table of quantiles of the tests' statistics. By default it has a row for each case and test."""
    sides = [
        item.where or {},
        *(w for side in (item.rows, item.columns) if isinstance(side, Mapping) for w in side.values()),
    ]
    named = [p for where in sides for p in as_list(where.get("probability", []))]
    table = item.results.quantiles(item.probabilities or list(dict.fromkeys(named)) or _PROBABILITIES)
    keys = list(table.columns[: table.columns.get_loc("probability") + 1])
    table = select(table, {key: value for key, value in (item.where or {}).items() if key != "alpha"})

    def entries(given: Mapping[str, Where] | str | None, default: list[str]) -> Mapping[str, Where]:
        if isinstance(given, Mapping):
            return given
        found = table[[given] if given else default].drop_duplicates().to_dict("records") or [{}]
        return {_quantile_label(row): {key: value for key, value in row.items() if pd.notna(value)} for row in found}

    columns = entries(item.columns, ["probability"] if item.rows != "probability" else ["n"])
    unfixed = [
        key for key in keys if table[key].nunique(dropna=False) > 1 and not any(key in w for w in columns.values())
    ]
    rows = entries(item.rows, unfixed)

    def cell(where: Where) -> Rate:
        found = select(table, where)
        for key in (key for key in keys if found[key].nunique(dropna=False) > 1):
            raise NotInResults(f"{described(where)} leaves {key} open")
        return Rate(found["quantile"].item(), (found["high"] - found["low"]).item() / (2 * Z_95))

    body: list[list[str | Rate]] = [
        [label, *(cell(_overlap(row, c)) for c in columns.values())] for label, row in rows.items()
    ]
    note = f"{item.note} Standard errors are in brackets; {replications_text(item.results.summary)}."
    return ReportTable(item.title, ["", *columns], body, note.strip())


def _quantile_label(keys: Mapping[str, Any]) -> str:
    """A label for the quantiles with these keys, such as 'drift, n = 25, tau' or '5%'."""
    case = case_label({key: value for key, value in keys.items() if key not in ("test", "probability")})
    others = [show(keys[key]) for key, show in (("test", shown), ("probability", percent)) if key in keys]
    return ", ".join(filter(None, [case, *others]))


def _correlation_table(item: Declaration) -> ReportTable:
    """A table in which each entry is the correlation between two tests' statistics in one cell of the study."""
    rows, columns, cells = item.grid()
    parts = sound_parts(item.results)

    def cell(where: dict[str, Any]) -> Rate:
        tests = select(item.results.summary, where)["test"].unique()
        keys = {key: as_list(value) for key, value in where.items() if key not in ("test", "alpha")}
        found = [j for j, c in enumerate(parts.manifest.cells) if all(c.keys.get(k) in v for k, v in keys.items())]
        if len(tests) != 2 or len(found) != 1:
            raise NotInResults(f"{described(where)} is not two tests in one cell")
        pearson = correlation(parts, found[0], *tests)
        return Rate(pearson.value, pearson.se)

    body: list[list[str | Rate]] = [[label, *map(cell, row)] for label, row in zip(rows, cells, strict=True)]
    return ReportTable(item.title, ["", *columns], body, f"{item.note} Standard errors are in brackets.".strip())


def _scenario_table(item: Declaration) -> ReportTable:
    """A table of the settings of each scenario that was run."""

    def listed(value: Any) -> str:
        if isinstance(value, dict):
            return "; ".join(f"{key} = {listed(inner)}" for key, inner in value.items())
        return ", ".join(f"({listed(v)})" if isinstance(v, dict) else value_text(v) for v in as_list(value))

    ran = {cell.scenario for cell in manifest_of(item.results).cells}
    scenarios = {name: scenario for name, scenario in item.results.config["scenarios"].items() if name in ran}
    keys = ("description", "regressors", "mean", "error", "transform", "model", "panel", "absorb", "cases", "grid")
    used = [key for key in keys if any(scenario.get(key) for scenario in scenarios.values())]
    body = [[shown(name), *(listed(scenario.get(key) or "") for key in used)] for name, scenario in scenarios.items()]
    return ReportTable(item.title, ["Scenario", *map(str.capitalize, used)], body, item.note, len(used) + 1)


def _test_table(item: Declaration) -> ReportTable:
    return table_of_tests(item.results, item.title, item.note)


KINDS: dict[str, Callable[[Declaration], Figure | ReportTable]] = {
    "curves": _curve_panels,
    "heat_map": _heat_map,
    "rates": _rate_table,
    "quantiles": _quantile_table,
    "correlations": _correlation_table,
    "scenarios": _scenario_table,
    "tests": _test_table,
}


def _check_declaration(name: str, entry: Any, keys: list[str]) -> None:
    """Raise `UserError` unless `entry` validly declares a figure or table. `keys` are the summary's key columns."""
    if not isinstance(entry, dict):
        raise UserError(f"{name} must hold lines of the form 'key: value', such as 'kind: curves'.")
    choices: dict[str, Collection[str]] = {
        "y_axis": ("shared", "by_column"),
        "kind": KINDS,
        "value": COLUMN_TITLES,
        "x": keys[1:-2] + keys[-1:],
        "lines": keys,
        "rows": keys,
        "columns": keys,
    }
    if entry.get("kind") == "quantiles":
        choices["rows"] = choices["columns"] = [*keys[:-1], "probability"]
    elif "probabilities" in entry:
        raise UserError(f"{name}: probabilities is for 'kind: quantiles'. Set that, or remove it.")
    if entry.get("kind") == "heat_map":  # its colours run from 0 to 1
        choices["value"] = [value for value in COLUMN_TITLES if value not in MEASURES]
    for key, value in {"kind": "", **entry}.items():
        if key not in KEYS:
            raise unknown("key", key, KEYS, name)
        selections = list(value.values()) if key in ("rows", "columns") and isinstance(value, dict) else []
        if key == "where":
            selections = [value]
        if selections:
            if not all(isinstance(selection, dict) for selection in selections):
                raise UserError(f"{name}.{key} must pick results by their keys, as in {{test: reset, n: 25}}.")
        elif key in choices and str(value) not in choices[key]:
            raise unknown(key, value, choices[key], name)


def draw_declared(results: Results, declared: Mapping[str, Any], sheet: Sheet) -> None:
    """Add each declared figure and table to the sheet. Any that the results cannot fill go in `sheet.skipped`."""
    for name, entry in declared.items():
        _check_declaration(name, entry, key_columns(results.summary))
    left_out: dict[str, list[str]] = {}
    for name, entry in declared.items():
        settings = {key: value for key, value in entry.items() if key != "kind"}
        settings |= {"title": str(entry.get("title", name)), "note": str(entry.get("note", ""))}
        item = Declaration(results, **settings)
        try:
            drawn = KINDS[entry["kind"]](item)
        except NotInResults as missing:
            sheet.skipped[name] = str(missing)
            continue
        for value in item.values_never_run():
            left_out.setdefault(value, []).append(name)
        if isinstance(drawn, ReportTable):
            sheet.add_table(name, drawn)
        else:
            sheet.add_figure(name, settings["title"], drawn)
    for value, names in left_out.items():
        sheet.notes.append(f"{value} was never run, so it is left out of {', '.join(names)}.")
