"""Harvey and Collier's tests of functional form.

With the rows ordered by a regressor, a convex or concave mean tends to give the recursive residuals one sign.
"""

from collections.abc import Sequence

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.declaration import FORM, declare
from sim.diagnostics.plumbing.options import Base, OrderBy, Tail
from sim.diagnostics.plumbing.outcome import Outcome
from sim.diagnostics.signs import is_positive
from sim.nulls.distributions import FairCoin, StudentT
from sim.nulls.exact_power import Normal
from sim.nulls.studentised import t_power
from sim.regression.fit import Fit
from sim.regression.orthogonal import dot, row_mean
from sim.regression.recursive import recursive_residuals


def sd_of_rows(w: Array) -> Array:
    """The sample standard deviation of each row of `w`, with one degree of freedom taken for the mean."""
    centred = w - row_mean(w)[:, None]
    return np.sqrt(dot(centred, centred) / (w.shape[1] - 1))


def _power_of_psi(
    probe: Fit, y: Normal, alphas: Sequence[float], *, order_by: OrderBy, base: Base, tail: Tail
) -> list[float]:
    """The exact rejection rates at `alphas` of the Harvey-Collier test, with fixed regressors and normal y."""
    w = y.mapped(recursive_residuals(probe.ordered(order_by), base))
    return t_power(w, tail, alphas)


@declare("Harvey-Collier psi", FORM, in_battery=True, exact_power=_power_of_psi)
def psi(fit: Fit, *, order_by: OrderBy = None, base: Base = "first", tail: Tail = "two-sided") -> Outcome:
    """sqrt(m) mean(w) / sd(w), of the recursive residuals w. Positive means convex.

    Null: t(m − 1)
    Source: Harvey & Collier 1977
    R: `harvtest` (unsigned)
    gretl: `cusum`
    statsmodels: `linear_harvey_collier` (right only for k = 3)
    """
    w = recursive_residuals(fit.ordered(order_by), base)
    return Outcome(np.sqrt(fit.df) * row_mean(w) / sd_of_rows(w), StudentT(fit.df - 1), tail)


@declare("Sign test on recursive residuals", FORM)
def sign(fit: Fit, *, order_by: OrderBy = None, base: Base = "first", tail: Tail = "two-sided") -> Outcome:
    """The number of positive recursive residuals.

    Null: Binomial(m, ½)
    Source: Harvey & Collier 1977
    """
    positive = is_positive(recursive_residuals(fit.ordered(order_by), base), fit)
    return Outcome(positive.sum(axis=1).astype(float), FairCoin(fit.df), tail)
