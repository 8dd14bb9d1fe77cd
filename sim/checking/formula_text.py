"""Reading a formula: its terms, the columns that they use, and the slips that would silently fit another model."""

import ast
import keyword
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from formulaic import Formula, SimpleFormula
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Factor, Token
from formulaic.transforms import TRANSFORMS

from sim.checking.sample import CONSTANT
from sim.data.table import Table
from sim.errors import UserError, unknown

MOST_CHARACTERS = 10_000
# Beside formulaic's own, the names that users of R will write.
FUNCTIONS: dict[str, Any] = {"sqrt": np.sqrt, "abs": np.abs, "log1p": np.log1p, "factor": TRANSFORMS["C"]}
FUNCTIONS |= {"sin": np.sin, "cos": np.cos, "pi": np.pi}


def variables(factor: Factor, table: Table) -> Iterator[str]:
    """The columns that a factor uses. formulaic's own list omits those named like a function, such as exp or C."""
    if factor.eval_method is Factor.EvalMethod.LOOKUP:
        yield factor.expr
    if factor.eval_method is not Factor.EvalMethod.PYTHON:
        return
    yield from re.findall(r"`([^`]*)`", factor.expr)
    nodes = list(ast.walk(ast.parse(re.sub(r"`[^`]*`", "(0)", factor.expr))))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    known = TRANSFORMS | FUNCTIONS
    for node in nodes:
        match node:
            case ast.BitXor():
                raise UserError(f"In {factor.expr}, write ** for a power, not ^.")
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                yield name
            case ast.Attribute(value=ast.Name(id=owner), attr=rest) if f"{owner}.{rest}" in table.names:
                raise UserError(f"In {factor.expr}, put the name in backticks: `{owner}.{rest}`.")
            case ast.Name(id=name) if id(node) in called:
                if name not in known:
                    raise unknown("function", name, known, "The formula")
            case ast.Name(id=name) if name in table.names or name not in known:
                yield name


def _with_keywords_quoted(text: str, table: Table) -> str:
    """A column such as yield is no Python name. With a space after it, formulaic gives it one, and we still find it."""
    for name in filter(keyword.iskeyword, table.names):
        pattern = rf"`({name})`|`[^`]*`|'[^']*'|\"[^\"]*\"|\b({name})\b"
        text = re.sub(pattern, lambda found: f"`{found[found.lastindex]} `" if found.lastindex else found[0], text)
    return text


def _refuse_bad_powers(tokens: list[Token], columns: int) -> None:
    operands = (Token.Kind.NAME, Token.Kind.PYTHON)
    outline = "".join("x" if token.kind in operands else token.token for token in tokens).replace("**", "^")
    if re.search(r"(x|\(x\))\^", outline):
        raise UserError("In a formula, x**2 and x^2 mean just x. For a power, write I(x**2) or I(log(x)**2).")
    # Every * doubles the terms, and a power multiplies them.
    terms = columns if "." in outline else outline.count("+") + 1
    doublings = max(piece.count("*") for piece in re.sub(r"\([^()]*\)", "x", outline).split("+"))
    if doublings > 10 or any(terms ** min(int(power), 20) > 1e6 for power in re.findall(r"\^(\d{1,9})", outline)):
        raise UserError("The formula expands to far more interactions than can be fitted. Use fewer.")


def _formula(text: str, available: list[str]) -> Any:
    formula = Formula(DefaultFormulaParser().get_terms(text, context={"__formulaic_variables_available__": available}))
    if not all(isinstance(getattr(formula, side, None), SimpleFormula) for side in ("lhs", "rhs")):
        raise UserError('The formula must have the form "y ~ x1 + x2", in quotes.')
    return formula


def factors_of(*sides: Any) -> list[Factor]:
    return [factor for side in sides for term in side for factor in term.factors]


def parse_formula(text: str, table: Table) -> Any:
    if len(text) > MOST_CHARACTERS:
        raise UserError(f"The formula is longer than {MOST_CHARACTERS:,} characters. Use fewer terms.")
    text = _with_keywords_quoted(text, table)
    try:
        tokens = list(tokenize(text))
        _refuse_bad_powers(tokens, len(table.names))
        left = {table.find(name) for factor in factors_of(_formula(text, []).lhs) for name in variables(factor, table)}
        formula = _formula(text, [name for j, name in enumerate(table.names) if name and j not in left])
    except UserError:
        raise
    except Exception as error:  # formulaic raises its own errors, and Python's
        first_line = str(error).splitlines()[0]
        raise UserError(
            f"Cannot read the formula: {first_line} Put a name with spaces or signs in `backticks`."
        ) from None
    kept = {factor.expr for factor in factors_of(formula.lhs, formula.rhs)}
    for token in tokens:
        # Subtracting a term that is not there would do nothing.
        if token.kind is Token.Kind.NAME and token.token not in {*kept, *table.names, "."}:
            raise unknown("column", token.token, filter(None, table.names), "The formula")
    if CONSTANT in kept:
        raise UserError(f"A column called {CONSTANT} would replace the constant. Leave it out, or rename it.")
    return formula
