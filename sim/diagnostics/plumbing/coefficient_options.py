"""The options of tests of coefficients: the terms, standard errors, bootstrap and instruments; and their conflicts."""

from collections.abc import Mapping
from typing import Annotated, Any

from sim.diagnostics.plumbing.options import (
    MOST_DRAWS,
    WARP,
    Option,
    flag,
    is_name,
    is_set,
    one_or_more_numbers,
    optional_lags,
    optional_name,
    optional_names,
)
from sim.regression.inference.sandwich import DF_RULES
from sim.regression.inference.standard_errors import CLUSTERED, STANDARD_ERRORS
from sim.regression.inference.standard_errors.kind import Grouping
from sim.regression.inference.wild import WEIGHTS
from sim.validation import is_number, is_whole

DEFAULT_DRAWS, WELCH = 999, "welch"
_WILD = ("bootstrap", "wild")
_TWO_WAY = [name for name, kind in STANDARD_ERRORS.items() if kind.two_way]
_WITHOUT_HAT = [name for name, kind in STANDARD_ERRORS.items() if not kind.needs_hat]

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
    float | tuple[float, ...], one_or_more_numbers("The coefficients under the null", "a number, or one for each term")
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
    optional_lags(
        "For `newey_west` and `driscoll_kraay`; by default floor(4 (n / 100)^(2/9)), with a panel's periods for n"
    ),
]
Df = Annotated[
    str | float | None,
    Option(
        "Degrees of freedom; by default `clusters` (G − 1) if there are any, else `residual` (n − k). "
        "`welch` is for `hc2` on two groups",
        f"{', '.join(DF_RULES)}, {WELCH}, or a positive number",
        lambda value: value in (None, *DF_RULES, WELCH) or (is_number(value) and value > 0),
    ),
]
Bootstrap = Annotated[
    str | None,
    Option("Take the p-value from the wild (cluster) bootstrap", "wild", lambda value: value in (None, "wild")),
]
Draws = Annotated[
    int | str | None,
    Option(
        f"The number of bootstrap draws; by default {DEFAULT_DRAWS}. From 2^G on, each set of signs is taken once",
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
Endogenous = Annotated[
    tuple[str, ...] | None,
    optional_names("The model's terms that are instrumented, for two-stage least squares", "a list of terms or blocks"),
]
Instruments = Annotated[
    tuple[str, ...] | None,
    optional_names(
        "The excluded instruments. The model's other terms instrument themselves",
        "a list of variables, blocks or expressions",
    ),
]


def grouping_of(cluster: str | tuple[str, ...] | None, lags: int | None) -> Grouping:
    """The options `cluster` and `lags` as a `Grouping`. A list of one name is that name."""
    if isinstance(cluster, tuple):
        return Grouping((cluster[0], cluster[1]) if cluster[1:] else cluster[0], lags)
    return Grouping(cluster, lags)


def se_conflict(options: Mapping[str, Any]) -> str | None:
    """The error message for a standard error's or bootstrap's option that is idle or clashes with another, or None."""
    se, takes = options["se"], STANDARD_ERRORS[options["se"]].takes
    if "cluster" in takes and options["cluster"] is None:
        return f"se: {se} needs clusters. Add 'cluster: NAME', a variable of the scenario"
    if "cluster" not in takes and (options["cluster"] is not None or options["df"] == "clusters"):
        return f"se: {se} takes no account of clusters. Choose one of {', '.join(CLUSTERED)}, or leave them out"
    if isinstance(grouping_of(options["cluster"], None).cluster, tuple):
        if not STANDARD_ERRORS[se].two_way:
            return f"se: {se} has no form for two-way clusters. Choose one of {', '.join(_TWO_WAY)}"
        if options.get("bootstrap") or options["df"] == "satterthwaite":
            return "two-way clusters have no wild bootstrap and no Satterthwaite's df. Remove that, or one cluster"
    if "lags" not in takes and options["lags"] is not None:
        return f"se: {se} has no lags. Set 'se: newey_west', or remove lags"
    if options.get("bootstrap") is None:
        return None
    if "lags" in takes:
        return "the wild bootstrap does not keep serial correlation. Cluster on blocks of rows, with 'se: cr1'"
    if options["draws"] == WARP and options.get("tail") == "equal-tails":
        return "draws: warp gives one critical value. Use two-sided, or a number of draws"
    return None if options["df"] is None else "a bootstrap p-value has no degrees of freedom. Remove df"


def lacks_instruments(options: Mapping[str, Any]) -> str | None:
    """The error message for options that lack `endogenous` or `instruments`, or None if they have both."""
    if options["endogenous"] and options["instruments"]:
        return None
    return "name both the endogenous terms and their instruments, as in 'endogenous: [x]' and 'instruments: [z1, z2]'"


def coefficient_conflict(options: Mapping[str, Any]) -> str | None:
    """The error message for a t or Wald test's option that would be ignored or clashes with another, or None."""
    if options["df"] == WELCH and (options["se"] != "hc2" or "term" not in options):
        return "df: welch is for a t_test of two groups with 'se: hc2'. Set that, or choose another df"
    if not (options["endogenous"] or options["instruments"]):
        return se_conflict(options)
    if options["se"] not in _WITHOUT_HAT:
        return f"2SLS has no leverages, and so no {options['se']}. Choose one of {', '.join(_WITHOUT_HAT)}"
    if options["bootstrap"] or options["df"] == "satterthwaite":
        return "2SLS has no wild bootstrap and no Satterthwaite's df here. Remove that"
    return lacks_instruments(options) or se_conflict(options)
