"""The t and Wald tests of coefficients, with classical, robust, clustered and bootstrap inference."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, cast

import numpy as np

from sim.diagnostics.plumbing.declaration import COEFFICIENTS, declare
from sim.diagnostics.plumbing.options import (
    MOST_DRAWS,
    WARP,
    Option,
    flag,
    is_list,
    is_name,
    is_set,
    optional_name,
    optional_names,
)
from sim.diagnostics.plumbing.outcome import Estimate, Outcome
from sim.nulls.distributions import F, StudentT, Tail
from sim.nulls.exact_power import Normal
from sim.nulls.studentised import Studentised
from sim.regression.design import Design, Undefined
from sim.regression.fit import Fit
from sim.regression.inference.dependence import Clusters, clusters
from sim.regression.inference.sandwich import DF_RULES, NO_DEGREES, NO_VARIANCE, Sandwich, sandwich
from sim.regression.inference.standard_errors import CLUSTERED, STANDARD_ERRORS
from sim.regression.inference.standard_errors.kind import Grouping
from sim.regression.inference.wild import WEIGHTS, Wild
from sim.validation import is_number, is_whole

_DEFAULT_DRAWS = 999
_WILD = ("bootstrap", "wild")
_TWO_WAY = [name for name, kind in STANDARD_ERRORS.items() if kind.two_way]

Term = Annotated[
    str | None,
    optional_name(
        "The coefficient that is tested. It may be left out if the model has one slope",
        "a term of the model, or constant",
    ),
]
Terms = Annotated[
    tuple[str, ...] | None,
    optional_names(
        "The coefficients that are tested; by default, all the slopes",
        "a list of the model's terms, blocks or constant",
    ),
]
Value = Annotated[float, Option("The coefficient under the null", "a number", is_number)]
Values = Annotated[
    float | tuple[float, ...],
    Option(
        "The coefficients under the null",
        "a number, or one for each term",
        lambda value: is_number(value) or is_list(value, is_number),
    ),
]
Truth = Annotated[
    float | None,
    Option(
        "The true coefficient, against which bias and coverage are measured; by default, `value`",
        "a number",
        lambda value: value is None or is_number(value),
    ),
]
Se = Annotated[str, Option("The standard error", choices=tuple(STANDARD_ERRORS))]
Cluster = Annotated[
    str | tuple[str, str] | None,
    Option(
        "Rows with the same value are a cluster, for `cr0` to `cr3`. Two names give two-way clusters",
        "the name of a variable, or a list of two",
        lambda value: value is None or is_name(value) or (is_set(value, is_name) and len(value) <= 2),
        holds_names=True,
    ),
]
Lags = Annotated[
    int | None,
    Option(
        "For `newey_west` and `driscoll_kraay`; by default floor(4 (n / 100)^(2/9)), with a panel's periods for n",
        "a whole number from 0",
        lambda value: value is None or is_whole(value, 0, 1e6),
    ),
]
Df = Annotated[
    str | float | None,
    Option(
        "Degrees of freedom; by default `clusters` (G − 1) if there are any, else `residual` (n − k)",
        f"{', '.join(DF_RULES)}, or a positive number",
        lambda value: value is None or value in DF_RULES or (is_number(value) and value > 0),
    ),
]
Bootstrap = Annotated[
    str | None,
    Option("Take the p-value from the wild (cluster) bootstrap", "wild", lambda value: value in (None, "wild")),
]
Draws = Annotated[
    int | str | None,
    Option(
        f"The number of bootstrap draws; by default {_DEFAULT_DRAWS}. From 2^G on, each set of signs is taken once",
        f"a whole number from 1 to {MOST_DRAWS:,}, or {WARP}",
        lambda value: value in (None, WARP) or is_whole(value, 1, MOST_DRAWS),
        belongs_to=_WILD,
    ),
]
Weights = Annotated[str, Option("The bootstrap's random multipliers", choices=WEIGHTS, belongs_to=_WILD)]
Restricted = Annotated[bool, flag("Whether the bootstrap imposes the null", belongs_to=_WILD)]
Residuals = Annotated[
    str,
    Option(
        "The bootstrap divides the residuals by 1, sqrt(1 − h) or 1 − h",
        choices=("plain", "hc2", "hc3"),
        belongs_to=_WILD,
    ),
]
TailOfT = Annotated[
    str,
    Option(
        "The tail that rejects. In a bootstrap, two-sided compares |t| and equal-tails doubles the smaller tail",
        choices=("two-sided", "equal-tails", "upper", "lower"),
    ),
]


def _grouping(cluster: str | tuple[str, ...] | None, lags: int | None) -> Grouping:
    """The options `cluster` and `lags` as a `Grouping`. A list of one name is that name."""
    if isinstance(cluster, tuple):
        return Grouping((cluster[0], cluster[1]) if cluster[1:] else cluster[0], lags)
    return Grouping(cluster, lags)


def _conflict(options: Mapping[str, Any]) -> str | None:
    """The error message for a t or Wald test's option that would be ignored or clashes with another, or None."""
    se, takes = options["se"], STANDARD_ERRORS[options["se"]].takes
    if "cluster" in takes and options["cluster"] is None:
        return f"se: {se} needs clusters. Add 'cluster: NAME', a variable of the scenario"
    if "cluster" not in takes and (options["cluster"] is not None or options["df"] == "clusters"):
        return f"se: {se} takes no account of clusters. Choose one of {', '.join(CLUSTERED)}, or leave them out"
    if isinstance(_grouping(options["cluster"], None).cluster, tuple):
        if not STANDARD_ERRORS[se].two_way:
            return f"se: {se} has no form for two-way clusters. Choose one of {', '.join(_TWO_WAY)}"
        if options["bootstrap"] or options["df"] == "satterthwaite":
            return "two-way clusters have no wild bootstrap and no Satterthwaite's df. Remove that, or one cluster"
    if "lags" not in takes and options["lags"] is not None:
        return f"se: {se} has no lags. Set 'se: newey_west', or remove lags"
    if options["bootstrap"] is None:
        return None
    if "lags" in takes:
        return "the wild bootstrap does not keep serial correlation. Cluster on blocks of rows, with 'se: cr1'"
    if options["draws"] == WARP and options.get("tail") == "equal-tails":
        return "draws: warp gives one critical value. Use two-sided, or a number of draws"
    return None if options["df"] is None else "a bootstrap p-value has no degrees of freedom. Remove df"


def _tested_columns(design: Design, terms: Sequence[str] | None) -> tuple[int, ...]:
    """The indices in X of the tested `terms`: by default all the slopes, or the constant if there are none."""
    if terms is not None:
        return tuple(map(design.terms.index, terms))
    slopes = range(int(design.constant), design.x.shape[1])
    return tuple(slopes) or (0,)


def _wild(draws: int | str | None, weights: str, restricted: bool, residuals: str) -> Wild:
    """The wild bootstrap that a test's options describe. At warp speed it makes a single draw."""
    return Wild(1 if draws == WARP else int(draws or _DEFAULT_DRAWS), weights, restricted, residuals)


def _drawn_together(design: Design, errors: Sandwich) -> Clusters:
    """The groups of rows that share a weight in the wild bootstrap: the standard error's clusters, or single rows."""
    return errors.dependence if isinstance(errors.dependence, Clusters) else clusters(design, None)


def _tail(tail: str) -> Tail:
    """The tail that rejects for a value of the option `tail`, with equal-tails counted as two-sided."""
    return cast(Tail, "two-sided" if tail == "equal-tails" else tail)


def _exact_t_power(probe: Fit, y: Normal, alphas: Sequence[float], **options: Any) -> list[float]:
    """The t test's exact rejection rate at each of `alphas`, on the fixed regressors of `probe` and with normal y."""
    columns = _tested_columns(probe.design, None if options["term"] is None else [options["term"]])
    errors = sandwich(probe.design, columns, options["se"], _grouping(options["cluster"], options["lags"]))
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
    """The largest n for which the t test's exact rejection rates are computed. It is 0 with a bootstrap."""
    if options["bootstrap"]:
        return 0
    return 1000 if options["cluster"] is None else 2000


@declare(
    "t test of a coefficient",
    COEFFICIENTS,
    errors="heteroscedastic",
    conflict=_conflict,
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
) -> Outcome:
    """(b − `value`) / `se`. The estimate and its standard error are stored too.

    Null: t(`df`), or the wild bootstrap
    Source: MacKinnon & White 1985; Newey & West 1987; Bell & McCaffrey 2002; Cameron, Gelbach & Miller 2008
    R: `coeftest` with `vcovHC`, `NeweyWest` or `vcovCL`; `clubSandwich::coef_test`
    Stata: `regress, vce()`; `boottest`
    """
    columns = _tested_columns(fit.design, None if term is None else [term])
    if len(columns) > 1:
        raise Undefined("the model has several slopes, so the option term must name one")
    errors = sandwich(fit.design, columns, se, _grouping(cluster, lags))
    t, b, error, departure, _ = errors.t_ratio(fit, value)
    undefined = {**errors.undefined, errors.no_variance: np.isnan(error)}
    if bootstrap is None:
        degrees = errors.degrees(df)
        undefined[NO_DEGREES] = np.isnan(degrees)
        return Outcome(t, StudentT(degrees), _tail(tail), undefined, Estimate(b, error, degrees))
    wild, groups = _wild(draws, weights, restricted, residuals), _drawn_together(fit.design, errors)
    absolute, upper, lower, drawn = wild.p_values(fit, errors, groups, departure, t * np.abs(t)).T
    equal_tails = np.minimum(1, 2 * np.minimum(upper, lower))
    p_value = {"two-sided": absolute, "equal-tails": equal_tails, "upper": upper, "lower": lower}[tail]
    return Outcome(
        t, None, _tail(tail), undefined, Estimate(b, error, np.nan), p_value, np.sign(drawn) * np.sqrt(np.abs(drawn))
    )


@declare("Wald test of coefficients", COEFFICIENTS, errors="heteroscedastic", conflict=_conflict, with_effects=True)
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
) -> Outcome:
    """(b − `values`)' V⁻¹ (b − `values`) / p for p terms. With Satterthwaite's d it is the HTZ test: this times
    (d − p + 1) / d, on d − p + 1 degrees of freedom.

    Null: F(p, `df`), or the wild bootstrap
    Source: White 1980; Pustejovsky & Tipton 2018
    R: `car::linearHypothesis`; `clubSandwich::Wald_test`
    Stata: `test`; `boottest`
    """
    columns = _tested_columns(fit.design, terms)
    errors, p = sandwich(fit.design, columns, se, _grouping(cluster, lags)), len(columns)
    departures = errors.departures(fit, values)
    statistic = errors.wald(fit, departures)
    undefined = {**errors.undefined, errors.no_variance: np.isnan(statistic)}
    if bootstrap is not None:
        wild = _wild(draws, weights, restricted, residuals)
        p_value, _, _, drawn = wild.p_values(fit, errors, _drawn_together(fit.design, errors), departures, statistic).T
        return Outcome(statistic / p, None, "upper", undefined, None, p_value, np.abs(drawn) / p)
    degrees = errors.degrees(df)
    if df == "satterthwaite" and not errors.kind.pools_variances:
        statistic, degrees = statistic * (degrees - p + 1) / degrees, degrees - p + 1
    return Outcome(statistic / p, F(p, degrees), undefined={**undefined, NO_DEGREES: ~(degrees > 0)})
