"""Tests of serial correlation in the errors or their squares. Ordered by a regressor, they may detect a wrong form."""

from typing import Annotated

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.information_matrix import EQUAL_SQUARES
from sim.diagnostics.plumbing.declaration import SERIAL, VARIANCE, declare
from sim.diagnostics.plumbing.options import Option, OrderBy
from sim.diagnostics.plumbing.outcome import LEAST_UNEXPLAINED, TOO_FEW_ROWS, Outcome
from sim.diagnostics.within_units import has_unit_effects, lag_products, portmanteau, timeline
from sim.nulls.distributions import ChiSquare, F
from sim.regression.design import Undefined, count_true
from sim.regression.fit import Fit
from sim.regression.orthogonal import dot, explained, extend, row_mean
from sim.validation import is_whole

Lags = Annotated[
    int, Option("How many rows back to look", "a whole number from 1 to 1000", lambda value: is_whole(value, 1, 1000))
]


def _explained_by_lags(fit: Fit, lags: int, order_by: str | None) -> tuple[Array, Array]:
    """The R^2 of the residuals on X and their own lags (zero before the first row), and the rank that the lags add."""
    if lags >= fit.df:
        raise Undefined(TOO_FEW_ROWS)
    if index := timeline(fit.design, order_by):
        lagged = np.stack([index.lagged(fit.residuals, lag) for lag in range(1, min(lags, index.span) + 1)], axis=1)
    else:
        fit, lagged = fit.ordered(order_by), np.zeros((len(fit), lags, fit.n))
        for lag in range(1, lags + 1):
            lagged[:, lag - 1, lag:] = fit.residuals[:, :-lag]
    basis, kept = fit.design.beyond(lagged)
    return explained(basis, fit.residuals) / fit.ssr, count_true(kept)


def _after_demeaning(fit: Fit, lags: int, order_by: str | None) -> Outcome | None:
    """The test that stands in for each test of autocorrelations in a panel with unit effects; elsewhere None."""
    if order_by is not None or not has_unit_effects(fit.design):
        return None
    statistic, df = portmanteau(fit, lags)
    return Outcome(statistic, ChiSquare(df))


_NO_NEW_LAGS = "the lagged residuals add nothing to the regressors"


@declare("Breusch-Godfrey", SERIAL, in_battery=True, with_effects=True, in_panels=True)
def breusch_godfrey(fit: Fit, *, lags: Lags = 1, order_by: OrderBy = None) -> Outcome:
    """n R² of u on X and its own lags, which are zero before the first row.

    Null: χ²(lags)
    Source: Breusch 1978, Godfrey 1978
    R: `bgtest`
    gretl: `modtest --autocorr`
    Stata: `estat bgodfrey`
    statsmodels: `acorr_breusch_godfrey`
    """
    if outcome := _after_demeaning(fit, lags, order_by):
        return outcome
    r_squared, added = _explained_by_lags(fit, lags, order_by)
    return Outcome(fit.n * r_squared, ChiSquare(added), "upper", {_NO_NEW_LAGS: added == 0})


@declare("Breusch-Godfrey, F form", SERIAL, same_as="breusch_godfrey", with_effects=True, in_panels=True)
def breusch_godfrey_f(fit: Fit, *, lags: Lags = 1, order_by: OrderBy = None) -> Outcome:
    """The F test of adding the residuals' own lags, zero before the first row, to a regression of u on X.

    Null: F(lags, m − lags)
    Source: Breusch 1978, Godfrey 1978
    R: `bgtest(type = "F")`
    """
    if outcome := _after_demeaning(fit, lags, order_by):
        return outcome
    r_squared, added = _explained_by_lags(fit, lags, order_by)
    df = fit.df - added
    return Outcome(
        (r_squared / added) / (np.maximum(1 - r_squared, LEAST_UNEXPLAINED) / df),
        F(added, df),
        "upper",
        {_NO_NEW_LAGS: added == 0},
    )


@declare("Hall's serial correlation component", SERIAL, with_effects=True, in_panels=True)
def serial(fit: Fit, *, order_by: OrderBy = None) -> Outcome:
    """n times the squared first autocorrelation of u.

    Null: χ²(1)
    Source: Hall 1984
    """
    if outcome := _after_demeaning(fit, 1, order_by):
        return outcome
    if index := timeline(fit.design, order_by):
        (form,) = lag_products(index, 1)
        return Outcome(fit.n * (fit.n - 1) / len(form.later) * (form.of(fit.residuals) / fit.ssr) ** 2, ChiSquare(1))
    u = fit.ordered(order_by).residuals
    return Outcome(fit.n * (dot(u[:, 1:], u[:, :-1]) / fit.ssr) ** 2, ChiSquare(1))


@declare("Ljung-Box", SERIAL, with_effects=True, in_panels=True)
def ljung_box(fit: Fit, *, lags: Lags = 1, order_by: OrderBy = None) -> Outcome:
    """n (n + 2) Σ ρⱼ² / (n − j), over the first `lags` autocorrelations of u. A lagged response makes it conservative.

    Null: χ²(lags)
    Source: Ljung & Box 1978
    R: `Box.test(type = "Ljung-Box")`
    Stata: `wntestq`
    statsmodels: `acorr_ljungbox`
    """
    if lags >= fit.df:
        raise Undefined(TOO_FEW_ROWS)
    if outcome := _after_demeaning(fit, lags, order_by):
        return outcome
    index, n = timeline(fit.design, order_by), fit.n
    u = (fit if index else fit.ordered(order_by)).residuals
    u = u - row_mean(u)[:, None]
    if index:
        forms = lag_products(index, lags)
        total = sum(form.of(u) ** 2 / len(form.later) for form in forms)
        return Outcome(n * (n + 2) * total / dot(u, u) ** 2, ChiSquare(len(forms)))
    total = sum(dot(u[:, lag:], u[:, :-lag]) ** 2 / (n - lag) for lag in range(1, lags + 1))
    return Outcome(n * (n + 2) * total / dot(u, u) ** 2, ChiSquare(lags))


def _squares_and_their_lags(fit: Fit, lags: int, order_by: str | None) -> tuple[Array, Array]:
    """The squared residuals in the rows that have all their `lags`, and those lags: (replications, lags, rows)."""
    if index := timeline(fit.design, order_by):
        earlier = np.array([index.lagged(np.arange(1.0, fit.n + 1), lag) - 1 for lag in range(lags + 1)], dtype=int)
        squares, earlier = fit.squares, earlier[:, (earlier >= 0).all(axis=0)]
    else:
        squares, earlier = fit.ordered(order_by).squares, np.arange(lags, fit.n) - np.arange(lags + 1)[:, None]
    if earlier.shape[1] <= lags + 1:
        raise Undefined(TOO_FEW_ROWS)
    return squares.take(earlier[0], axis=1), squares.take(earlier[1:], axis=1)


@declare("ARCH", VARIANCE, errors="iid", with_effects=True, in_panels=True)
def arch(fit: Fit, *, lags: Lags = 1, order_by: OrderBy = None) -> Outcome:
    """(n − `lags`) R² of u² on a constant and its own lags, from the first row that has them all.

    Null: χ²(lags)
    Source: Engle 1982
    gretl: `modtest --arch`
    Stata: `estat archlm`
    statsmodels: `het_arch`
    """
    squares, lagged = _squares_and_their_lags(fit, lags, order_by)
    rows = squares.shape[1]
    basis, kept = extend(np.full((1, 1, rows), rows**-0.5), lagged)
    centred = squares - row_mean(squares)[:, None]
    total, added = dot(centred, centred), count_true(kept)
    undefined = {EQUAL_SQUARES: (total < 1e-20 * rows) | (added == 0)}
    # Demeaning correlates the squares of a unit's residuals, so the statistic is then not chi-square.
    null = None if has_unit_effects(fit.design) else ChiSquare(added)
    return Outcome(rows * explained(basis, centred) / total, null, undefined=undefined)
