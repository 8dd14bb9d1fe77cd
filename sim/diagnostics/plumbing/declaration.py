"""The `declare` decorator, which registers a function as a test, and the `Entry` that records what is known of it."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, SupportsIndex, TypeVar, get_args

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.common_options import COMMON_OPTIONS
from sim.diagnostics.plumbing.options import DRAWS, Option
from sim.diagnostics.plumbing.outcome import Outcome
from sim.nulls.distributions import Tail
from sim.nulls.simulated import Errors
from sim.regression.elemental import default_sample

Function = TypeVar("Function", bound=Callable[..., Outcome])

FORM = "functional form"
VARIANCE = "heteroscedasticity"
NORMALITY = "normality"
OMNIBUS = "higher moments"
OUTLIERS = "outliers"
SERIAL = "serial correlation"
STABILITY = "stability"
RIVALS = "rival models"
COEFFICIENTS = "coefficients"
INSTRUMENTS = "instruments"
UNIT_ROOTS = "unit roots"
ESTIMATION = "estimation"
# The kinds of misspecification, in the order in which reports list them.
SPECIFICATION = (FORM, VARIANCE, NORMALITY, OMNIBUS, OUTLIERS, SERIAL, STABILITY)
QUESTIONS = (*SPECIFICATION, RIVALS, COEFFICIENTS, INSTRUMENTS, UNIT_ROOTS, ESTIMATION)

# The labelled lines of a test's docstring: its null distribution, its source, and its name in other software.
FACTS = ("Null", "Source", "R", "gretl", "Stata", "statsmodels")


class Dimensions(NamedTuple):
    """What the work of a test on one simulated sample depends on."""

    n: int
    k: int
    is_redrawn: bool  # whether X is new in each sample, as it is with lags of y
    break_dates: int  # the dates at which a search for a break refits the model; 0 where one pass serves them all


@dataclass(frozen=True)
class Cost:
    """What a costly test takes, and the largest regression on which `sim check` runs it, thousands of times.

    `work` is about the nanoseconds for one sample. Equal costs are paid once.
    """

    work: Callable[[Dimensions], float]
    coefficients: int | None = None
    rows: int | None = None
    rows_times_products: int | None = None

    @property
    def has_limits(self) -> bool:
        """Whether a check may leave the test out. If not, its work only lowers the number of draws."""
        return self.coefficients is not None

    def allows(self, n: int, k: int) -> bool:
        """Whether a regression with n rows and k coefficients is within these limits."""
        if self.rows is not None and n > self.rows:
            return False
        if self.rows_times_products is not None and n * k * (k + 1) // 2 > self.rows_times_products:
            return False
        return self.coefficients is None or k <= self.coefficients

    def __str__(self) -> str:
        if self.rows is not None:
            return f"its search runs only up to {self.rows:,} rows and {self.coefficients} coefficients"
        return (
            f"it runs only up to {self.coefficients} coefficients, and {self.rows_times_products:,} rows times "
            "cross products"
        )


def _work_of_a_search(size: Dimensions) -> float:
    inverting_the_sets = default_sample(size.k) * (2 * size.k**3 + 100)
    return 110 * size.n * size.k + size.is_redrawn * inverting_the_sets


def _work_of_products(size: Dimensions) -> float:
    products = size.k * (size.k + 1) / 2
    return size.n * (products**2 / 6 if size.is_redrawn else products / 10)


def _work_of_refits(size: Dimensions) -> float:
    return size.n**2 * (10 + size.k)


def _work_of_break_dates(size: Dimensions) -> float:
    return size.is_redrawn * size.break_dates * size.n * size.k * (8 + size.k / 3)


BREAK_DATES = Cost(_work_of_break_dates)
FORWARD_SEARCH = Cost(_work_of_a_search, rows=3000, coefficients=25)
REFITS = Cost(_work_of_refits, rows=1000, coefficients=12)
CROSS_PRODUCTS = Cost(_work_of_products, coefficients=40, rows_times_products=10_000_000)


def _default_exact_rows(options: Mapping[str, Any]) -> int:
    return 500


@dataclass(frozen=True)
class Entry:
    """A declared test: the function that computes it, its title, the question that it answers, and its traits."""

    function: Callable[..., Outcome]
    title: str
    question: str
    errors: Errors = "normal"  # the widest class of errors under which it claims its level
    # Turns standard normal draws into responses under its null, if that is not the fitted model with new errors.
    null_response: Callable[[Array], Array] | None = None
    takes_draws: bool = True  # False if its null cannot be simulated with the regressors held fixed
    uses_residuals: bool = True  # if not, it is defined where the model fits perfectly
    of_one_series: bool = False  # whether it takes the rows as one series, and so refuses a panel
    tail: Tail = "upper"  # the tail that rejects, unless the test has an option `tail`
    cost: Cost | None = None  # None if it is cheap at any size
    valid: bool = True  # False for one that is kept only to reproduce a paper
    depends_on_units: bool = False
    with_effects: bool = False  # whether it allows for absorbed effects. If not, it is undefined with them
    in_panels: bool = False  # for a test along the rows: whether it follows a panel's units and periods
    in_battery: bool = False  # whether `sim check` applies it by default
    same_as: str | None = None  # a test that ranks samples exactly as this one does, with the default options
    # Makes the title from the options, for a test whose title depends on them.
    titled: Callable[[Mapping[str, Any]], str] | None = None
    title_with_lags: str | None = None  # for a model with a lag of y, if its usual title claims exactness
    estimates: bool = False  # whether its outcome has an `Estimate`, which studies then store
    # Takes all the options, and returns what is wrong with their combination, or None.
    conflict: Callable[[Mapping[str, Any]], str | None] | None = None
    # Exact rejection rates from (probe, the distribution of y, alphas, **options). The probe is a `Fit` whose responses
    # are the rows of the identity matrix, so the test's own code yields the linear map from y to its residuals.
    exact_power: Callable[..., Sequence[float]] | None = None
    # Takes the options, and returns the largest n for which exact rates are computed, since their eigenvalues cost n^3.
    exact_rows: Callable[[Mapping[str, Any]], int] = _default_exact_rows

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """Pickle a built-in test as a reference to its function, so that a worker uses its own declaration."""
        is_declared = self.function.__module__.startswith("sim.") and any(self is entry for entry in DECLARED)
        return (_entry_of, (self.function,)) if is_declared else super().__reduce_ex__(protocol)

    @cached_property
    def _keywords(self) -> list[inspect.Parameter]:
        parameters = inspect.signature(self.function).parameters.values()
        return [parameter for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]

    @property
    def defaults(self) -> Mapping[str, Any]:
        """The default value of each of the test's options, by name."""
        return {keyword.name: keyword.default for keyword in self._keywords}

    @cached_property
    def options(self) -> Mapping[str, Option]:
        """The `Option` that annotates each keyword parameter of the test's function, by name."""
        rules = {}
        for keyword in self._keywords:
            found = [annotation for annotation in get_args(keyword.annotation) if isinstance(annotation, Option)]
            if not found:
                raise TypeError(f"{self.function.__name__}: annotate {keyword.name} as Annotated[type, Option(...)].")
            rules[keyword.name] = found[0]
        return rules

    @property
    def rules(self) -> Mapping[str, Option]:
        """Every option that the test accepts: its declared ones, `draws`, and those common to all tests."""
        draws = {"draws": self.options.get("draws", DRAWS)} if self.takes_draws else {}
        return {**self.options, **draws, **COMMON_OPTIONS}

    @cached_property
    def _parsed_docstring(self) -> tuple[str, dict[str, str]]:
        """The test's docstring, split into its formula and its labelled lines."""
        text = inspect.getdoc(self.function) or ""
        formula, *labelled = re.split(rf"(?m)^({'|'.join(FACTS)}): ", text)
        facts = {label: " ".join(fact.split()) for label, fact in zip(labelled[::2], labelled[1::2], strict=True)}
        return " ".join(formula.split()), facts

    @property
    def formula(self) -> str:
        """The description of the test's statistic: its docstring, up to the first labelled line such as `Null:`."""
        return self._parsed_docstring[0]

    @property
    def facts(self) -> Mapping[str, str]:
        """The labelled lines of the test's docstring (`Null`, `Source`, `R` and so on), by label."""
        return self._parsed_docstring[1]


DECLARED: list[Entry] = []


def _entry_of(function: Callable[..., Outcome]) -> Entry:
    return next(entry for entry in DECLARED if entry.function is function)


def declare(title: str, question: str, **traits: Any) -> Callable[[Function], Function]:
    """Register a function of a `Fit` as a test, whose id is the function's name. `traits` are fields of `Entry`."""

    def register(function: Function) -> Function:
        DECLARED.append(Entry(function, title, question, **traits))
        return function

    return register
