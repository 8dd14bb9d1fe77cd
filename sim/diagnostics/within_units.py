"""Serial correlation in a panel: statistics from pairs of one unit's rows, and their moments under the null.

Demeaning T independent errors leaves residuals with a correlation of -1 / (T - 1), however many units there are. So
where the model has unit effects, each statistic is measured from its own mean, and not from zero.
"""

from dataclasses import dataclass

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.regression.design import Design, Undefined
from sim.regression.fit import Fit
from sim.regression.orthogonal import dot, explained
from sim.regression.panel import PanelIndex

TOO_FEW_PERIODS = "the units have too few consecutive periods for this test"


@shared
def timeline(design: Design, order_by: str | None) -> PanelIndex | None:
    """The units and periods that a test along the rows must follow; None if it can simply sort the rows.

    A model with absorbed effects and no panel is one unit, with a period for each row.
    """
    if order_by is None:
        if design.panel or design.effects is None:
            return design.panel
        return PanelIndex(np.zeros(design.n), np.arange(design.n), design.effects.scale)
    if design.effects:
        raise Undefined("with absorbed effects it follows the panel, or the rows as they stand. Remove order_by")
    return None


@shared
def has_unit_effects(design: Design) -> bool:
    """Whether the model fits a mean for each of a panel's several units, by dummies or by absorbed effects."""
    if design.panel is None or not design.has_units:
        return False
    units = design.panel.units
    # A model that spans these arbitrary values, one for each unit, can only do so by spanning every unit's dummy.
    return not design.beyond((np.cos(units.levels.astype(float) ** 1.5) * units.entries)[None, None])[1].any()


@dataclass(frozen=True)
class PairSum:
    """The quadratic form u'Au that sums `cross` u_t u_s + `own` (u_t² + u_s²) over some pairs of rows t and s."""

    later: Array
    earlier: Array
    cross: float = 1.0
    own: float = 0.0

    def times(self, vectors: Array) -> Array:
        """The product of each vector with the form's symmetric matrix A."""
        out = np.zeros(vectors.shape)
        for rows, others in [(self.later, self.earlier), (self.earlier, self.later)]:
            out[:, rows] += self.cross / 2 * vectors[:, others] + self.own * vectors[:, rows]
        return out

    def of(self, vectors: Array) -> Array:
        """The form's value at each vector."""
        later, earlier = vectors.take(self.later, axis=1), vectors.take(self.earlier, axis=1)
        products = self.cross * dot(later, earlier)
        return products + self.own * (dot(later, later) + dot(earlier, earlier)) if self.own else products

    @property
    def trace(self) -> float:
        return 2 * self.own * len(self.later)

    @property
    def trace_of_square(self) -> float:
        pairs_of_row = np.bincount(np.append(self.later, self.earlier))
        return self.cross**2 / 2 * len(self.later) + self.own**2 * float(pairs_of_row @ pairs_of_row)


def null_mean(design: Design, form: PairSum) -> Array:
    """The exact mean of u'Au / u'u for the residuals u of independent normal errors: tr(A (I - H)) / df."""
    columns = [design.basis[:, j] for j in range(design.rank)]
    trace = np.full(len(design.x), form.trace)
    if design.effects:
        columns += list(design.effects.columns[:, None])
        largest = design.effects.largest
        is_shared = largest.levels[form.later] == largest.levels[form.earlier]
        later, earlier = largest.entries[form.later], largest.entries[form.earlier]
        trace -= (form.cross * later * earlier * is_shared + form.own * (later**2 + earlier**2)).sum()
    return (trace - sum(map(form.of, columns))) / design.df


def null_covariance(design: Design, forms: list[PairSum]) -> Array:
    """The covariance of the ratios u'Au / u'u under independent normal errors, for forms on pairs at different lags.

    It is exact for unit effects alone. Other regressors count only by their degrees of freedom.
    """
    products, traces, df = np.diag([f.trace_of_square for f in forms]), np.array([f.trace for f in forms]), design.n
    if design.panel and has_unit_effects(design):
        units = design.panel.units
        images = np.vstack([form.times(units.entries[None]) for form in forms])
        by_unit = units.sums(images)
        products += by_unit @ by_unit.T - 2 * images @ images.T
        traces, df = traces - by_unit.sum(axis=1), df - units.count
    return 2 * (products - np.outer(traces, traces) / df) / (design.df * (df + 2))


def lag_products(index: PanelIndex, lags: int) -> list[PairSum]:
    """For each lag up to `lags` at which some unit has a pair of rows, the sum of those pairs' products."""
    forms = [PairSum(*index.pairs(lag)) for lag in range(1, min(lags + 1, index.span))]
    if not any(len(form.later) for form in forms):
        raise Undefined(TOO_FEW_PERIODS)
    return [form for form in forms if len(form.later)]


@shared
def _standardising(design: Design, lags: int) -> tuple[Array, Array]:
    """The null means of the residuals' autocorrelations, and the matrix that whitens their departures."""
    assert design.panel
    forms = lag_products(design.panel, lags)
    variances, axes = np.linalg.eigh(null_covariance(design, forms))
    # The autocorrelations of demeaned residuals add up to -1/2 over all lags, so one of them may be redundant.
    varies = variances > 1e-9 / design.n
    if not varies.any():
        raise Undefined(TOO_FEW_PERIODS)
    means = np.column_stack([null_mean(design, form) for form in forms])
    return means, (axes[:, varies] / np.sqrt(variances[varies])).T


def portmanteau(fit: Fit, lags: int) -> tuple[Array, int]:
    """A chi-square statistic of the first autocorrelations within units, which allows for unit effects, and its df."""
    assert fit.design.panel
    means, whitening = _standardising(fit.design, lags)
    products = np.column_stack([form.of(fit.residuals) for form in lag_products(fit.design.panel, lags)])
    return explained(whitening[None], products / fit.ssr[:, None] - means), len(whitening)
