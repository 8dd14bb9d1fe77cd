"""The findings that the twins give, in words: what was seen, the bias that it causes, and the usual remedy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sim.checking.inference.answer import Answer
from sim.checking.inference.on_twins import Failure
from sim.checking.inference.table import Inference
from sim.checking.model.regression import CLUSTER, SECOND_CLUSTER, Regression
from sim.checking.twin.predictors import is_random_series
from sim.checking.verdict.advice import Finding
from sim.checking.words import listed, p_is
from sim.diagnostics.plumbing.configured import configure
from sim.regression.dummies import Dummies
from sim.regression.fit import Fit
from sim.shell import command_line

# About the 5% points of n (1 - root) under a unit root: of one series, and of the residuals of one on another.
_DICKEY_FULLER, _ENGLE_GRANGER = 15, 25


def _clustered_result(regression: Regression, failure: Failure) -> tuple[str, str]:
    """The value of --cluster that takes in a twin's groups, and a sentence with the coefficient's result under it."""
    name, design, named = failure.twin.facts["name"], failure.twin.design, regression.groups
    codes, variables = failure.twin.facts["codes"], dict(design.variables)
    is_second = named is not None and not Dummies(variables[CLUSTER][0]).is_nested_in(codes)
    variables[SECOND_CLUSTER if is_second else CLUSTER] = codes[None].astype(float)
    options: dict[str, Any] = (
        {"se": "cr3", "cluster": (CLUSTER, SECOND_CLUSTER)}
        if is_second
        else {"se": "cr2", "cluster": CLUSTER, "df": "satterthwaite"}
    )
    if design.effects and not design.effects.has_leverages:
        options |= {"se": "cr1", "df": None}
    fit = Fit(design.changed(variables=variables), failure.twin.facts["y"])
    outcome, failed = configure("t_test", options | {"term": design.terms[failure.column]}).outcome(fit)
    flag = f"{named.name},{name}" if named and is_second else name
    if failed or outcome.estimate is None or outcome.p_value is None:
        return flag, ""
    result = f"{outcome.estimate.se[0]:.4g}, and {p_is(outcome.p_value[0])}"
    return flag, f" Clustered ({options['se']}), the standard error of {_name(regression, failure)} is {result}."


def _name(regression: Regression, failure: Failure) -> str:
    return regression.sample.terms[regression.kept[failure.column]]


def _grouping(regression: Regression, failure: Failure) -> str:
    flag, result = _clustered_result(regression, failure)
    return f"The residuals show {failure.twin.words}.{result} Use {command_line(['--cluster', flag])}."


def _dynamic_bias(regression: Regression, failure: Failure) -> str:
    cause, remedy = "with serially correlated errors", "Add lags until the errors are uncorrelated."
    if not failure.twin.facts["rho"]:
        cause, remedy = "beside unit effects", "That is Nickell's bias: use Arellano and Bond's estimator."
    return f"A lag of the response {cause} biases {_name(regression, failure)}, by about {failure.bias:.2g}. {remedy}"


def _wandering(regression: Regression) -> list[str]:
    """The regressors that may have a unit root, if y and the residuals may too, in one series with no lag of y."""
    in_time, sample = regression.in_time, regression.sample
    if in_time is None or regression.lagged or (~in_time.follows).mean() > 0.05:
        return []

    def wanders(values: np.ndarray, critical: float) -> bool:
        earlier, later = (part - part.mean() for part in (values[in_time.order][:-1], values[in_time.order][1:]))
        return bool(earlier @ later > max(0.6, 1 - critical / len(values)) * (earlier @ earlier))

    if not (wanders(sample.y, _DICKEY_FULLER) and wanders(regression.fit.residuals[0], _ENGLE_GRANGER)):
        return []
    columns = {sample.terms[j]: sample.x[j] for j in regression.kept}
    return [name for name, x in columns.items() if is_random_series(x[in_time.order]) and wanders(x, _DICKEY_FULLER)]


def _persistence(regression: Regression, failure: Failure) -> str | None:
    if not failure.twin.columns:  # it is the errors that persist, which the finding of serial correlation says
        return None
    remedy = "" if regression.lagged else ", or use a test made for a persistent predictor, such as IVX"
    return (
        f"Persistence biases {_name(regression, failure)}, by about {failure.bias:.2g}. Difference the series{remedy}."
    )


def _response(regression: Regression, failure: Failure) -> str | None:
    kind, name = failure.twin.facts.get("kind"), _name(regression, failure)
    if not failure.held_before:
        return None
    if kind is None:
        return f"The errors' tails are too long for the few rows that carry {name}. Use a permutation test."
    model = "a penalised logit" if kind == "binary" else "Poisson regression"
    return (
        f"There are too few events for {name}: {failure.twin.facts['events']:,} in all. Use an exact test, or {model}."
    )


def spurious(regression: Regression, inference: Inference) -> Finding | None:
    """The finding that a regression of series with unit roots may be spurious, if it failed on a twin."""
    if not any(f.twin.issue == "persistence" for f in inference.failures) or not (wandering := _wandering(regression)):
        return None
    text = (
        f"The regression may be spurious: the response, {listed(wandering, most=2)} and the residuals may all have "
        "unit roots. Fit their differences, with diff(), or test for cointegration."
    )
    return Finding("persistence", text, True)


def twin_findings(regression: Regression, inference: Inference, answers: Sequence[Answer]) -> list[Finding]:
    """The twins' findings, the gravest first. Each is about the term that it harms most, one of interest if any is.

    One matters if it leaves a term of interest without an interval. Unnamed groups matter even if some method copes.
    """
    writers = {"grouping": _grouping, "persistence": _persistence, "dynamic_bias": _dynamic_bias, "response": _response}
    lacks_an_interval = {answer.place: not answer.held for answer in answers}
    found: dict[str, Finding] = {}
    for failure in sorted(inference.failures, key=lambda failure: -failure.size):
        term, issue = regression.kept[failure.column], failure.twin.issue
        matters = term in lacks_an_interval and (lacks_an_interval[term] or issue == "grouping")
        is_new = issue not in found or matters > found[issue].matters
        is_cured = issue == "response" and inference.advised[term] is not None
        is_wanted = is_new and not is_cured and regression.is_worth_a_word(term)
        if is_wanted and (text := writers[issue](regression, failure)):
            found[issue] = Finding(issue, text, matters)
    return [found[issue] for issue in writers if issue in found]
