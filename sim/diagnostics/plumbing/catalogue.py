"""Every built-in test by id, with the facts that listings, studies and reports need."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sim.diagnostics import estimators, exact_power, normality, outliers, reset, serial, signs, stability
from sim.diagnostics import heteroscedasticity as variance
from sim.diagnostics import information_matrix as im
from sim.diagnostics import joint_information_matrix as joint_im
from sim.diagnostics import white_functional_form as ff
from sim.diagnostics.plumbing.outcome import Outcome, Tail
from sim.nulls.simulated import Errors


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
OUTLIERS = "outliers"
SERIAL = "serial correlation"
STABILITY = "stability"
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
    Entry(stability.psi, "Harvey-Collier psi", FORM, exact_power=exact_power.psi),
    Entry(signs.sign, "Sign test on recursive residuals", FORM),
    Entry(stability.rainbow, "Rainbow", FORM),
    Entry(variance.white, "White, with cross products", VARIANCE, "iid"),
    Entry(variance.breusch_pagan, "Breusch-Pagan, studentised", VARIANCE, "iid"),
    Entry(variance.breusch_pagan_f, "Breusch-Pagan, F form", VARIANCE, "iid"),
    Entry(variance.breusch_pagan_original, "Breusch-Pagan, original", VARIANCE),
    Entry(variance.goldfeld_quandt, "Goldfeld-Quandt", VARIANCE),
    Entry(im.im_hall_het, "IM heteroscedasticity, Hall", VARIANCE),
    Entry(im.im_ct_het, "IM heteroscedasticity, Cameron-Trivedi", VARIANCE, "iid"),
    Entry(im.im_wald_het, "IM heteroscedasticity, HC0 Wald", VARIANCE, "iid"),
    Entry(normality.jarque_bera, "Jarque-Bera", NORMALITY),
    Entry(normality.shapiro_wilk, "Shapiro-Wilk", NORMALITY, tail="lower"),
    Entry(normality.w0, "Movshuk's W0", NORMALITY, tail="lower"),
    Entry(normality.w0_prime, "Movshuk's W0'", NORMALITY, tail="lower"),
    Entry(normality.w0_double_prime, "Movshuk's W0''", NORMALITY, tail="lower"),
    Entry(im.im_hall_skew, "IM skewness, Hall", NORMALITY),
    Entry(im.im_hall_kurt, "IM kurtosis, Hall", NORMALITY),
    Entry(im.im_ct_skew, "IM skewness, Cameron-Trivedi", NORMALITY, "symmetric"),
    Entry(im.im_ct_kurt, "IM kurtosis, Cameron-Trivedi", NORMALITY),
    Entry(im.im_wald_skew, "IM skewness, HC0 Wald", NORMALITY, "symmetric"),
    Entry(im.im_wald_kurt, "IM kurtosis, HC0 Wald", NORMALITY),
    Entry(im.im_hall, "IM total, Hall", OMNIBUS),
    Entry(im.im_ct, "IM total, Cameron-Trivedi", OMNIBUS),
    Entry(joint_im.im_hall_1984, "IM total, Hall's three steps", OMNIBUS),
    Entry(joint_im.im_hall_serial, "IM total, Hall's three steps and serial correlation", OMNIBUS),
    Entry(joint_im.im_hall_full, "IM total, full covariance", OMNIBUS),
    Entry(joint_im.im_white, "IM total, White's covariance", OMNIBUS),
    Entry(joint_im.im_opg, "IM total, outer product", OMNIBUS),
    Entry(outliers.zeta, "Movshuk's zeta", OUTLIERS),
    Entry(outliers.max_studentized, "Largest studentised residual, Bonferroni", OUTLIERS),
    Entry(outliers.hadi_simonoff, "Hadi-Simonoff", OUTLIERS),
    Entry(serial.durbin_watson, "Durbin-Watson, exact", SERIAL, exact_power=exact_power.durbin_watson),
    Entry(serial.dw_lower, "Durbin-Watson, lower bound", SERIAL, tail="lower", exact_power=exact_power.dw_lower),
    Entry(serial.dw_upper, "Durbin-Watson, upper bound", SERIAL, tail="lower", exact_power=exact_power.dw_upper),
    Entry(serial.vnr_blus, "Von Neumann ratio, BLUS", SERIAL, exact_power=exact_power.vnr_blus),
    Entry(serial.vnr_recursive, "Von Neumann ratio, recursive", SERIAL, exact_power=exact_power.vnr_recursive),
    Entry(signs.geary_ols, "Geary, OLS", SERIAL),
    Entry(signs.geary_blus, "Geary, BLUS", SERIAL),
    Entry(signs.geary_recursive, "Geary, recursive", SERIAL),
    Entry(serial.breusch_godfrey, "Breusch-Godfrey", SERIAL),
    Entry(serial.breusch_godfrey_f, "Breusch-Godfrey, F form", SERIAL),
    Entry(serial.serial, "Hall's serial correlation component", SERIAL),
    Entry(stability.chow, "Chow", STABILITY),
    Entry(stability.cusum, "CUSUM", STABILITY),
    Entry(stability.cusum_squares, "CUSUM of squares", STABILITY),
    Entry(estimators.estimation_error, "Squared error of the coefficients", "estimation"),
]
CATALOGUE = {entry.function.__name__: entry for entry in _ENTRIES}
