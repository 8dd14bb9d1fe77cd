"""`Check`: what `sim.check` returns."""

import html
import json
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from sim.checking.analysis import Analysis
from sim.checking.power.study import PowerStudy
from sim.checking.report.layout import WIDTH, as_page, as_text

_TABLES = (
    "coefficients",
    "inference",
    "tests",
    "evidence",
    "outliers",
    "influence",
    "collinearity",
    "power",
    "detectable",
)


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

    `verdict` is text, `findings` a list of dicts with `issue` and `text`, and `all_clear` true or false. `n` and
    `dropped` count rows, and `overall` has R², the F tests and the residuals' moments. `coefficients`, `inference`,
    `tests`, `evidence`, `outliers`, `influence` and `collinearity` are DataFrames, as are `power` and `detectable` if
    they were asked for.
    """

    def __init__(self, analysis: Analysis, study: PowerStudy, *, verbose: bool = False) -> None:
        self._analysis, self._study, self._verbose = analysis, study, verbose
        self.n, self.dropped, self.notes = analysis.regression.fit.n, analysis.dropped, analysis.notes
        self.verdict, self.all_clear = "\n".join(analysis.verdict.paragraphs), analysis.verdict.all_clear
        self.findings = [asdict(finding) for finding in analysis.verdict.findings]
        self.overall, self.coefficients = analysis.overall, analysis.coefficients
        self.inference = analysis.inference.table.reset_index(drop=True)
        self.tests = analysis.tested.table.drop(columns="undefined_draws", errors="ignore")
        self.evidence, self.outliers, self.influence = analysis.evidence.table, analysis.outliers, analysis.influence
        self.collinearity, self.power, self.detectable = (
            analysis.verdict.collinearity,
            analysis.power,
            analysis.detectable,
        )

    def to_json(self) -> str:
        regression = self._analysis.regression
        sample, settings = regression.sample, regression.settings
        content = {
            name: getattr(self, name)
            for name in ("n", "dropped", "verdict", "findings", "all_clear", "notes", "overall")
        }
        content |= {
            "model": sample.description,
            "alpha": settings.alpha,
            "draws": regression.draws,
            "seed": settings.seed,
        }
        content |= {name: getattr(self, name) for name in _TABLES}
        content["dropped_rows"] = [{"reason": reason, "rows": rows} for reason, rows in sample.dropped.items()]
        return json.dumps(_json_ready(content), indent=1, allow_nan=False)

    def to_html(self) -> str:
        """One self-contained page, with plots."""
        return as_page(self._analysis)

    def write_study(self, path: str | os.PathLike[str]) -> None:
        """Write the study behind `power` as a YAML file to edit, with its design in a CSV file beside it."""
        self._study.write(Path(path))

    def _repr_html_(self) -> str:
        # In a frame, so that the page's styles leave the notebook's alone.
        return f'<iframe srcdoc="{html.escape(self.to_html())}" style="width:100%;height:45em;border:0"></iframe>'

    def text(self, width: int = WIDTH, *, verbose: bool | None = None) -> str:
        """The report that `sim check` prints."""
        return as_text(self._analysis, width, verbose=self._verbose if verbose is None else verbose)

    def __repr__(self) -> str:
        return self.text()
