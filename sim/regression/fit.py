"""`Fit`: a batch of least squares regressions and the pieces that tests share, each computed once."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sim.caching import cached_property, read_only, shared
from sim.compiled.kernels import Array, packed
from sim.regression.design import Design, count_true
from sim.regression.orthogonal import LeastSquares, combine, dot, least_squares, orthonormalise, row_mean
from sim.regression.ties import order_with_ties


class Fit:
    """A batch of least squares regressions of `y`, shaped (replications, n), on `design`.

    One data set is a batch of one. `keys` has a whole number for each replication, which seeds its bootstrap.
    """

    def __init__(self, design: Design, y: Array, keys: Array | None = None) -> None:
        self.design = design
        self.y = packed(y)
        self.keys = read_only(design.seed % 2**60 + np.arange(len(y)) if keys is None else np.ascontiguousarray(keys))
        self.n = design.n
        self.pieces: dict[Any, Any] = {}

    def __len__(self) -> int:
        return len(self.y)

    @property
    def basis(self) -> Array:
        """An orthonormal basis of the regressors, shaped (replications or 1, k, n)."""
        return self.design.basis

    @property
    def k(self) -> int:
        """The number of columns of `basis`, which is the rank of X. For degrees of freedom, use `df`."""
        return self.design.rank

    @property
    def df(self) -> int:
        """The residual degrees of freedom, n less the rank of X and of any absorbed effects."""
        return self.design.df

    @cached_property
    def within(self) -> Array:
        """The response less what any absorbed effects explain of it."""
        return self.design.effects.within(self.y) if self.design.effects else self.y

    @cached_property
    def _solved(self) -> LeastSquares:
        return least_squares(self.basis, self.within)

    @property
    def residuals(self) -> Array:
        """The least squares residuals, shaped (replications, n)."""
        return self._solved.residuals

    @property
    def ssr(self) -> Array:
        """Each replication's sum of squared residuals."""
        return self._solved.ssr

    @property
    def coordinates(self) -> Array:
        """The coefficients of y on the orthonormal basis of the regressors, shaped (replications, k)."""
        return self._solved.coordinates

    @cached_property
    def fitted(self) -> Array:
        """The fitted values, with any absorbed effects, shaped (replications, n)."""
        if self.design.effects:
            return self.y - self.residuals
        # Not y less the residuals: equal rows of X must give equal values, or rounding would break ties.
        return combine(self.basis, self.coordinates)

    @cached_property
    def standardised(self) -> Array:
        """The residuals, scaled to a mean square of one in each replication."""
        return self.residuals * np.sqrt(self.n / self.ssr)[:, None]

    @cached_property
    def squares(self) -> Array:
        """The squared residuals, scaled to a mean of one in each replication."""
        return np.square(self.standardised)

    @cached_property
    def noise_floor(self) -> Array:
        """Each replication's threshold at or below which a sum of squared residuals is only rounding error."""
        if self.design.effects:
            return 1e-27 * dot(self.y, self.y) + 1e-20 * dot(self.within, self.within)
        slopes = self.coordinates[:, 1:] if self.design.constant else self.coordinates
        return 1e-29 * dot(self.coordinates, self.coordinates) + 1e-21 * dot(slopes, slopes) + 1e-20 * self.ssr

    @cached_property
    def rounding(self) -> Array:
        """Each replication's threshold at or below which one residual, of any kind, is only rounding error."""
        return np.sqrt(self.noise_floor / self.n)

    @cached_property
    def perfect(self) -> Array:
        """Whether each replication fits perfectly, so that its residuals are only rounding error."""
        return self.ssr <= self.noise_floor

    @cached_property
    def centred_fitted(self) -> Array:
        """The fitted values less their mean; the mean stays in if the regressors do not span a constant."""
        if self.design.basis_has_constant:
            slopes = self.coordinates.copy()
            slopes[:, 0] = 0.0
            return combine(self.basis, slopes)
        return self.fitted - (row_mean(self.fitted) * self.design.spans_constant)[:, None]

    def subset(self, replications: Array | slice) -> "Fit":
        """The regressions of the chosen replications, as a batch of their own."""
        return Fit(self.design.subset(replications), self.y[replications], self.keys[replications])

    def by_rank(self) -> Iterator[tuple[Array | slice, "Fit"]]:
        """Split the batch by the rank of X, which random dummies can vary. Yields each part's positions and its fit."""
        ranks = self.design.ranks
        if ranks.min() == self.k:
            yield slice(None), self
            return
        for rank in np.unique(ranks):
            where = np.flatnonzero(ranks == rank)
            yield where, self.subset(where)

    def ordered(self, by: str | None) -> "Fit":
        """These regressions with their rows sorted by a variable or by 'fitted'; a leading '-' sorts downwards."""
        return self if by is None else _reordered(self, by)

    def order(self, by: str | None) -> Array:
        """The row positions that sort each replication by a variable or by 'fitted', as `ordered` does."""
        if by is None:
            return np.arange(self.n)[None]
        if by.removeprefix("-") in self.design.variables:
            return _order_of_variable(self.design, by)
        # Tighter than `rounding`, since the fitted values of a large sample lie close together.
        total_squares = dot(self.centred_fitted, self.centred_fitted) + self.ssr
        rounding = np.sqrt((1e-29 * dot(self.y, self.y) + 1e-24 * total_squares) / self.n)
        return order_with_ties(-self.fitted if by.startswith("-") else self.fitted, rounding, relative=0)


@shared
def _order_of_variable(design: Design, by: str) -> Array:
    values = design.variables[by.removeprefix("-")]
    return np.argsort(-values if by.startswith("-") else values, axis=1, kind="stable")


@shared
def _sorted_design(design: Design, by: str) -> Design:
    return design.on_rows(_order_of_variable(design, by), x=design.basis, panel=None)


@shared
def _reordered(fit: Fit, by: str) -> Fit:
    order, is_free_of_y = fit.order(by), by.removeprefix("-") in fit.design.variables
    design = _sorted_design(fit.design, by) if is_free_of_y else fit.design.on_rows(order, x=fit.basis, panel=None)
    return Fit(design, np.take_along_axis(fit.y, order, axis=1))


@shared
def _basis_of_rows(design: Design, start: int, stop: int) -> tuple[Array, Array]:
    """An orthonormal basis of the regressors on rows `start:stop`, and those rows' residual degrees of freedom."""
    basis, kept = orthonormalise(design.basis[:, :, start:stop], floor=1e-9)
    return basis, stop - start - count_true(kept)


def fit_rows(fit: Fit, start: int, stop: int) -> tuple[Array, Array]:
    """The sum of squared residuals, and its degrees of freedom, when rows `start:stop` are fitted alone."""
    basis, df = _basis_of_rows(fit.design, start, stop)
    return least_squares(basis, fit.residuals[:, start:stop]).ssr, df
