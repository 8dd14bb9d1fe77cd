"""Every built-in test by id, with the facts that listings, studies and reports need."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from sim.diagnostics import information_matrix as im
from sim.diagnostics import reset
from sim.diagnostics import white_functional_form as ff
from sim.diagnostics.outcome import Outcome, Tail

# The widest class of errors under which a test claims its level.
Errors = Literal["normal", "symmetric", "iid", "heteroscedastic"]


@dataclass(frozen=True)
class Entry:
    function: Callable[..., Outcome]
    title: str
    question: str
    errors: Errors = "normal"
    tail: Tail = "upper"
    exact_power: Callable[..., float] | None = None

    @property
    def defaults(self) -> Mapping[str, Any]:
        """The test's options."""
        parameters = inspect.signature(self.function).parameters.values()
        return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


FORM = "functional form"
VARIANCE = "heteroscedasticity"
NORMALITY = "normality"
OMNIBUS = "higher moments"

_ENTRIES = [
    Entry(reset.reset, "RESET", FORM),
    Entry(reset.reset_wald, "Robust Wald RESET", FORM, "heteroscedastic"),
    Entry(reset.reset_lm, "Robust LM RESET", FORM, "heteroscedastic"),
    Entry(ff.white_ff_1, "White functional form 1", FORM, "heteroscedastic"),
    Entry(ff.white_ff_2, "White functional form 2", FORM, "heteroscedastic"),
    Entry(ff.white_ff_3, "White functional form 3 (invalid: weights on y)", FORM),
    Entry(ff.white_ff_1_as_run, "White functional form 1, as run (invalid)", FORM),
    Entry(ff.white_ff_2_as_run, "White functional form 2, as run (invalid)", FORM),
    Entry(im.im_hall_het, "IM heteroscedasticity, Hall", VARIANCE),
    Entry(im.im_ct_het, "IM heteroscedasticity, Cameron-Trivedi", VARIANCE, "iid"),
    Entry(im.im_wald_het, "IM heteroscedasticity, HC0 Wald", VARIANCE, "iid"),
    Entry(im.im_hall_skew, "IM skewness, Hall", NORMALITY),
    Entry(im.im_hall_kurt, "IM kurtosis, Hall", NORMALITY),
    Entry(im.im_ct_skew, "IM skewness, Cameron-Trivedi", NORMALITY, "symmetric"),
    Entry(im.im_ct_kurt, "IM kurtosis, Cameron-Trivedi", NORMALITY),
    Entry(im.im_wald_skew, "IM skewness, HC0 Wald", NORMALITY, "symmetric"),
    Entry(im.im_wald_kurt, "IM kurtosis, HC0 Wald", NORMALITY),
    Entry(im.im_hall, "IM total, Hall", OMNIBUS),
    Entry(im.im_ct, "IM total, Cameron-Trivedi", OMNIBUS),
]
CATALOGUE = {entry.function.__name__: entry for entry in _ENTRIES}
