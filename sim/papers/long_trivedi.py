"""Long & Trivedi's printed numbers, and their statements about their figures, against our results."""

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
    def __init__(self, results: Results) -> None:
        self.parts = sound_parts(results)
        self.summary = results.summary
        self.rates = results.summary.set_index(["scenario", "r2", "n", "test", "alpha"]).to_dict("index")
        self.correlation = cache(self._correlation)

    def _correlation(self, scenario: str, r2: float, n: int, first: str, second: str) -> Correlation:
        keys = [cell.keys for cell in self.parts.manifest.cells]
        return correlation(self.parts, keys.index({"scenario": scenario, "r2": r2, "n": n}), first, second)

    def measure(self, measure: str, at: Mapping[str, Any]) -> tuple[float, float]:
        cell = (f"structure_{at['structure']}", at["r2"], at["n"])
        if measure == "correlation":
            own = self.correlation(*cell, at["test"], at["with"])
            return own.value, own.se
        row = self.rates[(*cell, at["test"], at["alpha"])]
        excess = row["rejection_rate"] - at["alpha"]
        return {"rate": row["rejection_rate"], "excess": excess, "distance": abs(excess)}[measure], row["mcse"]


def _number(lookup: _Lookup, row: dict[str, str]) -> Score:
    given, theirs = parameters(row), int(row["replications"])
    scenario = f"structure_{row['scenario']}"
    if given.get("het") == "var":
        scenario += "_table_4"
    cell = (scenario, float(given["r2"]), int(row["n"]))
    if "corr_with" in given:
        r = lookup.correlation(*cell, row["test"], given["corr_with"])
        ours, se = r.value, r.spread * np.sqrt(1 / theirs + 1 / r.count)
    else:
        test = f"{row['test']}_as_run" if given.get("variant") == "as_run" else row["test"]
        where = dict(zip(["scenario", "r2", "n"], cell, strict=True)) | {"test": test, "alpha": float(given["alpha"])}
        rate = estimate(lookup.summary, where)
        ours, se = rate.value, combined_se(float(row["published"]), theirs, rate.value, rate.replications)
    note = _FITTED_READINGS.get(row["table"], "")
    return score(PAPER, row, ours, se, tolerance=STANDARD_ERRORS_ALLOWED * se, fitted=bool(note), note=note)


def _cases(lookup: _Lookup, statement: Mapping[str, Any]) -> Iterator[tuple[float, float]]:
    """The statement's quantity, with its standard error, in each case that it covers."""
    base = {key: as_list(values) for key, values in (_DEFAULTS | statement["of"]).items()}
    for positions in itertools.product(*(range(len(values)) for values in base.values())):
        chosen = dict(zip(base, positions, strict=True))
        terms = [(1, {key: base[key][j] for key, j in chosen.items()})]
        for step in filter(None, [statement.get("minus"), statement.get("and_minus")]):
            change = {key: own[chosen[key]] if isinstance(own, list) else own for key, own in step.items()}
            terms += [(-sign, at | change) for sign, at in terms]
        values = [(sign, *lookup.measure(statement.get("measure", "rate"), at)) for sign, at in terms]
        yield (sum(sign * value for sign, value, _ in values), float(np.sqrt(sum(se**2 for _, _, se in values))))


def _statement(lookup: _Lookup, statement: Mapping[str, Any]) -> Score:
    low, high = statement.get("least", -np.inf), statement.get("most", np.inf)
    ours, se = min(_cases(lookup, statement), key=lambda case: min(case[0] - low, high - case[0]))
    miss = round(max(low - ours, ours - high), 12)
    bounds = " and ".join(f"at {key} {statement[key]}" for key in ("least", "most") if key in statement)
    note = f"{statement['says']}. Our bound: {bounds}; ours is the worst case."
    if miss > 0:
        by_chance = "The miss is within Monte Carlo error." if miss <= 3 * se else ""
        note += " " + statement.get("if_differs", by_chance)
    at = _DEFAULTS | statement["of"]
    structures, tests = (", ".join(map(str, as_list(at[key]))) for key in ("structure", "test"))
    if_it_holds = FITTED if "as_run" in tests else AGREES
    status = if_it_holds if miss <= 0 else DIFFERS
    table = f"figure_{statement['figure']}"
    return Score(PAPER, table, structures, None, "", tests, np.nan, ours, se, status, note.strip(), kind=STATEMENT)


def assess(results: Mapping[str, Results], sheet: Sheet) -> list[Score]:
    lookup = _Lookup(results[PAPER])
    statements = yaml.safe_load((PUBLISHED / "long_trivedi_statements.yaml").read_bytes())
    return [_number(lookup, row) for row in printed(PAPER)] + [_statement(lookup, own) for own in statements]
