"""Expressions in the lags of the response y, and the series that they generate.

Whatever is free of y is evaluated first, for all rows at once. What remains is computed recursively: by a compiled
kernel if it is linear in the lags, and otherwise a row at a time for the whole batch.
"""

import ast
import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim.dgp.expression import Expression, number
from sim.dgp.functions import FUNCTIONS
from sim.dgp.panel import PanelRows
from sim.dgp.series import absolute_sums, allocate_series, lag, linear_recursion, mark_exploded, whole_lag
from sim.errors import UserError

# An expression that is linear in the lags of y: the coefficient of lag k under k, and the term free of y under 0.
LinearForm = dict[int, Any]


def _lag_name(k: int) -> str:
    return f"y[-{k}]"


def _mentions_y(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Name) and part.id == "y" for part in ast.walk(node))


class _LagSplitter(ast.NodeTransformer):
    """Replaces each lag of y in an expression, and each part free of y, by a name, and records what it replaced."""

    def __init__(self, expression: Expression, label: str) -> None:
        self.expression, self.label = expression, label
        self.parts: dict[str, Expression] = {}
        self.lags: set[int] = set()

    def visit(self, node: ast.AST) -> Any:
        if not isinstance(node, ast.expr):
            return node
        if not _mentions_y(node):
            name = f"{self.label}[{len(self.parts)}]"
            self.parts[name] = replace(self.expression, tree=node)
            return ast.Name(name)
        match node:
            case ast.Call(ast.Name("lag"), [ast.Name("y"), *lag_arguments]):
                return self._lag(lag_arguments)
            case ast.Call(ast.Name(name), arguments) if name in FUNCTIONS and len(arguments) == FUNCTIONS[name][1]:
                node.args = [self.visit(argument) for argument in arguments]
                return node
            case ast.Call() | ast.Name():
                raise UserError(
                    f"{self.expression.where}: y may enter only as lag(y) or lag(y, k), in arithmetic. Write "
                    "lag(y) - lag(y, 2) for a lagged difference, and lag(y) * normal() for normal(0, lag(y))."
                )
        return self.generic_visit(node)

    def _lag(self, arguments: list[ast.expr]) -> ast.Name:
        """Record the lag in a call of lag(y) or lag(y, k), and return its name. `arguments` are those after y."""
        try:
            k = whole_lag(number(replace(self.expression, tree=arguments[0]), {})) if arguments else 1
        except ValueError as error:
            raise UserError(f"{self.expression.where}: {error}.") from None
        self.lags.add(k)
        return ast.Name(_lag_name(k))


@dataclass(frozen=True)
class Lagged:
    """An expression split into its `lags` of y, its `parts` that are free of y, and an `outline` that joins them."""

    outline: Expression
    parts: Mapping[str, Expression]
    lags: frozenset[int]

    @classmethod
    def of(cls, expression: Expression, label: str) -> "Lagged":
        """Split `expression` into lags of y and parts free of y. The names of the parts start with `label`."""
        splitter = _LagSplitter(expression, label)
        tree = splitter.visit(copy.deepcopy(expression.tree))
        return cls(replace(expression, tree=tree), splitter.parts, frozenset(splitter.lags))

    def _evaluated(self, tree: ast.expr, values: Mapping[str, Any]) -> Any:
        # Evaluation overwrites temporary arrays of the shape that it is given; (0, 0) matches none.
        return replace(self.outline, tree=tree).evaluate(values, (0, 0), lambda *_: None)

    def along(self, parts: Mapping[str, Any], y: np.ndarray, n: int) -> Any:
        """The expression's values in the last n rows of y. Earlier rows of y must reach back to the longest lag."""
        return self.at({**parts, **{_lag_name(k): y[:, -n - k : -k] for k in self.lags}})

    def at(self, values: Mapping[str, Any]) -> Any:
        """The expression's value, given those of its parts and of its lags of y."""
        return self._evaluated(self.outline.tree, values)

    def in_row(self, parts: Mapping[str, Any], y: np.ndarray, n: int, t: int) -> Any:
        """The expression's value in row t (from 0) of the last n rows of y, computed from the rows before it."""
        row = {name: part[:, t, None] if np.shape(part)[1:] == (n,) else part for name, part in parts.items()}
        return self.along(row, y[:, : y.shape[1] - n + t + 1], 1)

    def linear(self, parts: Mapping[str, Any], node: ast.expr | None = None) -> LinearForm | None:
        """The expression's coefficients by lag of y, with the term free of y under 0; None if it is not linear."""
        match node or self.outline.tree:
            case ast.Name(name):
                return {0: parts[name]} if name in self.parts else {k: 1.0 for k in self.lags if _lag_name(k) == name}
            case ast.UnaryOp(ast.USub(), operand):
                return _scaled(self.linear(parts, operand), -1.0)
            case ast.BinOp(left, operator, right):
                return _combined(self.linear(parts, left), operator, self.linear(parts, right))
        return None


def _scaled(terms: LinearForm | None, factor: Any) -> LinearForm | None:
    """The linear form `terms` times `factor`. None, which marks a nonlinear expression, stays None."""
    return None if terms is None else {k: term * factor for k, term in terms.items()}


def _added(first: LinearForm | None, second: LinearForm | None) -> LinearForm | None:
    """The sum of two linear forms in the lags of y, or None if either is None (nonlinear)."""
    if first is None or second is None:
        return None
    return first | second | {k: first[k] + second[k] for k in first.keys() & second.keys()}


def _combined(first: LinearForm | None, operator: ast.operator, second: LinearForm | None) -> LinearForm | None:
    """The result of an arithmetic operator on two linear forms in the lags of y, or None if it is not linear."""
    if first is None or second is None:
        return None
    match operator:
        case ast.Add():
            return _added(first, second)
        case ast.Sub():
            return _added(first, _scaled(second, -1.0))
        case ast.Mult() if list(first) == [0]:
            return _scaled(second, first[0])
        case ast.Mult() if list(second) == [0]:
            return _scaled(first, second[0])
        case ast.Div() if list(second) == [0]:
            return _scaled(first, 1 / second[0])
    return None


def recursive_response(
    terms: list[tuple[Any, Lagged]], parts: Mapping[str, Any], base: Any, start: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Generate y row by row as `base` plus the sum of the lagged `terms`, each times its factor.

    The result begins with the presample values `start`. A sample that explodes is set to infinity.
    """
    linear: LinearForm | None = {0: base}
    for factor, term in terms:
        linear = _added(linear, _scaled(term.linear(parts), factor))
    if linear is not None:
        driver = np.broadcast_to(linear.pop(0), shape)
        return mark_exploded(linear_recursion(driver, linear, start), absolute_sums(driver) + absolute_sums(start))
    y, base, (_, n) = allocate_series(start, shape), np.broadcast_to(base, shape), shape
    for t in range(n):
        y[:, t - n, None] = base[:, t, None] + sum(factor * term.in_row(parts, y, n, t) for factor, term in terms)
    with_zero_lags = base + sum(factor * term.along(parts, np.zeros(y.shape), n) for factor, term in terms)
    # With zero lags, log(lag(y)) and the like are not finite. Then only an overflow reveals an explosion.
    return mark_exploded(y, absolute_sums(with_zero_lags) + absolute_sums(start))


@dataclass(frozen=True)
class LaggedModel:
    """The terms of a fitted model that hold lags of y, by their column of X.

    A sample's variables include these terms' parts that are free of y and, under START, the presample values of y.
    """

    terms: Mapping[int, Lagged]
    START = "y[start]"

    def rebuilt(
        self, x: np.ndarray, variables: Mapping[str, Any], coefficients: np.ndarray, errors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """X and y generated recursively from the fitted model, once for each row of `coefficients` and `errors`."""
        static = [j for j in range(x.shape[1]) if j not in self.terms]
        parts = {name: variables[name] for term in self.terms.values() for name in term.parts}
        terms = [(coefficients[:, j, None], term) for j, term in self.terms.items()]
        size, n = errors.shape
        base = sum((coefficients[:, j, None] * x[:, j] for j in static), errors)
        y = recursive_response(terms, parts, base, variables[self.START], (size, n))
        x = np.broadcast_to(x, (size, *x.shape[1:])).copy()
        for j, term in self.terms.items():
            x[:, j] = term.along(parts, y, n)
        return x, y[:, -n:]

    @property
    def longest(self) -> int:
        """The longest lag of y in the model."""
        return max(k for term in self.terms.values() for k in term.lags)

    def lags_in_units(self, panel: PanelRows, y: np.ndarray) -> dict[str, np.ndarray]:
        """Every lag of y within a panel's units, up to the longest, by name. They hold the presample values too."""
        lags = range(1, self.longest + 1)
        return {_lag_name(k): panel.within_units(lambda _, given: lag(*given), [y, k]) for k in lags}

    def rebuilt_in_units(
        self,
        panel: PanelRows,
        x: np.ndarray,
        variables: Mapping[str, Any],
        coefficients: np.ndarray,
        errors: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """X and y as `rebuilt` generates them, but for each unit of a panel from its own presample values."""
        (size, n), k = errors.shape, x.shape[1]
        lags = [_lag_name(back) for back in range(self.longest, 0, -1)]
        names = [*lags, *(name for term in self.terms.values() for name in term.parts)]
        new_x, y = np.empty((size, k, n)), np.empty((size, n))
        for rows, (shocks, *given) in panel.as_series([errors, *x.swapaxes(0, 1), *map(variables.get, names)], size):
            of_units = dict(zip(names, given[k:], strict=True))
            of_units[self.START] = np.column_stack([of_units[name][:, 0] for name in lags])
            unit_x, unit_y = self.rebuilt(np.stack(given[:k], 1), of_units, coefficients.repeat(len(rows), 0), shocks)
            new_x[:, :, rows] = unit_x.reshape(size, len(rows), k, -1).swapaxes(1, 2)
            y[:, rows] = unit_y.reshape(size, *rows.shape)
        return new_x, y
