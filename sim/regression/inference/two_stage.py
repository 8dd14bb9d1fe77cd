"""Two-stage least squares as a `LinearEstimate`, and its first stage."""

from typing import NamedTuple

import numpy as np

from sim.caching import cached_property, shared
from sim.compiled.kernels import Array
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.inference.contrasts import contrasts
from sim.regression.inference.estimate import LinearEstimate
from sim.regression.orthogonal import LeastSquares, combine, dot, least_squares, project, residualise

NOT_IDENTIFIED = "the instruments do not identify the endogenous regressors: one is aliased, or explains nothing"


def instrument_name(text: str) -> str:
    """The name under which a design carries an instrument among its variables. No user's variable can have it."""
    return f"(instrument) {text}"


class Residuals(NamedTuple):
    """The residuals of 2SLS, which are from the real regressors, and each replication's sum of their squares."""

    residuals: Array
    ssr: Array


class TwoStage:
    """The two stages for a design's columns `endogenous`, with the excluded instruments so named."""

    def __init__(self, design: Design, endogenous: tuple[int, ...], instruments: tuple[str, ...]) -> None:
        # The design keeps this object, so a reference back would hold both in memory until Python sought cycles.
        self.within, self.df, self.effects = design.within, design.df, design.effects
        self.has_constant, self.endogenous = design.basis_has_constant, endogenous
        columns = [design.x[:, j] for j in range(design.x.shape[1]) if j not in endogenous]
        columns += [design.variables[instrument_name(text)] for text in instruments]
        x = np.stack(np.broadcast_arrays(*columns, design.x[:, 0])[:-1], axis=1)
        self.first = design.changed(x=x, terms=(), rebuild=None)  # the exogenous regressors, and then the instruments
        self.excluded = tuple(range(len(columns) - len(instruments), len(columns)))  # the instruments' columns there

    @cached_property
    def _first_stages(self) -> list[LeastSquares]:
        return [least_squares(self.first.basis, self.within[:, j]) for j in self.endogenous]

    @cached_property
    def unexplained(self) -> Array:
        """The first stage's residuals, shaped (replications or 1, endogenous regressors, n)."""
        columns = [stage.residuals[:, None] for stage in self._first_stages]
        return np.concatenate(columns, axis=1) if columns[1:] else columns[0]

    @cached_property
    def second(self) -> Design:
        """The second stage's design, within any effects: X with each endogenous regressor's fitted values."""
        x = self.within.copy()
        for j, stage in zip(self.endogenous, self._first_stages, strict=True):
            x[:, j] -= stage.residuals
            # If the instruments explain nothing at all, what is left is rounding error, and no column.
            x[dot(stage.coordinates, stage.coordinates) <= 1e-24 * stage.ssr, j] = 0.0
        return Design(x, constant=self.has_constant)

    @property
    def undefined(self) -> dict[str, Array]:
        """The reason why there is no 2SLS estimate, mapped to the replications where it applies."""
        return {NOT_IDENTIFIED: ~contrasts(self.second, self.endogenous).identified}

    def residuals(self, fit: Fit) -> Residuals:
        return _residuals(fit, self)

    def estimate(self, columns: tuple[int, ...]) -> LinearEstimate:
        """The 2SLS estimator of the coefficients of the given columns of X."""
        return LinearEstimate(contrasts(self.second, columns), self.residuals, self.df, None, self.effects)


@shared
def _residuals(fit: Fit, stages: TwoStage) -> Residuals:
    """y less the real regressors times the estimates: the second stage's residuals, less what the first stage left."""
    weights = contrasts(stages.second, stages.endogenous)
    slopes = project(weights.directions, fit.within)
    for r in range(slopes.shape[1]):  # `moves` is lower triangular
        slopes[:, r] = (slopes[:, r] - (weights.moves[:, r, :r] * slopes[:, :r]).sum(axis=1)) / weights.moves[:, r, r]
    u = combine(stages.unexplained, -slopes)
    u += residualise(stages.second.basis, fit.within)
    return Residuals(u, dot(u, u))


@shared
def two_stage(design: Design, endogenous: tuple[str, ...], instruments: tuple[str, ...]) -> TwoStage:
    """The two stages for the terms `endogenous` of a design, which tests with the same instruments share."""
    return TwoStage(design, tuple(map(design.terms.index, endogenous)), instruments)
