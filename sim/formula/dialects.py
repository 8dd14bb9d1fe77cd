"""Formula syntax from R, Stata and gretl: translated where that is safe, and otherwise refused with a hint."""

import re

from sim.errors import UserError
from sim.formula.tokens import BRACKETS, Token, closing, outside_brackets, unreadable, written
from sim.shell import command_line

# Python's spelling of R's operators inside a term. As in R, & and | then bind more loosely than a comparison.
SIGNS = {
    "^": "**",
    "%%": "%",
    "%/%": "//",
    "%in%": "in",
    "~=": "!=",
    "&": "and",
    "&&": "and",
    "|": "or",
    "||": "or",
    "!": "not",
}
CONSTANTS = {"TRUE": "True", "FALSE": "False", "NULL": "None", "NA": "nan"}
# These are read only as a keyword argument's value, since elsewhere T is as likely to be a misspelt column.
SHORT_CONSTANTS = {"T": "True", "F": "False"}
FUNCTION_HINTS = {
    "ns": "For a natural spline, write cr(x, df=4, constraints='center').",
    "s": "For a spline, write bs(x, df=5).",
    "cut": "For classes, write C((x > 10) + (x > 20)).",
    "interaction": "For an interaction, write C(a):C(b).",
    "cbind": "One response is fitted at a time.",
    "rollmean": "Write x.rolling(3).mean().",
    "trend": "Put the column of years, or a row number, in the formula.",
}
NO_INSTRUMENTS = (
    "A check fits no instruments. A study does, to show how 2SLS fares at your sample size: see the options "
    "endogenous and instruments in `sim list tests t_test`."
)
_TIME_OPERATORS = {"l": "_stata_lag", "f": "_stata_lead", "d": "_stata_difference", "s": "_stata_seasonal"}


def stata_prefixes(prefixes: list[str], column: str) -> str | None:
    """Python code that applies Stata's prefixes, as in L2.D.x or ib2.k, to a column; None if one is not Stata's."""
    code, categorical = column, None
    for prefix in map(str.lower, reversed(prefixes)):
        if re.fullmatch(r"([lfds][0-9]{0,4})+", prefix):
            for letter, count in reversed(re.findall(r"([lfds])([0-9]*)", prefix)):
                code = f"{_TIME_OPERATORS[letter]}({code}, {int(count or 1)})"
        elif reference := re.fullmatch(r"i?b([0-9]{1,9})", prefix):
            categorical = f", Treatment({int(reference[1])})"
        elif prefix.isdecimal():
            code = f"({code} == {int(prefix)})"
        elif prefix == "i":
            categorical = ""
        elif prefix != "c":
            return None
    return code if categorical is None else f"C({code}{categorical})"


def with_stata_lists_spelt_out(text: str) -> str:
    """The formula with Stata's lists, such as L(1/3).x and i.(a b), written out as sums of terms."""

    def spelt_out(match: re.Match[str]) -> str:
        before = match.string[: match.start()]
        if "~" not in before or before.count("(") != before.count(")") or not (match["first"] or match["names"]):
            return match[0]  # inside a function, a sum would be arithmetic
        lags = range(int(match["first"]), int(match["last"]) + 1) if match["first"] else [""]
        names = (match["names"] or match["name"]).split()
        return f"({' + '.join(f'{match[1]}{lag}{match[4]}.{name}' for name in names for lag in lags)})"

    lags = r"(?:\((?P<first>[0-9]{1,2})/(?P<last>[0-9]{1,2})\))?"
    operators = rf"((?:[LlFfDdSsic][0-9]*\.?){{0,4}}[LlFfDdSsic]){lags}((?:\.?[LlFfDdSs][0-9]*){{0,4}})"
    return re.sub(rf"\b{operators}\.(?:\((?P<names>[\w. ]+)\)|(?P<name>\w[\w.]*))", spelt_out, text)


def lags_in_range(tokens: list[Token]) -> list[list[Token]]:
    """Split R's lag(x, 1:3) into the tokens of one term for each lag. Any other term is returned as a list of one."""
    texts = [token.text for token in tokens]
    if texts[:2] not in (["lag", "("], ["L", "("]) or not re.search(r",(k=)?[0-9]{1,2}:[0-9]{1,2}\)$", "".join(texts)):
        return [tokens]
    lags = range(int(texts[-4]), int(texts[-2]) + 1)
    return [[*tokens[:-4], Token("number", str(lag), spaced=True), tokens[-1]] for lag in lags] or [tokens]


def with_r_precedence(tokens: list[Token]) -> list[Token]:
    """The tokens with brackets added where R binds more tightly than Python would.

    The operators %%, %/% and %in% are bracketed with their operands, and a range such as 1:3 becomes seq(1, 3).
    """
    tokens, position = list(tokens), 0
    while position < len(tokens):
        is_range = tokens[position].text == ":" and _innermost_bracket(tokens[:position]) == "("
        if is_range or tokens[position].text in ("%%", "%/%", "%in%"):
            start, stop = _operand_end(tokens, position, -1), _operand_end(tokens, position, 1) + 1
            opening = [Token("word", "seq"), Token("sign", "(")] if is_range else [Token("sign", "(")]
            tokens[position] = Token("sign", ",") if is_range else tokens[position]
            tokens[start:stop] = [*opening, *tokens[start:stop], Token("sign", ")")]
            position += len(opening)
        position += 1
    return tokens


def _innermost_bracket(before: list[Token]) -> str:
    """The innermost bracket that is still open after these tokens, or an empty string if none is."""
    still_open = [""]
    for token in before:
        if token.text in BRACKETS:
            still_open.append(token.text)
        elif token.text in BRACKETS.values():
            still_open.pop()
    return still_open[-1]


def _operand_end(tokens: list[Token], position: int, step: int) -> int:
    """The position of the farthest token in the left (`step` -1) or right (1) operand of the operator at `position`.

    Powers, ranges and a leading minus belong to the operand.
    """
    tighter, depth = ("^", "**", "" if tokens[position].text == ":" else ":"), 0
    while 0 <= position + step < len(tokens):
        token, before = tokens[position + step], tokens[position + step - 1]
        depth += step * ((token.text in BRACKETS) - (token.text in BRACKETS.values()))
        is_bracket = token.text in (*BRACKETS, *BRACKETS.values())
        is_sign = (token.kind == "sign" and not is_bracket) or token.text in ("and", "or", "not", "if", "else")
        is_unary = token.text == "-" and before.kind == "sign" and before.text not in BRACKETS.values()
        if depth < 0 or (depth == 0 and is_sign and not is_unary and token.text not in tighter):
            break
        position += step
    return position


def not_a_formula(tokens: list[Token]) -> UserError:
    """The error for a text that is not of the form y ~ x. It suggests a formula for y = x or a Stata-like command."""
    message, text = 'The formula must have the form "y ~ x1 + x2", in quotes.', written(tokens)
    words = re.sub(r"^(reg|regress|ols|ls) +|,.*", "", text).split()
    if text.count("=") == 1 and "~" not in text:
        return UserError(f'{message} Try "{text.replace("=", "~")}".')
    if len(words) > 1 and all(re.fullmatch(r"[\w.#]+", word) for word in words):
        regressors = [word for word in words[1:] if word not in ("const", "0")] or ["1"]
        return UserError(f'{message} Try "{words[0]} ~ {" + ".join(regressors)}".')
    return UserError(message)


def refuse_instruments(tokens: list[Token]) -> None:
    """Raise a `UserError` if a formula names instruments as fixest, Stata or linearmodels do.

    Those are `| x ~ z`, `(x = z)` and `[x ~ z]`.
    """
    texts = [token.text for token in tokens]
    for position, token in enumerate(tokens[1:], 1):
        if token.text == "~" and "~" in texts[:position]:
            follows_a_term = tokens[position - 1].kind != "sign" or texts[position - 1] == ")"
            if follows_a_term and ("|" in texts[:position] or _innermost_bracket(tokens[:position])):
                raise UserError(NO_INSTRUMENTS)
        if token.text == "(" and (token.spaced or tokens[position - 1].kind == "sign"):
            inner = tokens[position + 1 : closing(tokens, position)]
            signs = [part.text for part in inner if part.kind not in ("word", "quoted") and part.text != "+"]
            if signs == ["="]:
                raise UserError(f"{NO_INSTRUMENTS} For a condition, write ==.")


def refuse_other_languages(right: list[Token]) -> None:
    """Raise a `UserError` with a hint if a formula's right side has another program's comma or `if` clause."""
    for position in outside_brackets(right):
        token, after = right[position], written(right[position + 1 :])
        if token.text == ",":
            raise unreadable("it has a comma between terms", "Join terms with +; robust errors are always shown")
        if token.text == "if" and after:
            raise unreadable("'if' cannot choose rows here", f"Add {command_line(['--where', after])}")
