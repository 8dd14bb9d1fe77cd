"""Wraps a user's function as a test. It gets one sample or a batch, and its parameters' names choose its inputs."""

import copy
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sim import validation
from sim.dgp.expression import parse
from sim.diagnostics.plumbing.common_options import (
    COMMON_OPTIONS,
    OwnRegression,
    refuse_formula_as_model,
    refuse_unfit_critical,
)
from sim.diagnostics.plumbing.options import TAIL
from sim.diagnostics.plumbing.protocol import Needs, Streams, StudyTest
from sim.diagnostics.plumbing.values import Values
from sim.errors import UserError, unknown
from sim.factors import factors_in
from sim.regression.fit import Fit
from sim.results.manifest import CellRecord
from sim.stored_columns import ESTIMATE_FIELDS
from sim.study.cell_tests import as_expressions, value_in
from sim.study.own_code.user_code import Target
from sim.study.scenario_config import ScenarioConfig

# The input that a user's function is given, by the name of its parameter.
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
# {_variable_: name} may also name these parts of the fit, unless the scenario has a variable of that name.
FROM_THE_FIT = ("y", "residuals", "fitted")
_IN_WORDS = {
    "y": "the response",
    "X": "the model's matrix of regressors",
    "results": "the fitted model",
    "rng": "a generator",
}


def _statistic_and_p_value(result: Any) -> tuple[Any, Any]:
    """The statistic and p-value in what a user's function returned: a mapping, an object, a pair or a bare p-value.

    Whichever of the two is absent is None.
    """
    if isinstance(result, Mapping):
        return result.get("statistic"), result.get("p_value", result.get("pvalue"))
    for name in ("p_value", "pvalue"):
        if hasattr(result, name):
            return getattr(result, "statistic", None), getattr(result, name)
    if isinstance(result, tuple | list) and len(result) >= 2:
        return result[0], result[1]
    return None, result


def _by_name(result: Any, name: str) -> Any:
    return result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)


def _estimate(result: Any, size: int) -> dict[str, np.ndarray]:
    """The estimate, standard error and df that a function returned by name; empty without the first two."""
    estimate, se, df = (_by_name(result, name) for name in ("estimate", "se", "df"))
    if not all(np.size(part) == size and np.asarray(part).dtype.kind in "fiu" for part in (estimate, se)):
        return {}
    df = df if np.size(df) in (1, size) and np.asarray(df).dtype.kind in "fiu" else np.inf
    return {
        name: np.ravel(part) * np.ones(size) for name, part in zip(ESTIMATE_FIELDS, (estimate, se, df), strict=True)
    }


def _values(result: Any, size: int, *, with_estimate: bool) -> Values:
    """A user's function's result for `size` samples, as `Values`. NaN, or a p-value outside [0, 1], is a failure."""
    returned, estimate = _statistic_and_p_value(result), _estimate(result, size) if with_estimate else {}
    if estimate and all(part is None or part is result for part in returned):
        returned = estimate["estimate"] / estimate["se"], None
    if all(part is None for part in returned) or any(part is not None and np.size(part) != size for part in returned):
        raise TypeError("return a p-value or (statistic, p-value), with one value for each sample")
    if np.asarray(returned[1]).dtype == bool:
        raise TypeError("return a p-value, not whether the test rejects")
    statistic, p_value = (np.full(size, np.nan) if raw is None else np.array(raw, float).ravel() for raw in returned)
    values = Values(statistic, p_value, extras=estimate)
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
    """The name that each option written as {key: name} refers to, by option. `key` is _grid_ or _variable_."""
    references = {name: value for name, value in options.items() if isinstance(value, dict) and list(value) == [key]}
    return {name: validation.text(value[key], f"{where}.{name}.{key}") for name, value in references.items()}


class UserTest(StudyTest):
    """A test that is computed by a user's function, named in the config by `_target_`.

    A required parameter that is neither an option nor an input such as y or X is listed in `by_name`, and gets the
    grid parameter or variable of its name.
    """

    def __init__(self, name: str, options: dict[str, Any], folders: Sequence[Path], grid: Collection[str] = ()) -> None:
        where = f"test_options.{name}"
        self.name = name
        self.target = Target(options.pop("_target_"), where, folders)
        self.batched = validation.flag(options.pop("batched", False), f"{where}.batched")
        self._tail: str = TAIL.checked("tail", options.pop("tail", "upper"), where)
        # An option that the function takes is its own, whatever it is called.
        common = {key: options.pop(key) for key in COMMON_OPTIONS if key in options and not self.target.takes(key)}
        self._given_critical = common.pop("critical", None)
        self._varying = as_expressions("critical", self._given_critical, COMMON_OPTIONS["critical"], grid, where)
        self.critical = self._given_critical if self._varying else self._checked_critical(self._given_critical)
        refuse_formula_as_model(common.get("model"), where)
        self.own = OwnRegression(
            **{key: COMMON_OPTIONS[key].checked(key, value, where) for key, value in common.items()}
        )
        self.returns_estimates = False  # until the engine has tried the function
        truth = options.get("truth") if self.target.takes("truth") else options.pop("truth", None)
        value = options.get("value")
        is_a_value = validation.is_number(value) or (isinstance(value, dict) and _GRID in value)
        self._truth = truth if truth is not None else value if is_a_value else 0
        self.truth = 0.0
        self.keywords = options
        offered = _INPUTS | ({} if self.batched else _INPUTS_OF_ONE_SAMPLE)
        if "y" not in self.target.parameters:
            del offered["x"]  # without a parameter y, x could mean the sample itself and not the regressors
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

    def _checked_critical(self, given: Any) -> Any:
        critical = COMMON_OPTIONS["critical"].checked("critical", given, self.target.where)
        refuse_unfit_critical(critical, self.tail, self.target.where)
        return critical

    @property
    def title(self) -> str:
        return self.target.name

    @property
    def variant(self) -> str:
        settings = self.keywords | ({} if self.critical is None else {"critical": self.critical})
        return "; ".join([self.title, *(f"{name} {value}" for name, value in settings.items()), *self.own.in_words])

    @property
    def tail(self) -> str:
        return self._tail

    @property
    def estimates(self) -> bool:
        return self.returns_estimates

    @property
    def needs(self) -> Needs:
        whole_blocks = self.batched and "rng" in self.inputs.values()
        variables, absorbed = (*self.from_variables.values(), *self.by_name), tuple(factors_in(self.own.absorb or ()))
        return Needs(for_user_code=variables, absorbed=absorbed, whole_blocks=whole_blocks)

    @property
    def grid_parameters(self) -> set[str]:
        of_truth = re.findall(r"\w+", self._truth) if isinstance(self._truth, str) else []
        of_critical = (name for item in self._varying for name in item.variables)
        return {*self.from_grid.values(), *self.by_name, *of_truth, *of_critical}

    def on_trial(self) -> "UserTest":
        """A copy of the test that keeps any estimates, to find out whether its function returns them."""
        test = copy.copy(self)
        test.returns_estimates, test._truth = True, 0
        return test

    def _truth_in(self, cell: CellRecord) -> float:
        """The true value of what the function estimates: its option `truth`, or else `value`, or else 0."""
        given = self._truth.get(_GRID) if isinstance(self._truth, dict) else self._truth
        return value_in(cell, parse(given, f"{self.target.where}.truth"))

    def at(self, cell: CellRecord) -> "UserTest":
        """A copy of the test in which the arguments that follow the grid have the cell's parameter values."""
        from_grid = self.from_grid | {name: name for name in self.by_name if name in cell.parameters}
        for option, parameter in from_grid.items():
            if parameter not in cell.parameters:
                where = f"{self.target.where}.{option}, in scenario {cell.scenario}"
                raise unknown("grid parameter", parameter, cell.parameters, where)
        test = copy.copy(self)
        test.keywords = self.keywords | {option: cell.parameters[name] for option, name in from_grid.items()}
        test.by_name = [name for name in self.by_name if name not in from_grid]
        if self.returns_estimates:
            test.truth = self._truth_in(cell)
        if values := [value_in(cell, item) for item in self._varying]:
            test.critical = self._checked_critical(values if values[1:] else values[0])
        return test

    def ambiguity_notes(self, scenarios: Sequence[ScenarioConfig]) -> Iterator[str]:
        """Notes that say what the user's function gets for each parameter whose name could mean two things."""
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
        """A copy of the scenario's variable `name`, or else of the fit's array so named, for the samples `rows`."""
        values = fit.design.variables[name] if name in fit.design.variables else getattr(fit, name)
        return np.broadcast_to(values, fit.y.shape)[rows].copy()

    def _input(self, kind: str, fit: Fit, rows: slice | int, streams: Streams) -> Any:
        """The input of this `kind` (y, X, residuals, fitted, results or rng) for the samples `rows` of a batch.

        Arrays are copied, so that the user's function cannot change what other tests see.
        """
        if kind == "rng":
            return streams(rows if isinstance(rows, int) else rows.start)
        if kind == "results":
            assert isinstance(rows, int)
            if fit.design.effects:
                return self._within_results(fit, rows)
            return _statsmodels_ols(self.name)(*(self._input(part, fit, rows, streams) for part in "yX")).fit()
        if kind == "X":
            x = np.broadcast_to(fit.design.x, (len(fit), *fit.design.x.shape[1:]))
            return x[rows].swapaxes(-1, -2).copy()
        return getattr(fit, kind)[rows].copy()

    def _within_results(self, fit: Fit, sample: int) -> Any:
        """One sample's statsmodels fit of y and the slopes, less the absorbed effects and with their df counted."""
        design = min(sample, len(fit.design.x) - 1)
        slopes = fit.design.within[design, int(fit.design.constant) :]
        model = _statsmodels_ols(self.name)(fit.within[sample].copy(), slopes.T.copy())
        model.df_resid = fit.df + fit.k - fit.design.ranks[design]
        return model.fit()

    def _call(self, function: Callable[..., Any], fit: Fit, rows: slice | int, streams: Streams) -> Values:
        """Call the user's function on one sample (`rows` is an int) or a slice of the batch, and check its result."""
        arguments = {name: self._input(kind, fit, rows, streams) for name, kind in self.inputs.items()}
        for name, variable in (self.from_variables | {name: name for name in self.by_name}).items():
            arguments[name] = self._variable(variable, fit, rows)
        return _values(
            function(**(self.keywords | arguments)),
            1 if isinstance(rows, int) else rows.stop - rows.start,
            with_estimate=self.estimates,
        )

    def apply(self, fit: Fit, streams: Streams, of_members: Mapping[str, Values] | None = None) -> Values:
        """The user's test on each sample of a batch. An exception fails only the samples that raise it."""
        values = Values.empty(len(fit), self.extras)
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
    """The class `OLS` of statsmodels, which is optional. If it is absent, the error message starts with `where`."""
    try:
        from statsmodels.regression.linear_model import OLS
    except ImportError:
        raise UserError(f"{where}: a parameter called results needs statsmodels. Install it.") from None
    return OLS
