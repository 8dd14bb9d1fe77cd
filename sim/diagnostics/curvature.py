"""A test of whether any one regressor's square adds to the model. RESET misses curvature where the slope is small."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.declaration import FORM, declare
from sim.diagnostics.plumbing.outcome import Outcome
from sim.nulls.distributions import OneTail
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE
from sim.regression.orthogonal import extend, orthonormalise, project

NO_SQUARE = "no regressor's square adds anything, or only a fit to one row"
# A relative floor on the variance, which keeps t large but finite where a square fits exactly.
_VARIANCE_FLOOR = 1e-14
_HIGHEST_POWER = 5


@dataclass(frozen=True)
class Bends:
    """The terms that test each regressor for curvature, usually its square.

    For each of the `columns` of X, `powers` has the lowest power that the model lacks, and `directions` has the unit
    vector that this power adds to X, or zeros if there is none.
    """

    columns: list[int]
    powers: Array  # (replications or 1, columns)
    directions: Array  # (replications or 1, columns, n)


def _polynomials_in(x: Array, degree: int, design: Design) -> Array:
    """For each replication and column of the design, whether it is a polynomial in x of at most that degree."""
    scale = 1.0 if design.scale is None else design.scale
    basis = orthonormalise(np.stack([x**power * scale for power in range(degree + 1)], axis=1))[0]
    is_new = [extend(basis, design.x[:, j, None], relative=1e-10)[1] for j in range(design.x.shape[1])]
    return ~np.hstack(is_new)


def _next_power(design: Design, column: int, is_a_power: Array) -> tuple[Array, Array]:
    """The lowest power (from 2) of a regressor that the model lacks, and the unit vector that it adds to X.

    The vector is zero for a dummy, or if the power would only fit one row. Columns of X that turn out to be powers of
    this regressor are marked in `is_a_power`, since their own squares depend on the origin.
    """
    scale = 1.0 if design.scale is None else design.scale
    x = design.x[:, column] / scale
    low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    wanted = design.kept[:, column] & (np.minimum(x - low, high - x) > 1e-12 * np.abs(x)).any(axis=1)  # not a dummy
    powers, directions, x = np.zeros(len(x), dtype=int), np.zeros(x.shape), x - x.mean(axis=1, keepdims=True)
    for power in range(2, _HIGHEST_POWER + 1):
        if not wanted.any():
            break
        direction, is_new = (part[:, 0] for part in design.beyond((x**power * scale)[:, None]))
        powers[wanted & is_new], directions[wanted & is_new] = power, direction[wanted & is_new]
        wanted = wanted & ~is_new
        if wanted.any():
            is_a_power |= wanted[:, None] & _polynomials_in(x, power, design) & ~_polynomials_in(x, 1, design)
    fits_one_row = (1 - design.leverage - directions**2 <= FULL_LEVERAGE) & (directions**2 > FULL_LEVERAGE)
    directions[fits_one_row.any(axis=1)] = 0.0
    return powers, directions


@shared
def bends(design: Design) -> Bends:
    """Find the term that tests each regressor for curvature: its square, or the next power if the model has that."""
    is_a_power = np.zeros(design.kept.shape, dtype=bool)
    tried = ((j, _next_power(design, j, is_a_power)) for j in range(design.x.shape[1]))
    found = {j: (power, direction) for j, (power, direction) in tried if direction.any() or j == 0}
    powers, directions = (np.stack(by_column, axis=1) for by_column in zip(*found.values(), strict=True))
    directions[is_a_power[:, list(found)]] = 0.0
    return Bends(list(found), powers, directions)


@shared
def _hc2_weights(design: Design) -> tuple[Array, Array, Array]:
    """The weights that give the HC2 variance of w'u, for each curvature direction w and the residuals u.

    That variance is sum(h (u - w'u w)²), with h = w² / (1 - leverage), where the leverage includes w's. The results are
    h, h w and sum(h w²), which expand the square.
    """
    w = bends(design).directions
    one_minus_leverage = 1 - design.leverage[:, None] - w**2
    h = w**2 / np.where(one_minus_leverage > FULL_LEVERAGE, one_minus_leverage, np.inf)
    return h, h * w, (h * w**2).sum(axis=2)


def t_of_bends(fit: Fit) -> Array:
    """The HC2 t ratio of each regressor's curvature term when it alone is added, in the order of `Bends.columns`."""
    (h, hw, sum_hww), u = _hc2_weights(fit.design), fit.residuals
    score, leading = project(bends(fit.design).directions, u), project(h, u**2)
    variance = np.maximum(leading - 2 * score * project(hw, u) + score**2 * sum_hww, _VARIANCE_FLOOR * leading)
    return score / np.sqrt(np.where(sum_hww > 0, variance, 1.0))


@declare("Largest robust t of a regressor's square", FORM, errors="heteroscedastic", with_effects=True)
def curvature(fit: Fit) -> Outcome:
    """The largest |t|, with HC2 errors, when the centred square of each of the p regressors is added in turn.
    Where the model has that square, the next power is added.

    Null: Šidák's bound on t(m − 1). It is liberal in a small sample
    Source: Cook & Weisberg 1982, with robust errors
    R: `car::residualPlots` has the ordinary t ratios
    """
    count, df = np.count_nonzero(_hc2_weights(fit.design)[2], axis=1), fit.df - 1

    def p_value(t: Array) -> Array:
        return -np.expm1(count * np.log1p(-2 * special.stdtr(df, -t)))

    return Outcome(np.abs(t_of_bends(fit)).max(axis=1), OneTail(p_value, (df,)), undefined={NO_SQUARE: count == 0})
