"""What users of R, Stata and gretl write. It is translated where that is safe, and gets a hint where not."""

import re

from sim.errors import UserError
from sim.formula.tokens import Token, outside_brackets, unreadable, written

# R's signs inside a term. As in R, & and | then bind more loosely than a comparison.
SIGNS = {
    **{"^": "**", "%%": "%", "%/%": "//", "%in%": "in", "~=": "!="},
    **{"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"},
}
CONSTANTS = {"TRUE": "True", "FALSE": "False", "NULL": "None", "NA": "nan"}
# Only as the value of an option, since T is as likely to be a misspelt column.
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
_TIME_OPERATORS = {"l": "_stata_lag", "f": "_stata_lead", "d": "_stata_difference", "s": "_stata_seasonal"}


def stata_prefixes(prefixes: list[str], column: str) -> str | None:
    """The code for a name such as L2.D.x or ib2.k, given its prefixes; None if they are not Stata's."""
    code, categorical = column, None
    for prefix in reversed([own.lower() for own in prefixes]):
        if re.fullmatch(r"([lfds][0-9]{0,4})+", prefix):
            for letter, count in reversed(re.findall(r"([lfds])([0-9]*)", prefix)):
                code = f"{_TIME_OPERATORS[letter]}({code}, {int(count or 1)})"
        elif base := re.fullmatch(r"i?b([0-9]{1,9})", prefix):
            categorical = f", Treatment({int(base[1])})"
        elif prefix == "i":
            categorical = ""
        elif prefix != "c":
            return None
    return code if categorical is None else f"C({code}{categorical})"


def with_lag_ranges_spelt_out(text: str) -> str:
    """Stata's L(1/3).x, and R's lag(x, 1:3), as a sum of lags."""

    def spelt_out(match: re.Match[str], spelling: str) -> str:
        lags = range(int(match["first"]), int(match["last"]) + 1)
        if not lags or match.string[: match.start()].count("(") != match.string[: match.start()].count(")"):
            return match[0]  # inside a function, a sum would be arithmetic
        return "(" + " + ".join(spelling.format(k=k, name=match["name"]) for k in lags) + ")"

    stata = r"\b[Ll]\((?P<first>[0-9]{1,2})/(?P<last>[0-9]{1,2})\)\.(?P<name>\w+)"
    r_style = r"\b(?:lag|L)\((?P<name>[\w.]+), *(?P<first>[0-9]{1,2}):(?P<last>[0-9]{1,2})\)"
    left, tilde, right = text.partition("~")
    right = re.sub(stata, lambda match: spelt_out(match, "L{k}.{name}"), right)
    return left + tilde + re.sub(r_style, lambda match: spelt_out(match, "lag({name}, {k})"), right)


def not_a_formula(tokens: list[Token]) -> UserError:
    """The error for a text without one tilde that has something on each side."""
    message, text = 'The formula must have the form "y ~ x1 + x2", in quotes.', written(tokens)
    words = re.sub(r"^(reg|regress|ols|ls) +|,.*", "", text).split()
    if text.count("=") == 1 and "~" not in text:
        return UserError(f'{message} Try "{text.replace("=", "~")}".')
    if len(words) > 1 and all(re.fullmatch(r"[\w.#]+", word) for word in words):
        regressors = [word for word in words[1:] if word not in ("const", "0")] or ["1"]
        return UserError(f'{message} Try "{words[0]} ~ {" + ".join(regressors)}".')
    return UserError(message)


def refuse_other_languages(right: list[Token]) -> None:
    """What other programs allow after the regressors."""
    for position in outside_brackets(right):
        token, before, after = right[position], written(right[:position]), written(right[position + 1 :])
        if token.text == "|":
            effects = " + ".join(f"C({name.strip()})" for name in after.split("+"))
            hint = f" For fixed effects, write {before} + {effects}." if re.fullmatch(r"[\w. +]+", after) else ""
            raise UserError(f'The formula must have the form "y ~ x1 + x2", without a bar.{hint}')
        if token.text == ",":
            raise unreadable("it has a comma between terms", "Join terms with +; robust errors are always shown")
        if token.text == "if" and after:
            raise unreadable("'if' cannot choose rows here", "Leave the other rows out of the data first")
