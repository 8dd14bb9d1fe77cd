"""Splits a formula into tokens: words, numbers, quoted texts, operators and brackets."""

import re
from dataclasses import dataclass

from sim.errors import UserError

_TOKEN = re.compile(
    r"""(?P<space>\s+)
    | (?P<text>'(?:\\.|[^'\\])*' | "(?:\\.|[^"\\])*")
    | (?P<quoted>`[^`]*`)
    | (?P<attribute>(?<=[)\]`])\.[^\W\d][\w.]*)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
    | (?P<word>[\w.][\w.\u0300-\u036f]*)
    | (?P<sign>%in%|%/%|%%|\*\*|//|[<>=!~]=|&&|\|\||\#\#|.)""",
    flags=re.VERBOSE | re.S,
)
BRACKETS = {"(": ")", "[": "]", "{": "}"}
_TYPOGRAPHIC = {"−": "-", "–": "-", "×": "*", "∼": "~", "˜": "~", "～": "~", "≥": ">=", "≤": "<="}
_MOST_DEPTH = 50


@dataclass(frozen=True)
class Token:
    """One word, number, quoted text, operator or bracket of a formula."""

    kind: str  # the name of the group in _TOKEN that matched
    text: str
    spaced: bool = False  # whether a space stands before it


def tokenize(text: str) -> list[Token]:
    """Split a formula into tokens, raising a `UserError` if its brackets or quotes do not match."""
    tokens, spaced, expected = [], False, []
    for match in _TOKEN.finditer(text):
        kind, piece = str(match.lastgroup), _TYPOGRAPHIC.get(match[0], match[0])
        if kind != "space":
            tokens.append(Token(kind, piece, spaced))
        spaced = kind == "space"
        if piece in BRACKETS:
            expected.append(BRACKETS[piece])
        elif piece in BRACKETS.values() and (not expected or expected.pop() != piece):
            raise unreadable(f"'{piece}' closes nothing", "Check its brackets")
        elif piece in ("'", '"', "`"):
            raise unreadable(f"a {piece} is not closed", "Check its quotes")
        if len(expected) > _MOST_DEPTH:
            raise unreadable("its brackets nest too deeply", "Simplify it")
    if expected:
        raise unreadable(f"a '{expected[-1]}' is missing", "Check its brackets")
    return tokens


def unreadable(cause: str, remedy: str) -> UserError:
    """The error for a formula that cannot be parsed, giving the cause and a remedy."""
    return UserError(f"Cannot read the formula: {cause}. {remedy}.")


def written(tokens: list[Token]) -> str:
    """Join tokens back into text, with a space wherever the formula had one."""
    return "".join(f" {token.text}" if token.spaced else token.text for token in tokens).strip()


def closing(tokens: list[Token], opening: int) -> int:
    """The position of the bracket that closes the one at `opening`."""
    depth = 0
    for position in range(opening, len(tokens)):
        depth += (tokens[position].text in BRACKETS) - (tokens[position].text in BRACKETS.values())
        if depth == 0:
            return position
    raise AssertionError("tokenize has matched the brackets")


def outside_brackets(tokens: list[Token]) -> list[int]:
    """The positions of the tokens that are neither brackets nor inside any."""
    positions, position = [], 0
    while position < len(tokens):
        if tokens[position].text in BRACKETS:
            position = closing(tokens, position)
        else:
            positions.append(position)
        position += 1
    return positions


def quoted_if_need_be(name: str) -> str:
    """A column's name as it is written in a formula: in backticks unless it is a plain word."""
    return name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`"


def mentions(text: str, name: str) -> bool:
    """Whether a name stands whole in a term's text, as x does in log(x) and x.diff(), but not in xy or x.old."""
    return bool(re.search(rf"(?<!\w){re.escape(name)}(?![\w(]|\.\w+\b(?!\())", text))
