"""`Check`: what `sim.check` returns."""

import html
import json
import math
import os
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from sim.checking import wording
from sim.checking.findings import Findings
from sim.checking.power import PowerStudy
from sim.report.html import embedded_png, render
from sim.report.tables import to_text


def _json_ready(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _json_ready(value.to_dict("records"))
    if isinstance(value, dict):
        return {key: _json_ready(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Check:
    """The tests of one regression.

    `n` and `dropped` count rows, and `verdict` is text. `coefficients`, `tests` and `outliers` are DataFrames,
    as is `power` if it was asked for. `overall` has R², the F tests and the residuals' moments.
    """

    def __init__(self, found: Findings, study: PowerStudy) -> None:
        self._found, self._study = found, study
        self.n, self.dropped, self.verdict, self.notes = found.fit.n, found.dropped, found.verdict, found.notes
        self.overall, self.coefficients, self.outliers = found.overall, found.coefficients, found.outliers
        self.tests, self.power = found.tests.drop(columns="undefined_draws", errors="ignore"), found.power

    def to_json(self) -> str:
        found = self._found
        content = {name: getattr(self, name) for name in ("n", "dropped", "verdict", "notes", "overall")}
        content |= {"model": found.sample.description, "alpha": found.alpha, "draws": found.draws, "seed": found.seed}
        content |= {name: getattr(self, name) for name in ("coefficients", "tests", "outliers", "power")}
        content["dropped_rows"] = [{"reason": reason, "rows": rows} for reason, rows in found.sample.dropped.items()]
        return json.dumps(_json_ready(content), indent=1, allow_nan=False)

    def to_html(self) -> str:
        """One self-contained page, with plots."""
        from sim.checking.plots import diagnostic_plots  # Matplotlib is slow to import

        found, notes = self._found, list[str]()
        plots = diagnostic_plots(found, notes)
        return render(
            "check.html",
            title=found.sample.description,
            opening=wording.opening(found) + [f"Note: {note}" for note in notes],
            verdict=self.verdict.splitlines(),
            tables=wording.tables(found),
            plots=plots and embedded_png(plots),
        )

    def write_study(self, path: str | os.PathLike[str]) -> None:
        """Write the study behind `power` as a YAML file to edit, with its design in a CSV file beside it."""
        self._study.write(Path(path))

    def _repr_html_(self) -> str:
        # In a frame, so that the page's styles leave the notebook's alone.
        return f'<iframe srcdoc="{html.escape(self.to_html())}" style="width:100%;height:45em;border:0"></iframe>'

    def text(self, width: int = 120) -> str:
        """The report that `sim check` prints."""
        found = self._found

        def paragraphs(lines: list[str]) -> str:
            return "\n".join(textwrap.fill(line, min(width, 120), subsequent_indent="  ") for line in lines)

        parts = [paragraphs([found.sample.description, *wording.opening(found)])]
        parts += [f"{table.title}\n{to_text(table, width)}" for table in wording.tables(found)]
        return "\n\n".join([*parts, f"Verdict\n{paragraphs(self.verdict.splitlines())}"])

    def __repr__(self) -> str:
        return self.text()
