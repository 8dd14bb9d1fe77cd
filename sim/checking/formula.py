"""From a table and a formula to the response and the terms, by formulaic."""

import ast
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import Factor
from formulaic.transforms import TRANSFORMS

from sim.checking.sample import refuse_oversize
from sim.data.table import Table
from sim.errors import UserError, unknown

MOST_CHARACTERS = 10_000
# Beside formulaic's own, the names that users of R will write.
_FUNCTIONS: dict[str, Any] = {"sqrt": np.sqrt, "abs": np.abs, "log1p": np.log1p, "factor": TRANSFORMS["C"]}
_FUNCTIONS |= {"sin": np.sin, "cos": np.cos, "pi": np.pi}
_CATEGORICAL = re.compile(r"(C|factor)\(")


def _parsed(text: str, table: Table) -> Any:
    if len(text) > MOST_CHARACTERS:
        raise UserError(f"The formula is longer than {MOST_CHARACTERS:,} characters. Use fewer terms.")
    # Every * doubles the terms, and a power multiplies them.
    bare = re.sub(r"`[^`]*`|\w\([^()]*\)|\{[^}]*\}", "x", text)
    powers = [int(power) for power in re.findall(r"\)\s*(?:\*\*|\^)\s*(\d{1,9})", bare)]
    terms = len(table.names) if "." in bare else bare.count("+") + 1
    if max(piece.count("*") for piece in re.sub(r"\([^()]*\)", "x", bare).split("+")) > 10 or any(
        terms ** min(power, 20) > 1_000_000 for power in powers
    ):
        raise UserError("The formula expands to far more interactions than can be fitted. Use fewer.")
    left = {
        name.casefold()
        for name in re.findall(r"`([^`]*)`", text.partition("~")[0]) + re.findall(r"\w+", text.partition("~")[0])
    }
    available = [name for name in table.names if name and name.casefold() not in left]
    try:
        formula = Formula(
            DefaultFormulaParser().get_terms(text, context={"__formulaic_variables_available__": available})
        )
    except Exception as error:  # formulaic raises its own errors, and Python's
        raise UserError(
            f"Cannot read the formula: {str(error).splitlines()[0]} Put a name with spaces or signs in `backticks`."
        ) from None
    if not all(isinstance(getattr(formula, side, None), SimpleFormula) for side in ("lhs", "rhs")):
        raise UserError('The formula must have the form "y ~ x1 + x2", in quotes.')
    return formula


def _variables(factor: Factor, table: Table) -> Iterator[str]:
    """The columns that a factor uses. formulaic's own list omits those named like a function, such as exp or C."""
    if factor.eval_method is Factor.EvalMethod.LOOKUP:
        yield factor.expr
    if factor.eval_method is not Factor.EvalMethod.PYTHON:
        return
    yield from re.findall(r"`([^`]*)`", factor.expr)
    nodes = list(ast.walk(ast.parse(re.sub(r"`[^`]*`", "0", factor.expr))))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    known = TRANSFORMS | _FUNCTIONS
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


def _width(formula: Any, frame: pd.DataFrame, table: Table) -> int:
    """About how many columns the model will have, found before any is built."""

    def columns(factor: Factor) -> int:
        names = list(_variables(factor, table))
        if len(names) == 1 and (
            _CATEGORICAL.fullmatch(factor.expr[: factor.expr.find("(") + 1]) or frame[names[0]].dtype != float
        ):
            return max(1, frame[names[0]].nunique() - 1) if not re.search("[<>=]", factor.expr) else 1
        return 1

    return sum(math.prod(map(columns, term.factors)) for term in formula.rhs)


def model_columns(table: Table, text: str) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The response and then the terms, for every row of the table; and the rows that lack a value, by reason."""
    formula = _parsed(text, table)
    factors = [factor for side in (formula.lhs, formula.rhs) for term in side for factor in term.factors]
    categorical = {name for factor in factors if _CATEGORICAL.match(factor.expr) for name in _variables(factor, table)}
    names = dict.fromkeys(name for factor in factors for name in _variables(factor, table))
    frame = pd.DataFrame({name: table.column(name, words_allowed=name in categorical) for name in names})
    for name in frame.select_dtypes(["datetime", "datetimetz"]).columns.difference(list(categorical)):
        raise UserError(f"'{name}' holds dates. Order by it, write C({name}), or add a numeric trend to the data.")
    for name in frame.columns.intersection(list(categorical)):
        if (
            frame[name].dtype == float
            and (frame[name].dropna() % 1 == 0).all()
            and frame[name].abs().max() < 2**53
            and frame[name].notna().all()
        ):
            frame[name] = frame[name].astype("int64")  # so that its levels read 2, not 2.0
    missing = {f"{name} is missing": frame[name].isna().to_numpy() for name in names}
    # Transforms such as poly need complete rows, but a lag must not reach across a gap.
    complete = frame if any("lag(" in factor.expr for factor in factors) else frame.dropna()
    if complete.empty:
        raise UserError(f"No row has all of {', '.join(names)}. Use other columns.")
    complete = complete.apply(lambda c: c.cat.remove_unused_categories() if c.dtype == "category" else c)
    refuse_oversize(len(complete), _width(formula, complete, table))
    if re.search(r"(?<![)\w`])[\w`]+\s*(\^|\*\*)\s*\d", re.sub(r"\([^()]*\)|\{[^}]*\}", "()", text)):
        raise UserError("In a formula, x**2 and x^2 mean just x. For a power, write I(x**2).")
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            response, terms = formula.get_model_matrix(complete, context=_FUNCTIONS, na_action="ignore")
    except Exception as error:
        raise UserError(f"Cannot evaluate the formula: {str(error).splitlines()[0][:250]}") from None
    if response.shape[1] != 1 or any(
        kind.value == "categorical" for kind, _ in response.model_spec.encoder_state.values()
    ):
        raise UserError("The left of the formula must be one numeric variable. Recode it as numbers.")
    refuse_oversize(*terms.shape)
    for name in frame.select_dtypes(object, exclude=[]).columns.difference(list(categorical)):
        table.notes.append(f"'{name}' holds words, and is read as a factor with {complete[name].nunique()} levels.")
    as_in_table = {name: table.names[table.find(name) or 0] for name in names}
    columns = pd.concat([pd.DataFrame(response), pd.DataFrame(terms)], axis=1).rename(columns=as_in_table)
    return columns.reindex(frame.index), missing
