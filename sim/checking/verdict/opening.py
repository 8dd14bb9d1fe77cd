"""The verdict's opening: each term of interest's estimate, the interval that holds, and how the usual one fares."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from sim.checking.inference.answer import Answer
from sim.checking.inference.rule import BOOTSTRAPS, TOLERABLE
from sim.checking.model.regression import Regression
from sim.checking.words import and_list, listed, per_cent, rounded
from sim.report.tables import percent

_MOST_LISTED = 6
# Where no method holds, the nearest is still shown if its worst size is at most this multiple of alpha.
_NEAR = 2.5


def figure(answer: Answer, value: float) -> str:
    """A value of an answer's coefficient, rounded to suit its standard error."""
    return rounded(value, answer.with_se.get("se", np.nan))


def interval(answer: Answer, row: dict[str, Any]) -> str:
    return f"{figure(answer, row['ci_low'])} to {figure(answer, row['ci_high'])}"


def _at_worst(misses: Sequence[tuple[str, float]]) -> str:
    """A sentence, with a space before it, on the worst size of one or two named intervals; empty if there is none."""
    if not misses:
        return ""
    others = "".join(f", and {name} {per_cent(rate)}" for name, rate in misses[1:])
    return (
        f" In the worst case simulated, {misses[0][0]} misses the truth {per_cent(misses[0][1])} of the time{others}."
    )


def _of_one(answer: Answer, regression: Regression) -> str:
    """The answer for one coefficient, in words."""
    held, usual, nearest, alpha = answer.held, answer.usual, answer.nearest, regression.settings.alpha
    if np.isnan(answer.estimate):
        return f"The coefficient of {answer.term} cannot be estimated: {answer.reason}."
    opening = f"The coefficient of {answer.term} is {figure(answer, answer.estimate)}"
    has_usual = np.isfinite(usual.get("worst_size", np.nan)) and answer.place not in regression.spanned_by_dummies
    whose = "your own" if usual.get("method") == regression.settings.se else "the usual one"
    other = f"{whose} ({usual['method']}, {interval(answer, usual)})" if has_usual else ""
    if held:
        se = f"{answer.with_se['method']} standard error {figure(answer, answer.with_se['se'])}"
        if held["method"] in BOOTSTRAPS:
            se = f"{held['method']} bootstrap; {se} on {answer.with_se['df']:.{int(answer.with_se['df'] < 30)}f} df"
        text = f"{opening}, with a {percent(1 - alpha)} interval of {interval(answer, held)} ({se})."
        misses = [("that", held), *([(other, usual)] if other and usual is not held else [])]
    else:
        text, misses = f"{opening}, but no interval holds: {answer.reason}.", [(other, usual)] if other else []
        if other and nearest["method"] != usual["method"] and TOLERABLE < nearest["worst_size"] / alpha <= _NEAR:
            misses.append((f"{nearest['method']} ({interval(answer, nearest)})", nearest))
    return text + _at_worst([(name, row["worst_size"]) for name, row in misses])


def _of_several(source: str, answers: Sequence[Answer], alpha: float) -> str:
    """The answers for the coefficients of one term, such as a factor, in words. Many are only summed up."""
    held, lacking = [a for a in answers if a.held], [a for a in answers if not a.held]
    known = sorted((a for a in answers if not np.isnan(a.estimate)), key=lambda answer: answer.estimate)
    text = f"The term {source} has {len(answers)} coefficients"
    if len(answers) <= _MOST_LISTED:
        each = (
            f"{a.term.removeprefix(source)} {figure(a, a.estimate) or 'aliased'}"
            + (f" ({interval(a, a.held)})" if a.held else "")
            for a in answers
        )
        text += f": {and_list(list(each))}"
    elif known:
        text += f", from {' to '.join(figure(a, a.estimate) for a in (known[0], known[-1]))}; the table has each"
    text += "."
    if held:
        methods = ", ".join(dict.fromkeys(a.held["method"] for a in held))
        worst, usual = max(a.held["worst_size"] for a in held), max(a.usual.get("worst_size", 0) for a in held)
        text += _at_worst([(f"a {percent(1 - alpha)} interval ({methods})", worst), ("the usual one", usual)])
    if lacking:
        which = listed([a.term for a in lacking], most=1) if held else "any of them"
        text += f" No interval holds for {which}: {lacking[0].reason}."
    return text


def opening(regression: Regression, answers: Sequence[Answer]) -> list[str]:
    """A paragraph for each term of interest. A factor's coefficients share one."""
    by_source = groupby(answers, lambda answer: regression.sample.sources[answer.place])
    return [
        _of_several(source, group, regression.settings.alpha) if group[1:] else _of_one(group[0], regression)
        for source, group in ((source, list(group)) for source, group in by_source)
    ]
