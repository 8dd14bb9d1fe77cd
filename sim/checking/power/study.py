"""The size and power of the battery on the user's design, as an ordinary study."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from sim.checking.model.regression import AFTER_SPLIT, Regression
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.engine.observer import Observer
from sim.errors import UserError
from sim.regression.fit import Fit
from sim.validation import plain

BASELINE = "normal_errors"
_AFTER_SPLIT = "after_split"
# Each alternative: in words, then its mean and its error. mu is the fitted value, z its standardised form, and
# sigma the residual standard deviation.
ALTERNATIVES = {
    "curvature": ("0.25 sigma z² is added to the mean", "mu + 0.25 * sigma * z**2", "sigma * normal()"),
    "heteroscedasticity": ("the errors' sd is sigma exp(0.25 z)", "mu", "sigma * exp(0.25 * z) * normal()"),
    "heavy_tails": ("t(5) errors", "mu", "sigma * t(5) / sqrt(5 / 3)"),
    "skewness": ("chi-square(8) errors, with skewness 1", "mu", "sigma * (chi2(8) - 8) / 4"),
    "outliers": (
        "one row in 50, and at least one, is 4 sigma too high",
        "mu + 4 * sigma * (i % 50 == ceil(min(n, 50) / 2))",
        "sigma * normal()",
    ),
    "ar1": ("AR(1) errors with coefficient 0.3", "mu", "sigma * sqrt(1 - 0.3**2) * ar1(0.3)"),
}


def default_replications(n: int) -> int:
    """The default number of replications in the power study of a sample of n rows."""
    if n <= 100:
        return 10_000
    return 2000 if n <= 1000 else 500


class PowerStudy:
    """A simulation study of the tests' size and power on the user's regressors, to run or to write out as YAML."""

    def __init__(self, regression: Regression, tests: Sequence[ConfiguredTest], replications: int) -> None:
        self.regression, self.tests, self.replications = regression, tests, replications
        self.sample, self.fit = regression.sample, regression.fit
        # The study's random streams are keyed by the exact bits of mu and sigma. So that a seed keeps its draws, they
        # are computed without the shift of the regressors' origin that a design with a constant makes.
        self.unshifted_fit = Fit(self.fit.design.changed(constant=False), self.fit.y)
        slopes = regression.kept[1:] if self.fit.design.constant else regression.kept
        self.columns = {f"x{number}": j for number, j in enumerate(slopes, start=1)}
        self.effects = [f"effect{number + 1}" for number in range(len(self.sample.absorbed))]

    def _data(self) -> pd.DataFrame:
        """The study's fitted values and regressors, in the user's ordering, along which the AR(1) errors run."""
        data = pd.DataFrame(
            {"mu": self.unshifted_fit.fitted[0]} | {name: self.fit.design.x[0, j] for name, j in self.columns.items()}
        )
        if index := self.regression.panel_index:
            data[["unit", "period"]] = np.column_stack([index.units.levels, index.periods]) + 1
        for name, groups in zip(self.effects, self.sample.absorbed, strict=True):
            data[name] = np.unique(groups.units, return_inverse=True)[1] + 1
        if self.sample.structure.split:
            data[_AFTER_SPLIT] = self.sample.structure.split.after.astype(int)
        return data.iloc[self.fit.order(self.sample.order_by)[0]]

    def _config(self, data_file: str) -> dict[str, Any]:
        """The study's config, with a scenario for the null and one for each alternative."""
        along = "mu" if self.columns and np.ptp(self.fit.fitted) > 0 else "i"
        regressors = {
            "sigma": float(np.sqrt(self.unshifted_fit.ssr[0] / self.fit.df)),
            "z": f"({along} - mean({along})) / sd({along})",
        }
        design = {
            "data": data_file,
            "regressors": regressors,
            "model": list(self.columns),
            "constant": self.fit.design.constant,
        }
        design |= {"panel": {"unit": "unit", "period": "period"}} if self.regression.panel_index else {}
        design |= {"absorb": self.effects} if self.effects else {}
        scenarios = {BASELINE: design | {"mean": "mu", "error": "sigma * normal()"}}
        for name, (words, mean, error) in ALTERNATIVES.items():
            shared = {key: f"${{scenarios.{BASELINE}.{key}}}" for key in design}
            scenarios[name] = {"description": words, **shared, "mean": mean, "error": error, "baseline": BASELINE}
        options = {test.name: self._options(test) for test in self.tests}
        tests = {"tests": list(options), "test_options": {name: given for name, given in options.items() if given}}
        settings = self.regression.settings
        run = {"seed": settings.seed, "replications": self.replications, "alphas": [settings.alpha]}
        return run | tests | {"scenarios": scenarios}

    def _options(self, test: ConfiguredTest) -> dict[str, Any]:
        """A test's options as the study's config gives them: only those that differ from the defaults."""
        changed = {key: plain(value) for key, value in test.options.items() if value != test.entry.defaults[key]}
        if changed.get("order_by") == AFTER_SPLIT:
            changed["order_by"] = _AFTER_SPLIT
        elif self.sample.ordering and self.sample.ordering.key is not None:  # the data are already in that order
            changed.pop("order_by", None)
        return changed

    def write(self, path: Path) -> None:
        """Write the study to `path` as YAML, and its design beside it as CSV. Neither file may exist already."""
        if not self.tests:
            raise UserError("No test can be run on this regression, so there is no study of their power.")
        if self.effects and self.regression.is_weighted:
            raise UserError(
                "A study has no weighted fixed effects. For power, leave out the weights, or use C() for them."
            )
        if not path.parent.is_dir():
            raise UserError(f"There is no folder {path.parent} to write {path.name} in. Create it first.")
        data_path = path.with_name(f"{path.stem}_design.csv")
        for target in (path, data_path):
            if target.exists():
                raise UserError(f"{target} exists. Choose another name for the study, or delete it.")
        lines = [f"The size and power of tests on the design of: {self.sample.description}"]
        lines += [
            "mu holds the fitted values.",
            *(f"{name} is {self.sample.terms[j]}" for name, j in self.columns.items()),
            *(f"{name} is {groups.name}" for name, groups in zip(self.effects, self.sample.absorbed, strict=True)),
        ]
        if self.sample.structure.weights:
            lines.append(f"All are multiplied by the root of {self.sample.structure.weights.name}.")
        comments = "".join(f"# {''.join(c if c.isprintable() else ' ' for c in line)}\n" for line in lines)
        self._data().to_csv(data_path, index=False)
        config = yaml.safe_dump(self._config(data_path.name), sort_keys=False, allow_unicode=True)
        path.write_text(comments + config, encoding="utf-8")

    def run(self, observer: Observer) -> pd.DataFrame:
        """Run the study in a temporary folder, and return a row for each test and scenario.

        The rate is the textbook p-value's size under the null, and the size-corrected power under an alternative.
        """
        # Hydra and joblib are slow to import.
        from sim.engine.runner import run_request
        from sim.study.hydra.compose import Request
        from sim.study.hydra.overrides import as_override_value

        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            self.write(path := Path(folder) / "power.yaml")
            summary = run_request(Request(path, [f"out={as_override_value(Path(folder) / 'out')}"]), observer).summary
        null = summary["scenario"] == BASELINE
        return summary[["test"]].assign(
            against=summary["scenario"].mask(null, "size"),
            rate=summary["size_corrected_rate"].mask(null, summary["rejection_rate"]),
            mcse=summary["size_corrected_mcse"].mask(null, summary["mcse"]),
            replications=summary["replications"],
            failed=summary["failed"],
        )
