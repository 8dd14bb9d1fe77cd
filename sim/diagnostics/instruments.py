"""Tests of instruments: are they strong, are they valid, and are they needed? And one that weak ones do not spoil."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.coefficient_options import (
    Cluster,
    Endogenous,
    Instruments,
    Lags,
    Se,
    grouping_of,
    lacks_instruments,
    se_conflict,
)
from sim.diagnostics.plumbing.declaration import INSTRUMENTS, declare
from sim.diagnostics.plumbing.options import one_or_more_numbers
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.nulls.distributions import ChiSquare, F, OneTail
from sim.regression.design import Undefined, count_true
from sim.regression.fit import Fit
from sim.regression.inference.contrasts import contrasts
from sim.regression.inference.sandwich import sandwich
from sim.regression.inference.standard_errors.kind import Grouping
from sim.regression.inference.two_stage import TwoStage, two_stage
from sim.regression.orthogonal import explained, inner_products, orthonormalise

ALIASED = "an instrument is a combination of the others and the exogenous regressors"
EXACT_FIT = "the instruments fit exactly"

Value = Annotated[
    float | tuple[float, ...],
    one_or_more_numbers("The endogenous terms' coefficients under the null", "a number, or one for each"),
]


def _conflict(options: Mapping[str, Any]) -> str | None:
    return lacks_instruments(options) or se_conflict({**options, "df": None})


_declare = partial(declare, question=INSTRUMENTS, takes_draws=False, with_effects=True)


def _stages(fit: Fit, endogenous: Endogenous, instruments: Instruments) -> tuple[TwoStage, dict[str, Array]]:
    """The two stages, and the replications in which an instrument adds nothing, which would spoil a test's df."""
    assert endogenous and instruments
    stages = two_stage(fit.design, endogenous, instruments)
    if stages.first.df < 1:
        raise Undefined(TOO_FEW_ROWS)
    return stages, {ALIASED: count_true(stages.first.kept[:, stages.excluded]) < len(instruments)}


def _f_test(
    fit: Fit, stages: TwoStage, response: Array, se: str, grouping: Grouping, aliased: dict[str, Array]
) -> Outcome:
    """The F test that the excluded instruments have no part in the regression of `response` on all instruments."""
    on_instruments, count = Fit(stages.first, np.broadcast_to(response, fit.y.shape)), len(stages.excluded)
    errors = sandwich(stages.first, stages.excluded, se, grouping)
    statistic = errors.wald(on_instruments, errors.departures(on_instruments, 0)) / count
    undefined = {
        **aliased,
        EXACT_FIT: on_instruments.perfect,
        **errors.undefined,
        errors.no_variance: np.isnan(statistic),
    }
    return Outcome(statistic, F(count, errors.degrees(None)), undefined=undefined)


def _cragg_donald(fit: Fit, stages: TwoStage, aliased: dict[str, Array]) -> Outcome:
    """The least first-stage F of any combination of the endogenous regressors, with the test of their rank."""
    count, q, df = len(stages.excluded), len(stages.endogenous), stages.first.df
    by_instruments = inner_products(
        contrasts(stages.first, stages.excluded).directions, fit.design.within[:, stages.endogenous]
    )
    basis, kept = orthonormalise(stages.unexplained)
    is_exact = count_true(kept) < q
    triangle = np.where(is_exact[:, None, None], np.eye(q), inner_products(basis, stages.unexplained))
    whitened = np.linalg.solve(triangle.swapaxes(1, 2), np.nan_to_num(by_instruments).swapaxes(1, 2))
    statistic = np.linalg.svd(whitened, compute_uv=False)[:, -1] ** 2 * df / count * np.ones(len(fit))
    rank_test = F(count - q + 1, df)
    null = OneTail(lambda f: rank_test.upper(f * count / (count - q + 1)), rank_test.df)
    return Outcome(statistic, null, undefined={**aliased, EXACT_FIT: is_exact})


@_declare("First-stage F", conflict=_conflict, uses_residuals=False)
def first_stage(
    fit: Fit,
    *,
    endogenous: Endogenous = None,
    instruments: Instruments = None,
    se: Se = "classical",
    cluster: Cluster = None,
    lags: Lags = None,
) -> Outcome:
    """The F test of the L excluded instruments in the regression of the endogenous regressor on all instruments.
    With q endogenous regressors it is Cragg and Donald's, the least such F of any combination of them.

    Null: F(L, df), for instruments that explain nothing; with several, L F / (L − q + 1) is about F(L − q + 1, df)
    Source: Cragg & Donald 1993; Stock & Yogo 2005
    R: `summary(ivreg, diagnostics = TRUE)`
    Stata: `estat firststage`
    """
    stages, aliased = _stages(fit, endogenous, instruments)
    if len(stages.endogenous) > 1:
        return _cragg_donald(fit, stages, aliased)
    return _f_test(fit, stages, fit.design.x[:, stages.endogenous[0]], se, grouping_of(cluster, lags), aliased)


@_declare("Anderson-Rubin", conflict=_conflict, uses_residuals=False)
def anderson_rubin(
    fit: Fit,
    *,
    endogenous: Endogenous = None,
    instruments: Instruments = None,
    value: Value = 0,
    se: Se = "classical",
    cluster: Cluster = None,
    lags: Lags = None,
) -> Outcome:
    """The F test of the L excluded instruments in the regression of y − `value` x on all instruments. It keeps its size
    however weak they are.

    Null: F(L, df)
    Source: Anderson & Rubin 1949
    Stata: `weakiv`
    """
    stages, aliased = _stages(fit, endogenous, instruments)
    under_null = (fit.design.x[:, stages.endogenous] * np.reshape(value, (-1, 1))).sum(axis=1)
    return _f_test(fit, stages, fit.y - under_null, se, grouping_of(cluster, lags), aliased)


@_declare("Sargan's test of overidentification", conflict=lacks_instruments)
def sargan(fit: Fit, *, endogenous: Endogenous = None, instruments: Instruments = None) -> Outcome:
    """n times the uncentred R² of the 2SLS residuals on all instruments. Absorbed effects count as dummies do.

    Null: χ²(L − q) for L excluded instruments and q endogenous regressors, asymptotically
    Source: Sargan 1958
    R: `summary(ivreg, diagnostics = TRUE)`
    Stata: `estat overid`
    """
    stages, aliased = _stages(fit, endogenous, instruments)
    u, ssr = stages.residuals(fit)
    spare = len(stages.excluded) - len(stages.endogenous)
    return Outcome(
        fit.n * explained(stages.first.basis, u) / ssr, ChiSquare(spare), undefined=aliased | stages.undefined
    )


@_declare("Wu-Hausman test of endogeneity", conflict=lacks_instruments)
def wu_hausman(fit: Fit, *, endogenous: Endogenous = None, instruments: Instruments = None) -> Outcome:
    """The F test of the q first-stage residuals, added to the model.

    Null: F(q, m − q)
    Source: Wu 1973; Hausman 1978
    R: `summary(ivreg, diagnostics = TRUE)`
    Stata: `estat endogenous`
    """
    stages, _ = _stages(fit, endogenous, instruments)
    residuals, regressors = stages.unexplained, fit.design.within[:, stages.endogenous]
    is_more_than_rounding = np.square(residuals).sum(2, keepdims=True) > 1e-20 * np.square(regressors).sum(
        2, keepdims=True
    )
    added, is_new = fit.design.beyond(residuals * is_more_than_rounding)
    q, gain = count_true(is_new), explained(added, fit.residuals)
    left = fit.ssr - gain
    undefined = {**stages.undefined, EXACT_FIT: (q == 0) | (left <= 1e-13 * fit.ssr)}
    return Outcome(gain / q / (left / (fit.df - q)), F(q, fit.df - q), undefined=undefined)
