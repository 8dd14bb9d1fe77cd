"""Reads a formula's variables, such as y or log(x), into Python syntax trees over the table's columns."""

import ast
import keyword
import re
import warnings
from dataclasses import dataclass

from sim.data.table import Table
from sim.errors import UserError, unknown
from sim.formula import dialects
from sim.formula.functions import FUNCTIONS, NAMES
from sim.formula.tokens import Token, quoted_if_need_be, unreadable, written

_COLUMN = "_column_"
_PYTHON_WORDS = ("and", "or", "not", "in", "if", "else", "True", "False", "None")
_MOST_DEPTH = 200


@dataclass(frozen=True)
class Variable:
    """A formula's response, or one factor of a term, as a Python expression over the table's columns."""

    label: str  # its name in the report
    spelling: str  # how to write it in a formula
    tree: ast.expr

    @property
    def key(self) -> str:
        """A canonical text of the variable, equal for variables that differ only in spacing or spelling."""
        return ast.unparse(self.tree)

    @property
    def columns(self) -> list[int]:
        """The table positions of the columns that the variable uses, each once."""
        found = (column_of(node) for node in ast.walk(self.tree))
        return list(dict.fromkeys(column for column in found if column is not None))


def column_of(node: ast.AST) -> int | None:
    """The table position of the column that a syntax node names, or None if the node is not a column."""
    return int(node.id.removeprefix(_COLUMN)) if isinstance(node, ast.Name) and node.id.startswith(_COLUMN) else None


def called(node: ast.AST) -> str:
    """The name of the function or method that a syntax node calls, or an empty string if it is not a call."""
    match node:
        case ast.Call(func=ast.Name(id=name)) | ast.Call(func=ast.Attribute(attr=name)):
            return name
    return ""


def column_variable(position: int, table: Table) -> Variable:
    """The `Variable` that is simply the table's column at `position`."""
    name = table.names[position]
    return Variable(name, quoted_if_need_be(name), ast.Name(f"{_COLUMN}{position}"))


class VariableReader:
    """Turns a formula's tokens into `Variable`s, resolving names against a table's columns.

    Functions and columns have separate namespaces, so a column may be called I, exp or yield.
    """

    def __init__(self, table: Table, formula: str) -> None:
        self.table, self.formula = table, formula

    def read(self, tokens: list[Token]) -> Variable:
        """Read the tokens of one variable, such as x, log(x) or L.x, as a `Variable`."""
        if len(tokens) == 1 and tokens[0].kind in ("word", "quoted"):
            name = tokens[0].text.strip("`")
            if tokens[0].kind == "quoted" or self.table.find(name) is not None or not self._stata(name):
                return column_variable(self._position(name), self.table)
        bracketed = dialects.with_r_precedence(tokens)
        code = " ".join(self._code(bracketed, position) for position in range(len(bracketed)))
        label = _label(tokens)
        return Variable(label, label, _parsed(code, written(tokens)))

    def _position(self, name: str) -> int:
        """The table position of the named column. An unknown name raises a `UserError`, with a hint if one fits."""
        if self.table.find(name) is None:
            for column in (column for column in self.table.names if name in column):
                if quoted_if_need_be(column) != column and re.search(f"(?<!`){re.escape(column)}", self.formula):
                    raise UserError(f"In the formula, put the column's name in backticks: `{column}`.")
            if name[-1:] in ("²", "³") and self.table.find(name[:-1]) is not None:
                raise UserError(f"For {name}, write I({name[:-1]}^{2 if name[-1] == '²' else 3}).")
        return self.table.position(name)

    def _column(self, name: str) -> str:
        """The Python identifier that stands for the named column in a variable's syntax tree."""
        return f"{_COLUMN}{self._position(name)}"

    def _code(self, tokens: list[Token], position: int) -> str:
        """Translate the token at `position` into Python, using its neighbours to tell what kind of name it is."""
        token = tokens[position]
        before = tokens[position - 1].text if position else ""
        after = tokens[position + 1].text if position + 1 < len(tokens) else ""
        if token.kind == "quoted":
            return self._column(token.text[1:-1])
        if token.kind == "text" and before == "(" and position > 1 and tokens[position - 2].text == "Q":
            return self._column(token.text[1:-1])
        if token.text == "$" or after == "$":
            raise unreadable("it has a $", "Write a column's name alone, as x for data$x")
        if token.text in ("#", "##"):
            raise unreadable("it has a # inside a term", "For a product there, write *")
        if token.kind != "word":
            return dialects.SIGNS.get(token.text, token.text)
        if token.text in ("and", "or", "not") or (token.text in _PYTHON_WORDS and token.text not in self.table.names):
            return token.text
        if after == "=":
            return token.text.replace(".", "_")
        if after == "(":
            return self._function(token.text)
        if before == "=" and token.text in dialects.SHORT_CONSTANTS and token.text not in self.table.names:
            return dialects.SHORT_CONSTANTS[token.text]
        return self._name(token.text)

    def _name(self, word: str) -> str:
        """Translate a word that is not called into Python: a column, a constant, a Stata term or an attribute."""
        if word in self.table.names:
            return self._column(word)
        if word in dialects.CONSTANTS:
            return dialects.CONSTANTS[word]
        if word in NAMES:
            return word
        if self.table.find(word) is not None:
            return self._column(word)
        return self._stata(word) or self._with_attributes(word) or self._column(word)

    def _function(self, word: str) -> str:
        """Translate a called word into a Python function or method, raising a `UserError` if there is none."""
        if (name := word.replace(".", "_")) in FUNCTIONS:
            return name
        if code := self._with_attributes(word):
            return code
        if word in dialects.FUNCTION_HINTS:
            raise UserError(f"The formula: there is no function {word}. {dialects.FUNCTION_HINTS[word]}")
        if self.table.find(word) is not None:
            raise UserError(
                f"In the formula, '{word}' is a column and no function. For its lag, write lag({word}, 1); for a "
                f"product, {word}:z."
            )
        raise unknown("function", word, [name for name in FUNCTIONS if not name.startswith("_")], "The formula")

    def _stata(self, word: str) -> str | None:
        """Python code for a column's name with Stata's prefixes, such as L.x; None if the word is not one."""
        pieces = word.split(".")
        for count in range(1, len(pieces)):
            name = ".".join(pieces[count:])
            if name and self.table.find(name) is not None and dialects.stata_prefixes(pieces[:count], name):
                return dialects.stata_prefixes(pieces[:count], self._column(name))
        return None

    def _with_attributes(self, word: str) -> str | None:
        """Python code for a dotted word such as np.log or x.diff, or None. A column's name may itself have dots."""
        pieces = word.split(".")
        if len(pieces) > 1 and pieces[0] in ("np", "pd", "contr") and pieces[1] in dir(NAMES[pieces[0]]):
            return word
        for count in range(len(pieces) - 1, 0, -1):
            if pieces[0] and self.table.find(".".join(pieces[:count])) is not None:
                return ".".join([self._column(".".join(pieces[:count])), *pieces[count:]])
        return word if len(pieces) > 1 and pieces[0] in ("np", "pd", "contr") else None


def _depth(tree: ast.AST) -> int:
    depth, level = 0, [tree]
    while level:
        depth, level = depth + 1, [child for node in level for child in ast.iter_child_nodes(node)]
    return depth


def _parsed(code: str, text: str) -> ast.expr:
    """Parse Python code into a syntax tree, raising a `UserError` if it is invalid or too deep. It quotes `text`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(code, mode="eval").body
    except (SyntaxError, ValueError):
        raise unreadable(
            f"'{text[:80]}' is no expression", "Check its operators, and put a name with spaces or signs in `backticks`"
        ) from None
    except (RecursionError, MemoryError):
        tree = None
    if tree is None or _depth(tree) > _MOST_DEPTH:
        raise unreadable(f"a term nests more than {_MOST_DEPTH} operations", "Simplify it")
    return tree


def _label(tokens: list[Token]) -> str:
    """A variable's name for reports, with Python's spacing, which is how formulaic and statsmodels name a term."""
    if any(token.text == "^" for token in tokens):
        return written(tokens)
    masked = [
        token.text
        for token in tokens
        if token.kind == "quoted" or (keyword.iskeyword(token.text) and token.text not in _PYTHON_WORDS)
    ]
    code = " ".join(f"{_COLUMN}{masked.index(token.text)}" if token.text in masked else token.text for token in tokens)
    try:
        spaced = ast.unparse(_parsed(code, ""))
    except UserError:
        return written(tokens)
    names = {f"{_COLUMN}{position}": name for position, name in enumerate(masked)}
    return re.sub(rf"{_COLUMN}\d+", lambda match: names.get(match[0], match[0]), spaced)
