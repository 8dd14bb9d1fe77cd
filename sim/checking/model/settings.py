"""`Settings`: the options of one check, validated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim import limits, validation
from sim.diagnostics.plumbing.options import MOST_DRAWS
from sim.diagnostics.reset import POWERS
from sim.errors import UserError, unknown
from sim.regression.inference.standard_errors import STANDARD_ERRORS
from sim.validation import plain

WILD, RECURSIVE = "wild", "recursive"
_MOST_LAGS = 1000
# What Stata, R's packages, statsmodels and linearmodels call each method.
_OTHER_NAMES = {
    "classical": ["iid", "ols", "nonrobust", "unadjusted", "standard", "const", "homoskedastic"],
    "hc0": ["white", "hc"],
    "hc1": ["robust", "hetero", "heteroskedastic", "stata"],
    "hc3": ["jackknife"],
    "newey_west": ["hac", "nw", "newey", "neweywest"],
    "driscoll_kraay": ["dk", "dkraay", "driscollkraay", "scc"],
    "cr1": ["cluster", "clustered", "crv1", "cr1s"],
    "cr3": ["crv3"],
    WILD: ["boottest", "wild_bootstrap", "wildbootstrap"],
}
_METHOD_CALLED = {name: method for method, names in _OTHER_NAMES.items() for name in names}
_WITH_CLUSTERS = {"robust": "cr1", "stata": "cr1", "jackknife": "cr3"}


@dataclass(frozen=True)
class Settings:
    """The statistical options of one check, named as in `sim.check`. None stands for the default."""

    tests: Sequence[str] | str | None = None
    powers: tuple[int, ...] = (2, 3, 4)
    alpha: float = 0.05
    seed: int = 1
    draws: int | None = None
    lags: int | None = None
    se: str | None = None
    se_as_typed: str | None = None  # if that is another tool's name for it
    terms: tuple[str, ...] = ()

    @classmethod
    def given(
        cls, tests: Any, powers: Any, alpha: Any, seed: Any, draws: Any, lags: Any, se: Any, term: Any
    ) -> "Settings":
        """Build the settings from the arguments of `sim.check`, and raise `UserError` for a bad value."""
        name = None if se is None else str(se).lower().replace("-", "_")
        settings = cls(
            tests,
            POWERS.checked("powers", plain(powers), "RESET"),
            validation.probability(plain(alpha), "alpha"),
            validation.whole(plain(seed), "seed", 0, limits.SEED),
            None if draws is None else validation.whole(plain(draws), "draws", 1, MOST_DRAWS),
            None if lags is None else validation.whole(plain(lags), "lags", 0, _MOST_LAGS),
            _METHOD_CALLED.get(str(name), name),
            name if name in _METHOD_CALLED else None,
            () if term is None else tuple(map(str, np.ravel(term))),
        )
        if settings.se not in (None, *STANDARD_ERRORS, WILD, RECURSIVE):
            raise unknown("standard error", settings.se, [*STANDARD_ERRORS, WILD, RECURSIVE], "se")
        if settings.draws and settings.draws < settings.fewest_draws:
            raise UserError(f"With {draws} draws no p-value can reach {alpha}. Use at least {settings.fewest_draws}.")
        return settings

    def with_clusters(self) -> "Settings":
        """The settings for clustered rows, where a name such as robust means the clustered method, as in Stata."""
        return replace(self, se=_WITH_CLUSTERS.get(str(self.se_as_typed), self.se))

    @property
    def asks_for_lags(self) -> bool:
        """Whether the user gave `lags`, or chose a standard error that takes lags."""
        return self.lags is not None or (self.se in STANDARD_ERRORS and "lags" in STANDARD_ERRORS[self.se].takes)

    @property
    def fewest_draws(self) -> int:
        """The fewest draws with which a Monte Carlo p-value can be as small as alpha."""
        return int(np.ceil(1 / self.alpha - 1e-9)) - 1

    def draws_for(self, n: int) -> int:
        """The number of simulated samples for n rows: the user's choice, or else a default that can reach alpha."""
        return self.draws or validation.whole(max(_default_draws(n), self.fewest_draws), "draws", 1, MOST_DRAWS)


def _default_draws(n: int) -> int:
    """The default number of draws for n rows: one less than a round number, so that usual levels are met exactly."""
    for most_rows, draws in [(100, 9999), (1000, 1999), (20_000, 999), (200_000, 499)]:
        if n <= most_rows:
            return draws
    return 199
