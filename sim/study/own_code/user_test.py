"""A user's own test: a function of one sample, or of a batch, whose parameters' names say what it wants."""

import copy
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sim import validation
from sim.diagnostics.plumbing.options import TAIL
from sim.diagnostics.plumbing.protocol import Needs, Streams, StudyTest
from sim.diagnostics.plumbing.values import Values
from sim.errors import UserError, unknown
from sim.regression.fit import Fit
from sim.results.manifest import CellRecord
from sim.study.own_code.user_code import Target
from sim.study.scenario_config import ScenarioConfig

_INPUTS = {
    **dict.fromkeys(["y", "endog"], "y"),
    **dict.fromkeys(["X", "x", "exog", "exog_het"], "X"),
    **dict.fromkeys(["residuals", "resid", "resids"], "residuals"),
    "fitted": "fitted",
    "rng": "rng",
}
_INPUTS_OF_ONE_SAMPLE = dict.fromkeys(["results", "res"], "results")
# An option written {_grid_: name} follows a grid parameter, and one written {_variable_: name} is that variable.
_GRID, _VARIABLE = "_grid_", "_variable_"
# What {_variable_: name} may name too, unless the scenario has a variable of that name.
FROM_THE_FIT = ("y", "residuals", "fitted")
_IN_WORDS = {
    "y": "the response",
    "X": "the model's matrix of regressors",
    "results": "the fitted model",
    "rng": "a generator",
}


def _statistic_and_p_value(result: Any) -> tuple[Any, Any]:
    if isinstance(result, Mapping):
        return result.get("statistic"), result.get("p_value", result.get("pvalue"))
    for name in ("p_value", "pvalue"):
        if hasattr(result, name):
            return getattr(result, "statistic", None), getattr(result, name)
    if isinstance(result, tuple | list) and len(result) >= 2:
        return result[0], result[1]
    return None, result


def _values(result: Any, size: int) -> Values:
    returned = _statistic_and_p_value(result)
    if all(own is None for own in returned) or any(own is not None and np.size(own) != size for own in returned):
        raise TypeError("return a p-value or (statistic, p-value), with one value for each sample")
    if np.asarray(returned[1]).dtype == bool:
        raise TypeError("return a p-value, not whether the test rejects")
    statistic, p_value = (np.full(size, np.nan) if own is None else np.array(own, float).ravel() for own in returned)
    values = Values(statistic, p_value)
    undefined = np.isnan(statistic if returned[1] is None else p_value)
    for reason, wrong in [
        ("it returned NaN", undefined),
        ("its p-value is outside [0, 1]", abs(p_value - 0.5) > 0.5 + 1e-12),
    ]:
        if wrong.any():
            values.fail(reason, np.flatnonzero(wrong))
    np.clip(p_value, 0, 1, out=p_value)
    return values


def _references(options: Mapping[str, Any], key: str, where: str) -> dict[str, str]:
    spelt = {name: own for name, own in options.items() if isinstance(own, dict) and list(own) == [key]}
    return {name: validation.text(own[key], f"{where}.{name}.{key}") for name, own in spelt.items()}


class UserTest(StudyTest):
    """A user's own test. A required parameter that no option sets gets the grid parameter or variable of its name."""

    def __init__(self, name: str, options: dict[str, Any], folders: Sequence[Path]) -> None:
        where = f"test_options.{name}"
        self.name = name
        self.target = Target(options.pop("_target_"), where, folders)
        self.batched = validation.flag(options.pop("batched", False), f"{where}.batched")
        self._tail: str = TAIL.checked("tail", options.pop("tail", "upper"), where)
        self.keywords = options
        offered = _INPUTS | ({} if self.batched else _INPUTS_OF_ONE_SAMPLE)
        if "y" not in self.target.parameters:
            del offered["x"]  # alone, it may as well mean the sample itself
        self.inputs = {p: offered[p] for p in self.target.parameters if p in offered and p not in options}
        self.offered = list(dict.fromkeys(offered.values()))
        self.from_grid, self.from_variables = _references(options, _GRID, where), _references(options, _VARIABLE, where)
        self.by_name = self.target.unsupplied([*options, *self.inputs])
        self.target.check_arguments(options, [*self.inputs, *self.by_name], "")
        if not (self.inputs or self.by_name or self.from_variables):
            names = ", ".join(self.offered)
            raise UserError(f"{where}: {self.target.name} takes no data. Name a parameter one of: {names}.")
        if "results" in self.inputs.values():
            _statsmodels_ols(where)

    @property
    def title(self) -> str:
        return self.target.name

    @property
    def variant(self) -> str:
        return "; ".join([self.title, *(f"{name} {value}" for name, value in self.keywords.items())])

    @property
    def tail(self) -> str:
        return self._tail

    @property
    def needs(self) -> Needs:
        whole_blocks = self.batched and "rng" in self.inputs.values()
        return Needs(handed_on=(*self.from_variables.values(), *self.by_name), whole_blocks=whole_blocks)

    @property
    def grid_parameters(self) -> set[str]:
        return {*self.from_grid.values(), *self.by_name}

    def at(self, cell: CellRecord) -> "UserTest":
        """With the values that the cell gives the grid's parameters."""
        following = self.from_grid | {name: name for name in self.by_name if name in cell.parameters}
        for option, parameter in following.items():
            if parameter not in cell.parameters:
                where = f"{self.target.where}.{option}, in scenario {cell.scenario}"
                raise unknown("grid parameter", parameter, cell.parameters, where)
        test = copy.copy(self)
        test.keywords = self.keywords | {option: cell.parameters[own] for option, own in following.items()}
        test.by_name = [name for name in self.by_name if name not in following]
        return test

    def doubtful_bindings(self, scenarios: Sequence[ScenarioConfig]) -> Iterator[str]:
        """Notes that say what a parameter gets, where its name could mean two things."""
        variables = {name for scenario in scenarios for name in scenario.variables}
        where = f"In {self.name}, {self.target.name} gets"
        sees_y = {*self.inputs.values(), *self.from_variables.values()} & {*FROM_THE_FIT, "results"}
        for name in (name for name in self.by_name if name in variables and not sees_y):
            yield (
                f"{where} the variable {name} as its argument {name}, and never sees the response. For the response, "
                f"write '{name}: {{_variable_: y}}'; for {name} with no note, '{name}: {{_variable_: {name}}}'."
            )
        in_files = {name for scenario in scenarios if scenario.rows for name in scenario.variables}
        for name, kind in self.inputs.items():
            if name in (in_files if name == "y" else variables):
                yield (
                    f"{where} {_IN_WORDS.get(kind, f'the {kind} of the fit')} as its argument {name}. For the variable "
                    f"{name}, write '{name}: {{_variable_: {name}}}'."
                )
        for argument, name in self.from_variables.items():
            if name in FROM_THE_FIT and name in (in_files if name == "y" else variables):
                yield (
                    f"{where} the scenario's variable {name} as its argument {argument}, not that of the fit. To test "
                    f"the simulated {name}, rename the variable or the file's column."
                )

    def _variable(self, name: str, fit: Fit, rows: slice | int) -> np.ndarray:
        values = fit.design.variables[name] if name in fit.design.variables else getattr(fit, name)
        return np.broadcast_to(values, fit.y.shape)[rows].copy()

    def _input(self, kind: str, fit: Fit, rows: slice | int, streams: Streams) -> Any:
        """Always a copy, so that a function cannot change what other tests see."""
        if kind == "rng":
            return streams(rows if isinstance(rows, int) else rows.start)
        if kind == "results":
            return _statsmodels_ols(self.name)(*(self._input(own, fit, rows, streams) for own in "yX")).fit()
        if kind == "X":
            x = np.broadcast_to(fit.design.x, (len(fit), *fit.design.x.shape[1:]))
            return x[rows].swapaxes(-1, -2).copy()
        return getattr(fit, kind)[rows].copy()

    def _call(self, function: Callable[..., Any], fit: Fit, rows: slice | int, streams: Streams) -> Values:
        arguments = {name: self._input(kind, fit, rows, streams) for name, kind in self.inputs.items()}
        for name, variable in (self.from_variables | {name: name for name in self.by_name}).items():
            arguments[name] = self._variable(variable, fit, rows)
        return _values(function(**(self.keywords | arguments)), 1 if isinstance(rows, int) else rows.stop - rows.start)

    def apply(self, fit: Fit, streams: Streams, of_members: Mapping[str, Values] | None = None) -> Values:
        values = Values.empty(len(fit))
        pending = [slice(0, len(fit))] if self.batched else [slice(b, b + 1) for b in range(len(fit))]
        with self.target.active() as function, warnings.catch_warnings(action="ignore"):
            for rows in pending:
                try:
                    values.place(rows, self._call(function, fit, rows if self.batched else rows.start, streams))
                except MemoryError:
                    raise  # a fault of the machine, which must not be stored as one of the test
                except (Exception, SystemExit) as error:
                    if rows.stop - rows.start > 1:  # find the samples at fault, and keep the others
                        pending += [slice(b, b + 1) for b in range(rows.start, rows.stop)]
                    else:
                        values.fail(self.target.described(error), np.array([rows.start]))
        return values


def _statsmodels_ols(where: str) -> Any:
    try:
        from statsmodels.regression.linear_model import OLS
    except ImportError:
        raise UserError(f"{where}: a parameter called results needs statsmodels. Install it.") from None
    return OLS
