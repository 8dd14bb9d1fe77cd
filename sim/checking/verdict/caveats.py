"""What limits an answer without being a finding: how to read its coefficient, and what the tests could not see."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.checking.model.regression import Regression
from sim.checking.model.terms import relatives
from sim.checking.twin.responses import kind_of_response
from sim.checking.verdict.evidence import MEAN, Evidence, counts_in_verdict
from sim.checking.words import listed
from sim.diagnostics.plumbing import declaration as questions
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.factors import crossed
from sim.shell import command_line

# With fewer residual degrees of freedom, the verdict misses even strong heteroscedasticity most of the time.
FEWEST_DF = 20
# A textbook p-value under this share of alpha is a strong rejection: 0.001 at the 5% level.
_STRONG_SHARE = 0.02
# Correlation along the rows matters if it adds this share to a variance, which takes a 5% test to 7.5%.
_LEAST_INFLATION = 0.2


@dataclass(frozen=True)
class Caveat:
    """A remark on the answer. One that does not matter is only a note."""

    text: str
    matters: bool = True
    bars_all_clear: bool = True


def strong_rejections(regression: Regression, table: pd.DataFrame) -> pd.DataFrame:
    """The battery's tests that reject after adjustment or have a tiny textbook p-value, with whether each `counts`.

    If the rows are sorted by the response, tests along them reject by construction, and are left out.
    """
    alpha, steps = regression.settings.alpha, np.diff(regression.sample.y)
    counts = table["test"].map(lambda name: counts_in_verdict(CATALOGUE[name], regression)).astype(bool)
    # Absorbing many effects can put a textbook p-value far off, however large the sample.
    is_tiny = (table["p_value"] <= _STRONG_SHARE * alpha) & (not regression.sample.absorbed)
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    return table.assign(counts=counts)[((table["p_adjusted"] <= alpha) | is_tiny) & (counts | (not is_sorted))]


def _on_reading(regression: Regression) -> Iterator[Caveat]:
    """Caveats on what the coefficient means: beside its own products and powers, and for a response of two values."""
    sample, first = regression.sample, regression.of_interest[0]
    places = sample.columns_by_source
    others = [name for name in relatives(sample, first) if not set(places[name]) & set(regression.of_interest)]
    if others and regression.is_slope(first):
        text = f"This is not its whole effect, since the model also has {listed(others, most=2)}."
        yield Caveat(f"{text} For that term, add {command_line(['--term', others[0]])}.", bars_all_clear=False)
    if kind_of_response(sample.y) == "binary":
        fitted = (regression.fit.fitted[0] / regression.scale - sample.y.min()) / np.ptp(sample.y)
        outside = np.count_nonzero(np.abs(fitted - 0.5) > 0.5 + 1e-9)
        if outside >= len(fitted) / 100 and not regression.has_cluster_effects and not sample.absorbed:
            text = f"This linear probability model fits {outside:,} of the rows outside 0 to 1."
            yield Caveat(f"{text} Compare a logit's marginal effects.", bars_all_clear=False)


def _on_time(regression: Regression, is_grouped: bool) -> Iterator[Caveat]:
    """The caveat, if there is one, that the rows seem to be a series or a panel and are not taken as one."""
    structure, clock = regression.sample.structure, regression.sample.structure.clock
    if regression.clock:
        yield Caveat(f"The rows are taken as a series in time, ordered by {regression.clock}.", False, False)
    elif clock and clock.keeps_time and not regression.sample.ordering:
        flags, times = ["--order-by", clock.name], clock.times.rank().to_numpy()[regression.sample.rows["row"] - 1]
        if clock.repeats and not structure.panel:
            pairs = ((column.name, crossed([column.codes, times])) for column in structure.other_columns)
            units = next((name for name, pair in pairs if len(np.unique(pair)) == len(pair)), None)
            flags = ["--panel", units, *flags] if units else []
        remedy = f"add {command_line(flags)}" if flags else "name the panel's units and periods"
        text = (
            f"If the data follow {'units through ' if clock.repeats else ''}time, as {clock.name} suggests, {remedy}."
        )
        yield Caveat(text if is_grouped else f"This takes the rows as independent. {text}", matters=not is_grouped)


def _on_row_order(regression: Regression, strong: pd.DataFrame, evidence: Evidence) -> Iterator[Caveat]:
    """The caveat, if there is one, that residuals are correlated along rows whose order has no known meaning."""
    if not (~strong["counts"] & (strong["question"] == questions.SERIAL)).any():
        return
    weights = regression.weights_on_y[np.isin(regression.kept, regression.of_interest)]
    along = [regression.along_the_rows.measured(values) for values in (regression.fit.residuals, weights)]
    if (2 * along[0] * along[1] > _LEAST_INFLATION).any() and MEAN not in evidence.rejected:
        remedy = "If the rows run in time, add --order-by row; if they come in groups, cluster them."
        yield Caveat(f"Neighbouring rows have correlated residuals, which this ignores. {remedy}")


def caveats(regression: Regression, table: pd.DataFrame, evidence: Evidence, *, is_grouped: bool) -> list[Caveat]:
    """Every caveat on a regression whose battery gave `table`. `is_grouped` is whether clusters were named or found."""
    found = [*_on_reading(regression)]
    found += (on_time := [*_on_time(regression, is_grouped)])
    found += [] if on_time or is_grouped else _on_row_order(regression, strong_rejections(regression, table), evidence)
    if unused := regression.sample.unused_covariance:
        found.append(Caveat(f"The fit's own covariance ({unused}) has no equivalent here, so nothing vouches for it."))
    if table["reason"].notna().all():
        found.append(Caveat(f"No test could be run: {table['reason'].iloc[0]}."))
    elif regression.fit.df < FEWEST_DF:
        found.append(Caveat(f"With {regression.fit.df} residual degrees of freedom, these tests see little."))
    return found
