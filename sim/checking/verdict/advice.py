"""The findings of the tests, in words: what was seen, how far it moves the answer, and what to do about it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sim.caching import cached_property
from sim.checking.battery.table import last_before_break
from sim.checking.inference.answer import Answer
from sim.checking.model.regression import Regression
from sim.checking.model.terms import relatives
from sim.checking.twin.responses import kind_of_response
from sim.checking.verdict.collinearity import inflation_by_slopes
from sim.checking.verdict.evidence import MEAN, NORMALITY, SERIAL, STABILITY, VARIANCE, Evidence
from sim.checking.verdict.opening import figure
from sim.checking.verdict.refits import Change, Refit, largest_change, relative_move
from sim.checking.words import and_list, listed, rows_named
from sim.diagnostics.curvature import bends, t_of_bends
from sim.diagnostics.normality import skewness_and_kurtosis
from sim.diagnostics.within_units import PairSum, has_unit_effects, null_mean
from sim.regression.fit import Fit
from sim.regression.ties import first_largest

INFLUENCE, COLLINEARITY = "influence", "collinearity"
_SEASONS = {4: "quarter", 12: "month"}
_LOGARITHM = re.compile(r"\b(log\w*|ln)\(|^(log|ln)|_(log|ln)$", re.IGNORECASE)
_PLAIN_NAME = r"[^\W\d]\w*"
_PLAIN_T, _SERIOUS_VIF, _FEW_ROWS, _MOST_INFLATED = 2, 10, 10, 10


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong: the issue's id, a paragraph of advice, and whether it bears on the answer."""

    issue: str
    text: str
    matters: bool = False


def _in_words(change: Change | None, cause: str) -> str:
    """A sentence, with a space before it, on what a refit does to the answer; empty if it estimates none."""
    if change is None:
        return ""
    narrower = f", with an interval {change.narrowing:.0%} narrower" if change.matters and not change.moves else ""
    return f" {cause}, {change.answer.term} is {figure(change.answer, change.estimate)}{narrower}."


@dataclass(frozen=True)
class Adviser:
    """Makes the finding for each issue. Each is judged by refitting the model with its remedy, where there is one."""

    regression: Regression
    evidence: Evidence
    fit_for_the_mean: Fit
    answers: Sequence[Answer]

    def _cited(self, issue: str) -> str:
        return f"(p = {self.evidence.strongest(issue)['p_issue']:.2g})"

    def _change(self, refit: Refit) -> Change | None:
        return largest_change(self.regression, self.answers, refit)

    @cached_property
    def _other_model(self) -> str:
        """A clause on the model that suits the response: a logit, Poisson regression or its logarithm; or nothing."""
        y, name = self.regression.sample.y, self.regression.sample.response
        if kind := kind_of_response(y):
            return ", or a logit" if kind == "binary" else ", or Poisson regression"
        is_skewed = np.mean((y - y.mean()) ** 3) > 0.3 * y.std() ** 3
        if y.min() <= 0 or y.max() < 2 * y.min() or not is_skewed or _LOGARITHM.search(name):
            return ""
        return f", or log({name}) as the response" if re.fullmatch(_PLAIN_NAME, name) else ", or a logged response"

    def _power_to_add(self, column: int, power: int) -> str:
        term = self.regression.sample.terms[column]
        if re.fullmatch(rf"{_PLAIN_NAME}(\({_PLAIN_NAME}\))?", term):
            return f"adding I({term}^{power})"
        # A slope for one level of a factor, such as x:C(g)[T.2], is no name that a formula takes.
        slope = re.fullmatch(rf"(?:({_PLAIN_NAME}):)?([^:\[]+)\[[^\]]*\](?::({_PLAIN_NAME}))?", term)
        if slope and bool(slope[1]) != bool(slope[3]):
            return f"adding I({slope[1] or slope[3]}^{power}):{slope[2]}"
        return f"a higher power of {term}"

    def _curved_slope(self, answer: Answer) -> str | None:
        """The range of a term's slope over the thirds of its values, in words; None unless that range matters."""
        x, count = self.regression.sample.x[answer.place], len(self.regression.sample.terms)
        hinges = [np.maximum(x - knot, 0) for knot in np.quantile(x, [1 / 3, 2 / 3])]
        estimates = Refit.beside(self.regression, hinges).estimates["estimate"]
        slopes = estimates.reindex([answer.place, count, count + 1]).dropna().cumsum().tolist()
        if not any(relative_move(answer, slope) >= 1 for slope in slopes):
            return None
        return f"{figure(answer, min(slopes))} to {figure(answer, max(slopes))}"

    def mean(self) -> Finding:
        """A wrong mean matters if the term's own slope varies, or if bends and interactions elsewhere move it."""
        regression, x, found = self.regression, self.regression.sample.x, bends(self.fit_for_the_mean.design)
        t = np.abs(t_of_bends(self.fit_for_the_mean)[0])
        bent = {found.columns[j]: found.powers[0, j] for j in np.argsort(-t, kind="stable") if t[j] >= _PLAIN_T}
        is_alone = sum(map(regression.is_slope, regression.kept)) == 1
        for answer in self.answers:
            is_bent = (answer.place in bent or is_alone) and not relatives(regression.sample, answer.place)
            if is_bent and (slopes := self._curved_slope(answer)):
                remedy = self._power_to_add(answer.place, bent.get(answer.place, 2))
                text = f"The effect of {answer.term} is not a straight line {self._cited(MEAN)}: its slope ranges from"
                return Finding(MEAN, f"{text} {slopes}. Try {remedy}{self._other_model}.", True)
        # Each added column is centred, so that a coefficient still means its term's effect at the mean.
        centred = x - x.mean(axis=1, keepdims=True)
        added = [centred[j] ** power for j, power in bent.items() if j not in regression.of_interest or power > 2]
        controls = ~np.isin(regression.kept, regression.of_interest)
        index = regression.estimates[controls] @ centred[regression.kept[controls]]
        if not bent or regression.sample.y.size > 10 * regression.fit.k:
            # A dummy may mark rows far from the index's mean, where its product with the index would extrapolate.
            added += [index**2, index**3, *(index * centred[j] for j in regression.of_interest if j in found.columns)]
        change = self._change(Refit.beside(regression, added))
        remedy = self._power_to_add(*next(iter(bent.items()))) if bent else "interactions of the regressors"
        text = f"The mean looks misspecified {self._cited(MEAN)}.{_in_words(change, 'With curves and interactions')}"
        return Finding(MEAN, f"{text} Try {remedy}{self._other_model}.", bool(change and change.matters))

    def _break(self) -> tuple[np.ndarray, str]:
        """Which rows come after the user's split, or else after the likeliest break; and that place in words."""
        regression, sample, index = self.regression, self.regression.sample, self.regression.panel_index
        if split := sample.structure.split:
            return split.after, split.words
        order, is_dated = regression.along_the_rows.order, "sup_f" in self.evidence.table["test"].tolist()
        last = last_before_break(regression) if is_dated else order[len(order) // 2 - 1]
        times = index.periods if index else np.argsort(order)
        row = "" if regression.fit.design.has_units else f"row {sample.rows['row'].iloc[last]}"
        return times > times[last], f"after {', '.join(filter(None, [sample.when(last), row]))}"

    def stability(self) -> Finding:
        """A break matters if the term's own coefficient changes there, or if letting the others change moves it."""
        regression, sample, (after, when) = self.regression, self.regression.sample, self._break()
        opening, remedy = f"The coefficients change {when} {self._cited(STABILITY)}.", "Interact them with a dummy."
        controls = [j for j in regression.kept if regression.is_slope(j) and j not in regression.of_interest]
        added = [1.0 * after, *(after * sample.x[j] for j in controls)]
        both = Refit.beside(regression, [*added, *(after * sample.x[a.place] for a in self.answers)]).estimates
        for place, answer in enumerate(self.answers, len(sample.terms) + len(added)):
            (before, _), (shift, se) = both.reindex([answer.place, place]).to_numpy()
            if abs(shift) > _PLAIN_T * se and max(relative_move(answer, b) for b in (before, before + shift)) >= 1:
                parts = f"That of {answer.term} goes from {figure(answer, before)} to {figure(answer, before + shift)}."
                return Finding(STABILITY, f"{opening} {parts} {remedy}", True)
        change = self._change(Refit.beside(regression, added))
        text = f"{opening}{_in_words(change, 'Allowing for that')} {remedy}"
        return Finding(STABILITY, text, bool(change and change.matters))

    def serial(self) -> Finding:
        """Serial correlation matters only in one series for which no method copes with it."""
        regression, acf = self.regression, self.regression.autocorrelations
        lag = int(first_largest(np.abs(acf))) + 1
        seen = and_list([f"{acf[k - 1]:.2f} at lag {k}" for k in sorted({1, lag})])
        if regression.panel_index and has_unit_effects(design := regression.fit.design):
            seen += f", against {null_mean(design, PairSum(*regression.panel_index.pairs(1)))[0]:.2f} by chance"
        is_open = bool(regression.in_time and not regression.groups and not all(a.held for a in self.answers))
        remedy = "Model it, with lag() or diff() in the formula." if is_open else "The sizes allow for it."
        if regression.in_time is None:
            remedy = "This order is no series in time: suspect the functional form, or clusters."
        elif lag in _SEASONS and acf[lag - 1] > 0:
            remedy += f" If the rows are {_SEASONS[lag]}s, add a dummy for each."
        return Finding(SERIAL, f"There is serial correlation {self._cited(SERIAL)}: {seen}. {remedy}", is_open)

    def variance(self) -> Finding:
        remedy = f"Robust standard errors allow for that. For more precision, try weights{self._other_model}."
        return Finding(VARIANCE, f"The error variance is not constant {self._cited(VARIANCE)}. {remedy}")

    def normality(self) -> Finding:
        skewness, kurtosis = (moment[0] for moment in skewness_and_kurtosis(self.regression.fit))
        digits = 1 if max(abs(skewness), abs(kurtosis - 3)) > 0.1 else 3  # a large sample shows a slight departure
        shape = f"skewness {skewness:.{digits}f}, kurtosis {kurtosis:.{digits}f}. The sizes allow for that"
        return Finding(NORMALITY, f"The errors do not look normal {self._cited(NORMALITY)}: {shape}.")

    def rows(self, issue: str, rows: Sequence[int], earlier: Sequence[Finding]) -> Finding:
        """Outliers or influential rows matter if a few move the estimate, and no `earlier` finding explains them."""
        sample, change = self.regression.sample, self._change(Refit.without(self.regression, rows))
        named, them = rows_named(sample, rows), "it" if len(rows) == 1 else "them"
        opening = f"Some estimates hang on {named}." if issue == INFLUENCE else f"Far from the fit: {named}."
        matters = bool(change and change.moves and len(rows) <= _FEW_ROWS)
        matters &= not any(finding.matters and finding.issue in (MEAN, STABILITY, INFLUENCE) for finding in earlier)
        effect = _in_words(change and replace(change, narrowing=0), f"Without {them}")  # trimming always narrows
        return Finding(issue, f"{opening}{effect} That alone is no reason to drop {them}.", matters)

    def typing_error(self, issue: str, row: int) -> Finding:
        regression, change = self.regression, self._change(Refit.without(self.regression, [row]))
        # Skipping a line of a series would join its neighbours.
        can_skip = "line" in regression.sample.rows and not (regression.in_time or regression.lagged)
        remedy = f", or add --skip {regression.sample.rows['line'].iloc[row]}" if can_skip else ""
        text = f"Row {regression.sample.place(row)} looks like a typing error.{_in_words(change, 'Without it')}"
        return Finding(issue, f"{text} If it is one, correct it{remedy}.", bool(change and change.matters))

    def rows_that_decide(self) -> Iterator[Finding]:
        """The finding, if there is one, that a term of interest rests on rows of leverage 1."""
        regression = self.regression
        if resting := [a.term for a in self.answers if a.place in regression.kept[regression.rests_on_one_row]]:
            rows = rows_named(regression.sample, regression.leverage_one_rows.tolist())
            text = f"Nothing can check {listed(resting, most=2)}, since the model fits {rows} exactly."
            yield Finding(INFLUENCE, f"{text} Get more such rows, or merge small groups.", True)

    def collinearity(self, inflation: pd.DataFrame) -> Iterator[Finding]:
        """Collinearity matters if it hides a term of interest: that term is inflated, and its interval has zero."""
        regression, sample = self.regression, self.regression.sample
        suspects = set(inflation.loc[inflation["gvif_per_df"] > _SERIOUS_VIF, "term"])
        terms = [j for j in regression.kept if sample.sources[j] in suspects and regression.is_worth_a_word(j)]
        terms = sorted(terms, key=lambda j: j not in regression.of_interest)[:_MOST_INFLATED]
        factors = {j: vif for j in terms if (vif := inflation_by_slopes(regression, j)) > _SERIOUS_VIF}
        inflated = [answer for answer in self.answers if answer.place in factors and answer.held]
        if factors and (sample.constant or sample.absorbed):
            named = listed([f"{sample.terms[j]} (VIF {vif:.0f})" for j, vif in factors.items()], most=2)
            matters = any(a.held["ci_low"] < 0 < a.held["ci_high"] for a in inflated)
            text = f"Other regressors move with {named}, so a wide interval is no sign of a small effect."
            yield Finding(COLLINEARITY, text, matters)
