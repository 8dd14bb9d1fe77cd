"""Expands a formula's right side into terms with formulaic, refusing arithmetic that formulaic would misread.

In the algebra of terms x^2 is just x, and so is 1/x, which is seldom what the user meant.
"""

from collections.abc import Callable
from typing import Any

from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode, Term, Token

from sim.errors import UserError
from sim.formula.parsing import Formula
from sim.formula.tokens import unreadable
from sim.formula.variables import Variable

Node = Any  # a node of formulaic's parse tree: a token, or an operator with its arguments
_MOST_TERMS = 200_000


def _is_number(node: Node) -> bool:
    return isinstance(node, Token) and node.kind is Token.Kind.VALUE


def _is_one(node: Node) -> bool:
    return _is_number(node) and node.token == "1"


def _symbol(node: Node) -> str:
    """The operator at a node of the parse tree, or an empty string if the node is a token."""
    return node.operator.symbol if isinstance(node, ASTNode) else ""


def _summands(node: Node) -> list[tuple[str, Node]]:
    """The pieces of a sum from left to right, each with its sign."""
    pieces = []
    while _symbol(node) in ("+", "-") and len(node.args) == 2:
        pieces.append((_symbol(node), node.args[1]))
        node = node.args[0]
    first = (_symbol(node), node.args[0]) if _symbol(node) in ("+", "-") else ("+", node)
    return [first, *reversed(pieces)]


def _term_bound(node: Node) -> float:
    """An upper bound on the number of terms that a parse tree expands to.

    Every * doubles the terms and a power multiplies them, so they are counted before they are made.
    """
    if isinstance(node, Token):
        return 1.0
    if _symbol(node) in ("+", "-"):
        return sum(_term_bound(piece) for _, piece in _summands(node))
    left, right = map(_term_bound, node.args)
    if _symbol(node) == "^":
        exponent = float(node.args[1].token) if _is_number(node.args[1]) else 1.0
        return min(left, _MOST_TERMS + 1) ** min(exponent, 20)
    return left * right + (0 if _symbol(node) == ":" else left + right)


class _ArithmeticChecker:
    """Walks a formula's parse tree, and raises a `UserError` where a term operator seems meant as arithmetic."""

    def __init__(self, formula: Formula, is_factor: Callable[[Variable], bool]) -> None:
        self.formula, self.is_factor = formula, is_factor

    def text(self, node: Node, outer: float = 0) -> str:
        """Write a node as arithmetic, in brackets if it binds more loosely than the precedence `outer` around it."""
        if isinstance(node, Token):
            return node.token if _is_number(node) else self.formula.variables[node.token].spelling
        precedence, symbol = node.operator.precedence, _symbol(node).replace(":", "*")
        if len(node.args) == 1:
            text = symbol + self.text(node.args[0], precedence + 1)
        elif symbol == "^":
            text = f"{self.text(node.args[0], precedence + 1)}^{self.text(node.args[1], precedence)}"
        else:
            text = f"{self.text(node.args[0], precedence)} {symbol} {self.text(node.args[1], precedence + 1)}"
        return f"({text})" if precedence < outer else text

    def _variables(self, node: Node) -> list[Variable]:
        """The distinct variables in the terms that a node expands to."""
        names = dict.fromkeys(factor.expr for term in node.to_terms() for factor in term.factors)
        return [self.formula.variables[name] for name in names if name in self.formula.variables]

    def check_sum(self, node: Node, *, outermost: bool = False) -> None:
        """Check each piece of a sum of terms, refusing a bare number or the removal of a term that is not there."""
        terms: set[Any] = set()
        pieces = _summands(node)
        for place, (sign, piece) in enumerate(pieces):
            if outermost and _is_one(piece):
                continue
            # Every formula starts with a 1 that formulaic puts there.
            previous = pieces[place - 1][1] if place and not _is_one(pieces[place - 1][1]) else None
            if _is_number(piece) and not (_is_one(piece) and sign == "+"):
                raise self._refusal("a number is no term", self._meant(node, previous, sign, piece, outermost))
            self.check(piece)
            new_terms = set(piece.to_terms())
            if sign == "-" and not (new_terms & terms or self._is_the_response(piece)):
                reason = f"'- {self.text(piece, 101)}' removes a term, and there is no such term"
                raise self._refusal(reason, self._meant(node, previous, sign, piece, outermost))
            terms = terms - new_terms if sign == "-" else terms | new_terms

    def _is_the_response(self, node: Node) -> bool:
        """Whether a node is the response in a formula such as y ~ . - y, where the dot has already left it out."""
        response = set(self.formula.response.columns)
        return self.formula.has_dot and all(set(variable.columns) <= response for variable in self._variables(node))

    def _meant(self, whole: Node, previous: Node, sign: str, piece: Node, outermost: bool) -> str:
        """The arithmetic to suggest for a refused piece of a sum.

        It is the whole sum if that is in brackets, and otherwise the piece with the one before it.
        """
        if not outermost:
            return self.text(whole)
        if previous is None:
            return sign.strip("+") + self.text(piece, 101)
        return f"{self.text(previous)} {sign} {self.text(piece, 101)}"

    def check(self, node: Node) -> None:
        """Refuse any sum, power or product under a node that seems meant as arithmetic."""
        symbol = _symbol(node)
        if symbol in ("+", "-"):
            self.check_sum(node)
        elif symbol == "^":
            self._check_power(node)
        elif symbol:
            self._check_product(node)

    def _check_power(self, node: Node) -> None:
        """Refuse a power unless it crosses several variables to a whole order from 1 to 20, as (a + b)^2 does."""
        base, exponent = node.args
        refusal = self._refusal("a power crosses terms, and raises nothing", self.text(node))
        if not (_is_number(exponent) and exponent.token.isdecimal()) or _is_number(base):
            raise refusal
        try:
            self.check(base)
        except UserError:
            raise refusal from None
        if len(self._variables(base)) < 2 or _symbol(base) == ":" or not 1 <= float(exponent.token) <= 20:
            raise refusal

    def _check_product(self, node: Node) -> None:
        """Refuse a product or nesting of terms that looks like arithmetic, as 2*x, x*x and x/z do for numeric x."""
        (left, right), symbol = node.args, _symbol(node)
        numbers = [operand for operand in node.args if _is_number(operand)]
        # formulaic reads 2:x as twice x.
        if numbers and (symbol != ":" or len(numbers) == 2 or _is_one(numbers[0])):
            raise self._refusal(f"'{symbol}' combines terms, and does no arithmetic", self.text(node))
        if symbol == "/" and not any(map(self.is_factor, self._variables(left))):
            nested = f"{self.text(left)} + {self.text(left, 301)}:{self.text(right, 301)}"
            raise self._refusal(f"'/' nests terms, to give {nested}", self.text(node))
        self.check(left)
        self.check(right)
        in_right = {variable.key for variable in self._variables(right)}
        twice = [term for term in self._variables(left) if term.key in in_right and not self.is_factor(term)]
        if twice and not self.formula.has_dot:
            name = twice[0].spelling
            meant = f"{name}^2" if isinstance(left, Token) and isinstance(right, Token) else self.text(node)
            raise self._refusal(f"{name} times itself is just {name}, without its square", meant)

    def _refusal(self, reason: str, meant: str) -> UserError:
        """The error that says why an operator does no arithmetic in a formula, and suggests I(`meant`) instead."""
        return UserError(f"In a formula, {reason}. For arithmetic, write I({meant}).")


def expand(formula: Formula, is_factor: Callable[[Variable], bool]) -> list[Term]:
    """Expand a formula's right side into its terms as they are written, with each variable named by its stand-in.

    `is_factor` says whether a variable sorts rows into groups. Operators that seem meant as arithmetic are refused.
    """
    parser = DefaultFormulaParser()
    try:
        tree: Node = parser.get_ast(formula.outline)
        if _term_bound(tree) > _MOST_TERMS:
            raise UserError("The formula expands to far more interactions than can be fitted. Use fewer.")
        _ArithmeticChecker(formula, is_factor).check_sum(tree, outermost=True)
        return list(parser.get_terms(formula.outline).root)
    except (UserError, MemoryError):
        raise
    except Exception:  # formulaic raises its own errors, and Python's
        raise unreadable("its signs do not combine terms", "Check them, and put arithmetic inside I()") from None
