"""Builds a regression's response and design matrix from a table and a formula, aligned with the table's rows."""

import ast
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from formulaic import SimpleFormula
from formulaic.parser.types import Term

from sim.data.table import Table
from sim.errors import UserError
from sim.formula import values
from sim.formula.absorbed import Effect, as_groups, codes_of, refuse_instruments
from sim.formula.algebra import expand
from sim.formula.evaluation import Evaluator, needed_columns, read_columns, runs_along_rows, uses_groupby
from sim.formula.events import BasedTerm
from sim.formula.functions import MAKE_FACTORS
from sim.formula.matrix import design_matrix, readable, too_large_for_dummies
from sim.formula.ordering import Ordering, Panel, in_order
from sim.formula.parsing import Formula, parse_formula
from sim.formula.timeline import Timeline
from sim.formula.variables import Variable, called, column_of

CONSTANT = "Intercept"


@dataclass(frozen=True)
class Model:
    """A regression's response and regressors for every row of the data, with the reasons why rows cannot be used."""

    description: str  # the model in words, or its formula with the terms expanded
    columns: pd.DataFrame  # the response and then the terms
    unusable: dict[str, np.ndarray]  # the rows that lack a value, by reason
    sources: list[str]  # for each term, what in the formula it comes from: a factor is the source of its dummies
    absorbed: list[Panel] = field(default_factory=list)  # the groups of each absorbed effect
    based: dict[str, BasedTerm] = field(default_factory=dict)  # by source
    written: list[str] = field(default_factory=list)  # the sources as they were written, if that is another order


def too_few_rows(rows: int, unusable: dict[str, np.ndarray]) -> UserError:
    """The error for data with too few usable rows. It counts each lost row under the first reason that applies."""
    counts, left = {}, np.ones(rows, dtype=bool)
    for reason, applies in unusable.items():
        counts[reason] = (applies & left).sum()
        left &= ~applies
    why = "; ".join(f"{reason} in {count:,}" for reason, count in counts.items() if count) or "there are no more"
    return UserError(f"Only {left.sum()} of {rows:,} rows can be used: {why}. Use other columns or more rows.")


def _is_factor(variable: Variable, table: Table) -> bool:
    """Whether a variable sorts the rows into groups: a factor, a condition, or a column of text or of 0s and 1s."""
    tree = variable.tree
    if called(tree) == "I" and isinstance(tree, ast.Call) and tree.args:
        tree = tree.args[0]
    if (column := column_of(tree)) is None:
        return called(tree) in MAKE_FACTORS or isinstance(tree, ast.Compare | ast.BoolOp)
    series = table.column(table.names[column])
    return values.is_words(series) or set(series.dropna().unique()) <= {0, 1}


def _response_text(formula: Formula) -> str:
    """The response as it is written in a formula, with any offsets subtracted."""

    def bracketed(variable: Variable, inside: tuple[type, ...]) -> str:
        return f"({variable.spelling})" if isinstance(variable.tree, inside) else variable.spelling

    if not formula.offsets:
        return formula.response.spelling
    offsets = (bracketed(offset, (ast.BinOp, ast.UnaryOp, ast.Compare, ast.BoolOp)) for offset in formula.offsets)
    return " - ".join([bracketed(formula.response, (ast.Compare, ast.BoolOp)), *offsets])


def _description(formula: Formula, terms: SimpleFormula) -> str:
    """The formula as fitted: its terms expanded, and any offsets moved to the left side."""

    def spelling(name: str) -> str:
        return formula.variables[name].spelling if name in formula.variables else name

    written = [":".join(spelling(factor.expr) for factor in term.factors) for term in terms]
    right = [term for term in written if term != "1"] if "1" in written else ["0", *written]
    effects = " + ".join("^".join(factor.spelling for factor in effect) for effect in formula.effects)
    return f"{_response_text(formula)} ~ {' + '.join(right) or '1'}" + (f" | {effects}" if effects else "")


def _two_words_as_numbers(variable: Variable, evaluator: Evaluator) -> pd.Series | None:
    """A column of two words as 0 and 1, with a note; otherwise None. The later in the alphabet, such as yes, is 1."""
    column = None if column_of(variable.tree) is None else evaluator.evaluate(variable)
    if column is None or not values.is_words(column):
        return None
    levels = sorted(column.dropna().unique(), key=lambda level: str(level).casefold())
    if len(levels) != 2 or str(levels[0]).casefold() == str(levels[1]).casefold():
        return None
    reverse = f"I({variable.spelling} == {str(levels[0])!r})"
    evaluator.table.note(f"{variable.label} is 1 for '{levels[1]}' and 0 for '{levels[0]}'. {reverse} is the reverse.")
    return (column == levels[1]).astype(float).mask(column.isna())


def _response(formula: Formula, evaluator: Evaluator) -> pd.Series:
    """Evaluate the response minus any offsets, refusing any of them that is not a single numeric column."""
    parts = []
    for variable in (formula.response, *formula.offsets):
        try:
            value = evaluator.evaluate(variable, as_number=True)
        except UserError as problem:
            if "does not hold numbers" not in str(problem):
                raise
            value = _two_words_as_numbers(variable, evaluator)
        columns = [] if value is None or values.is_categorical(value) else values.columns_in(value)
        if len(columns) != 1 or values.is_dates(columns[0]):
            raise UserError(
                f"The left of the formula must be one numeric variable, or a column of two words, and "
                f"{variable.spelling} is not. Recode it."
            )
        parts.append(pd.Series(columns[0]))
    return parts[0] - sum(parts[1:])


def _lacks_a_value(value: Any) -> np.ndarray:
    """A mask of the rows in which an evaluated variable is missing or, if numeric, not finite."""
    if values.is_categorical(value):
        return np.asarray(pd.isna(values.unwrapped(value)))
    return ~np.isfinite(np.array(values.columns_in(value), dtype=float)).all(axis=0)


def _on_rows(value: Any, used: np.ndarray) -> Any:
    """Restrict an evaluated variable to the `used` rows, dropping a factor's levels that none of them has, as in R."""

    def chosen(column: Any) -> pd.Series:
        kept = pd.Series(column)[used].reset_index(drop=True)
        if kept.dtype == "category":
            return kept.cat.remove_unused_categories()
        return kept.astype(object) if values.is_words(kept) or values.is_condition(kept) else kept

    return values.each_column(value, chosen)


def _note_interpretation(variable: Variable, value: Any, table: Table) -> None:
    """Add a note for the user if a column with value labels is used as a number, or one of text as a factor."""
    column, name = column_of(variable.tree), variable.spelling
    if column in table.value_labels and not values.is_words(value):
        table.note(f"'{variable.label}' has value labels, and is used as a number. For a factor, write C({name}).")
    elif column is not None and value.dtype == object:
        note = f"'{variable.label}' holds text, and is read as a factor with {value.nunique()} levels."
        if pd.to_numeric(value.drop_duplicates(), errors="coerce").notna().all():
            note += f" For numbers, write as.numeric({name})."
        table.note(note)


def _without_empty_levels(variable: Variable, value: Any) -> Any:
    """An evaluated variable without the columns of i() that are zero in all the rows used."""
    if called(variable.tree) != "i":
        return value
    if not (columns := {level: column for level, column in value.items() if column.any()}):
        raise UserError(f"{variable.label} has no level but its base in the rows used. Check its columns.")
    return columns


def _absorbed(effects: list[Effect], table: Table, evaluator: Evaluator) -> list[Panel]:
    """The groups of rows that each effect forms. A column is read as ids are, so that long ones stay distinct."""

    def codes(factor: Variable) -> np.ndarray:
        if (column := column_of(factor.tree)) is not None:
            return table.groups(table.names[column])[0]
        return codes_of(evaluator.evaluate(factor), evaluator.rows, len(table))

    return [as_groups("^".join(factor.label for factor in effect), list(map(codes, effect))) for effect in effects]


@dataclass(frozen=True)
class Specification:
    """A formula that has been read against a table's names, with the variables that it uses."""

    formula: Formula
    terms: list[Term]  # as they are written
    right: dict[str, Variable]  # the variables in the terms, by their stand-ins
    variables: list[Variable]  # the response, any offsets, the variables in the terms, and any effects to compute

    @property
    def has_lags(self) -> bool:
        """Whether some variable runs along the rows, as a lag, a difference or a running sum does."""
        return any(map(runs_along_rows, self.variables))


def read_formula(text: str, table: Table) -> Specification:
    """Parse a formula, and expand its terms."""
    formula = parse_formula(text, table)
    terms = expand(formula, lambda variable: _is_factor(variable, table))
    in_terms = {factor.expr for term in terms for factor in term.factors}
    right = {name: variable for name, variable in formula.variables.items() if name in in_terms}
    if any(variable.label == CONSTANT for variable in right.values()):
        raise UserError(f"A column called {CONSTANT} would replace the constant. Leave it out, or rename it.")
    alone = [right[term.factors[0].expr] for term in terms if term.degree == 1]
    refuse_instruments(formula.effects, alone, table)
    computed = [factor for effect in formula.effects for factor in effect if column_of(factor.tree) is None]
    variables = [formula.response, *formula.offsets, *right.values(), *computed]
    return Specification(formula, terms, right, variables)


def build_model(
    specification: Specification,
    table: Table,
    ordering: Ordering | None,
    panel: Panel | None,
    excluded: dict[str, np.ndarray],
) -> Model:
    """Evaluate a formula's response and design matrix, and record which rows of the table cannot be used and why.

    Lags follow `ordering` within each unit of `panel`. `excluded` has masks of further rows to leave out, by reason.
    """
    formula, terms, right = specification.formula, SimpleFormula(specification.terms), specification.right
    variables, columns = specification.variables, read_columns(specification.variables, table)
    needed = dict.fromkeys(column for variable in variables for column in needed_columns(variable.tree))
    unusable = {f"{table.names[j]} is missing": columns[j].isna().to_numpy() for j in needed}
    if specification.has_lags:
        rows = in_order(len(table), ordering, panel)  # an incomplete row is still the lag of the next
    else:
        rows = np.flatnonzero(~np.any([np.zeros(len(table), dtype=bool), *unusable.values()], axis=0))
        if any(map(uses_groupby, variables)):  # sort, so that a group's first row is its earliest
            placed = in_order(len(table), ordering, panel)
            rows = placed[np.isin(placed, rows)]
    unusable |= excluded
    if len(rows) < 2:
        raise too_few_rows(len(table), unusable)

    evaluator = Evaluator(table, columns, Timeline(table, rows, ordering, panel))
    response_name = _response_text(formula) if formula.offsets else formula.response.label
    response = _response(formula, evaluator)
    factors = {name: evaluator.evaluate(variable) for name, variable in right.items()}
    for label, value in [(response_name, response), *((right[name].label, factors[name]) for name in factors)]:
        if values.is_dates(value) and not values.is_categorical(value):
            raise UserError(f"'{label}' holds dates. Order by it, write C({label}), or as.numeric({label}) for days.")
        reason = f"{label} is missing" if values.is_categorical(value) else f"{label} is not a finite number"
        lacking = np.zeros(len(table), dtype=bool)
        lacking[rows] = _lacks_a_value(value)
        unusable[reason] = unusable.get(reason, False) | lacking
    absorbed = _absorbed(formula.effects, table, evaluator)
    for groups in absorbed:
        unusable.setdefault(f"{groups.name} is missing", np.isnan(groups.units))
    used = ~np.any(list(unusable.values()), axis=0)[rows]
    if used.sum() < 2:
        raise too_few_rows(len(table), unusable)

    factors = {name: _without_empty_levels(right[name], _on_rows(value, used)) for name, value in factors.items()}
    for name, value in factors.items():
        _note_interpretation(right[name], value, table)
    too_large = too_large_for_dummies(terms, factors, int(used.sum()))
    for term in too_large:
        name = readable(str(term), right, table.names)
        absorbed.append(as_groups(name, [codes_of(factors[f.expr], rows[used], len(table)) for f in term.factors]))
        table.note(f"{name} has too many levels for dummies, so it is absorbed, as if it stood after a bar.")
    fitted = SimpleFormula([term for term in terms if term not in too_large])
    bases = {name: chosen for name, variable in right.items() if (chosen := evaluator.bases.get(variable.tree))}
    matrix = design_matrix(fitted, factors, int(used.sum()), right, bases, table.names)
    matrix.columns.insert(0, response_name, response[used].to_numpy(), allow_duplicates=True)
    whole = matrix.columns.set_axis(rows[used]).reindex(range(len(table)))
    written = [readable(str(term), right, table.names) for term in specification.terms]
    return Model(_description(formula, terms), whole, unusable, matrix.sources, absorbed, matrix.based, written)
