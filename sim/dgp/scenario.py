"""`Scenario`: one data-generating process, with its grid parameters filled in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from sim.dgp.distributions import DISTRIBUTIONS, Shape
from sim.dgp.expression import Expression
from sim.dgp.panel import BalancedPanel, FilePanel
from sim.dgp.streams import digest

BUILT_IN_VARIABLES = ("i", "n", "pi")
DesignKind = Literal["random", "fixed", "population"]


@dataclass(frozen=True)
class Source:
    """A source of variables that no expression defines: a data file's columns, or a user's generator function."""

    identity: str  # a hash of the data, or of the generator's name and arguments, which enters the streams' keys
    draw: Callable[[np.random.Generator, Shape], dict[str, np.ndarray]]
    # Unlike `identity`, this seeds nothing. It tells apart a reloaded generator, or columns that are only absorbed.
    edition: str = ""
    # A hash of each column that only a test's own regression uses. Those seed nothing either.
    analysed: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Scenario:
    """One data-generating process, y = mean + error, with the regression model that is fitted to its samples."""

    regressors: Mapping[str, Expression]
    mean: Expression
    error: Expression
    model: tuple[Expression, ...]
    constant: bool = True
    design: DesignKind = "random"
    population: int = 150_000
    design_draw: int = 1
    sort_by: Expression | None = None
    r2: Expression | None = None
    transform: Expression | None = None
    burn_in: int = 0
    panel: BalancedPanel | FilePanel | None = None
    absorb: tuple[str, ...] = ()  # the effects that tests absorb by default. It shapes no data, and is in no key
    # Whether y in an expression is the response. It is not where a data file or a generator has a variable y.
    y_is_response: bool = True
    source: Source | None = field(default=None, compare=False)
    # The number of members in each block of regressors. It is empty once `expand_blocks` has expanded the blocks.
    blocks: Mapping[str, Expression] = field(default_factory=dict)
    block_counts: Mapping[str, int] = field(default_factory=dict)  # once they are expanded
    # The columns of X into which `expand_blocks` has expanded each term of the model that mentions a block.
    block_terms: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def expressions(self) -> list[Expression]:
        """Every expression in the scenario, including the counts of its blocks of regressors."""
        optional = [self.sort_by, self.r2, self.transform, *self.blocks.values()]
        if isinstance(self.panel, BalancedPanel):
            optional.append(self.panel.periods)
        return [*self.regressors.values(), self.mean, self.error, *self.model, *filter(None, optional)]

    @property
    def mentioned(self) -> set[str]:
        """The names of all the variables that the scenario's expressions use."""
        return {variable for expression in self.expressions for variable in expression.variables}

    @property
    def first_slope(self) -> int:
        """The column of X at which the model's terms start: 1 after a constant, and otherwise 0."""
        return 1 if self.constant else 0

    @cached_property
    def term_names(self) -> list[str]:
        """A name for each column of X."""
        names = [term.text for term in self.model]
        if not self.constant:
            return names
        return ["(constant)" if "constant" in names else "constant", *names]

    def uses_response(self, expression: Expression) -> bool:
        """Whether `expression` mentions the response y, and not a data column or generated variable called y."""
        return self.y_is_response and "y" in expression.variables

    @cached_property
    def is_dynamic(self) -> bool:
        """Whether the response y depends on its own lags, through the mean or the error."""
        return self.uses_response(self.mean) or self.uses_response(self.error)

    @cached_property
    def fits_lags(self) -> bool:
        """Whether the fitted model has a lag of y among its regressors."""
        return any(map(self.uses_response, self.model))

    @cached_property
    def fixed_x(self) -> bool:
        """Whether the fitted regressors are the same in every replication."""
        if self.fits_lags:
            return False
        return self.design == "fixed" and not any(term.calls & DISTRIBUTIONS.keys() for term in self.model)

    def given(self, parameters: Mapping[str, float | str]) -> "Scenario":
        """A copy of the scenario with each grid parameter replaced by its value in `parameters`."""
        return replace(
            self,
            regressors={name: expression.given(parameters) for name, expression in self.regressors.items()},
            blocks={name: count.given(parameters) for name, count in self.blocks.items()},
            mean=self.mean.given(parameters),
            error=self.error.given(parameters),
            model=tuple(term.given(parameters) for term in self.model),
            sort_by=self.sort_by and self.sort_by.given(parameters),
            r2=self.r2 and self.r2.given(parameters),
            transform=self.transform and self.transform.given(parameters),
            panel=self.panel and self.panel.given(parameters),
        )

    @cached_property
    def regressor_key(self) -> str:
        """The hash that seeds a fixed design. Scenarios with the same regressors share it, and so share their draw."""
        regressors = [(name, expression.canonical) for name, expression in self.regressors.items()]
        burn_in = [self.burn_in] if self.burn_in else []
        panel = [{"panel": self.panel.key}] if self.panel else []
        return digest(regressors, self.source and self.source.identity, self.design_draw, *burn_in, *panel)

    @cached_property
    def key(self) -> str:
        """The hash that seeds the replications. It covers everything that shapes the data, and nothing else."""
        shaping: list[Any] = [self.mean, self.error, self.sort_by, self.r2, self.transform, *self.model]
        design = self.population if self.design == "population" else self.design
        return digest(self.regressor_key, [part and part.canonical for part in shaping], self.constant, design)
