"""Long & Trivedi's (1992) printed numbers, and their statements about their figures, scored against our results."""

import itertools
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import yaml

from sim.papers.scorecard import (
    AGREES,
    DIFFERS,
    FITTED,
    PUBLISHED,
    STANDARD_ERRORS_ALLOWED,
    STATEMENT,
    Score,
    combined_se,
    parameters,
    printed,
    score,
)
from sim.report.sheet import Sheet
from sim.results.correlation import Correlation, correlation
from sim.results.load import Results, sound_parts
from sim.results.selection import as_list, estimate

PAPER = "long_trivedi"
_FITTED_READINGS = {
    "4": "Fitted: the root is on the variance here, but on the standard deviation in the figures.",
    "text_fig9": "Fitted: n is not printed, and 25 fits.",
    "text_fig1": "Fitted: the invalid as_run form was chosen among many to match these values.",
}
_DEFAULTS = {"structure": 1, "r2": 0.4, "alpha": 0.05, "n": [25, 50, 100, 250, 500, 1000]}


class _Lookup:
    """An index of the Long & Trivedi study's rejection rates, with a cache of correlations between test statistics."""

    def __init__(self, results: Results) -> None:
        self.parts = sound_parts(results)
        self.summary = results.summary
        self.rates = results.summary.set_index(["scenario", "r2", "n", "test", "alpha"]).to_dict("index")
        self.correlation = cache(self._correlation)

    def _correlation(self, scenario: str, r2: float, n: int, first: str, second: str) -> Correlation:
        keys = [cell.keys for cell in self.parts.manifest.cells]
        return correlation(self.parts, keys.index({"scenario": scenario, "r2": r2, "n": n}), first, second)

    def measure(self, measure: str, case: Mapping[str, Any]) -> tuple[float, float]:
        """The value and standard error of a measure in one case of the study.

        The measure is the rejection 'rate', its 'excess' over the nominal level, its 'distance' from that level, or the
        'correlation' of two tests' statistics.
        """
        cell = (f"structure_{case['structure']}", case["r2"], case["n"])
        if measure == "correlation":
            pearson = self.correlation(*cell, case["test"], case["with"])
            return pearson.value, pearson.se
        row = self.rates[(*cell, case["test"], case["alpha"])]
        excess = row["rejection_rate"] - case["alpha"]
        return {"rate": row["rejection_rate"], "excess": excess, "distance": abs(excess)}[measure], row["mcse"]


def _score_number(lookup: _Lookup, row: dict[str, str]) -> Score:
    """Score one of Long & Trivedi's printed rejection rates or correlations against ours."""
    given, their_count = parameters(row), int(row["replications"])
    scenario = f"structure_{row['scenario']}"
    if given.get("het") == "var":
        scenario += "_table_4"
    cell = (scenario, float(given["r2"]), int(row["n"]))
    if "corr_with" in given:
        r = lookup.correlation(*cell, row["test"], given["corr_with"])
        ours, se = r.value, r.spread * np.sqrt(1 / their_count + 1 / r.count)
    else:
        test = f"{row['test']}_as_run" if given.get("variant") == "as_run" else row["test"]
        where = dict(zip(["scenario", "r2", "n"], cell, strict=True)) | {"test": test, "alpha": float(given["alpha"])}
        rate = estimate(lookup.summary, where)
        ours, se = rate.value, combined_se(float(row["published"]), their_count, rate.value, rate.replications)
    note = _FITTED_READINGS.get(row["table"], "")
    return score(PAPER, row, ours, se, tolerance=STANDARD_ERRORS_ALLOWED * se, fitted=bool(note), note=note)


def _values_by_case(lookup: _Lookup, statement: Mapping[str, Any]) -> Iterator[tuple[float, float]]:
    """Yield the quantity that a statement bounds, with its standard error, in each case that the statement covers.

    The head of published/long_trivedi_statements.yaml explains a statement's keys.
    """
    base = {key: as_list(values) for key, values in (_DEFAULTS | statement["of"]).items()}
    for positions in itertools.product(*(range(len(values)) for values in base.values())):
        chosen = dict(zip(base, positions, strict=True))
        terms = [(1, {key: base[key][j] for key, j in chosen.items()})]
        for step in filter(None, [statement.get("minus"), statement.get("and_minus")]):
            change = {key: new[chosen[key]] if isinstance(new, list) else new for key, new in step.items()}
            terms += [(-sign, keys | change) for sign, keys in terms]
        values = [(sign, *lookup.measure(statement.get("measure", "rate"), keys)) for sign, keys in terms]
        yield (sum(sign * value for sign, value, _ in values), float(np.sqrt(sum(se**2 for _, _, se in values))))


def _score_claim(lookup: _Lookup, statement: Mapping[str, Any]) -> Score:
    """Score a statement about a figure by its worst case: the one nearest to its bounds, or furthest outside them."""
    low, high = statement.get("least", -np.inf), statement.get("most", np.inf)
    ours, se = min(_values_by_case(lookup, statement), key=lambda case: min(case[0] - low, high - case[0]))
    miss = round(max(low - ours, ours - high), 12)
    bounds = " and ".join(f"at {key} {statement[key]}" for key in ("least", "most") if key in statement)
    note = f"{statement['says']}. Our bound: {bounds}; ours is the worst case."
    if miss > 0:
        by_chance = "The miss is within Monte Carlo error." if miss <= STANDARD_ERRORS_ALLOWED * se else ""
        note += " " + statement.get("if_differs", by_chance)
    covered = _DEFAULTS | statement["of"]
    structures, tests = (", ".join(map(str, as_list(covered[key]))) for key in ("structure", "test"))
    if_it_holds = FITTED if "as_run" in tests else AGREES
    status = if_it_holds if miss <= 0 else DIFFERS
    table = f"figure_{statement['figure']}"
    return Score(PAPER, table, structures, None, "", tests, np.nan, ours, se, status, note.strip(), kind=STATEMENT)


def assess(results: Mapping[str, Results], sheet: Sheet) -> list[Score]:
    """Score Long & Trivedi's printed numbers and statements about their figures. Nothing is added to the sheet."""
    lookup = _Lookup(results[PAPER])
    claims = yaml.safe_load((PUBLISHED / "long_trivedi_statements.yaml").read_bytes())
    return [_score_number(lookup, row) for row in printed(PAPER)] + [_score_claim(lookup, claim) for claim in claims]
