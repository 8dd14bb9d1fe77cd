"""Parses a formula's text into its variables, and an outline of how they combine into terms."""

import ast
from dataclasses import dataclass

import numpy as np

from sim import limits
from sim.data.table import Table
from sim.errors import UserError
from sim.formula import dialects
from sim.formula.absorbed import Effect, read_effects, split_at_bar
from sim.formula.tokens import Token, closing, outside_brackets, tokenize, unreadable, written
from sim.formula.variables import Variable, VariableReader, called, column_of, column_variable

MOST_CHARACTERS = 10_000
_ALGEBRA = {"+": "+", "-": "-", "*": "*", "/": "/", ":": ":", "^": "^", "**": "^", "%in%": ":", "#": ":", "##": "*"}
_CONDITIONS = ("<", "<=", ">", ">=", "==", "!=", "~=", "&", "&&", "!", "and", "or", "not")


@dataclass(frozen=True)
class Formula:
    """A parsed formula: its response, its offsets, and its right side with a stand-in name for each variable."""

    response: Variable
    offsets: list[Variable]
    variables: dict[str, Variable]  # of the right side, by their stand-ins in the outline
    outline: str  # the right side in formulaic's language
    has_dot: bool
    effects: list[Effect]  # that are absorbed


def stand_in(number: int) -> str:
    """The placeholder name under which formulaic sees a formula's variable with this number.

    The number stands between Unicode private-use characters, so it cannot be mistaken for part of a level's name.
    """
    return f"\ue000{number}\ue001"


class _RightSide:
    """Reads a formula's right side into an outline for formulaic, collecting its variables and offsets."""

    def __init__(self, reader: VariableReader, response: Variable, effects: list[Effect]) -> None:
        self.absorbed_columns = [column for effect in effects for factor in effect for column in factor.columns]
        self.reader, self.response, self.table = reader, response, reader.table
        self.variables: dict[str, Variable] = {}
        self.stand_ins: dict[str, str] = {}
        self.offsets: list[Variable] = []
        self.has_dot = False

    def _stand_in(self, variable: Variable) -> str:
        """Record a variable and return its stand-in name in backticks. Equal variables share one stand-in."""
        name = self.stand_ins.setdefault(variable.key, stand_in(len(self.stand_ins)))
        self.variables.setdefault(name, variable)
        return f"`{name}`"

    def outline(self, tokens: list[Token], *, outermost: bool = False) -> str:
        """Translate tokens into formulaic's language, with a stand-in for each variable and offsets taken out."""
        pieces: list[str] = []
        position, previous = 0, None  # where the last operand began, if nothing has followed it
        while position < len(tokens):
            token = tokens[position]
            if token.text == "-" and position and tokens[position - 1].text in ("*", "/", "^", "**", ":"):
                raise _misplaced_operator(tokens, position)
            if token.text in _ALGEBRA:
                pieces.append(_ALGEBRA[token.text])
                position, previous = position + 1, None
                continue
            if token.text in (*_CONDITIONS, "%", "%%", "//", "%/%", "="):
                raise _misplaced_operator(tokens, position)
            stop = self._end_of_operand(tokens, position)
            if previous is not None:
                raise self._missing_operator(tokens[previous:stop], written(tokens[previous:position]))
            before = tokens[position - 1].text if position else "+"
            after = tokens[stop].text if stop < len(tokens) else "+"
            if token.text == "0" and {before, after} - {"+", "-"}:
                raise _misplaced_operator(tokens, position)
            if token.text == "offset" and stop > position + 1:
                if not (outermost and before == "+" and after in ("+", "-")):
                    raise unreadable("an offset can only be added", "Write + offset(z), or + offset(-z)")
                self.offsets.append(self.reader.read(tokens[position + 2 : stop - 1]))
                del pieces[-1:]
            else:
                pieces.append(self._operand(tokens[position:stop], before, after))
            position, previous = stop, position
        if previous is None:
            raise unreadable(f"a term is missing after '{written(tokens[-1:]) or '('}'", "Add one")
        return " ".join(pieces)

    def _end_of_operand(self, tokens: list[Token], start: int) -> int:
        """The position just past the operand at `start`, including its calls, subscripts and attributes."""
        first = tokens[start]
        if first.kind == "sign" and first.text not in ("(", "{"):
            raise unreadable(f"it has a stray '{first.text}'", "Put a name with spaces or signs in `backticks`")
        stop = closing(tokens, start) + 1 if first.kind == "sign" else start + 1
        while stop < len(tokens) and first.kind != "number":
            token = tokens[stop]
            # R allows a space between a function and its bracket.
            is_call = not token.spaced or (stop == start + 1 and first.kind == "word" and not self._is_column(first))
            if token.text in ("(", "[") and is_call and (first.kind != "sign" or tokens[stop - 1].kind == "attribute"):
                stop = closing(tokens, stop) + 1
            elif token.kind == "attribute":
                stop += 1
            elif token.text == "$":
                stop = min(stop + 2, len(tokens))
            else:
                break
        return stop

    def _is_column(self, token: Token) -> bool:
        return token.text in self.table.names

    def _missing_operator(self, tokens: list[Token], first: str) -> UserError:
        """The error for two operands with no operator between them, which may be a column's name with a space."""
        text = written(tokens)
        second = text.removeprefix(first).strip()
        for name in self.table.names:
            if name.startswith(text) and name in self.reader.formula:
                return UserError(f"In the formula, put the column's name in backticks: `{name}`.")
        return unreadable(f"nothing stands between '{first}' and '{second}'", f"Write {first} + {second}")

    def _operand(self, tokens: list[Token], before: str, after: str) -> str:
        """Translate one operand into formulaic's language, given the operators `before` and `after` it."""
        first, inner = tokens[0], tokens[1:-1]
        if first.kind == "number":
            if first.text in self.table.names and first.text not in ("0", "1") and before not in ("^", "**"):
                raise UserError(f"In the formula, put the column's name in backticks: `{first.text}`.")
            return (
                first.text if "e" not in first.text.lower() else np.format_float_positional(float(first.text), trim="-")
            )
        if first.text == "." and len(tokens) == 1:
            return self._every_other_column()
        if first.text == "{" and closing(tokens, 0) == len(tokens) - 1:
            variable = self.reader.read(inner)
            return self._stand_in(Variable(variable.label, f"I({variable.spelling})", variable.tree))
        if first.text == "(" and closing(tokens, 0) == len(tokens) - 1:
            signs = {inner[position].text for position in outside_brackets(inner)}
            if "%in%" in signs and "c" in signs:  # membership, and not nesting
                signs.add("==")
            if "|" in signs and not signs.intersection(_CONDITIONS) and inner[0].text != "(":
                raise unreadable("random effects are not fitted", "For a fixed effect of g, write y ~ x | g")
            if signs.isdisjoint([*_CONDITIONS, "|"]):
                if before == "%in%" and signs.intersection(_ALGEBRA):
                    raise unreadable("%in% takes one factor", "Write a:b:c")
                return f"({self.outline(inner)})"
            tokens = [Token("word", "I"), Token("sign", "("), *tokens[1:]]
        # Beside Stata's #, a variable is a factor unless it is written c.x.
        if {before, after} & {"#", "##"} and len(tokens) == 1 and self.table.find(first.text.strip("`")) is not None:
            tokens = [Token("word", "C"), Token("sign", "("), Token(first.kind, first.text), Token("sign", ")")]
        lags = dialects.lags_in_range(tokens)
        if lags != [tokens]:
            return f"({' + '.join(self._stand_in(self.reader.read(lag)) for lag in lags)})"
        variable = self.reader.read(tokens)
        if (column := column_of(variable.tree)) is not None:
            variable = column_variable(column, self.table)
        return self._stand_in(variable)

    def _every_other_column(self) -> str:
        """Expand a formula's dot into the sum of all named columns but the response's, the effects' and the index."""
        self.has_dot = True
        taken = {*self.response.columns, *self.absorbed_columns, *self.table.index_columns}
        others = [column_variable(j, self.table) for j, name in enumerate(self.table.names) if name and j not in taken]
        if not 0 < len(others) <= 2 * limits.REGRESSORS:
            raise UserError(
                f"The dot stands for {len(others):,} columns, and the limit is {limits.REGRESSORS}. Name the terms."
            )
        return f"({' + '.join(map(self._stand_in, others))})"


def _misplaced_operator(tokens: list[Token], position: int) -> UserError:
    """The error for an operator that has no meaning between terms. It suggests wrapping the term in I()."""
    ends = [at for at in outside_brackets(tokens) if tokens[at].text == "+"]
    start = max((at + 1 for at in ends if at < position), default=0)
    stop = min((at for at in ends if at > position), default=len(tokens))
    meant = [Token("sign", "==", token.spaced) if token.text == "=" else token for token in tokens[start:stop]]
    return UserError(f"In a formula, '{tokens[position].text}' cannot stand there. Write I({written(meant)}).")


def _response(tokens: list[Token], reader: VariableReader) -> Variable:
    """Read a formula's left side as one variable, which must use at least one of the data's columns."""
    text = written(tokens)
    if len(tokens) > 1 or tokens[0].kind == "number":
        if text in reader.table.names:
            raise UserError(f"In the formula, put the column's name in backticks: `{text}`.")
        if tokens[0].text == "{" and closing(tokens, 0) == len(tokens) - 1:
            tokens = tokens[1:-1]
    response = reader.read(tokens)
    if not response.columns or called(response.tree) == "offset" or isinstance(response.tree, ast.Tuple):
        raise UserError("The left of the formula must be one numeric variable, made from the data's columns.")
    return response


def parse_formula(text: str, table: Table) -> Formula:
    """Parse a formula such as y ~ x1 + x2 against a table's column names, raising a `UserError` if it is invalid."""
    if len(text) > MOST_CHARACTERS:
        raise UserError(f"The formula is longer than {MOST_CHARACTERS:,} characters. Use fewer terms.")
    tokens = tokenize(dialects.with_stata_lists_spelt_out(text))
    dialects.refuse_instruments(tokens)
    tildes = [position for position in outside_brackets(tokens) if tokens[position].text == "~"]
    if len(tildes) != 1 or tildes[0] in (0, len(tokens) - 1):
        raise dialects.not_a_formula(tokens)
    left, right = tokens[: tildes[0]], tokens[tildes[0] + 1 :]
    dialects.refuse_other_languages(right)
    reader = VariableReader(table, text)
    right, after_bar = split_at_bar(right)
    effects = [] if after_bar is None else read_effects(after_bar, reader)
    side = _RightSide(reader, _response(left, reader), effects)
    outline = side.outline(right, outermost=True)
    return Formula(side.response, side.offsets, side.variables, outline or "1", side.has_dot, effects)
