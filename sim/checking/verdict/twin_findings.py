"""The findings that the twins give, in words: what was seen, the size or bias that it causes, and the usual remedy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sim.checking.inference.on_twins import Failure
from sim.checking.inference.table import Inference
from sim.checking.model.regression import CLUSTER, SECOND_CLUSTER, Regression
from sim.checking.model.settings import RECURSIVE
from sim.checking.twin.predictors import is_random_series
from sim.checking.words import listed, p_is
from sim.diagnostics.plumbing.configured import configure
from sim.regression.dummies import Dummies
from sim.regression.fit import Fit
from sim.shell import command_line

# About the 5% points of n (1 - root) under a unit root: of one series, and of the residuals of one on another.
_DICKEY_FULLER, _ENGLE_GRANGER = 15, 25


def _name(regression: Regression, failure: Failure) -> str:
    return regression.sample.terms[regression.kept[failure.column]]


def _shown(regression: Regression, failure: Failure) -> str:
    """What the twin showed of one coefficient, as the end of a sentence."""
    name = _name(regression, failure)
    return f"the {failure.method} interval for {name} misses the truth in {failure.size:.0%} of samples"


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
    result = f"{outcome.estimate.value[0]:.4g} with a standard error of {outcome.estimate.se[0]:.4g}"
    return flag, f" Clustered ({options['se']}), it is {result}, and {p_is(outcome.p_value[0])}."


def _grouping(regression: Regression, failure: Failure) -> str:
    flag, result = _clustered_result(regression, failure)
    return (
        f"The rows seem to come in groups, by {failure.twin.facts['name']}. On a twin of the data with "
        f"{failure.twin.words}, {_shown(regression, failure)}.{result} Add {command_line(['--cluster', flag])}."
    )


def _dynamic_bias(regression: Regression, failure: Failure) -> str:
    cause = "with serially correlated errors is biased"
    remedy = "Add lags until the errors are uncorrelated, or use instruments."
    if not failure.twin.facts["rho"]:
        cause = "beside unit effects is biased, however many units there are (Nickell's bias)"
        remedy = "The usual remedies are Arellano and Bond's estimator, or a bias correction; a check fits neither."
    return (
        f"Least squares on a lag of the response {cause}. On a twin of the data, {_shown(regression, failure)}, and "
        f"the estimate is off by {failure.bias:.2g} on average. No standard error mends that. {remedy}"
    )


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


def _persistence(regression: Regression, inference: Inference, failure: Failure) -> str | None:
    if wandering := _wandering(regression):
        return (
            f"{regression.sample.response} and {listed(wandering)} may have unit roots, and so may the residuals: the "
            f"regression may be spurious. Such series seem related even when they are independent. On a twin of the "
            f"data, {_shown(regression, failure)}. Before anything else, fit their differences, with diff(), or test "
            "for cointegration."
        )
    if not failure.twin.columns:  # it is the errors that persist, which the finding of serial correlation says
        return None
    remedy = "The usual remedies are to difference the series, or a test made for a persistent predictor, such as IVX."
    if RECURSIVE in inference.advised.values():
        remedy = "The grid bootstrap (recursive) allows for that, for the lag alone."
    elif regression.lagged:
        remedy = "The usual remedy is to difference the series."
    return (
        f"The series are persistent, so the t ratio is not t distributed. On a twin of the data with "
        f"{failure.twin.words}, {_shown(regression, failure)}, and the estimate is off by {failure.bias:.2g} on "
        f"average. {remedy}"
    )


def _response(regression: Regression, inference: Inference, failure: Failure) -> str | None:
    kind, has_method = failure.twin.facts.get("kind"), inference.advised[regression.kept[failure.column]] is not None
    if not failure.held_before or (kind is None and has_method):
        return None
    if kind is None:
        opening, remedy = (
            "The errors are too far from normal for the few rows that carry an estimate",
            "a permutation test, or a transformed response",
        )
    else:
        opening = f"There are too few events: {failure.twin.facts['events']:,} in all"
        remedy = "an exact test, or a penalised logit" if kind == "binary" else "an exact test, or Poisson regression"
    twin = f"On a twin of the data with {failure.twin.words}, {_shown(regression, failure)}."
    return f"{opening}. {twin} The usual remedy is {remedy}."


def twin_findings(regression: Regression, inference: Inference) -> list[tuple[str, str]]:
    """The issue and the paragraph of each finding that the twins give, about the slope that each harms most."""
    of_slopes: Sequence[Failure] = [
        failure
        for failure in inference.failures
        if not regression.is_fixed_effect(term := regression.kept[failure.column])
        and not (regression.is_intercept(term) and regression.fit.k > 1)
    ]
    found: dict[str, str] = {}
    for failure in sorted(of_slopes, key=lambda failure: (failure.column not in failure.twin.columns, -failure.size)):
        issue = failure.twin.issue
        if issue in found:
            continue
        if issue == "grouping":
            text: str | None = _grouping(regression, failure)
        elif issue == "dynamic_bias":
            text = _dynamic_bias(regression, failure)
        else:
            text = (_persistence if issue == "persistence" else _response)(regression, inference, failure)
        if text:
            found[issue] = text
    return list(found.items())
