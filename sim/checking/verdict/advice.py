"""Each finding in words: what was seen, what can mimic it, and what to do that suits these data."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.caching import cached_property
from sim.checking.battery.table import last_before_break
from sim.checking.model.regression import Regression
from sim.checking.model.settings import WILD
from sim.checking.verdict.evidence import MEAN, NORMALITY, OUTLIERS, SERIAL, STABILITY, VARIANCE, Evidence
from sim.checking.verdict.influence import Refit, changes
from sim.checking.words import and_list, listed, rows_named
from sim.diagnostics.curvature import bends, t_of_bends
from sim.diagnostics.normality import skewness_and_kurtosis
from sim.diagnostics.within_units import PairSum, has_unit_effects, null_mean
from sim.regression.fit import Fit
from sim.regression.inference.standard_errors import CLUSTERED
from sim.regression.ties import first_largest

_CAUSES = {
    MEAN: "a wrong mean",
    VARIANCE: "unequal variances",
    OUTLIERS: "a few wild rows",
    SERIAL: "serial correlation",
    STABILITY: "a break",
    NORMALITY: "heavy tails",
}
_MIMICKED_BY = {
    MEAN: (SERIAL, STABILITY),
    VARIANCE: (MEAN, OUTLIERS, STABILITY),
    NORMALITY: (MEAN, VARIANCE, OUTLIERS, STABILITY),
    OUTLIERS: (MEAN, VARIANCE, NORMALITY),
    SERIAL: (MEAN, STABILITY),
    STABILITY: (MEAN, SERIAL),
}
_SEASONS = {4: "quarter", 12: "month"}
_LOGARITHM = re.compile(r"\b(log\w*|ln)\(|^(log|ln)|_(log|ln)$", re.IGNORECASE)
_PLAIN_NAME = r"[^\W\d]\w*"


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


@dataclass(frozen=True)
class Adviser:
    """Writes the paragraph for each finding of the verdict: what was seen, what can mimic it, and what to do."""

    regression: Regression
    evidence: Evidence
    fit_for_the_mean: Fit
    outlier_rows: Sequence[int]  # positions in the sample, the furthest first
    is_down_to_one_row: bool  # whether one outlier may be the cause of all the other findings

    def _cited(self, issue: str) -> str:
        """The issue's strongest test and its simulated p-value, in brackets, to cite in a sentence."""
        best = self.evidence.strongest(issue)
        return f"({best['test']}: simulated p = {best['p_simulated']:.2g})"

    def _mimics(self, issue: str, always: Collection[str] = ()) -> str:
        """A sentence on what else could cause this finding, or an empty string.

        It names the other issues that were found, or are in `always`; or the one outlier that may explain them all.
        """
        if self.is_down_to_one_row:
            return (
                ""
                if issue == OUTLIERS
                else f"Row {self.regression.sample.place(self.outlier_rows[0])} alone can cause this."
            )
        causes = [_CAUSES[other] for other in _MIMICKED_BY[issue] if other in self.evidence.rejected or other in always]
        return f"{and_list(causes, 'or').capitalize()} can mimic this." if causes else ""

    @cached_property
    def _is_binary(self) -> bool:
        return len(np.unique(self.regression.sample.y)) == 2

    @cached_property
    def _log_response(self) -> str | None:
        """The response's logarithm in words, to suggest if y is positive, right-skewed and not yet logged; or None."""
        sample = self.regression.sample
        if self._is_binary or self.is_down_to_one_row or sample.y.min() <= 0 or _LOGARITHM.search(sample.response):
            return None
        is_skewed = np.mean((sample.y - sample.y.mean()) ** 3) > 0.3 * sample.y.std() ** 3
        if not is_skewed or sample.y.max() < 2 * sample.y.min():
            return None
        return f"log({sample.response})" if re.fullmatch(_PLAIN_NAME, sample.response) else "its logarithm"

    def _term_to_add(self) -> str:
        """A phrase that suggests how to respecify the mean, from the regressor with the clearest curvature."""
        candidates, t = bends(self.fit_for_the_mean.design), np.abs(t_of_bends(self.fit_for_the_mean)[0])
        if t.max() < 2:
            return "logarithms or interactions of the regressors"
        clearest = int(first_largest(t))
        term, power = self.regression.sample.terms[candidates.columns[clearest]], candidates.powers[0, clearest]
        if re.fullmatch(rf"{_PLAIN_NAME}(\({_PLAIN_NAME}\))?", term):
            return f"adding I({term}^{power}), as the bend is clearest in {term}"
        # A slope for one level of a factor, such as x:C(g)[T.2], is no name that a formula takes.
        slope = re.fullmatch(rf"(?:({_PLAIN_NAME}):)?([^:\[]+)\[[^\]]*\](?::({_PLAIN_NAME}))?", term)
        if slope and bool(slope[1]) != bool(slope[3]):
            return f"adding I({slope[1] or slope[3]}^{power}):{slope[2]}, as the bend is clearest in {term}"
        return f"a higher power or a logarithm of {term}, where the bend is clearest"

    def mean(self) -> str:
        """The paragraph for a finding that the mean is misspecified."""
        other = f", or {self._log_response} as the response" if self._log_response else ""
        binary = "A response with two values seldom has a straight mean." if self._is_binary else ""
        return _sentences(
            f"The mean looks misspecified {self._cited(MEAN)}.",
            binary,
            f"Respecify it first, since no standard error mends that: try {self._term_to_add()}{other}.",
            self._mimics(MEAN),
        )

    def variance(self) -> str:
        """The paragraph for a finding of heteroscedasticity."""
        opening = f"The error variance is not constant {self._cited(VARIANCE)}."
        remedy = "If the mean is right, keep the estimates and use the robust standard errors below."
        if self._is_binary:
            return _sentences(opening, "With a response of two values it cannot be.", remedy)
        if self.regression.is_weighted:
            further = "The weights have not evened it out."
        elif self._log_response:
            further = f"For more precision try {self._log_response}, or --weights if you know 1 / variance."
        else:
            further = "If you know 1 / variance, --weights gives more precision."
        return _sentences(opening, remedy, further, self._mimics(VARIANCE))

    def normality(self) -> str:
        """The paragraph for a finding that the errors are not normal."""
        skewness, kurtosis = (moment[0] for moment in skewness_and_kurtosis(self.regression.fit))
        opening = f"The errors do not look normal {self._cited(NORMALITY)}"
        if self.regression.fit.df >= 100:
            harm = "With this many rows that matters little for t tests" + (
                "." if self._is_binary else ", but much for prediction intervals."
            )
        else:
            harm = "The p-values and sizes below are then approximate."
        if self._is_binary:
            return f"{opening}, as they cannot with a response of two values. {harm}"
        remedy = f"Try {self._log_response}." if self._log_response and skewness > 0 else ""
        shape = f"skewness {skewness:.1f}, kurtosis {kurtosis:.1f}"
        return _sentences(f"{opening}: {shape}.", harm, remedy, self._mimics(NORMALITY))

    def _effect_of_dropping(self, positions: Sequence[int]) -> str:
        """A sentence on how the estimates move when these rows are dropped; empty if nothing can be refitted."""
        found = changes(self.regression, Refit.without(self.regression, positions))
        if not found:
            return ""
        shown = [found[0], *(move for move in found[1:3] if move.in_standard_errors >= 1)]
        moves = and_list([f"{move.term} goes from {move.before:.4g} to {move.after:.4g}" for move in shown])
        most = found[0].in_standard_errors
        size = f"{most:.1f} standard errors, by DFBETAS" if most < 1e4 else "the other rows fit exactly"
        return f"Without {'it' if len(positions) == 1 else 'them'}, {moves} ({'up to ' if shown[1:] else ''}{size})."

    def _how_to_drop(self, positions: Sequence[int]) -> str:
        """A sentence that advises checking these rows and refitting without them, with --skip where it suits."""
        rows, them = self.regression.sample.rows, "it" if len(positions) == 1 else "them"
        if "line" not in rows or len(positions) > 10:
            return f"Check {them} for errors, and report both fits."
        lines = ",".join(map(str, sorted(rows["line"].iloc[list(positions)])))
        # Skipping a line of a series would join its neighbours.
        flag = "" if self.regression.in_time or self.regression.lagged else f" (add --skip {lines})"
        return f"Check {them} for errors, and report the fit without {them} too{flag}."

    def outliers(self, influential: Sequence[int]) -> str:
        """The paragraph for a finding of outliers. It has no refit if the first is influential or the mean is wrong."""
        rows = self.outlier_rows
        lie = "One row lies" if len(rows) == 1 else f"{len(rows):,} rows lie"
        opening = f"{lie} far from the rest {self._cited(OUTLIERS)}: {rows_named(self.regression.sample, rows)}."
        if self._is_binary:
            return f"{opening} With a response of two values, these are its rarer outcomes, not errors."
        if rows[0] in influential or MEAN in self.evidence.rejected:
            return _sentences(opening, self._mimics(OUTLIERS))
        return _sentences(opening, self._effect_of_dropping(rows), self._how_to_drop(rows), self._mimics(OUTLIERS))

    def influence(self, rows: Sequence[int]) -> str:
        """The paragraph for a finding that the estimates depend heavily on these rows."""
        opening = f"The estimates hang on {rows_named(self.regression.sample, rows)}."
        if MEAN in self.evidence.rejected:
            return _sentences(
                opening, self._effect_of_dropping(rows), "A wrong mean can mimic this, so look again once it is mended."
            )
        return _sentences(opening, self._effect_of_dropping(rows), self._how_to_drop(rows))

    def leverage_one_rows(self) -> str:
        """The paragraph for a finding of rows of leverage 1, which set some coefficients by themselves."""
        regression = self.regression
        terms = regression.kept[regression.rests_on_one_row]
        names = [regression.sample.terms[j] for j in terms if not regression.is_intercept(j) or len(terms) == 1]
        rows = rows_named(regression.sample, regression.leverage_one_rows.tolist())
        sets = "alone sets" if len(regression.leverage_one_rows) == 1 else "alone set"
        return (
            f"{rows[0].upper()}{rows[1:]} {sets} {listed(names)}. Such a row (leverage 1) is fitted exactly, so "
            "nothing can check it, and there is no robust p-value. Get more rows like it, or merge its group with "
            "another."
        )

    def serial(self) -> str:
        """The paragraph for a finding of serial correlation."""
        regression, acf = self.regression, self.regression.autocorrelations
        lag, panel = int(first_largest(np.abs(acf))) + 1, regression.sample.structure.panel
        seen = and_list([f"{acf[k - 1]:.2f} at lag {k}" for k in sorted({1, lag})])
        if regression.panel_index and has_unit_effects(design := regression.fit.design):
            seen += (
                f", where independent errors give {null_mean(design, PairSum(*regression.panel_index.pairs(1)))[0]:.2f}"
            )
        opening = f"There is serial correlation {self._cited(SERIAL)}: the residuals are correlated by {seen}."
        if regression.in_time is None:
            remedy = "This order is no series in time: suspect the functional form, or groups that need --cluster."
        elif regression.lagged:
            remedy = "Beside a lag of the response, that biases the estimates. No standard error helps: add more lags."
        elif (
            panel
            and regression.groups
            and regression.groups.name == panel.name
            and regression.settings.se in (None, WILD, *CLUSTERED)
        ):
            remedy = f"The standard errors below, clustered by {regression.cluster_names}, allow for it."
        else:
            remedy = (
                "Ordinary standard errors ignore it. Model it, with lag() or diff() in the formula; the sizes below "
                "show whether another standard error copes."
            )
            if not regression.settings.asks_for_lags:
                remedy += " --se newey_west and --lags give Newey-West's."
        if lag in _SEASONS and regression.in_time and acf[lag - 1] > 0:
            remedy += f" If the rows are {_SEASONS[lag]}s, try C() of the {_SEASONS[lag]} for the seasons."
        return _sentences(opening, remedy, self._mimics(SERIAL, always=[MEAN]))

    def stability(self) -> str:
        """The paragraph for a finding that the coefficients change along the rows, or at the user's split."""
        split = self.regression.sample.structure.split
        if split:
            where = f"The coefficients differ {split.words} on {self._cited(STABILITY)}."
            if self.evidence.strongest(STABILITY)["test"] != "chow":
                where = f"The coefficients change along the rows {self._cited(STABILITY)}."
            return _sentences(where, "Give each part its own, by interactions with a dummy.", self._mimics(STABILITY))
        place, has_units = "", self.regression.fit.design.has_units
        if "sup_f" in self.evidence.table["test"].tolist():
            sample, position = self.regression.sample, last_before_break(self.regression)
            when = "" if "label" in sample.rows or not sample.when(position) else f", which is {sample.when(position)}"
            after = sample.when(position) if has_units else f"row {sample.place(position)}{when}"
            place = f"The likeliest break is after {after}."
        remedy = "Give each part its own, by interactions with a dummy; --split tests a date that you knew beforehand."
        opening = f"The coefficients change {'over time' if has_units else 'along the rows'} {self._cited(STABILITY)}."
        return _sentences(opening, place, remedy, self._mimics(STABILITY))


def collinearity(serious: pd.DataFrame) -> str:
    """The paragraph for a finding of collinearity, given the rows of the terms with serious variance inflation."""
    named = [
        f"{row.term} (VIF {row.gvif:.4g})" if row.df == 1 else f"{row.term} (GVIF {row.gvif:.4g} on {row.df} df)"
        for row in serious.sort_values("gvif_per_df", ascending=False).itertuples()
    ]
    if serious["term"].str.contains(r"\^|\*\*|:").any():
        remedy = "Among powers or products of one variable that does no harm, and centring the variable removes it."
    else:
        remedy = "Dropping one of them would narrow the others' intervals, but change what they mean."
    return (
        f"Collinearity makes these hard to tell from other regressors: {listed(named)}. The intervals allow for it, so "
        f"a large p-value here says little. {remedy}"
    )
