"""`declare`: all that is known of a test, said once, above its function."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, SupportsIndex, TypeVar, get_args

from sim.diagnostics.plumbing.options import DRAWS, Option
from sim.diagnostics.plumbing.outcome import Outcome
from sim.nulls.distributions import Tail
from sim.nulls.simulated import Errors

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
ESTIMATION = "estimation"
# What can be wrong with a regression, in the order that reports take it.
SPECIFICATION = (FORM, VARIANCE, NORMALITY, OMNIBUS, OUTLIERS, SERIAL, STABILITY)
QUESTIONS = (*SPECIFICATION, RIVALS, COEFFICIENTS, ESTIMATION)

# The lines of a docstring that are picked out: the null distribution, the source, and the name elsewhere.
FACTS = ("Null", "Source", "R", "gretl", "Stata", "statsmodels")


@dataclass(frozen=True)
class Cost:
    """The largest regression on which `sim check` runs a test, which it does thousands of times."""

    coefficients: int
    rows: int | None = None
    rows_times_products: int | None = None

    def allows(self, n: int, k: int) -> bool:
        if self.rows is not None and n > self.rows:
            return False
        if self.rows_times_products is not None and n * k * (k + 1) // 2 > self.rows_times_products:
            return False
        return k <= self.coefficients

    def __str__(self) -> str:
        if self.rows is not None:
            return f"its search runs only up to {self.rows:,} rows and {self.coefficients} coefficients"
        return (
            f"it runs only up to {self.coefficients} coefficients, and {self.rows_times_products:,} rows times "
            "cross products"
        )


FORWARD_SEARCH = Cost(rows=3000, coefficients=25)
CROSS_PRODUCTS = Cost(coefficients=40, rows_times_products=10_000_000)


def _usual_exact_rows(options: Mapping[str, Any]) -> int:
    return 500


@dataclass(frozen=True)
class Entry:
    function: Callable[..., Outcome]
    title: str
    question: str
    errors: Errors = "normal"  # the widest class of errors under which it claims its level
    tail: Tail = "upper"  # unless it has an option of that name
    cost: Cost | None = None  # None if it is cheap at any size
    valid: bool = True  # False for one that is kept only to reproduce a paper
    depends_on_units: bool = False
    in_battery: bool = False  # whether `sim check` applies it by default
    same_as: str | None = None  # a test that orders any samples as this one does, with the default options
    # Given the options, its title, where they change it.
    titled: Callable[[Mapping[str, Any]], str] | None = None
    title_with_lags: str | None = None  # for a model with a lag of y, if its usual title claims exactness
    estimates: bool = False  # whether its outcome has an `Estimate`, which studies then store
    # Given all the options, what is wrong with their combination, if anything.
    conflict: Callable[[Mapping[str, Any]], str | None] | None = None
    # Of (probe, the distribution of y, alphas, **options), where the probe's responses are the rows of the identity
    # matrix. The test's own code then yields the linear map from y to its residuals.
    exact_power: Callable[..., Sequence[float]] | None = None
    # Given the options, the most rows for which that is worked out. Its eigenvalues cost n^3.
    exact_rows: Callable[[Mapping[str, Any]], int] = _usual_exact_rows

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """A built-in test travels to a worker by its name."""
        is_declared = self.function.__module__.startswith("sim.") and any(self is entry for entry in DECLARED)
        return (_declared, (self.function,)) if is_declared else super().__reduce_ex__(protocol)

    @cached_property
    def _keywords(self) -> list[inspect.Parameter]:
        parameters = inspect.signature(self.function).parameters.values()
        return [parameter for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]

    @property
    def defaults(self) -> Mapping[str, Any]:
        return {keyword.name: keyword.default for keyword in self._keywords}

    @cached_property
    def options(self) -> Mapping[str, Option]:
        rules = {}
        for keyword in self._keywords:
            found = [own for own in get_args(keyword.annotation) if isinstance(own, Option)]
            if not found:
                raise TypeError(f"{self.function.__name__}: annotate {keyword.name} as Annotated[type, Option(...)].")
            rules[keyword.name] = found[0]
        return rules

    @property
    def rules(self) -> Mapping[str, Option]:
        """Its options, and the `draws` that every test takes unless it has its own."""
        return {**self.options, "draws": self.options.get("draws", DRAWS)}

    @cached_property
    def _explanation(self) -> tuple[str, dict[str, str]]:
        text = inspect.getdoc(self.function) or ""
        formula, *labelled = re.split(rf"(?m)^({'|'.join(FACTS)}): ", text)
        facts = {label: " ".join(fact.split()) for label, fact in zip(labelled[::2], labelled[1::2], strict=True)}
        return " ".join(formula.split()), facts

    @property
    def formula(self) -> str:
        """The docstring, up to its first fact."""
        return self._explanation[0]

    @property
    def facts(self) -> Mapping[str, str]:
        return self._explanation[1]


DECLARED: list[Entry] = []


def _declared(function: Callable[..., Outcome]) -> Entry:
    return next(entry for entry in DECLARED if entry.function is function)


def declare(title: str, question: str, **traits: Any) -> Callable[[Function], Function]:
    """Make a function of a `Fit` a test, whose id is the function's name. `traits` are fields of `Entry`."""

    def register(function: Function) -> Function:
        DECLARED.append(Entry(function, title, question, **traits))
        return function

    return register
