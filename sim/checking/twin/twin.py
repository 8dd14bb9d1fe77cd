"""`Twin`: a scenario in the studies' expression language, fitted to the user's data, with its true coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from sim.caching import cached_property
from sim.compiled.kernels import Array
from sim.dgp.expression import parse
from sim.dgp.sampler import Sampler
from sim.dgp.scenario import Scenario, Source
from sim.dgp.streams import Stream
from sim.regression.design import Design
from sim.regression.fit import Fit

# What a twin has that fixed regressors and normal errors lack. Each is the `issue` of a finding, the gravest first.
Issue = Literal["grouping", "persistence", "dynamic_bias", "response"]


@dataclass(frozen=True, eq=False)
class Twin:
    """A scenario like the user's data. The columns of X that it does not generate anew stay as they are in `design`."""

    issue: Issue
    words: str  # what it has, to follow 'a twin with'
    design: Design
    truth: Array  # the true coefficient of each column of X
    data: Mapping[str, Array]  # the fixed variables of its expressions
    mean: str
    error: str
    regressors: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[int, str] = field(default_factory=dict)  # the expression of each column of X that is generated
    order: Array | None = None  # the design's rows in the order in which the scenario runs, if that is another
    only_for: int | None = None  # the one column that it is meant for, if that column's null is imposed
    facts: Mapping[str, Any] = field(default_factory=dict)  # what was fitted, for the words of a finding

    @cached_property
    def _sampler(self) -> Sampler:
        variables = {name: values[None] for name, values in self.data.items()}
        scenario = Scenario(
            regressors={name: parse(text, name) for name, text in self.regressors.items()},
            mean=parse(self.mean, "mean"),
            error=parse(self.error, "error"),
            model=tuple(parse(text, "model") for text in self.columns.values()),
            constant=False,
            source=Source("twin", lambda rng, shape: variables),
        )
        return Sampler(scenario, self.design.n, self.design.seed)

    @cached_property
    def _places(self) -> Array:
        """Where each of the design's rows comes in `order`."""
        return np.argsort(np.asarray(self.order))

    def samples(self, rng: Stream, count: int) -> Fit:
        """Draw and fit that many samples. Any that explode are left out."""
        drawn = self._sampler.samples(rng, (count, self.design.n))
        keys, y = rng.integers(2**60, size=count), drawn.y if self.order is None else drawn.y.take(self._places, axis=1)
        if not self.columns:
            return Fit(self.design, y, keys)
        x, is_finite = self.design.x.repeat(count, axis=0), np.isfinite(y).all(axis=1)
        x[:, list(self.columns)] = drawn.x
        return Fit(self.design.changed(x=x[is_finite], is_redrawn=True), y[is_finite], keys[is_finite])


def residual_pool(residuals: Array, leverage: Array) -> Array:
    """Residuals to resample as errors: each divided by sqrt(1 - leverage) and centred, without those that must be 0."""
    has_residual = leverage < 1 - 1e-9
    pool = residuals[has_residual] / np.sqrt(1 - leverage[has_residual])
    return pool - pool.mean()
