"""Tests for outliers: rows that do not follow the same regression as the rest."""

from typing import Annotated, Any

import numpy as np
from scipy import special

from sim.compiled.kernels import Array
from sim.diagnostics.normality import search_undefined
from sim.diagnostics.plumbing.declaration import FORWARD_SEARCH, OUTLIERS, REFITS, declare
from sim.diagnostics.plumbing.options import Option, Sets
from sim.diagnostics.plumbing.outcome import Outcome
from sim.nulls.distributions import OneTail
from sim.regression.design import Undefined
from sim.regression.effects import NO_LEVERAGES
from sim.regression.fit import Fit
from sim.regression.search import forward_search, hadi_simonoff_distances

Transform = Annotated[
    str,
    Option("From t to a normal deviate: Movshuk's equations 4, 3 and 2", choices=("hill", "wallace", "wallace_simple")),
]


def normal_deviate(t: Array, v: Array, transform: str = "hill") -> Array:
    """The normal deviate with the same tail area as |t| on v degrees of freedom (Movshuk's equations 2-4)."""
    logarithm = np.log1p(t * t / v)
    if transform == "hill":
        g2, d = (v - 0.5) * logarithm, 48 * (v - 0.5) ** 2
        correction = (((4 * g2 + 33) * g2 + 240) * g2 + 855) / (10 * d * (d + 0.8 * g2 * g2 + 100))
        return np.sqrt(g2) * (1 + (g2 + 3) / d - correction)
    u = np.sqrt(v * logarithm)
    if transform == "wallace_simple":
        return u * (8 * v + 1) / (8 * v + 3)
    c = 0.184 * (8 * v + 3) / (v * np.sqrt(logarithm))
    return u * (1 - 2 * np.sqrt(-np.expm1(-c * c)) / (8 * v + 3))


@declare("Movshuk's zeta", OUTLIERS, cost=FORWARD_SEARCH, in_battery=True)
def zeta(fit: Fit, *, transform: Transform = "hill", sets: Sets = "auto") -> Outcome:
    """The largest normalised prediction error met in the forward search.

    Null: None is known
    Source: Movshuk 2002
    """
    search = forward_search(fit, sets)
    return Outcome(
        normal_deviate(search.t, search.df, transform).max(axis=1), None, "upper", search_undefined(fit, sets)
    )


@declare("Largest studentised residual, Bonferroni", OUTLIERS, in_battery=True, with_effects=True)
def max_studentized(fit: Fit) -> Outcome:
    """The largest externally studentised residual.

    Null: Bonferroni's bound on t(m − 1)
    Source: As in R's car
    R: `car::outlierTest`
    statsmodels: `outlier_test`
    """
    if fit.design.effects and not fit.design.effects.has_leverages:
        raise Undefined(NO_LEVERAGES)
    variance, df = 1 - fit.design.leverage, fit.df - 1
    testable = variance > 1e-9  # a row with a dummy of its own has no residual
    largest = np.where(testable, fit.residuals**2 / variance, 0).max(axis=1)
    # The floor keeps t large but finite when the other rows fit exactly.
    t = np.sqrt(largest * df / np.maximum(fit.ssr - largest, 1e-15 * fit.ssr))
    rows = testable.sum(axis=1)
    return Outcome(t, OneTail(lambda x: 2 * rows * special.stdtr(df, -x), (df,)))


@declare("Hadi-Simonoff", OUTLIERS, cost=REFITS)
def hadi_simonoff(fit: Fit) -> Outcome:
    """−log P, where P is the least Bonferroni p-value as a clean subset grows from (n + k − 1) / 2 rows.

    Null: P itself, which is nominal
    Source: Hadi & Simonoff 1993, as in Movshuk 2002
    """
    distances, sizes = hadi_simonoff_distances(fit)
    least_p = (2 * (sizes + 1) * special.stdtr(sizes - fit.k, -distances)).min(axis=1)
    undefined: dict[str, Any] = {"every subset in the search is singular or fitted exactly": ~distances.any(axis=1)}
    return Outcome(-np.log(np.maximum(least_p, 1e-308)), OneTail(lambda x: np.exp(-x)), "upper", undefined)
