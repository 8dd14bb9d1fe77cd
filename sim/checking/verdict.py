"""The verdict, by Long and Trivedi's sequence: the mean first, then the higher moments.

Their two gates, robust LM RESET and the information matrix test, are judged by their own simulated p-values.
Any other test must survive the adjustment for the whole battery, so that more tests bring no more false alarms.
"""

from collections.abc import Sequence

import pandas as pd

from sim.checking.testing import Search
from sim.diagnostics.plumbing import declaration as questions
from sim.formula.sample import Sample

MOST_ROWS_NAMED = 10
_INFORMATION_MATRIX = ("im_ct", "im_ct_het", "im_ct_skew", "im_ct_kurt")
_FINDINGS = {
    questions.FORM: ("Another test of the mean rejects", "Plot the residuals against each regressor."),
    questions.VARIANCE: (
        "The error variance is not constant",
        "If the mean is right, keep the coefficients and use the robust standard errors (HC3 in a small sample).",
    ),
    questions.NORMALITY: (
        "The errors do not look normal",
        "That makes t and F tests approximate, and prediction intervals unreliable. Outliers or unequal variances "
        "can be the cause; if y is positive and skewed, try its logarithm.",
    ),
    questions.OMNIBUS: ("The higher moments are off", "Use the robust standard errors."),
    questions.OUTLIERS: (
        "Some rows lie far from the rest",
        "Check them for errors, and refit without them to see what changes.",
    ),
    questions.SERIAL: (
        "Neighbouring errors are correlated",
        "Along time, use Newey-West errors or model the dynamics. Along a regressor, suspect the functional form.",
    ),
    questions.STABILITY: ("The coefficients change along the rows", "Look for a break, or for a missing interaction."),
}


def _evidence(rows: pd.DataFrame, alpha: float) -> str:
    best = rows.sort_values(["p_adjusted", "p_simulated"], kind="stable").iloc[0]
    text = f"{best['test']}: simulated p = {best['p_simulated']:.2g}, adjusted {best['p_adjusted']:.2g}"
    if best["p_adjusted"] > alpha:
        text += ", so it may be chance"
    return f"({text})"


def _mean(tests: pd.DataFrame, alpha: float) -> tuple[str, bool]:
    """What the RESET tests say, and whether to stop there."""
    robust, plain = (tests[tests["test"] == name] for name in ("reset_lm", "reset"))
    gate = robust if len(robust) else plain
    if gate.empty:
        return "The mean was not tested, as no RESET test ran.", False
    if gate["p_simulated"].item() <= alpha:
        return (
            f"The mean looks misspecified {_evidence(gate, alpha)}. Respecify it first: try powers, logarithms, "
            "interactions or omitted variables. The other tests assume the right mean, so do not read them yet."
        ), True
    if (plain["p_simulated"] <= alpha).any():
        return (
            f"RESET rejects {_evidence(plain, alpha)} but its robust form does not. Accept the mean, and suspect "
            "unequal variances or non-normal errors; but plot the residuals, as the robust form misses much in a "
            "small sample."
        ), False
    return (f"The mean is not rejected ({gate['test'].item()}: simulated p = {gate['p_simulated'].item():.2g}).", False)


def _findings(tests: pd.DataFrame, alpha: float) -> list[str]:
    others = tests[~tests["test"].isin(["reset", "reset_lm"])]
    rejects = others["p_adjusted"] <= alpha
    if (others.loc[others["test"] == "im_ct", "p_simulated"] <= alpha).any():
        rejects |= others["test"].isin(_INFORMATION_MATRIX) & (others["p_simulated"] <= alpha)
    found = dict(iter(others[rejects].groupby("question", sort=False)))
    if found.keys() & {questions.VARIANCE, questions.NORMALITY}:
        found.pop(questions.OMNIBUS, None)  # its components have named the problem
    lines = [f"{_FINDINGS[q][0]} {_evidence(rows, alpha)}. {_FINDINGS[q][1]}" for q, rows in found.items()]
    if not lines and {questions.FORM, questions.VARIANCE} <= set(tests["question"]):
        return ["Nothing else stands out. Ordinary OLS inference is reasonable, as far as these tests can tell."]
    return lines


def _listed(sample: Sample, positions: Sequence[int]) -> str:
    more = len(positions) - MOST_ROWS_NAMED
    named = ", ".join(map(sample.place, positions[:MOST_ROWS_NAMED]))
    return f"{named} and {more:,} more" if more > 0 else named


def _outliers(sample: Sample, search: Search) -> str:
    if not len(apart := search.set_apart):
        step = search.positions[search.deviates.argmax()]
        return f"Movshuk's search sets no row apart. Its largest step is at row {sample.place(step)}."
    rows = "1 row: row" if len(apart) == 1 else f"{len(apart):,} rows, the furthest first: rows"
    return f"Movshuk's search sets apart {rows} {_listed(sample, apart[::-1].tolist())}."


def verdict(sample: Sample, table: pd.DataFrame, search: Search | None, alpha: float) -> str:
    """A paragraph to a line."""
    ran = table[table["reason"].isna()]
    if ran.empty:
        return f"No test could be run: {table['reason'].iloc[0]}."
    counted = ran if sample.ordering else ran[ran["order"].isna()]
    mean, stop = _mean(counted, alpha)
    lines = [mean, *([] if stop else _findings(counted, alpha))]
    if search:
        lines.append(_outliers(sample, search))
    if len(counted) < len(ran):
        lines.append(
            "Tests that depend on the order of the rows are left out of this verdict. Name an ordering to count them."
        )
    if len(ran) < len(table):
        lines.append(f"Not run, for the reasons in the table: {', '.join(table.loc[table['reason'].notna(), 'test'])}.")
    return "\n".join(lines)
