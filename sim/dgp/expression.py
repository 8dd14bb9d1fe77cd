"""The expression language of scenarios, as in 1 + 2 * x1 + normal().

An expression is checked against a whitelist and evaluated node by node, never by `eval`, so it cannot run Python code.
"""

import ast
import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from sim.dgp.distributions import DISTRIBUTIONS, Shape
from sim.dgp.functions import FUNCTIONS, OPERATORS, SAMPLE_FUNCTIONS
from sim.dgp.groups import BY_GROUP, Groups, grouped
from sim.errors import UserError, unknown

if TYPE_CHECKING:
    from sim.dgp.panel import PanelRows

MOST_CHARACTERS = 10_000
MOST_DEPTH = 200
_QUOTED = "_quoted_"  # a name in backticks is parsed as this prefix plus the name in hexadecimal
_REFUSED = {
    ast.Attribute: "an attribute (write sqrt(x), not np.sqrt(x))",
    ast.BitAnd: "& (write 'and')",
    ast.BitOr: "| (write 'or')",
    ast.IfExp: "'if' (write where(condition, a, b))",
}

_SUMMARY_FORMS: list[tuple[int, list[str]]] = [(1, []), (1, ["by"])]
# For each function: the calls that it accepts, as (number of unnamed arguments, keywords), and its usage for messages.
_CALL_FORMS: dict[str, tuple[list[tuple[int, list[str]]], str]] = {
    "per": ([(2, [])], "per(g, expression), for one value in each group g"),
    "sum": ([(1, [])], "sum(expression), which adds up a block of regressors"),
    "lag": ([(1, []), (2, [])], "lag(x) or lag(x, k)"),
    "ar": ([(count, []) for count in range(2, 102)], "ar(innovations, a1, a2, ...)"),
    "garch": ([(4, [])], "garch(innovations, omega, alpha, beta)"),
    "mean": (_SUMMARY_FORMS, "mean(x) or mean(x, by=g)"),
    "median": (_SUMMARY_FORMS, "median(x) or median(x, by=g)"),
    "sd": (_SUMMARY_FORMS, "sd(x) or sd(x, by=g)"),
    "min": ([*_SUMMARY_FORMS, (2, [])], "min(a, b), min(x) or min(x, by=g)"),
    "max": ([*_SUMMARY_FORMS, (2, [])], "max(a, b), max(x) or max(x, by=g)"),
}
FUNCTION_NAMES = list({**DISTRIBUTIONS, **FUNCTIONS, **SAMPLE_FUNCTIONS, **_CALL_FORMS})
# The functions and distributions that run along the rows, and so in a panel stay within each unit.
OF_A_SERIES = frozenset({"ar1", "ma1", "lag", "cumsum", "diff", "ar", "garch"})

Evaluate = Callable[[ast.expr], Any]
Draw = Callable[[str, Shape, list[Any], dict[str, Any]], Any]


def variable_name(node: ast.Name) -> str:
    """The name of the variable that `node` refers to, decoded if the user wrote it in backticks."""
    return bytes.fromhex(node.id.removeprefix(_QUOTED)).decode() if node.id.startswith(_QUOTED) else node.id


def written(node: ast.expr) -> str:
    """The text of an expression's syntax tree as a user would write it: 2 for 2.0, and backticks restored."""
    text = re.sub(r"\b(\d+)\.0\b", r"\1", ast.unparse(node))
    return re.sub(rf"{_QUOTED}\w+", lambda match: f"`{variable_name(ast.Name(match[0]))}`", text)


def _function_name(node: ast.Call) -> str:
    return node.func.id if isinstance(node.func, ast.Name) else ""


@dataclass(frozen=True)
class Expression:
    """A parsed and checked expression, with the text that the user wrote and the config key that holds it."""

    text: str
    where: str  # the config key, for messages
    tree: ast.expr

    def __reduce__(self) -> tuple[Any, ...]:
        # The tree is pickled as text, because pickling a deep tree would exhaust the stack.
        return _unpickled, (self.text, self.where, self.canonical)

    @cached_property
    def canonical(self) -> str:
        """The expression's text in a standard form that ignores spacing, spare brackets and the spelling of numbers."""
        return ast.unparse(self.tree)

    @property
    def readable(self) -> str:
        """The expression as text for messages and column names, with any substituted values in place."""
        return written(self.tree)

    def _names(self) -> list[str]:
        """The names of the variables in the expression, once for each mention."""
        functions = {id(node.func) for node in ast.walk(self.tree) if isinstance(node, ast.Call)}
        names = (node for node in ast.walk(self.tree) if isinstance(node, ast.Name) and id(node) not in functions)
        return list(map(variable_name, names))

    @cached_property
    def variables(self) -> list[str]:
        """The distinct names of the variables that the expression uses."""
        return list(dict.fromkeys(self._names()))

    def mentions(self, variable: str) -> int:
        """The number of times that `variable` appears in the expression."""
        return self._names().count(variable)

    @cached_property
    def calls(self) -> set[str]:
        """The names of the functions and distributions that the expression calls."""
        return {_function_name(node) for node in ast.walk(self.tree) if isinstance(node, ast.Call)}

    def given(self, parameters: Mapping[str, float | str]) -> "Expression":
        """This expression with each parameter replaced by its value, itself a number or an expression."""
        used = {name: parse(parameters[name], self.where).tree for name in self.variables if name in parameters}
        if not used:
            return self
        tree = _Substitution(used).visit(ast.parse(self.canonical, mode="eval").body)
        _check(tree, self.where, 0)
        return Expression(self.text, self.where, tree)

    def evaluate(self, variables: Mapping[str, Any], shape: Shape, draw: Draw, panel: "PanelRows | None" = None) -> Any:
        """The expression's value, which broadcasts to `shape` (samples, rows). `draw` draws from its distributions.

        If the rows are a `panel`, functions of a series stay within its units.
        """
        try:
            with np.errstate(all="ignore"):
                return _evaluate(self.tree, variables, shape, draw, panel)
        except ValueError as error:
            raise UserError(f"{self.where}: in '{self.text}', {error}. Correct the parameter.") from None


def number(expression: Expression, variables: Mapping[str, float]) -> float:
    """The value of an expression that must be one fixed number."""
    known = {name: np.float64(value) for name, value in {**variables, "pi": np.pi}.items()}
    if set(expression.variables) - known.keys() or expression.calls - FUNCTIONS.keys():
        raise UserError(f"{expression.where} must come to one fixed number, which '{expression.readable}' does not.")
    value = np.asarray(expression.evaluate(known, (1, 1), lambda *_: None)).item()
    if not np.isfinite(value):
        raise UserError(f"{expression.where}: '{expression.readable}' is not a finite number.")
    # So that 0.1 * 30 can stand where a whole number must.
    return float(f"{value:.15g}")


@lru_cache(maxsize=4096)
def _unpickled(text: str, where: str, canonical: str) -> Expression:
    """Rebuild a pickled `Expression` by parsing its canonical text."""
    return Expression(text, where, ast.parse(canonical, mode="eval").body)


class _Substitution(ast.NodeTransformer):
    """Replaces variables in a syntax tree by the trees given for their names."""

    def __init__(self, trees: Mapping[str, ast.expr]) -> None:
        self.trees = trees

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self.trees.get(variable_name(node), node)

    def visit_Call(self, node: ast.Call) -> ast.Call:
        # A parameter may share its name with a function, as gamma does.
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node


def parse(source: object, where: str) -> Expression:
    """Parse and check the expression `source`, a text or a number. Error messages cite the config key `where`."""
    if isinstance(source, bool) or not isinstance(source, str | int | float):
        raise UserError(f"{where} must be an expression such as 1 + 2 * x1, not {source!r}.")
    text = str(source).strip()
    if len(text) > MOST_CHARACTERS:
        raise UserError(f"{where} is longer than {MOST_CHARACTERS:,} characters. Split it into regressors.")
    code = re.sub(r"`([^`]+)`", lambda match: _QUOTED + match[1].encode().hex(), text)
    code = " ".join(code.replace("^", "**").replace("−", "-").split())
    try:
        if "#" in code:
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(code, mode="eval").body
    except (SyntaxError, ValueError):
        hint = "Check its brackets and operators"
        if text.count("(") != text.count(")"):
            hint = "A bracket is not closed. Inside YAML's [...] or {...}, quote an expression that has a comma"
        raise UserError(f"{where}: cannot read the expression '{text[:80]}'. {hint}.") from None
    except (RecursionError, MemoryError):
        raise _too_deep(where) from None
    _check(tree, where, 0)
    return Expression(text, where, tree)


def _too_deep(where: str) -> UserError:
    return UserError(f"{where} nests more than {MOST_DEPTH} operations. Split it into regressors.")


def _check(node: ast.AST, where: str, depth: int) -> None:
    """Refuse any syntax under `node` that the expression language lacks, and turn its numbers into floats in place."""
    if depth > MOST_DEPTH:
        raise _too_deep(where)
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        _check_call(node, where)
        children = [*node.args, *(keyword.value for keyword in node.keywords)]
    elif isinstance(node, ast.Call):
        raise _refusal(node.func, where)
    elif isinstance(node, ast.Constant) and type(node.value) in (int, float):
        node.value = float(repr(node.value))  # through text, so that a huge integer gives inf, not an error
    elif isinstance(node, ast.Name):
        if node.id.startswith(_QUOTED) and not re.fullmatch(f"{_QUOTED}([0-9a-f]{{2}})+", node.id):
            raise _refusal(node, where)
        return
    elif not isinstance(node, (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, *OPERATORS)):
        raise _refusal(node, where)
    for child in children:
        _check(child, where, depth + 1)


def _refusal(node: ast.AST, where: str) -> UserError:
    """The error for a piece of syntax that an expression may not contain."""
    what = _REFUSED.get(type(node)) or f"'{ast.unparse(node)[:40] or type(node).__name__}'"
    return UserError(
        f"{where}: an expression may not contain {what}. It has numbers, variables, arithmetic, "
        "comparisons and the functions in `sim list functions`."
    )


def _check_call(node: ast.Call, where: str) -> None:
    """Refuse a call of an unknown function, or a call whose arguments do not fit its function."""
    name = _function_name(node)
    if name in DISTRIBUTIONS:
        parameters = list(inspect.signature(DISTRIBUTIONS[name]).parameters.values())[2:]
        try:
            inspect.Signature(parameters).bind(*node.args, **{str(k.arg): k for k in node.keywords})
        except TypeError as error:
            raise UserError(f"{where}: {error}. Write {name}({', '.join(p.name for p in parameters)}).") from None
    elif name in _CALL_FORMS:
        if (len(node.args), [str(keyword.arg) for keyword in node.keywords]) not in _CALL_FORMS[name][0]:
            raise UserError(f"{where}: write {_CALL_FORMS[name][1]}.")
    elif name in FUNCTIONS or name in SAMPLE_FUNCTIONS:
        count = FUNCTIONS[name][1] if name in FUNCTIONS else 1
        if node.keywords or len(node.args) != count:
            arguments = "argument" if count == 1 else "arguments"
            raise UserError(f"{where}: {name}() takes {count} unnamed {arguments}.")
    else:
        raise unknown("function", name, FUNCTION_NAMES, where)


@lru_cache(maxsize=4096)
def _is_random(node: ast.expr) -> bool:
    """Whether the expression under `node` draws from any distribution."""
    return any(isinstance(part, ast.Call) and _function_name(part) in DISTRIBUTIONS for part in ast.walk(node))


def _evaluate(node: ast.expr, variables: Mapping[str, Any], shape: Shape, draw: Draw, panel: "PanelRows | None") -> Any:
    """The value of the syntax tree `node`, with names looked up in `variables`."""

    def value(child: ast.expr) -> Any:
        return _evaluate(child, variables, shape, draw, panel)

    if isinstance(node, ast.Name):
        return variables[variable_name(node)]
    if panel and isinstance(node, ast.Call) and _function_name(node) in OF_A_SERIES:
        return _within_units(node, value, shape, draw, panel)
    return _evaluate_operation(node, value, shape, draw)


def _within_units(node: ast.Call, value: Evaluate, shape: Shape, draw: Draw, panel: "PanelRows") -> np.ndarray:
    """The value of a call of a function of a series, which starts afresh in each unit of the panel."""
    operands = [*node.args, *(keyword.value for keyword in node.keywords)]

    def of_series(series_shape: Shape, by_unit: list[Any]) -> np.ndarray:
        series = _evaluate_operation(node, lambda child: by_unit[operands.index(child)], series_shape, draw)
        return series if series.shape == series_shape else series + np.zeros(series_shape)

    return panel.within_units(of_series, list(map(value, operands)), shape[0] if _is_random(node) else 1)


def _per_group(groups: Groups, by_row: Evaluate, samples: int, draw: Draw, node: ast.expr) -> Any:
    """The value of per(g, node) in each of the groups.

    Distributions draw once for each group. A part that draws nothing is taken from the group's first row, but
    resample() draws from all the rows.
    """
    if not _is_random(node):
        return groups.first(by_row(node))
    by_group = partial(_per_group, groups, by_row, samples, draw)
    is_resampled = isinstance(node, ast.Call) and _function_name(node) == "resample"
    return _evaluate_operation(node, by_row if is_resampled else by_group, (samples, groups.count), draw)


def _is_temporary(node: ast.expr) -> bool:
    """Whether the value of `node` is a new array that no variable holds, so that it may be overwritten."""
    return isinstance(node, ast.BinOp) or (isinstance(node, ast.Call) and _function_name(node) in DISTRIBUTIONS)


def _evaluate_operation(node: ast.expr, value: Evaluate, shape: Shape, draw: Draw) -> Any:
    """The value of one constant, operator or function call, where `value` evaluates its operands."""
    match node:
        case ast.Constant(value=float(constant)):
            return np.float64(constant)
        case ast.BinOp(left, operator, right):
            function, a, b = OPERATORS[type(operator)], value(left), value(right)
            for operand, values in ((left, a), (right, b)):
                is_as_large = values.shape == shape == np.broadcast(a, b).shape
                if is_as_large and isinstance(function, np.ufunc) and _is_temporary(operand):
                    return function(a, b, out=values)
            return function(a, b)
        case ast.UnaryOp(unary, operand):
            return OPERATORS[type(unary)](value(operand))
        case ast.BoolOp(logical, operands):
            return reduce(OPERATORS[type(logical)], map(value, operands))
        case ast.Compare(left, comparisons, others):
            terms = [value(term) for term in (left, *others)]
            links = (OPERATORS[type(c)](*terms[j : j + 2]) for j, c in enumerate(comparisons))
            return reduce(np.multiply, links)
        case ast.Call(ast.Name("per"), [by, expression]):
            groups = grouped(value(by), shape[1])
            return groups.spread(_per_group(groups, value, shape[0], draw, expression))
    assert isinstance(node, ast.Call)
    name, arguments = _function_name(node), [value(argument) for argument in node.args]
    keywords = {str(keyword.arg): value(keyword.value) for keyword in node.keywords}
    if name in SAMPLE_FUNCTIONS and (name not in FUNCTIONS or len(arguments) == 1):
        rows = arguments[0] if np.shape(arguments[0])[1:] == shape[1:] else arguments[0] * np.ones((1, shape[1]))
        if keywords:
            return BY_GROUP[name](grouped(keywords["by"], shape[1]), rows)
        return SAMPLE_FUNCTIONS[name](rows, *arguments[1:])
    if name in FUNCTIONS:
        return FUNCTIONS[name][0](*arguments)
    return draw(name, shape, arguments, keywords)
