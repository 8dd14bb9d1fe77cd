"""The t and Wald tests of coefficients, with classical, robust, clustered and bootstrap inference."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.coefficient_options import (
    DEFAULT_DRAWS,
    WELCH,
    Bootstrap,
    Cluster,
    Df,
    Draws,
    Endogenous,
    Instruments,
    Lags,
    Residuals,
    Restricted,
    Se,
    TailOfT,
    Term,
    Terms,
    Truth,
    Value,
    Values,
    Weights,
    coefficient_conflict,
    grouping_of,
)
from sim.diagnostics.plumbing.declaration import COEFFICIENTS, declare
from sim.diagnostics.plumbing.options import WARP
from sim.diagnostics.plumbing.outcome import Estimate, Outcome
from sim.nulls.distributions import F, StudentT, Tail
from sim.nulls.exact_power import Normal
from sim.nulls.studentised import Studentised
from sim.regression.design import Design, Undefined
from sim.regression.fit import Fit
from sim.regression.inference.dependence import Clusters, clusters
from sim.regression.inference.sandwich import NO_DEGREES, NO_VARIANCE, SPANNED_BY_EFFECTS, Sandwich, sandwich
from sim.regression.inference.standard_errors.kind import Grouping
from sim.regression.inference.two_stage import two_stage
from sim.regression.inference.wild import Wild
from sim.regression.orthogonal import dot

NOT_TWO_GROUPS = "Welch's degrees of freedom need a model of a constant and one regressor with two values"


def _tested_columns(design: Design, terms: Sequence[str] | None) -> tuple[int, ...]:
    """The indices in X of the tested `terms`: by default all the slopes, or the constant if there are none."""
    if terms is not None:
        if design.effects and not set(terms) <= set(design.terms):  # the constant, which the effects replace
            raise Undefined(SPANNED_BY_EFFECTS)
        return tuple(map(design.terms.index, terms))
    slopes = range(int(design.constant), design.x.shape[1])
    return tuple(slopes) or (0,)


def _sandwich(
    design: Design,
    columns: tuple[int, ...],
    se: str,
    grouping: Grouping,
    endogenous: Endogenous,
    instruments: Instruments,
) -> Sandwich:
    """The standard error of the given columns' coefficients: by 2SLS if there are instruments, and otherwise by OLS."""
    if endogenous and instruments:
        return Sandwich.of(design, two_stage(design, endogenous, instruments).estimate(columns), se, grouping)
    return sandwich(design, columns, se, grouping)


def _unidentified(design: Design, endogenous: Endogenous, instruments: Instruments) -> dict[str, Array]:
    return two_stage(design, endogenous, instruments).undefined if endogenous and instruments else {}


def _welch_df(fit: Fit, errors: Sandwich) -> Array:
    """Welch's degrees of freedom of a difference between two groups' means; NaN where the estimate is no such thing."""
    a, shares = errors.directions[:, 0], np.square(errors.weights[:, 0] * fit.residuals)
    groups = [np.isclose(a, end, rtol=1e-9, atol=0) for end in (a.min(1, keepdims=True), a.max(1, keepdims=True))]
    variances, sizes = np.array([dot(1.0 * group, shares) for group in groups]), np.sum(groups, axis=2)
    is_a_difference = (sizes.sum(axis=0) == fit.n) & (fit.n - fit.df == 2)
    return np.where(is_a_difference, variances.sum(axis=0) ** 2 / (variances**2 / (sizes - 1)).sum(axis=0), np.nan)


def _wild(draws: int | str | None, weights: str, restricted: bool, residuals: str) -> Wild:
    """The wild bootstrap that a test's options describe. At warp speed it makes a single draw."""
    return Wild(1 if draws == WARP else int(draws or DEFAULT_DRAWS), weights, restricted, residuals)


def _drawn_together(design: Design, errors: Sandwich) -> Clusters:
    """The groups of rows that share a weight in the wild bootstrap: the standard error's clusters, or single rows."""
    return errors.dependence if isinstance(errors.dependence, Clusters) else clusters(design, None)


def _tail(tail: str) -> Tail:
    """The tail that rejects for a value of the option `tail`, with equal-tails counted as two-sided."""
    return cast(Tail, "two-sided" if tail == "equal-tails" else tail)


def _exact_t_power(probe: Fit, y: Normal, alphas: Sequence[float], **options: Any) -> list[float]:
    """The t test's exact rejection rate at each of `alphas`, on the fixed regressors of `probe` and with normal y."""
    columns = _tested_columns(probe.design, None if options["term"] is None else [options["term"]])
    errors = sandwich(probe.design, columns, options["se"], grouping_of(options["cluster"], options["lags"]))
    degrees = errors.degrees(options["df"])[0]
    if np.isnan(degrees) or any(where.any() for where in errors.undefined.values()):
        raise Undefined("there is no exact rate")
    loadings = errors.loadings()
    if np.abs(loadings[1:]).max() < 1e-10:
        raise Undefined(NO_VARIANCE)
    about_null = Normal(y.mean - options["value"] * probe.design.x[0, columns[0]], y.covariance)
    t = Studentised(about_null.mapped(loadings.T))
    return [t.rejection_rate(_tail(options["tail"]), degrees, alpha) for alpha in alphas]


def _exact_rows(options: Mapping[str, Any]) -> int:
    """The largest n for which the t test's exact rejection rates are computed. It is 0 where there are none."""
    if options["bootstrap"] or options["instruments"] or options["df"] == WELCH:
        return 0
    return 1000 if options["cluster"] is None else 2000


@declare(
    "t test of a coefficient",
    COEFFICIENTS,
    errors="heteroscedastic",
    conflict=coefficient_conflict,
    estimates=True,
    exact_power=_exact_t_power,
    exact_rows=_exact_rows,
    with_effects=True,
)
def t_test(
    fit: Fit,
    *,
    term: Term = None,
    value: Value = 0,
    truth: Truth = None,
    se: Se = "classical",
    cluster: Cluster = None,
    lags: Lags = None,
    df: Df = None,
    tail: TailOfT = "two-sided",
    bootstrap: Bootstrap = None,
    draws: Draws = None,
    weights: Weights = "rademacher",
    restricted: Restricted = True,
    residuals: Residuals = "plain",
    endogenous: Endogenous = None,
    instruments: Instruments = None,
) -> Outcome:
    """(b − `value`) / `se`. The estimate and its standard error are stored too. With `instruments`, b is by 2SLS.

    Null: t(`df`), or the wild bootstrap
    Source: MacKinnon & White 1985; Newey & West 1987; Bell & McCaffrey 2002; Cameron, Gelbach & Miller 2008
    R: `coeftest` with `vcovHC`, `NeweyWest` or `vcovCL`; `clubSandwich::coef_test`
    Stata: `regress, vce()`; `boottest`; `ivregress 2sls, small`
    """
    columns = _tested_columns(fit.design, None if term is None else [term])
    if len(columns) > 1:
        raise Undefined("the model has several slopes, so the option term must name one")
    errors = _sandwich(fit.design, columns, se, grouping_of(cluster, lags), endogenous, instruments)
    t, b, error, departure, _ = errors.t_ratio(fit, value)
    undefined = {
        **_unidentified(fit.design, endogenous, instruments),
        **errors.undefined,
        errors.no_variance: np.isnan(error),
    }
    if bootstrap is None:
        degrees = _welch_df(fit, errors) if df == WELCH else errors.degrees(df)
        undefined[NOT_TWO_GROUPS if df == WELCH else NO_DEGREES] = np.isnan(degrees)
        return Outcome(t, StudentT(degrees), _tail(tail), undefined, Estimate(b, error, degrees))
    wild, groups = _wild(draws, weights, restricted, residuals), _drawn_together(fit.design, errors)
    absolute, upper, lower, drawn = wild.p_values(fit, errors, groups, departure, t * np.abs(t)).T
    equal_tails = np.minimum(1, 2 * np.minimum(upper, lower))
    p_value = {"two-sided": absolute, "equal-tails": equal_tails, "upper": upper, "lower": lower}[tail]
    return Outcome(
        t, None, _tail(tail), undefined, Estimate(b, error, np.nan), p_value, np.sign(drawn) * np.sqrt(np.abs(drawn))
    )


@declare(
    "Wald test of coefficients",
    COEFFICIENTS,
    errors="heteroscedastic",
    conflict=coefficient_conflict,
    with_effects=True,
)
def wald(
    fit: Fit,
    *,
    terms: Terms = None,
    values: Values = 0,
    se: Se = "classical",
    cluster: Cluster = None,
    lags: Lags = None,
    df: Df = None,
    bootstrap: Bootstrap = None,
    draws: Draws = None,
    weights: Weights = "rademacher",
    restricted: Restricted = True,
    residuals: Residuals = "plain",
    endogenous: Endogenous = None,
    instruments: Instruments = None,
) -> Outcome:
    """(b − `values`)' V⁻¹ (b − `values`) / p for p terms. With Satterthwaite's d it is the HTZ test: this times
    (d − p + 1) / d, on d − p + 1 degrees of freedom.

    Null: F(p, `df`), or the wild bootstrap
    Source: White 1980; Pustejovsky & Tipton 2018
    R: `car::linearHypothesis`; `clubSandwich::Wald_test`
    Stata: `test`; `boottest`
    """
    columns = _tested_columns(fit.design, terms)
    errors, p = _sandwich(fit.design, columns, se, grouping_of(cluster, lags), endogenous, instruments), len(columns)
    departures = errors.departures(fit, values)
    statistic = errors.wald(fit, departures)
    undefined = {
        **_unidentified(fit.design, endogenous, instruments),
        **errors.undefined,
        errors.no_variance: np.isnan(statistic),
    }
    if bootstrap is not None:
        wild = _wild(draws, weights, restricted, residuals)
        p_value, _, _, drawn = wild.p_values(fit, errors, _drawn_together(fit.design, errors), departures, statistic).T
        return Outcome(statistic / p, None, "upper", undefined, None, p_value, np.abs(drawn) / p)
    degrees = errors.degrees(df)
    if df == "satterthwaite" and not errors.kind.pools_variances:
        statistic, degrees = statistic * (degrees - p + 1) / degrees, degrees - p + 1
    return Outcome(statistic / p, F(p, degrees), undefined={**undefined, NO_DEGREES: ~(degrees > 0)})
