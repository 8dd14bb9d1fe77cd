"""`Check`: the result of `sim.check`, as tables, text, JSON, a web page or part of a paper."""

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
from sim.checking.report.paper import as_latex, as_markdown

_TABLES = (
    "coefficients",
    "inference",
    "leads",
    "tests",
    "evidence",
    "outliers",
    "influence",
    "collinearity",
    "power",
    "detectable",
)


def _json_ready(value: Any) -> Any:
    """A value as JSON can hold it: each DataFrame becomes a list of rows, and NaN or infinity becomes None."""
    if isinstance(value, pd.DataFrame):
        return _json_ready(value.to_dict("records"))
    if isinstance(value, dict):
        return {key: _json_ready(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Check:
    """The verdict, coefficients and tests of one regression, as `sim.check` returns them. Printing it gives the report.

    Attributes
    ----------
    answer : list of dict
        An entry for each coefficient of interest, which the option `term` names.

        - `term`, `estimate`: The coefficient's name and estimate, which is None if the term is aliased.
        - `method`: The method that holds its level: that of `se` if it does, or else the recommended one. If none holds
          it is None, and so are the next seven keys.
        - `ci_low`, `ci_high`, `p_value`, `worst_size`: That method's, as in `inference`.
        - `se`, `se_method`, `df`: Its standard error, name and degrees of freedom. A bootstrap has none, so they are
          then of the most careful standard error.
        - `usual_method`, `usual_worst_size`: "classical", or with clusters "cr1", or that of `se` if it does not hold;
          and its worst size.
        - `reason`: Why no method holds; otherwise None.
    verdict : str
        The answer and what bears on it, in words, with a line for each paragraph.
    all_clear : bool
        Whether ordinary OLS inference is reasonable, as far as the tests can tell.
    findings : list of dict
        What the check finds wrong: those that matter first, and then the gravest.

        - `issue`: One of "grouping", "persistence", "dynamic_bias", "response", "mean", "stability", "serial",
          "variance", "influence", "outliers", "normality" and "collinearity".
        - `text`: The finding and its advice, in words.
        - `matters`: Whether it could change the answer by an amount that a reader would care about.
    notes : list of str
        What was assumed or left out in reading the data and fitting the model.
    n : int
        The number of rows used.
    dropped : int
        The number of rows dropped, as for a missing value. `to_json` lists them.
    absorbed : list of dict
        The absorbed fixed effects. It is empty if there are none.

        - `factor`, `levels`: The factor's name, and its number of levels in the rows used.
    overall : dict
        The statistics of the whole regression.

        - `r2`, `r2_within`: R²; and with absorbed effects, the share of what they leave that the slopes explain.
        - `r2_centred`: Whether the model has a constant, if only through a full set of dummies. R² and the F tests are
          then of the slopes, and otherwise of all coefficients.
        - `df_model`, `df_residual`: The degrees of freedom of the F tests.
        - `sigma`: The residual standard deviation.
        - `f`, `f_p_value`: The ordinary F test.
        - `robust_f`, `robust_f_p_value`: The same test with the HC0 covariance.
        - `skewness`, `kurtosis`: The residuals' moments, which are 0 and 3 for a normal distribution.
        - `variance_r2`: The R² of Breusch and Pagan's regression of the squared residuals.
    coefficients : DataFrame
        The usual table of coefficients, with a row for each term.

        - `term`, `estimate`: The term's name, and its least squares coefficient.
        - `se`, `t`, `p_value`: The ordinary standard error, and the two-sided t test of zero that uses it.
        - `se_hc0`, `se_hc1`, `se_hc2`, `se_hc3`: Heteroscedasticity-consistent standard errors. The last two are null
          if the estimate rests on a row of leverage 1.
        - `t_hc0`, `p_hc0`: The t test with the HC0 standard error. Null in that case too.
        - `vif`, `vif_flag`: The variance inflation factor; and "over 4", "over 10" or null.
        - `aliased`: Whether the term is a combination of earlier ones. It then has no numbers.
    inference : DataFrame
        Each coefficient's test and interval by each method that applies, with that method's true size on these
        regressors. It has a row for each method and each term that is not aliased.

        - `term`, `estimate`: The term's name, and its coefficient.
        - `method`: The kind of standard error, named as in the option `se`, or a bootstrap: "wild" or "recursive".
        - `variant`: The lags, clusters or blocks that the method uses, in words; otherwise null.
        - `se`, `df`: The standard error, and the degrees of freedom of its t distribution. Null for the bootstrap.
        - `p_value`: The two-sided p-value for a coefficient of zero.
        - `ci_low`, `ci_high`: The 1 − alpha confidence interval.
        - `size`: How often the method rejects a true value, under independent normal errors of equal variance; for
          "recursive", on the twin of the data.
        - `worst_size`: Its largest size over several patterns of unequal variances and, with clusters or an ordering
          in time, of correlation; and over the twins of the data.
        - `size_mcse`, `worst_size_mcse`: The Monte Carlo standard errors of those sizes; 0 where a size is exact.
        - `worst_pattern`: The pattern that gives the worst size, in words.
        - `holds`: Whether the method holds its level: the worst size is at most 1.5 alpha, the size is at least a fifth
          of alpha, and the estimate does not rest on too few rows or clusters.
        - `recommended`: Whether this is the method to report, or the one that `se` asked for. A term for which no
          method holds has none recommended.
        - `reason`: Why a number is lacking; otherwise null.
    leads : DataFrame
        For each event study in the model, such as `i(rel, ref=-1)`, the joint test that its leads are zero.

        - `term`, `leads`: The formula's term, and how many of its coefficients come before the event.
        - `method`: That of `se`; or else `cr2`, `hc2` or for two-way clusters `cr3`, unless only "wild" holds.
        - `statistic`, `df`, `p_value`: The F statistic, its denominator's degrees of freedom, and its p-value.
        - `size`, `worst_size`, `size_mcse`, `holds`: As in `inference`, by simulation. The error is the worst size's.
        - `reason`: Why there is no test; otherwise null.
    tests : DataFrame
        The specification tests, with a row for each.

        - `test`, `variant`: The test's id; and its name and options, in words.
        - `question`: What it asks about, such as "functional form" or "heteroscedasticity".
        - `tail`: Where it rejects: "upper", "lower" or "two-sided".
        - `order`: What orders the rows, for a test that depends on their order; otherwise null.
        - `statistic`, `df`: The statistic, and a list of its textbook distribution's degrees of freedom, if it has any.
        - `p_value`: The textbook p-value, which is often right only in large samples. Null if the test has none.
        - `p_simulated`: The p-value from samples simulated under the null, on these regressors.
        - `p_adjusted`: The simulated p-value, adjusted for running all these tests by Westfall and Young's method.
        - `null_errors`: How those samples' errors are drawn: "normal"; or from the residuals, each in its own row with
          a random sign ("heteroscedastic"), with replacement ("iid"), or with replacement and signs ("symmetric").
        - `reason`: Why the test is undefined or was skipped; otherwise null.
        - `break_after`: Only if `sup_f` ran: the number of the last row before the likeliest break; in a panel, of a
          row in the last such period.
    evidence : DataFrame
        The tests that the verdict rests on, with a row for each. Their nulls allow for faults that could mimic the
        issue, so their p-values can differ from those in `tests`.

        - `issue`: The issue that the test bears on, as in `findings`.
        - `test`, `variant`, `statistic`, `p_simulated`: As in `tests`.
        - `p_issue`: The p-value of the issue's tests together. Those of all issues but the mean are also adjusted for
          one another. The issue is a finding if this is at most 0.8 alpha, or as small as the draws allow.
    outliers : DataFrame
        The rows that the forward search sets apart, the furthest first. It is empty unless the test `zeta` rejects.

        - `row`: The row's number in the data, from 1. Dropped rows count, but not the lines in `skip`.
        - `line`: Only for a text file or a sheet: the row's line there.
        - `label`: Only if the data have an index, or a first column of names: the row's entry in it.
    influence : DataFrame
        Up to five rows that each move an estimate by a standard error or more. They are found one at a time, each
        after those before it are dropped.

        - `row`, `line`, `label`: As in `outliers`.
        - `leverage`, `cooks_distance`: The row's leverage and Cook's distance, in the whole sample.
        - `term`, `dfbetas`: The term that the row moves most, and by how many standard errors.
    collinearity : DataFrame
        A row for each term of the formula but the constant. A factor's dummies are taken together.

        - `term`, `df`: The term's name, and its number of coefficients.
        - `gvif`: Fox and Monette's generalised variance inflation factor, which is the ordinary one if `df` is 1.
        - `gvif_per_df`: `gvif` to the power 1 / `df`.
    power : DataFrame or None
        Each test's size and power on these regressors, with a row for each test and alternative. It is None unless
        `power=True` was given and some test could be run.

        - `test`: The test's id.
        - `against`: "size" for the null; or a moderate alternative: "curvature", "heteroscedasticity", "heavy_tails",
          "skewness", "outliers" or "ar1".
        - `rate`, `mcse`: The size of the textbook p-value, or the size-corrected power; and its Monte Carlo standard
          error.
        - `replications`, `failed`: The number of samples drawn, and of those in which the test was undefined.
    detectable : DataFrame or None
        The least departure of each kind that this sample would detect with 80% power. It is None whenever `power` is.

        - `test`, `question`: The test that is to detect it, and what that test asks about.
        - `against`: The kind of departure: one of the alternatives in `power`, or "break".
        - `departure`: Its size, or null if even the largest tried is missed. That is in residual standard deviations
          for a bend, an outlier or a break; and otherwise a ratio of standard deviations, a skewness or a correlation.
        - `low`, `high`: A rough 95% Monte Carlo interval for that size.
        - `text`: The departure in words.
    """

    def __init__(self, analysis: Analysis, study: PowerStudy, *, verbose: bool = False) -> None:
        self._analysis, self._study, self._verbose = analysis, study, verbose
        verdict = analysis.verdict
        self.n, self.dropped, self.notes = analysis.regression.fit.n, analysis.dropped, analysis.notes
        self.verdict, self.all_clear = "\n".join(verdict.opening + verdict.rest), verdict.all_clear
        self.answer = [answer.as_dict() for answer in verdict.answers]
        self.findings = [asdict(finding) for finding in verdict.findings]
        self.overall, self.coefficients = analysis.overall, analysis.coefficients
        self.inference = analysis.inference.table.reset_index(drop=True)
        self.absorbed, self.leads = analysis.absorbed, analysis.inference.leads
        self.tests = analysis.tested.table.drop(columns="undefined_draws", errors="ignore")
        self.evidence, self.outliers, self.influence = analysis.evidence.table, analysis.outliers, analysis.influence
        self.collinearity, self.power, self.detectable = verdict.collinearity, analysis.power, analysis.detectable

    def to_json(self) -> str:
        """Return all the results of the check as JSON, as `sim check --json` prints them.

        Returns
        -------
        str
            One JSON object, in which NaN and infinity are null.

            - `answer`, `verdict`, `all_clear`, `findings`, `notes`, `n`, `dropped`, `absorbed`, `overall`: The
              attributes of those names.
            - `coefficients`, `inference`, `leads`, `tests`, `evidence`, `outliers`, `influence`, `collinearity`: Those
              tables, each as a list with an object for each row.
            - `power`, `detectable`: Those tables likewise, or null if they were not worked out.
            - `model`: The model as it was fitted: the formula, or the names of y and X.
            - `alpha`, `draws`, `seed`: The level, the number of samples behind each simulated p-value in `tests`, and
              the seed.
            - `verdict_draws`: The number behind those in `evidence`, which is more if the verdict was in doubt.
            - `dropped_rows`: A list with an object for each `reason` for dropping rows, and the numbers of those
              `rows`, from 1.

        Examples
        --------
        Find which rows were dropped, and why.

        >>> import json, numpy as np, sim
        >>> x, y = np.random.default_rng(1).normal(size=(2, 40))
        >>> y[[2, 9]] = np.nan
        >>> json.loads(sim.check(y, x, tests=["reset"], draws=99).to_json())["dropped_rows"]
        [{'reason': 'y is missing', 'rows': [3, 10]}]
        """
        regression = self._analysis.regression
        sample, settings = regression.sample, regression.settings
        content = {
            name: getattr(self, name)
            for name in ("n", "dropped", "answer", "verdict", "findings", "all_clear", "notes", "absorbed", "overall")
        }
        content |= {
            "model": sample.description,
            "alpha": settings.alpha,
            "draws": self._analysis.tested.draws,
            "verdict_draws": self._analysis.evidence.draws,
            "seed": settings.seed,
        }
        content |= {name: getattr(self, name) for name in _TABLES}
        content["dropped_rows"] = [{"reason": reason, "rows": rows} for reason, rows in sample.dropped.items()]
        return json.dumps(_json_ready(content), indent=1, allow_nan=False)

    def to_html(self) -> str:
        """Return the report of the check as a web page, with diagnostic plots. A notebook shows the same page.

        Returns
        -------
        str
            The HTML of one self-contained page.

        Examples
        --------
        The plots are inside the page, so there is one file to send. Save it as UTF-8.

        >>> import pathlib, numpy as np, sim
        >>> x, y = np.random.default_rng(1).normal(size=(2, 40))
        >>> page = sim.check(y, x, tests=["reset"], draws=99).to_html()
        >>> _ = pathlib.Path("check.html").write_text(page, encoding="utf-8")
        """
        return as_page(self._analysis)

    def to_markdown(self) -> str:
        """Return the answer for a paper, as Markdown: in words, as a table, and with a sentence on the method.

        Returns
        -------
        str
            The text, in which names from the data are escaped.

        Examples
        --------
        The table has a row for each term of interest.

        >>> import numpy as np, sim
        >>> x, y = np.random.default_rng(1).normal(size=(2, 40))
        >>> "| x1 | " in sim.check(y, x, tests=["reset"], draws=99).to_markdown()
        True
        """
        return as_markdown(self._analysis)

    def to_latex(self) -> str:
        """Return what `to_markdown` does, as LaTeX to include in a document that loads booktabs and graphicx.

        Returns
        -------
        str
            The text, in which names from the data are escaped. A table of over 35 rows needs longtable too.

        Examples
        --------
        Save it as UTF-8, for the paper to input.

        >>> import pathlib, numpy as np, sim
        >>> x, y = np.random.default_rng(1).normal(size=(2, 40))
        >>> text = sim.check(y, x, tests=["reset"], draws=99).to_latex()
        >>> _ = pathlib.Path("answer.tex").write_text(text, encoding="utf-8")
        """
        return as_latex(self._analysis)

    def write_study(self, path: str | os.PathLike[str]) -> None:
        """Write a study of the tests' size and power on these regressors, to edit and give to `sim.run`.

        It is the study that `power=True` runs, but it can be written without that option.

        Parameters
        ----------
        path : str or path
            The YAML file to write. The regressors and fitted values go beside it, in `<stem>_design.csv`. If either
            file exists, `sim.UserError` is raised.

        Returns
        -------
        None
            Only the two files are written.

        Examples
        --------
        How often would Jarque and Bera's test notice t(3) errors in these 40 rows, in place of the study's t(5)?

        >>> import numpy as np, sim
        >>> x, y = np.random.default_rng(1).normal(size=(2, 40))
        >>> sim.check(y, x, tests=["jarque_bera"], draws=99).write_study("mine.yaml")
        >>> heavier = ["scenarios.heavy_tails.error=t(3)"]
        >>> results = sim.run("mine.yaml", heavier, select=["heavy_tails"], replications=10_000, workers=1)
        >>> results.summary.query("scenario == 'heavy_tails'")["size_corrected_rate"].round(1).item()
        0.6
        """
        self._study.write(Path(path))

    def _repr_html_(self) -> str:
        # The page goes in an iframe, so that its styles leave the notebook's alone.
        return f'<iframe srcdoc="{html.escape(self.to_html())}" style="width:100%;height:45em;border:0"></iframe>'

    def text(self, width: int = WIDTH, *, verbose: bool | None = None) -> str:
        """Return the report of the check as plain text, as `sim check` prints it.

        Parameters
        ----------
        width : int
            The number of characters at which lines are wrapped.
        verbose : bool, optional
            Whether to add every standard error, the verdict's own tests and the variance inflation factors. The default
            is what `sim.check` was given.

        Returns
        -------
        str
            The verdict, the coefficients and the tests, and the tables of power if they were asked for.

        Examples
        --------
        The longer report needs no second check. Only it shows methods that are not recommended, such as HC4.

        >>> import numpy as np, sim
        >>> x, y = np.random.default_rng(1).normal(size=(2, 40))
        >>> result = sim.check(y, x, tests=["reset"], draws=99)
        >>> "hc4" in result.text().lower(), "hc4" in result.text(verbose=True).lower()
        (False, True)
        """
        return as_text(self._analysis, width, verbose=self._verbose if verbose is None else verbose)

    def __repr__(self) -> str:
        return self.text()
