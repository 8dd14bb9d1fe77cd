"""Structural breaks in a panel or with absorbed effects: the slopes and the level change, and fixed effects stay."""

import math
from collections.abc import Iterator

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.diagnostics.within_units import has_unit_effects
from sim.regression.design import Design, Undefined, count_true
from sim.regression.fit import Fit
from sim.regression.orthogonal import explained, inner_products, orthonormalise
from sim.regression.panel import PanelIndex

# Each date costs a regression, and neighbouring dates of a long series say nearly the same.
MOST_DATES = 50


@shared
def _changing(design: Design) -> Array:
    """An orthonormal basis of the columns whose coefficients a break changes: the regressors and the level."""
    columns, panel = design.x, design.panel if has_unit_effects(design) else None
    if panel:  # a column that is constant within units is one of their dummies, or a combination of those
        varies = np.linalg.norm(panel.units.demeaned(columns), axis=2) > 1e-11 * np.linalg.norm(columns, axis=2)
        columns = (columns * varies[:, :, None])[:, varies.any(axis=0)]
    if fixed := design.effects or panel:
        level = np.ones(design.n) if fixed.scale is None else fixed.scale
        columns = np.concatenate([np.broadcast_to(level, (len(columns), 1, design.n)), columns], axis=1)
    return orthonormalise(columns, relative=1e-11)[0]


def added_by_break(design: Design, after: Array) -> tuple[Array, Array]:
    """An orthonormal basis of what a break adds to the model, and its rank. `after` marks the rows after it."""
    new, kept = design.beyond(_changing(design) * after[:, None])
    return new, count_true(kept)


@shared
def added_at_date(design: Design, index: PanelIndex, date: int) -> tuple[Array, Array]:
    """What a break adds to the model, and its rank, if that many of the periods come before it."""
    return added_by_break(design, index.dates.levels[None] >= date)


@shared
def _from_scores(design: Design, index: PanelIndex, date: int) -> tuple[Array, Array]:
    """The matrix that turns the scores after a break into the residuals' coordinates on what it adds, and its rank."""
    after = index.dates.levels[None] >= date
    new, rank = added_by_break(design, after)
    return np.linalg.pinv(inner_products(_changing(design) * after[:, None], new), rtol=1e-9), rank


def _gains(fit: Fit, index: PanelIndex, dates: list[int]) -> Iterator[tuple[Array, Array]]:
    """Yield, for a break at each of the `dates`, how far it lowers the sum of squared residuals, and its rank."""
    if fit.design.is_redrawn:
        for date in dates:  # `added_at_date` would keep every date's basis in memory
            new, rank = added_by_break(fit.design, index.dates.levels[None] >= date)
            yield explained(new, fit.residuals), rank
        return
    # With one X for all samples, each sample takes a single pass over the rows, for its scores by period.
    changing = _changing(fit.design).transpose(1, 0, 2)
    by_period = np.stack([index.dates.sums(fit.residuals, column) for column in changing], axis=2)
    scores_from = by_period[:, ::-1].cumsum(axis=1)[:, ::-1]
    for date in dates:
        to_coordinates, rank = _from_scores(fit.design, index, date)
        yield explained(to_coordinates, scores_from[:, date]), rank


def wald_by_date(fit: Fit, index: PanelIndex, trim: float) -> tuple[Array, Array, Array]:
    """The candidate breaks as numbers of periods before them, the Wald statistic of each, and the most coefficients.

    The share `trim` of the periods at each end is left out, and at least one.
    """
    count = index.dates.count
    margin = max(math.floor(round(trim * count, 9)), 1)
    dates = np.arange(margin, count - margin + 1)
    if len(dates) == 0:
        raise Undefined("there is only one period")
    dates = np.unique(dates[np.linspace(0, len(dates) - 1, MOST_DATES).round().astype(int)])
    statistics, ranks = [], []
    for gain, rank in _gains(fit, index, dates.tolist()):
        ssr = np.where(fit.ssr - gain > 1e-12 * fit.ssr, fit.ssr - gain, np.nan)
        statistics.append(gain / ssr * (fit.df - rank))
        ranks.append(rank)
    return dates, np.column_stack(statistics), np.max(ranks, axis=0)
