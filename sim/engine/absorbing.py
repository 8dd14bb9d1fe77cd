"""Refits a batch of simulated samples with the effects that a scenario or a test absorbs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sim.caching import frozen, shared
from sim.factors import crossed, factors_in, singletons
from sim.regression.design import Design
from sim.regression.effects import Effects
from sim.regression.fit import Fit
from sim.regression.panel import PanelIndex

ALL_SINGLETONS = "every row is alone in a level of the absorbed effects"
LAGS_BESIDE_SINGLETONS = "singletons are dropped, so its draws cannot rebuild the lags of y. Leave those rows out"
# With leverages, the smaller factors are columns in each replication. A batch holds at most this many of their values.
_BATCH_VALUES = 16_000_000


@dataclass(frozen=True)
class _Absorption:
    """The effects of some `factors`, the rows that are left without singletons, and those rows' panel index."""

    factors: list[np.ndarray]
    rows: np.ndarray
    effects: Effects | None  # None if no row is left
    panel: PanelIndex | None


@dataclass(eq=False)
class Absorber:
    """Absorbs the factors `names`, such as 'unit' or 'state^year'. It reuses its work while they do not change."""

    names: tuple[str, ...]
    _latest: _Absorption | None = field(default=None, repr=False)

    def absorption(self, design: Design) -> _Absorption:
        """The effects, and the rows that they leave, in the design's first replication."""
        factors = [crossed([design.variables[part][0] for part in factors_in([name])]) for name in self.names]
        latest = self._latest
        if latest is None or not all(map(np.array_equal, factors, latest.factors)):
            rows = np.flatnonzero(~singletons(factors))
            effects = Effects([factor[rows] for factor in factors]) if len(rows) else None
            panel = design.panel.on_rows(rows) if design.panel and len(rows) else None
            self._latest = latest = frozen(_Absorption(factors, rows, effects, panel))
        return latest

    def pieces(self, fit: Fit, groups: Sequence[str]) -> Iterator[tuple[slice, Fit | None]]:
        """Yield parts of a batch, each as its positions and its fit with the effects; None if all rows are singletons.

        Effects are the same throughout a fit. So are `groups`, the variables that are clusters, since it matters which
        effects they nest. Where any of those vary, each replication is a part.
        """
        design, step = fit.design, len(fit)
        if any(len(design.variables[name]) > 1 for name in (*factors_in(self.names), *groups)):
            step = 1
        elif len(design.x) > 1 and (effects := self.absorption(design).effects):
            step = max(1, _BATCH_VALUES // (fit.n * (design.x.shape[1] + effects.other_levels)))
        for start in range(0, len(fit), step):
            where = slice(start, start + step)
            yield where, _absorbed_fit(fit if step >= len(fit) else fit.subset(where), self)


@shared
def _absorbed_design(design: Design, absorber: Absorber) -> tuple[Design | None, np.ndarray]:
    found = absorber.absorption(design)
    if found.effects is None:
        return None, found.rows
    if len(found.rows) < design.n:
        design = design.on_rows(found.rows[None], panel=None)
    # The effects span the constant, so fitting it would be wasted. A recursion knows X's columns by their places.
    if design.constant and design.slopes.size and not design.rebuild:
        design = design.changed(x=np.ascontiguousarray(design.slopes), constant=False, terms=design.terms[1:])
    return design.changed(effects=found.effects, panel=found.panel), found.rows


@shared
def _absorbed_fit(fit: Fit, absorber: Absorber) -> Fit | None:
    design, rows = _absorbed_design(fit.design, absorber)
    return Fit(design, fit.y if len(rows) == fit.n else fit.y[:, rows], fit.keys) if design else None
