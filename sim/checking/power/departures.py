"""Departures from the model's assumptions, of any magnitude, to simulate on the user's design and put in words."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sim.checking.model.regression import Regression
from sim.diagnostics.plumbing import declaration as questions
from sim.regression.ties import order_with_ties


@dataclass(frozen=True)
class Departure:
    """One way in which the model can be wrong, such as curvature or AR(1) errors, as a function of its magnitude."""

    against: str  # its id in the table of detectable departures
    question: str
    usual_test: str
    errors: Callable[[float, np.ndarray], np.ndarray]  # from a magnitude and standard normals; in units of sigma
    largest: float  # the largest magnitude to try
    words: Callable[[float], str]
    reported: Callable[[float], float] = float  # the magnitude as `words` quotes it


def _skewness(log_sd: float) -> float:
    """The skewness of a log-normal variable whose logarithm has the standard deviation `log_sd`."""
    return float((np.exp(log_sd**2) + 2) * np.sqrt(np.expm1(log_sd**2)))


def _scaled_fitted(regression: Regression) -> np.ndarray:
    """The fitted values, scaled to run from -1 to 1 between their 10th and 90th percentiles."""
    fitted = regression.fit.fitted[0] / regression.scale
    low, high = np.quantile(fitted, [0.1, 0.9])
    if high - low <= 1e-9 * np.ptp(fitted):
        low, high = fitted.min(), fitted.max()
    return (
        (2 * fitted - low - high) / (high - low) if high - low > 1e-9 * np.abs(fitted).max() else np.zeros(len(fitted))
    )


def departures(regression: Regression) -> list[Departure]:
    """The departures that can be simulated on this regression: curvature, unequal variances, outliers and so on.

    Curvature and unequal variances follow the fitted values, so they are left out if those are constant.
    """
    fit, sample, scale = regression.fit, regression.sample, regression.scale / np.median(regression.scale)
    sigma, along = np.sqrt(fit.ssr[0] / fit.df) / np.median(regression.scale), _scaled_fitted(regression)
    in_time, split = regression.along_the_rows, sample.structure.split
    after = split.after if split else np.argsort(in_time.order) >= fit.n // 2
    index = regression.panel_index if fit.design.has_units else None
    if index and not split:
        after = index.dates.levels >= index.dates.count // 2
    halfway = "halfway through the periods" if index else "halfway down the rows"
    typical_row = np.arange(fit.n) == order_with_ties(fit.design.leverage, 1e-15)[0, fit.n // 2]
    every_tenth = np.arange(fit.n) % 10 == min(fit.n, 10) // 2

    def in_units(size: float) -> str:
        return f"{float(f'{size * sigma:.2g}'):g} in {sample.response} ({float(f'{size:.2g}'):g} residual sd)"

    kinds = [
        Departure(
            "curvature",
            questions.FORM,
            "reset",
            lambda size, z: z + size * along**2 * scale,
            100,
            lambda size: f"a bend that sags by {in_units(size)} between low and high fitted values",
        ),
        Departure(
            "heteroscedasticity",
            questions.VARIANCE,
            "breusch_pagan",
            lambda size, z: z * np.exp(size / 2 * along.clip(-3, 3)),
            np.log(100),
            lambda size: f"errors {np.exp(size):.3g} times as large at high fitted values as at low ones",
            np.exp,
        ),
        Departure(
            "skewness",
            questions.NORMALITY,
            "jarque_bera",
            lambda size, z: (np.exp(size * z - size**2 / 2) - 1) / np.sqrt(np.expm1(size**2)),
            1.5,
            lambda size: (
                f"errors with skewness {_skewness(size):.2g}, whose 95th percentile is "
                f"{np.exp(1.645 * size):.2g} times as far from their median as the 5th"
            ),
            _skewness,
        ),
        Departure(
            "heavy_tails",
            questions.NORMALITY,
            "jarque_bera",
            lambda size, z: z * (1 + size * every_tenth),
            99,
            lambda size: f"errors {1 + size:.1f} times as large in one row of ten",
            lambda size: 1 + size,
        ),
        Departure(
            "outliers",
            questions.OUTLIERS,
            "max_studentized",
            lambda size, z: z + size * typical_row,
            100,
            lambda size: f"one ordinary row that is off by {in_units(size)}",
        ),
        Departure(
            "ar1",
            questions.SERIAL,
            "durbin_watson",
            lambda size, z: replace(in_time, rho=size).root(z),
            0.99,
            lambda size: f"a correlation of {size:.2g} between each row's error and the next",
        ),
        Departure(
            "break",
            questions.STABILITY,
            "chow",
            lambda size, z: z + size * after * scale,
            100,
            lambda size: f"a jump of {in_units(size)} {split.words if split else halfway}",
        ),
    ]
    return [kind for kind in kinds if along.any() or kind.question not in (questions.FORM, questions.VARIANCE)]
