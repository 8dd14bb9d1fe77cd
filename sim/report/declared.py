"""Figures and tables that a file such as those in configs/figures/ declares.

Each is a grid. A cell shows the results that match the item's `where`, its row and its column together.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sim.errors import UserError, unknown
from sim.report.curves import NOMINAL, draw_curve, label_x, scale_rates
from sim.report.heat_map import heat_map
from sim.report.labels import COLUMN_TITLES, case_label, percent, replications_text, value_text
from sim.report.overview import table_of_tests
from sim.report.sheet import Sheet
from sim.report.style import GUIDE, finish, panel_grid, series_style, title_panel
from sim.report.tables import Rate, ReportTable
from sim.results.correlation import correlation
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
    select,
)

KEYS = ("kind", "title", "note", "where", "rows", "columns", "value", "x", "lines", "y_axis")


@dataclass(frozen=True)
class Declaration:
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

    def side(self, entries: Mapping[str, Where] | str | None) -> Mapping[str, Where]:
        """Rows or columns by label. The name of a key stands for one entry for each of its values."""
        if not isinstance(entries, str):
            return entries or {"": {}}
        values = select(self.results.summary, self.where or {})[entries].dropna().unique().tolist()
        return {v if entries == "test" else case_label({entries: v}): {entries: v} for v in values}

    def values_never_run(self) -> list[str]:
        sides = [side for side in (self.rows, self.columns) if isinstance(side, Mapping)]
        selections = [self.where or {}, *(where for side in sides for where in side.values())]
        return list(dict.fromkeys(value for where in selections for value in never_run(self.results.summary, where)))

    def grid(self) -> tuple[list[str], list[str], list[list[dict[str, Any]]]]:
        rows, columns = self.side(self.rows), self.side(self.columns)
        cells = [[{**(self.where or {}), **_both(row, column)} for column in columns.values()] for row in rows.values()]
        return list(rows), list(columns), cells


def _both(row: Where, column: Where) -> dict[str, Any]:
    shared = {key: [v for v in as_list(row[key]) if v in as_list(column[key])] for key in row.keys() & column.keys()}
    return {**row, **column, **shared}


def _curves(item: Declaration) -> Figure:
    rows, columns, cells = item.grid()
    summary = pooled(item.results.summary)
    figure, panels = panel_grid(len(rows), len(columns), sharex=True, sharey=True if item.y_axis == "shared" else "col")
    shown = {(i, j): select(summary, cells[i][j]) for i, j in np.ndindex(panels.shape)}
    everything = summary.loc[sorted({index for own in shown.values() for index in own.index})]
    series, legend = everything[item.lines].dropna().unique().tolist(), {}
    for number, ((i, j), own) in enumerate(shown.items()):
        if own.duplicated([item.x, item.lines]).any():
            loose = [
                key
                for key in key_columns(own)
                if key not in (item.x, item.lines) and own[key].nunique(dropna=False) > 1
            ]
            raise NotInResults(f"{described(cells[i][j])} leaves {loose[0]} open")
        for value, line in own.groupby(item.lines, sort=False):
            label = f"Rejections at {percent(value)}" if item.lines == "alpha" else value_text(value)
            legend[label] = draw_curve(panels[i, j], line, item.x, item.value, series_style(series.index(value)))
        for alpha in own["alpha"].unique():
            panels[i, j].axhline(alpha, **GUIDE)
        letter = f"{ascii_uppercase[number % 26]}. " if panels.size > 1 else ""
        title_panel(panels[i, j], letter + "\n".join(filter(None, [columns[j], rows[i]])))
    for axes in panels[-1]:
        label_x(axes, item.x, everything[item.x].dropna())
    for axes in panels[:, 0]:
        axes.set_ylabel(COLUMN_TITLES[item.value])
    for j in range(len(columns)):
        scaled = [everything] if item.y_axis == "shared" else [shown[i, j] for i in range(len(rows))]
        scale_rates(panels[:, j], max(own[[item.value, "alpha"]].max(axis=None) for own in scaled))
    note = f"{item.note} Bands are 95% Monte Carlo intervals; {replications_text(everything)}."
    return finish(figure, item.title, note.strip(), legend | NOMINAL)


def _estimates(item: Declaration) -> tuple[list[str], list[str], list[list[AverageRate]], str]:
    rows, columns, cells = item.grid()
    estimates = [[estimate(item.results.summary, where, item.value) for where in row] for row in cells]
    least = min(own.replications for row in estimates for own in row)
    method = "Exact, by Imhof's method." if item.value == "exact_rate" else f"At least {least:,} replications each."
    return rows, columns, estimates, f"{item.note} {method}".strip()


def _rates(item: Declaration) -> ReportTable:
    rows, columns, estimates, note = _estimates(item)
    exact = item.value == "exact_rate"
    body: list[list[str | Rate]] = [
        [label, *(Rate(own.value, None if exact else own.se) for own in row)]
        for label, row in zip(rows, estimates, strict=True)
    ]
    return ReportTable(item.title, ["", *columns], body, note + ("" if exact else " Standard errors are in brackets."))


def _heat_map(item: Declaration) -> Figure:
    rows, columns, estimates, note = _estimates(item)
    values = np.array([[own.value for own in row] for row in estimates])
    largest = np.nanmax([0, *(own.se for row in estimates for own in row)])
    note += f" Standard errors are at most {largest:.3f}." if largest else ""
    return heat_map(values, rows, columns, item.title, note, COLUMN_TITLES[item.value])


def _correlations(item: Declaration) -> ReportTable:
    rows, columns, cells = item.grid()
    parts = sound_parts(item.results)

    def cell(where: dict[str, Any]) -> Rate:
        tests = select(item.results.summary, where)["test"].unique()
        keys = {key: as_list(value) for key, value in where.items() if key not in ("test", "alpha")}
        found = [j for j, c in enumerate(parts.manifest.cells) if all(c.keys.get(k) in v for k, v in keys.items())]
        if len(tests) != 2 or len(found) != 1:
            raise NotInResults(f"{described(where)} is not two tests in one cell")
        own = correlation(parts, found[0], *tests)
        return Rate(own.value, own.se)

    body: list[list[str | Rate]] = [[label, *map(cell, row)] for label, row in zip(rows, cells, strict=True)]
    return ReportTable(item.title, ["", *columns], body, f"{item.note} Standard errors are in brackets.".strip())


def _scenarios(item: Declaration) -> ReportTable:
    def listed(value: Any) -> str:
        if isinstance(value, dict):
            return "; ".join(f"{key} = {listed(own)}" for key, own in value.items())
        return ", ".join(map(value_text, as_list(value)))

    ran = {cell.scenario for cell in manifest_of(item.results).cells}
    scenarios = {name: own for name, own in item.results.config["scenarios"].items() if name in ran}
    keys = ("description", "regressors", "mean", "error", "transform", "model", "grid")
    shown = [key for key in keys if any(own.get(key) for own in scenarios.values())]
    body = [[name, *(listed(own.get(key) or "") for key in shown)] for name, own in scenarios.items()]
    return ReportTable(item.title, ["Scenario", *map(str.capitalize, shown)], body, item.note, len(shown) + 1)


def _tests(item: Declaration) -> ReportTable:
    return table_of_tests(item.results, item.title, item.note)


KINDS: dict[str, Callable[[Declaration], Figure | ReportTable]] = {
    "curves": _curves,
    "heat_map": _heat_map,
    "rates": _rates,
    "correlations": _correlations,
    "scenarios": _scenarios,
    "tests": _tests,
}


def _check(name: str, entry: Any, keys: list[str]) -> None:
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
    for key, value in {"kind": "", **entry}.items():
        if key not in KEYS:
            raise unknown("key", key, KEYS, name)
        selections = list(value.values()) if key in ("rows", "columns") and isinstance(value, dict) else []
        if key == "where":
            selections = [value]
        if selections:
            if not all(isinstance(own, dict) for own in selections):
                raise UserError(f"{name}.{key} must pick results by their keys, as in {{test: reset, n: 25}}.")
        elif key in choices and str(value) not in choices[key]:
            raise unknown(key, value, choices[key], name)


def draw_declared(results: Results, declared: Mapping[str, Any], sheet: Sheet) -> None:
    for name, entry in declared.items():
        _check(name, entry, key_columns(results.summary))
    left_out: dict[str, list[str]] = {}
    for name, entry in declared.items():
        settings = {key: value for key, value in entry.items() if key != "kind"}
        settings |= {"title": str(entry.get("title", name)), "note": str(entry.get("note", ""))}
        item = Declaration(results, **settings)
        try:
            drawn = KINDS[entry["kind"]](item)
        except NotInResults as lack:
            sheet.skipped[name] = str(lack)
            continue
        for value in item.values_never_run():
            left_out.setdefault(value, []).append(name)
        if isinstance(drawn, ReportTable):
            sheet.add_table(name, drawn)
        else:
            sheet.add_figure(name, settings["title"], drawn)
    for value, names in left_out.items():
        sheet.notes.append(f"{value} was never run, so it is left out of {', '.join(names)}.")
