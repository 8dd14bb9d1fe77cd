"""Tests of whether the coefficients are stable along the rows. Ordered by a regressor, they test functional form."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from scipy import special

from sim.compiled.kernels import Array
from sim.diagnostics.break_dates import added_at_date, added_by_break, wald_by_date
from sim.diagnostics.heteroscedasticity import rows_before
from sim.diagnostics.plumbing.declaration import BREAK_DATES, FORM, STABILITY, declare
from sim.diagnostics.plumbing.options import Option, OrderBy, Split
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.diagnostics.recursive_means import sd_of_rows
from sim.diagnostics.within_units import timeline
from sim.nulls.approximations import cusum_p_value, cusum_squares_p_value
from sim.nulls.distributions import F, OneTail
from sim.nulls.sup_f import sup_f_p_value
from sim.regression.design import Undefined
from sim.regression.fit import Fit, fit_rows
from sim.regression.orthogonal import least_squares, row_mean
from sim.regression.recursive import recursive_residuals, running_fits
from sim.validation import is_number

_NOTHING_ADDED = "the model already has all that such a break would add"

Share = Annotated[
    float,
    Option("The central rows", "a share of the rows between 0 and 1", lambda value: is_number(value) and 0 < value < 1),
]

Trim = Annotated[
    float,
    Option(
        "The rows at each end where no break is looked for",
        "a number between 0 and 0.5",
        lambda value: is_number(value) and 0 < value < 0.5,
    ),
]


def _against_separate_fits(fit: Fit, ssr: Array, df: Array) -> Outcome:
    """The F test of `fit` against a less restricted model, whose residual sum of squares is `ssr` on `df`."""
    restrictions = fit.df - df
    undefined = {TOO_FEW_ROWS: (df < 1) | (restrictions < 1), "the separate fit is exact": ssr <= fit.noise_floor}
    return Outcome(((fit.ssr - ssr) / restrictions) / (ssr / df), F(restrictions, df), "upper", undefined)


def _added_after(fit: Fit, order_by: str | None, rows: int) -> tuple[Array, Array]:
    """What a break after that many rows in this order adds to a model with fixed effects, and its rank."""
    return added_by_break(fit.design, np.argsort(fit.order(order_by), axis=1) >= rows)


@declare("Chow", STABILITY, in_battery=True, with_effects=True, in_panels=True)
def chow(fit: Fit, *, order_by: OrderBy = None, split: Split = 0.5) -> Outcome:
    """The F test that all coefficients change at the split.

    Null: F
    Source: Chow 1960
    R: `sctest(type = "Chow")`
    gretl: `chow`
    Stata: `estat sbknown`
    """
    design = fit.design
    index = design.panel if order_by is None else None
    count = index.dates.count if index else fit.n
    first = math.floor(rows_before(split, count))
    if not 0 < first < count:
        raise Undefined("the split leaves no rows on one side")
    if design.panel or design.effects:
        new, rank = added_at_date(design, index, first) if index else _added_after(fit, order_by, first)
        outcome = _against_separate_fits(fit, least_squares(new, fit.residuals).ssr, fit.df - rank)
        return replace(outcome, undefined={_NOTHING_ADDED: rank == 0, **outcome.undefined})
    fit = fit.ordered(order_by)
    (before, before_df), (after, after_df) = fit_rows(fit, 0, first), fit_rows(fit, first, fit.n)
    return _against_separate_fits(fit, before + after, before_df + after_df)


def wald_by_break(fit: Fit, trim: float) -> tuple[Array, Array]:
    """The candidate break points, as numbers of rows before the break, and the Wald statistic for a break at each.

    The share `trim` of the rows at each end is left out. The statistic is NaN where both parts are fitted exactly.
    """
    margin = max(math.floor(round(trim * fit.n, 9)), fit.k + 1)
    rows = np.arange(margin, fit.n - margin + 1)
    if len(rows) == 0:
        raise Undefined(TOO_FEW_ROWS)
    (before, before_df), (after, after_df) = (running_fits(fit, backwards=flip) for flip in (False, True))
    ssr = before[:, rows - 1] + after[:, fit.n - rows - 1]
    ssr[ssr <= fit.noise_floor[:, None]] = np.nan
    return rows, (fit.ssr[:, None] - ssr) / ssr * (before_df[:, rows - 1] + after_df[:, fit.n - rows - 1])


def _bound_over_dates(statistic: Array, ranks: Array, shares: Array, df: int) -> Array:
    """The p-value of the largest Wald statistic over a few dates: the lesser of Bonferroni's bound and Andrews's limit.

    Both err on the high side. `shares` are the dates as shares of all the periods.
    """
    p_value = len(shares) * F(ranks, df - ranks).upper(statistic / ranks)
    for rank in np.unique(ranks[ranks > 0]).tolist():
        limit = sup_f_p_value(statistic, rank, shares[0], shares[-1])
        p_value = np.where(ranks == rank, np.minimum(p_value, limit), p_value)
    return p_value


@declare("Largest F over break dates", STABILITY, cost=BREAK_DATES, with_effects=True, in_panels=True)
def sup_f(fit: Fit, *, order_by: OrderBy = None, trim: Trim = 0.15) -> Outcome:
    """The largest of k times Chow's F, over every split that leaves `trim` of the rows, and over k, on each side.

    Null: Andrews's limit, computed numerically for 1,000 dates. It assumes regressors that neither trend nor shift
    Source: Quandt 1960; Andrews 1993
    R: `sctest(Fstats())`
    gretl: `qlrtest`
    Stata: `estat sbsingle`
    """
    if index := timeline(fit.design, order_by):
        dates, f, ranks = wald_by_date(fit, index, trim)
        null = OneTail(lambda x: _bound_over_dates(x, ranks, dates / index.dates.count, fit.df))
        return Outcome(f.max(axis=1), null, undefined={_NOTHING_ADDED: ranks == 0})
    rows, f = wald_by_break(fit.ordered(order_by), trim)
    return Outcome(f.max(axis=1), OneTail(lambda x: sup_f_p_value(x, fit.k, rows[0] / fit.n, rows[-1] / fit.n)))


@declare("OLS CUSUM", STABILITY)
def ols_cusum(fit: Fit, *, order_by: OrderBy = None) -> Outcome:
    """max |u₁ + … + uⱼ| / sqrt(n u'u / m). Without a constant, u is centred first.

    Null: Kolmogorov's limit
    Source: Ploberger & Krämer 1992
    R: `sctest(efp(type = "OLS-CUSUM"))`
    Stata: `estat sbcusum, ols`
    statsmodels: `breaks_cusumolsresid`
    """
    u = fit.ordered(order_by).residuals
    path = (u - row_mean(u)[:, None]).cumsum(axis=1)
    return Outcome(np.abs(path).max(axis=1) / np.sqrt(fit.n * fit.ssr / fit.df), OneTail(special.kolmogorov))


@declare("Rainbow", FORM)
def rainbow(fit: Fit, *, order_by: OrderBy = None, share: Share = 0.5) -> Outcome:
    """The F test of the whole fit against that of the central rows alone.

    Null: F
    Source: Utts 1982
    R: `raintest`
    statsmodels: `linear_rainbow`
    """
    fit, count = fit.ordered(order_by), math.floor(rows_before(share, fit.n))
    if count < 1:
        raise Undefined(TOO_FEW_ROWS)
    start = math.ceil(round((fit.n - 1) * (1 - share) / 2, 9))
    return _against_separate_fits(fit, *fit_rows(fit, start, start + count))


def cusum_path(fit: Fit) -> tuple[Array, Array]:
    """The CUSUM test's path (scaled cumulative sums of the recursive residuals), and its boundary's shape, 1 + 2t."""
    w = recursive_residuals(fit, "first")
    return w.cumsum(axis=1) / (sd_of_rows(w) * np.sqrt(fit.df))[:, None], 1 + 2 * np.arange(1, fit.df + 1) / fit.df


@declare("CUSUM", STABILITY, in_battery=True)
def cusum(fit: Fit, *, order_by: OrderBy = None) -> Outcome:
    """max |w₁ + … + wⱼ| / (sd(w) sqrt(m) (1 + 2j/m)), of the recursive residuals w.

    Null: Asymptotic
    Source: Brown, Durbin & Evans 1975
    R: `sctest(efp(type = "Rec-CUSUM"))`
    Stata: `estat sbcusum`
    statsmodels: `RecursiveLSResults.cusum`
    """
    path, boundary = cusum_path(fit.ordered(order_by))
    return Outcome((np.abs(path) / boundary).max(axis=1), OneTail(cusum_p_value))


@declare("CUSUM of squares", STABILITY)
def cusum_squares(fit: Fit, *, order_by: OrderBy = None) -> Outcome:
    """max |(w₁² + … + wⱼ²) / w'w − j/m|, of the recursive residuals w.

    Null: Kolmogorov's limit, with a shift fitted to our simulations. At 5% the size is within 0.002 for m from 8 to 300
    Source: Brown, Durbin & Evans 1975
    statsmodels: `RecursiveLSResults.cusum_squares`
    """
    sums, m = (recursive_residuals(fit.ordered(order_by), "first") ** 2).cumsum(axis=1), fit.df
    gap = np.abs(sums / sums[:, -1:] - np.arange(1, m + 1) / m).max(axis=1)
    return Outcome(gap, OneTail(lambda x: cusum_squares_p_value(x, m)))
