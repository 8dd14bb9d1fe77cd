"""`sim.check`."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sim import limits, validation
from sim.checking.analysis import Analysis, analyse
from sim.checking.battery.choice import chosen_names
from sim.checking.model.regression import Regression
from sim.checking.model.settings import Settings
from sim.checking.power.detectable import detectable
from sim.checking.power.study import PowerStudy, default_replications
from sim.checking.precompile import compiling_on_two_cores
from sim.checking.result import Check
from sim.compiled.memory import keep_memory_mapped
from sim.data.options import ReadOptions
from sim.engine.observer import Observer
from sim.engine.progress import Progress
from sim.errors import UserError
from sim.sample import fitted_model, inputs
from sim.sample.sample import Sample
from sim.sample.structure import Roles
from sim.validation import plain


def _sample(data: Any, formula: Any, roles: Roles, options: ReadOptions, constant: bool) -> Sample:
    if not constant and (formula is None or isinstance(formula, str)):
        raise UserError("constant=False is for arrays. In a formula, write 'y ~ 0 + x'.")
    if isinstance(formula, str):
        return inputs.from_formula(data, formula, roles, options)
    if formula is not None and not isinstance(data, str | os.PathLike):
        return inputs.from_arrays(data, formula, roles, options, constant=constant)
    if formula is None and fitted_model.is_fitted_model(data):
        return fitted_model.from_statsmodels(data, roles, options)
    raise UserError('Call check(data, "y ~ x"), check(y, X), or check(results) on a fitted statsmodels OLS.')


def _with_own_covariance(settings: Settings, results: Any) -> Settings:
    own = fitted_model.own_covariance(results) or fitted_model.Covariance()
    return replace(settings, se=settings.se or own.se, lags=own.lags if settings.lags is None else settings.lags)


def _with_power(analysis: Analysis, study: PowerStudy, observer: Observer) -> Analysis:
    with threadpool_limits(1), np.errstate(all="ignore"):
        least = detectable(analysis.regression, study.tests, study.replications, observer)
    return replace(analysis, power=study.run(observer), detectable=least)


def check(
    data: Any,
    formula: Any = None,
    *,
    tests: Sequence[str] | str | None = None,
    powers: Sequence[int] = (2, 3, 4),
    order_by: Any = None,
    panel: str | None = None,
    cluster: Any = None,
    weights: Any = None,
    se: str | None = None,
    lags: int | None = None,
    split: Any = None,
    alpha: float = 0.05,
    seed: int = 1,
    draws: int | None = None,
    power: bool = False,
    replications: int | None = None,
    constant: bool = True,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    na: Sequence[str | float] | str = (),
    not_na: Sequence[str] | str = (),
    keep: Sequence[int | str] | int | str = (),
    skip: Sequence[int | str] | int | str = (),
    date_order: str | None = None,
    verbose: bool = False,
    quiet: bool = False,
    _observer: Observer | None = None,
) -> Check:
    """Test a regression, with p-values simulated on its own regressors.

        sim.check(frame_or_path, "wage ~ educ + IQ")
        sim.check(y, X)                  # a constant is added unless X has one, or constant=False
        sim.check(smf.ols(...).fit())

    `order_by` is a column, "fitted", "row" or an array; lags follow it, and without it tests that depend on the order
    count only if a column runs in time. `panel` is the column of units that lags stay within. `cluster` and `weights`
    (1 / variance) are columns or arrays. `se` is a standard error, or "wild", to show in place of the recommended one.
    `lags` are those of Newey-West and of the serial tests. `split` is the first value of the ordering after a suspected
    break. A statsmodels fit brings its own weights, clusters, `se` and `lags`.

    `tests` are ids, or "all". `powers` are RESET's. `draws` is the number of simulated samples. `power` adds what this
    sample would detect, and each test's size and power, from `replications` samples each. The options from `encoding`
    on settle what a file leaves ambiguous. `verbose` lengthens the printed report. Progress and notes show on a
    terminal or in a notebook, unless `quiet`. Bad input raises `sim.UserError`.
    """
    settings = Settings.given(tests, powers, alpha, seed, draws, lags, se)
    settings = replace(settings, tests=chosen_names(tests))  # a misspelt test is refused before a large file is read
    options = ReadOptions.given(
        encoding=encoding,
        sep=sep,
        decimal=decimal,
        header=header,
        sheet=sheet or None,
        na=na,
        not_na=not_na,
        keep=keep,
        skip=skip,
        date_order=date_order,
    )
    if panel is not None and order_by is None and settings.asks_for_lags:
        order_by = "row"  # which a panel turns into one unit after another
    sample = _sample(data, formula, Roles(order_by, panel, cluster, weights, split), options, constant)
    regression = Regression(sample, settings if formula is not None else _with_own_covariance(settings, data))
    count = default_replications(regression.fit.n) if replications is None else plain(replications)
    count = validation.whole(count, "replications", 1, limits.REPLICATIONS)
    keep_memory_mapped()
    with (
        nullcontext(_observer or Observer()) if quiet or _observer else Progress() as observer,
        compiling_on_two_cores(observer.compiling),
    ):
        for note in [] if _observer else regression.notes:  # the command prints them with its report
            observer.notice(note)
        analysis = analyse(regression, observer)
        study = PowerStudy(regression, analysis.ran, count)
        if power and study.tests:
            analysis = _with_power(analysis, study, observer)
    return Check(analysis, study, verbose=verbose)
