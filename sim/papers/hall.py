"""Hall's (1984) four claims about the information matrix test, checked by simulation.

The paper is analytic, so each claim gets a figure, and a verdict computed from our results.
"""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from sim.papers.scorecard import STANDARD_ERRORS_ALLOWED, Score
from sim.report.dots import dot_plot
from sim.report.sheet import Sheet
from sim.report.tables import Rate, ReportTable
from sim.results.correlation import correlation
from sim.results.load import Results, sound_parts
from sim.results.selection import Where, estimate

ALPHA = 0.05
# The claims are asymptotic. A rate this near its limit, or a correlation this near zero, is taken to bear them out.
NEAR_NOMINAL, NEAR_ZERO = 0.015, 0.03
_COMPONENTS = {
    "im_ct_het": "heteroscedasticity",
    "im_hall_skew": "skewness",
    "im_hall_kurt": "kurtosis",
    "serial": "serial",
}


def _near(rate: Rate, target: float, margin: float) -> bool:
    """Whether an estimate lies within `margin` of `target`, with a further allowance for its Monte Carlo error."""
    return abs(rate.value - target) <= margin + STANDARD_ERRORS_ALLOWED * (rate.se or 0)


def _verdict(holding: Sequence[bool]) -> str:
    """The verdict on a claim, in words, given whether it holds in each of the cases checked."""
    if all(holding):
        return "holds"
    return "holds in part" if any(holding) else "does not hold"


class _Claims:
    """The checks of Hall's claims. Each check adds a figure to the sheet and a row to `verdicts`."""

    def __init__(self, results: Results, sheet: Sheet) -> None:
        self.results, self.sheet = results, sheet
        self.verdicts: list[list[str]] = []

    def _record(
        self,
        claim: str,
        verdict: str,
        evidence: str,
        rows: Sequence[str],
        series: Mapping[str, Sequence[Rate]],
        axis: str,
    ) -> None:
        """Record a claim's verdict and evidence, and add a dot plot of the estimates behind it to the sheet."""
        self.verdicts.append([claim, verdict, evidence])
        title = f"Claim {len(self.verdicts)}. {claim}: {verdict}"
        guide = ("Zero", 0.0) if axis == "Correlation" else ("Nominal level", ALPHA)
        bounds = (0, 1) if guide[1] > 0 else (-1, 1)  # rates are set against a level, and correlations against zero
        note = f"{evidence} Bars are 95% Monte Carlo intervals."
        figure = dot_plot(rows, series, axis, guide, title, note, bounds)
        self.sheet.add_figure(f"claim_{len(self.verdicts)}", title, figure)

    def _rates(self, cases: Mapping[str, Where], tests: Mapping[str, str]) -> dict[str, list[Rate]]:
        """Each test's rejection rate in each of `cases`, by the test's label. `tests` maps labels to test names."""
        found = {
            label: [estimate(self.results.summary, {**where, "test": test}) for where in cases.values()]
            for label, test in tests.items()
        }
        return {label: [Rate(rate.value, rate.se) for rate in rates] for label, rates in found.items()}

    def independence(self) -> None:
        """Check Hall's claim that the test's components are independent under the null, by their correlations."""
        parts, pairs = sound_parts(self.results), list(itertools.combinations(_COMPONENTS, 2))
        series = {
            f"n = {cell.n:,}": [Rate(r.value, r.se) for r in (correlation(parts, j, *pair) for pair in pairs)]
            for j, cell in enumerate(parts.manifest.cells)
            if cell.scenario == "well_specified"
        }
        smallest, *_, largest = series.values()
        verdict = _verdict([_near(r, 0, NEAR_ZERO) for r in largest])
        if verdict == "holds" and not all(_near(r, 0, NEAR_ZERO) for r in smallest):
            verdict += ", slowly"
        extremes = ", ".join(f"{max(abs(r.value) for r in rates):.2f} at {n}" for n, rates in series.items())
        rows = [f"{_COMPONENTS[first]} and {_COMPONENTS[second]}" for first, second in pairs]
        evidence = f"The largest correlation under the null is {extremes}."
        self._record("The components are independent", verdict, evidence, rows, series, "Correlation")

    def autocorrelation(self) -> None:
        """Check Hall's claim that the information matrix test's power against AR(1) errors equals its size."""
        cases: dict[str, Where] = {
            f"Errors {rho}, n = {n:,}": {"scenario": "ar_errors", "rho": rho, "n": n}
            for rho in (0.5, 0.9)
            for n in (1000, 10000)
        }
        cases["Errors and regressors 0.9, n = 1,000"] = {"scenario": "ar_errors_and_regressors"}
        tests = {name.capitalize(): test for test, name in list(_COMPONENTS.items())[:3]} | {"Total": "im_hall_1984"}
        series = self._rates(cases, tests)
        direct, total = series["Heteroscedasticity"], series["Total"]
        evidence = (
            f"With errors AR(1) at 0.9 and n = 10,000, the heteroscedasticity component rejects {direct[3].value:.3f} "
            f"and the total {total[3].value:.3f}. With AR(1) regressors too, that component rejects "
            f"{direct[4].value:.3f}."
        )
        verdict = _verdict([_near(rate, ALPHA, NEAR_NOMINAL) for rates in series.values() for rate in rates])
        self._record("Under AR(1) errors, power equals size", verdict, evidence, list(cases), series, "Rejection rate")

    def lost_power(self) -> None:
        """Check Hall's claim that the whole test has less power against heteroscedasticity than White's direct test."""
        cases = {f"n = {n:,}": {"scenario": "local_heteroscedasticity", "n": n} for n in (1000, 10000)}
        series = self._rates(cases, {"White's direct test": "im_ct_het", "Three-step total": "im_hall_1984"})
        pairs = list(zip(*series.values(), strict=True))
        lost = [a.value - b.value > STANDARD_ERRORS_ALLOWED * np.hypot(a.se or 0, b.se or 0) for a, b in pairs]
        found = " and ".join(
            f"{a.value:.3f} against {b.value:.3f} at {n}" for n, (a, b) in zip(cases, pairs, strict=True)
        )
        evidence = f"Under local heteroscedasticity the direct test rejects {found}."
        claim = "The total has less power than White's direct test"
        self._record(claim, _verdict(lost), evidence, list(cases), series, "Rejection rate")

    def studentising(self) -> None:
        """Check Hall's claim that studentising the components repairs their size under non-normal kurtosis."""
        cases = {
            f"{name.capitalize()} errors, n = 1,000": {"scenario": f"{name}_errors"} for name in ("laplace", "uniform")
        }
        plain = self._rates(cases, {"Heteroscedasticity": "im_hall_het", "Skewness": "im_hall_skew"})
        studentised = self._rates(
            cases, {"Heteroscedasticity, studentised": "im_ct_het", "Skewness, studentised": "im_ct_skew"}
        )
        before, after = ([rate for rates in form.values() for rate in rates] for form in (plain, studentised))
        ranges = [f"{min(r.value for r in form):.3f} to {max(r.value for r in form):.3f}" for form in (before, after)]
        evidence = f"Sizes run from {ranges[0]} under normal theory, and from {ranges[1]} when studentised."
        verdict = _verdict([_near(rate, ALPHA, NEAR_NOMINAL) for rate in after])
        claim = "Studentising repairs size under kurtosis"
        self._record(claim, verdict, evidence, list(cases), plain | studentised, "Rejection rate")


def assess(results: Mapping[str, Results], sheet: Sheet) -> list[Score]:
    """Add a figure for each of Hall's claims and a table of verdicts to the sheet.

    The paper prints no numbers to score, so the list returned is empty.
    """
    claims = _Claims(results["hall"], sheet)
    claims.independence()
    claims.autocorrelation()
    claims.lost_power()
    claims.studentising()
    note = f"A rate within {NEAR_NOMINAL} of nominal, or a correlation within {NEAR_ZERO} of zero, bears a claim out."
    note += " Three standard errors are allowed on top."
    sheet.add_table(
        "verdicts", ReportTable("Verdicts on Hall's claims", ["Claim", "Verdict", "Evidence"], claims.verdicts, note, 3)
    )
    return []
