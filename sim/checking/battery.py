"""Which tests `sim check` applies, and the sizes past which it skips the costly ones."""

from collections.abc import Iterable, Sequence
from typing import Any

from sim.diagnostics.plumbing import catalogue
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.configured import ConfiguredTest, configure
from sim.errors import UserError, unknown
from sim.regression.fit import Fit

DEFAULT = (
    *("reset", "reset_lm", "psi", "white", "breusch_pagan", "breusch_pagan_f", "im_ct_het"),
    *("jarque_bera", "shapiro_wilk", "w0_prime", "im_ct_skew", "im_ct_kurt", "im_ct", "zeta", "max_studentized"),
    *("durbin_watson", "breusch_godfrey", "chow", "cusum"),
)
QUESTIONS = (
    *(catalogue.FORM, catalogue.VARIANCE, catalogue.NORMALITY, catalogue.OMNIBUS),
    *(catalogue.OUTLIERS, catalogue.SERIAL, catalogue.STABILITY),
)
AVAILABLE = [name for name, entry in CATALOGUE.items() if entry.question in QUESTIONS]

# The most rows and coefficients for tests whose cost grows with the square of n.
SEARCH_LIMITS, REFIT_LIMITS = (3000, 25), (1000, 12)
# For tests on the cross products: the most coefficients, and the most rows times products.
PRODUCT_LIMITS = (40, 10_000_000)


def battery(names: Sequence[str] | str | None, powers: Any, order_by: str | None) -> list[ConfiguredTest]:
    """The tests, grouped by question."""
    names = (
        DEFAULT
        if names is None
        else [names]
        if isinstance(names, str) or not isinstance(names, Iterable)
        else list(names)
    )
    if list(names) == ["all"]:
        names = [name for name in AVAILABLE if "invalid" not in CATALOGUE[name].title]
    if not names:
        raise UserError("No test is chosen. Name some that `sim list tests` shows.")
    tests = []
    for name in dict.fromkeys(names):
        if name not in AVAILABLE:
            raise unknown("test", name, AVAILABLE)
        options = {"powers": powers, "order_by": order_by}
        tests.append(configure(name, {key: own for key, own in options.items() if key in CATALOGUE[name].defaults}))
    return sorted(tests, key=lambda test: QUESTIONS.index(test.entry.question))


def depends_on_order(test: ConfiguredTest) -> bool:
    return "order_by" in test.options


def reason_to_skip(test: ConfiguredTest, fit: Fit) -> str | None:
    if "sets" in test.options or test.name == "hadi_simonoff":
        rows, coefficients = SEARCH_LIMITS if "sets" in test.options else REFIT_LIMITS
        if fit.n > rows or fit.k > coefficients:
            return f"skipped: its search runs only up to {rows:,} rows and {coefficients} coefficients"
    on_products = test.name in ("white", "white_ff_2") or (
        test.name[:3] == "im_" and test.name[-4:] not in ("skew", "kurt")
    )
    coefficients, values = PRODUCT_LIMITS
    if on_products and (fit.k > coefficients or fit.n * fit.k * (fit.k + 1) // 2 > values):
        return f"skipped: it runs only up to {coefficients} coefficients, and {values:,} rows times cross products"
    return None
