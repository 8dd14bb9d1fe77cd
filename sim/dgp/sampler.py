"""Draws the samples of one scenario at one sample size, a block of replications at a time."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sim.caching import cached_property
from sim.dgp.distributions import DISTRIBUTIONS, Shape
from sim.dgp.expression import Expression
from sim.dgp.recursion import Lagged, LaggedModel, recursive_response
from sim.dgp.scenario import BUILT_IN_VARIABLES, Scenario
from sim.dgp.streams import Stream, block_size, stream
from sim.errors import UserError

# Observations drawn to estimate the variances that set a target R². A population uses its own members instead.
_CALIBRATION_VALUES = 1_000_000
_SORT_KEY = ""
_populations: dict[tuple[int, str], tuple[np.ndarray, list[str]]] = {}

Variables = dict[str, Any]
Inspect = Callable[[Expression, Any], None]


@dataclass(frozen=True)
class Samples:
    """A batch of simulated samples: X, y, and the named variables that the tests need."""

    x: np.ndarray  # (replications or 1, k, n)
    y: np.ndarray  # (replications, n)
    variables: dict[str, np.ndarray]  # each (replications or 1, n)
    columns: dict[str, np.ndarray]  # the values of the sampler's `derived` expressions, shaped likewise


def joined(blocks: Sequence[Samples]) -> Samples:
    """One batch with the samples of all the `blocks`, each of which must have several replications."""
    first = blocks[0]
    if len(blocks) == 1:
        return first

    def join(values: list[np.ndarray]) -> np.ndarray:
        return values[0] if len(values[0]) == 1 else np.concatenate(values)  # one row is shared by all replications

    variables = {name: join([block.variables[name] for block in blocks]) for name in first.variables}
    columns = {text: join([block.columns[text] for block in blocks]) for text in first.columns}
    return Samples(join([block.x for block in blocks]), join([block.y for block in blocks]), variables, columns)


class _PartialBlockStream(Stream):
    """A stream that draws for a whole block of `replications`, although only the first few are computed."""

    def __init__(self, bit_generator: np.random.BitGenerator, replications: int) -> None:
        super().__init__(bit_generator)
        self.replications = replications


class _NeedsWholeBlock(Exception):
    """Raised when part of a block cannot be computed without the rest.

    A distribution's parameter then differs by replication, and may decide how many random numbers each one takes.
    """


def refuse_non_finite(expression: Expression, values: Any) -> None:
    """Raise a UserError that names `expression` if any of its `values` is NaN or infinite."""
    if not np.isfinite(values).all():
        kind = "NaN" if np.isnan(values).any() else "infinity"
        raise UserError(
            f"{expression.where}: '{expression.text}' gives {kind}. Look for a log or root of a negative "
            "number, a division by zero, an overflow or an explosive series."
        )


class Sampler:
    """Draws the samples of one scenario at sample size n, in blocks of `size` replications.

    `named` lists the variables to return with the samples. `inspect` is called with every expression and its value.
    `derived` are expressions in the variables and y, which draw nothing; their values are returned by canonical text.
    """

    def __init__(
        self,
        scenario: Scenario,
        n: int,
        seed: int,
        named: Iterable[str] = (),
        inspect: Inspect | None = None,
        derived: Iterable[Expression] = (),
    ) -> None:
        self.scenario, self.n, self.seed = scenario, n, seed
        self.named, self.derived = tuple(named), {expression.canonical: expression for expression in derived}
        if scenario.design == "population":  # they are evaluated on each sample, from its members' values
            inputs = (name for expression in self.derived.values() for name in expression.variables)
            self.named = tuple(
                dict.fromkeys([*self.named, *(name for name in inputs if name not in (*BUILT_IN_VARIABLES, "y"))])
            )
        self.inspect = inspect
        self.key = scenario.key
        self.panel = scenario.panel.rows(n, scenario.burn_in) if scenario.panel else None
        self.rows = len(self.panel) if self.panel else n + scenario.burn_in  # that are drawn, with the burn-in
        self.size = block_size(self.rows, max(len(scenario.model), len(scenario.regressors)))

    def block(self, index: int, needed: int | None = None) -> Samples:
        """The samples of block `index`, from replication `index * size`: all of them, or at least the first `needed`.

        The block's random numbers are always drawn whole, so that no value depends on how many are needed.
        """
        if needed is not None and 2 * needed <= self.size and self._can_draw_partial_block:
            with suppress(_NeedsWholeBlock):
                rng = _PartialBlockStream(stream(self.seed, self.key, self.n, index).bit_generator, self.size)
                return self.samples(rng, (max(2, needed), self.n))
        return self.samples(stream(self.seed, self.key, self.n, index), (self.size, self.n))

    @cached_property
    def _can_draw_partial_block(self) -> bool:
        """Whether the first replications of a block can be computed without the others.

        They can if every draw goes through `_value`, and has a shape that no other replication affects.
        """
        scenario = self.scenario
        is_plain = scenario.design == "fixed" or (scenario.design == "random" and scenario.source is None)
        return is_plain and not self.panel and not any("per" in expression.calls for expression in scenario.expressions)

    def samples(self, rng: Stream, shape: Shape) -> Samples:
        """Draw a batch of samples from `rng`, where `shape` is (replications, n)."""
        if self.scenario.design == "population":
            return self._from_population(rng.integers(self.scenario.population, size=shape))
        shape = (shape[0], self.rows)
        variables = self._variables(rng, shape)
        if self.scenario.is_dynamic:
            return self._assemble(variables, self._recursive_response(variables, rng, shape), rng, shape)
        mean, error = self._systematic_and_error(variables, rng, shape)
        if self.scenario.r2:
            error = error * self.error_scale
        return self._assemble(variables, mean + error, rng, shape)

    def _value(self, expression: Expression, variables: Variables, rng: Stream, shape: Shape) -> Any:
        """Evaluate `expression`, drawing from `rng`, and pass the result to `inspect` if there is one."""

        def draw(name: str, size: Shape, arguments: list[Any], keywords: dict[str, Any]) -> np.ndarray:
            if not isinstance(rng, _PartialBlockStream):
                return DISTRIBUTIONS[name](rng, size, *arguments, **keywords)
            if any(np.ndim(parameter) and len(parameter) > 1 for parameter in (*arguments, *keywords.values())):
                raise _NeedsWholeBlock
            return DISTRIBUTIONS[name](rng, (rng.replications, size[1]), *arguments, **keywords)[: size[0]]

        values = expression.evaluate(variables, shape, draw, self.panel)
        if self.inspect:
            self.inspect(expression, values)
        return values

    @cached_property
    def _lagged_response(self) -> list[Lagged]:
        """The scenario's mean and error, each split into lags of y and parts that are free of y."""
        return [Lagged.of(self.scenario.mean, "mean"), Lagged.of(self.scenario.error, "error")]

    @cached_property
    def lagged_model(self) -> LaggedModel | None:
        """The terms of the fitted model that hold lags of y, or None if it has none."""
        columns = enumerate(self.scenario.model, start=self.scenario.first_slope)
        terms = {j: Lagged.of(term, f"term {j}") for j, term in columns if self.scenario.uses_response(term)}
        return LaggedModel(terms) if terms else None

    def _parts(self, terms: Iterable[Lagged], variables: Variables, rng: Stream, shape: Shape) -> Variables:
        """The values, by name, of the parts of the lagged `terms` that are free of y."""
        return {name: self._value(part, variables, rng, shape) for term in terms for name, part in term.parts.items()}

    def _recursive_response(self, variables: Variables, rng: Stream, shape: Shape) -> np.ndarray:
        """Generate a response that depends on its own lags, from presample values of zero."""
        terms = self._lagged_response
        start = np.zeros((1, max(k for term in terms for k in term.lags)))
        parts = self._parts(terms, variables, rng, shape)

        def response(of_series: Shape, values: list[Any]) -> np.ndarray:
            named = dict(zip(parts, values, strict=True))
            return recursive_response([(1.0, term) for term in terms], named, 0.0, start, of_series)[:, start.size :]

        with np.errstate(all="ignore"):
            values = list(parts.values())
            return self.panel.within_units(response, values, shape[0]) if self.panel else response(shape, values)

    def _regressors(self, rng: Stream, shape: Shape) -> Variables:
        """Draw the built-in, data, generator and regressor variables, with the burn-in, in the order of `sort_by`."""
        n = self.n if self.panel else shape[1] - self.scenario.burn_in
        rows = np.arange(1.0 - self.scenario.burn_in, n + 1)[None]
        built_in = _built_in(rows, n) | (self.panel.variables if self.panel else {})
        variables = built_in | (self.scenario.source.draw(rng, shape) if self.scenario.source else {})
        for name, expression in self.scenario.regressors.items():
            variables[name] = self._value(expression, variables, rng, shape)
        if self.scenario.sort_by and self.scenario.design != "population":
            key = _rows(self._value(self.scenario.sort_by, variables, rng, shape), shape[1])
            order = np.argsort(key, axis=1, kind="stable")
            for name, values in variables.items():
                if np.shape(values)[1:] == (shape[1],):
                    variables[name] = np.take_along_axis(values, order, axis=1)
            variables["i"] = rows
        return variables

    @cached_property
    def fixed_variables(self) -> Variables:
        """The variables of a fixed design, drawn once and shared by all replications."""
        rng = stream(self.seed, self.scenario.regressor_key, self.n, "design")
        variables = self._regressors(rng, (1, self.rows))
        # Copies, since a user's generator may hand out an array that it goes on using.
        return {name: values.copy() for name, values in variables.items()}

    def _variables(self, rng: Stream, shape: Shape) -> Variables:
        return self.fixed_variables if self.scenario.design == "fixed" else self._regressors(rng, shape)

    def _systematic_and_error(self, variables: Variables, rng: Stream, shape: Shape) -> tuple[Any, Any]:
        mean = self._value(self.scenario.mean, variables, rng, shape)
        return mean, self._value(self.scenario.error, variables, rng, shape)

    def _assemble(self, variables: Variables, y: Any, rng: Stream, shape: Shape) -> Samples:
        """Apply the scenario's transform to y, build X from the model's terms, and drop the burn-in."""
        if self.scenario.transform:
            y = self._value(self.scenario.transform, variables | {"y": y}, rng, shape)
        y = y if np.shape(y) == shape else y + np.zeros(shape)
        n, lagged = self.n if self.panel else shape[1] - self.scenario.burn_in, self.lagged_model
        x = np.empty((1 if self.scenario.fixed_x else shape[0], len(self.scenario.term_names), n))
        x[:, : self.scenario.first_slope] = 1.0
        for j, term in enumerate(self.scenario.model, start=self.scenario.first_slope):
            if lagged is None or j not in lagged.terms:
                x[:, j] = self._kept(self._value(term, variables, rng, shape))
        named = {name: self._kept(_rows(variables[name], shape[1])) for name in self.named if name in variables}
        if lagged:
            parts = self._parts(lagged.terms.values(), variables, rng, shape)
            parts |= lagged.lags_in_units(self.panel, y) if self.panel else {}
            named |= {name: np.atleast_2d(self._kept(part)) for name, part in parts.items()}
            if self.panel:
                for j, lagged_term in lagged.terms.items():
                    x[:, j] = lagged_term.at(named)
            else:
                named[lagged.START] = _fill_lags(x, lagged, {name: self._kept(part) for name, part in parts.items()}, y)
        columns = {} if self.scenario.design == "population" else self._derived_columns(variables, y)
        return Samples(x, self._kept(y), named, columns)

    def _derived_columns(self, variables: Variables, y: np.ndarray) -> dict[str, np.ndarray]:
        """The `derived` expressions' values. They are worked out with the burn-in, so that a lag reaches into it."""
        known = variables | {"y": y}
        return {
            text: self._kept(_rows(expression.evaluate(known, y.shape, lambda *_: None, self.panel), y.shape[1]))
            for text, expression in self.derived.items()
        }

    def _kept(self, values: Any) -> Any:
        """The `values` without the rows of the burn-in. Any that are the same in all rows are returned as they are."""
        if not self.scenario.burn_in or np.shape(values)[1:] != (self.rows,):
            return values
        return values[:, self.panel.is_kept] if self.panel else values[:, self.scenario.burn_in :]

    @property
    def rebuild(self) -> Callable[..., tuple[np.ndarray, np.ndarray]] | None:
        """The function that generates X and y anew from a fitted model with lags of y; None if it has no such lags."""
        if self.lagged_model and self.panel:
            return partial(self.lagged_model.rebuilt_in_units, self.panel.without_burn_in)
        return self.lagged_model.rebuilt if self.lagged_model else None

    @cached_property
    def error_scale(self) -> float:
        """The factor that multiplies the errors so that the scenario reaches its target R²."""
        rng = stream(self.seed, self.key, self.n, "calibration")
        shape = (max(1, _CALIBRATION_VALUES // self.rows), self.rows)
        mean, error = self._systematic_and_error(self._variables(rng, shape), rng, shape)
        return self._scale_for_r2(self._kept(mean), self._kept(error), rng)

    def _scale_for_r2(self, mean: Any, error: Any, rng: Stream) -> float:
        """The factor on `error` at which var(mean) / (var(mean) + var(error)) equals the scenario's target R²."""
        assert self.scenario.r2
        r2, where = float(self._value(self.scenario.r2, {}, rng, (1, 1)).item()), self.scenario.r2.where
        if not 0 < r2 < 1:
            raise UserError(f"{where} must be between 0 and 1, not {r2:g}.")
        if not (np.ptp(mean) > 0 and np.ptp(error) > 0):
            raise UserError(f"{where}: a target R² needs a mean and an error that both vary. Remove r2.")
        return float(np.sqrt(np.var(mean) * (1 - r2) / r2 / np.var(error)))

    @cached_property
    def _population(self) -> tuple[np.ndarray, list[str]]:
        """The finite population that samples of every size are drawn from, and the names of its variables.

        It has a row for each member: y, the model's terms, and then the named variables.
        """
        source = self.scenario.source
        edition = f"{source.edition}{source.analysed}" if source else ""
        key = (self.seed, self.key + repr(self.named) + edition)
        population = _populations.get(key)
        if population is None or self.inspect:
            rng, shape = stream(self.seed, self.key, "population"), (1, self.scenario.population)
            variables = self._regressors(rng, shape)
            mean, error = self._systematic_and_error(variables, rng, shape)
            scale = self._scale_for_r2(mean, error, rng) if self.scenario.r2 else 1.0
            whole = self._assemble(variables, mean + scale * error, rng, shape)
            if self.scenario.sort_by:
                whole.variables[_SORT_KEY] = _rows(self._value(self.scenario.sort_by, variables, rng, shape), shape[1])
            # Members are rows, so that drawing one costs one miss of the cache, not one for each variable.
            members = np.vstack([whole.y, whole.x[0, self.scenario.first_slope :], *whole.variables.values()]).T.copy()
            _populations.clear()
            _populations[key] = population = (members, list(whole.variables))
        return population

    def _from_population(self, chosen: np.ndarray) -> Samples:
        """The samples made of the population's members whose indices are `chosen`, of shape (replications, n)."""
        members, names = self._population
        if self.scenario.sort_by:
            chosen = np.take_along_axis(chosen, np.argsort(members[chosen, -1], kind="stable"), axis=1)
        drawn, terms = members.take(chosen, axis=0).transpose(0, 2, 1), len(self.scenario.model)
        x = np.ones((len(chosen), self.scenario.first_slope + terms, self.n))
        x[:, self.scenario.first_slope :] = drawn[:, 1 : 1 + terms]
        named = {name: drawn[:, 1 + terms + j] for j, name in enumerate(names) if name != _SORT_KEY}
        y, built_in = drawn[:, 0].copy(), _built_in(np.arange(1.0, self.n + 1)[None], self.n)
        return Samples(x, y, named, self._derived_columns(named | built_in, y))


def _built_in(row_numbers: np.ndarray, n: int) -> Variables:
    """The variables that every expression may use."""
    return {"i": row_numbers, "n": np.float64(n), "pi": np.float64(np.pi)}


def _fill_lags(x: np.ndarray, model: LaggedModel, parts: Variables, y: np.ndarray) -> np.ndarray:
    """Fill the columns of x that hold lags of the one series y, and return its presample values."""
    n, longest = x.shape[2], model.longest
    if y.shape[1] < n + longest:
        y = np.concatenate([np.zeros((len(y), longest)), y], axis=1)
    for j, term in model.terms.items():
        x[:, j] = term.along(parts, y, n)
    return y[:, -n - longest : -n]


def _rows(values: Any, n: int) -> np.ndarray:
    """`values` as a two-dimensional array with n rows a sample, repeating any value that is the same in all rows."""
    return values if np.shape(values)[1:] == (n,) else values * np.ones((1, n))
