"""The algebra of terms is formulaic's. This refuses what it would swallow: there, x^2 is x, and 1/x is x too."""

from collections.abc import Callable
from typing import Any

from formulaic import SimpleFormula
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode, Token

from sim.errors import UserError
from sim.formula.parsing import Formula
from sim.formula.tokens import unreadable
from sim.formula.variables import Variable

Node = Any  # formulaic's: a token, or an operator with its arguments
_MOST_TERMS = 200_000


def _is_number(node: Node) -> bool:
    return isinstance(node, Token) and node.kind is Token.Kind.VALUE


def _is_one(node: Node) -> bool:
    return _is_number(node) and node.token == "1"


def _symbol(node: Node) -> str:
    return node.operator.symbol if isinstance(node, ASTNode) else ""


def _summands(node: Node) -> list[tuple[str, Node]]:
    """The pieces of a sum from left to right, each with its sign."""
    pieces = []
    while _symbol(node) in ("+", "-") and len(node.args) == 2:
        pieces.append((_symbol(node), node.args[1]))
        node = node.args[0]
    first = (_symbol(node), node.args[0]) if _symbol(node) in ("+", "-") else ("+", node)
    return [first, *reversed(pieces)]


def _most_terms(node: Node) -> float:
    """Every * doubles the terms and a power multiplies them, so they are counted before they are made."""
    if isinstance(node, Token):
        return 1.0
    if _symbol(node) in ("+", "-"):
        return sum(_most_terms(piece) for _, piece in _summands(node))
    left, right = map(_most_terms, node.args)
    if _symbol(node) == "^":
        exponent = float(node.args[1].token) if _is_number(node.args[1]) else 1.0
        return min(left, _MOST_TERMS + 1) ** min(exponent, 20)
    return left * right + (0 if _symbol(node) == ":" else left + right)


class _Checker:
    def __init__(self, formula: Formula, is_factor: Callable[[Variable], bool]) -> None:
        self.formula, self.is_factor = formula, is_factor

    def text(self, node: Node, inside: float = 0) -> str:
        """As arithmetic. `inside` is the precedence of the operator around it."""
        if isinstance(node, Token):
            return node.token if _is_number(node) else self.formula.variables[node.token].spelling
        own, symbol = node.operator.precedence, _symbol(node)
        if len(node.args) == 1:
            text = symbol + self.text(node.args[0], own + 1)
        elif symbol == "^":
            text = f"{self.text(node.args[0], own + 1)}^{self.text(node.args[1], own)}"
        else:
            text = f"{self.text(node.args[0], own)} {symbol.replace(':', '*')} {self.text(node.args[1], own + 1)}"
        return f"({text})" if own < inside else text

    def _variables(self, node: Node) -> list[Variable]:
        names = dict.fromkeys(factor.expr for term in node.to_terms() for factor in term.factors)
        return [self.formula.variables[name] for name in names if name in self.formula.variables]

    def check_sum(self, node: Node, *, outermost: bool = False) -> None:
        terms: set[Any] = set()
        pieces = _summands(node)
        for place, (sign, piece) in enumerate(pieces):
            if outermost and _is_one(piece):
                continue
            # Every formula starts with a 1 that formulaic puts there.
            previous = pieces[place - 1][1] if place and not _is_one(pieces[place - 1][1]) else None
            if _is_number(piece) and not (_is_one(piece) and sign == "+"):
                raise self._swallowed("a number is no term", self._piece(node, previous, sign, piece, outermost))
            self.check(piece)
            own = set(piece.to_terms())
            if sign == "-" and not (own & terms or self._is_the_response(piece)):
                reason = f"'- {self.text(piece, 101)}' removes a term, and there is no such term"
                raise self._swallowed(reason, self._piece(node, previous, sign, piece, outermost))
            terms = terms - own if sign == "-" else terms | own

    def _is_the_response(self, node: Node) -> bool:
        """In y ~ . - y, the dot has left it out already."""
        response = set(self.formula.response.columns)
        return self.formula.has_dot and all(response.issuperset(own.columns) for own in self._variables(node))

    def _piece(self, whole: Node, previous: Node, sign: str, piece: Node, outermost: bool) -> str:
        if not outermost:
            return self.text(whole)
        if previous is None:
            return sign.strip("+") + self.text(piece, 101)
        return f"{self.text(previous)} {sign} {self.text(piece, 101)}"

    def check(self, node: Node) -> None:
        symbol = _symbol(node)
        if symbol in ("+", "-"):
            self.check_sum(node)
        elif symbol == "^":
            self._check_power(node)
        elif symbol:
            self._check_product(node)

    def _check_power(self, node: Node) -> None:
        base, exponent = node.args
        refusal = self._swallowed("a power crosses terms, and raises nothing", self.text(node))
        if not (_is_number(exponent) and exponent.token.isdecimal()) or _is_number(base):
            raise refusal
        try:
            self.check(base)
        except UserError:
            raise refusal from None
        if len(self._variables(base)) < 2 or _symbol(base) == ":" or not 1 <= float(exponent.token) <= 20:
            raise refusal

    def _check_product(self, node: Node) -> None:
        (left, right), symbol = node.args, _symbol(node)
        numbers = [own for own in node.args if _is_number(own)]
        # formulaic reads 2:x as twice x.
        if numbers and (symbol != ":" or len(numbers) == 2 or _is_one(numbers[0])):
            raise self._swallowed(f"'{symbol}' combines terms, and does no arithmetic", self.text(node))
        if symbol == "/" and not any(map(self.is_factor, self._variables(left))):
            nested = f"{self.text(left)} + {self.text(left, 301)}:{self.text(right, 301)}"
            raise self._swallowed(f"'/' nests terms, to give {nested}", self.text(node))
        self.check(left)
        self.check(right)
        in_right = {own.key for own in self._variables(right)}
        twice = [own for own in self._variables(left) if own.key in in_right and not self.is_factor(own)]
        if twice and not self.formula.has_dot:
            name = twice[0].spelling
            meant = f"{name}^2" if isinstance(left, Token) and isinstance(right, Token) else self.text(node)
            raise self._swallowed(f"{name} times itself is just {name}, without its square", meant)

    def _swallowed(self, reason: str, meant: str) -> UserError:
        return UserError(f"In a formula, {reason}. For arithmetic, write I({meant}).")


def expand(formula: Formula, is_factor: Callable[[Variable], bool]) -> SimpleFormula:
    """The terms, over the variables' stand-ins. `is_factor` says whether a variable sorts rows into groups."""
    parser = DefaultFormulaParser()
    try:
        tree: Node = parser.get_ast(formula.outline)
        if _most_terms(tree) > _MOST_TERMS:
            raise UserError("The formula expands to far more interactions than can be fitted. Use fewer.")
        _Checker(formula, is_factor).check_sum(tree, outermost=True)
        return SimpleFormula(list(parser.get_terms(formula.outline).root))
    except (UserError, MemoryError):
        raise
    except Exception:  # formulaic raises its own errors, and Python's
        raise unreadable("its signs do not combine terms", "Check them, and put arithmetic inside I()") from None
