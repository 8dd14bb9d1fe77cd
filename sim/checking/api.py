"""`sim.check`."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sim import limits, validation
from sim.checking.battery import battery
from sim.checking.coefficients import coefficient_table, overall_statistics
from sim.checking.findings import Findings
from sim.checking.lagged_response import lagged_response, notes_on_lags
from sim.checking.power import PowerStudy, default_replications
from sim.checking.result import Check
from sim.checking.simulated import default_draws
from sim.checking.testing import apply_battery, with_break_date
from sim.checking.verdict import verdict
from sim.compiled.memory import keep_memory_mapped
from sim.data.options import ReadOptions
from sim.diagnostics.plumbing.options import MOST_DRAWS
from sim.diagnostics.reset import POWERS
from sim.engine.observer import Observer
from sim.engine.progress import Progress
from sim.errors import UserError
from sim.formula import inputs
from sim.formula.sample import Sample
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.validation import plain


def _sample(data: Any, formula: Any, order_by: Any, panel: Any, options: ReadOptions, constant: bool) -> Sample:
    if not constant and (formula is None or isinstance(formula, str)):
        raise UserError("constant=False is for arrays. In a formula, write 'y ~ 0 + x'.")
    if isinstance(formula, str):
        return inputs.from_formula(data, formula, order_by, panel, options)
    if formula is not None and not isinstance(data, str | os.PathLike):
        return inputs.from_arrays(data, formula, order_by, panel, options, constant=constant)
    if formula is None and hasattr(getattr(data, "model", None), "exog"):
        return inputs.from_statsmodels(data, order_by, panel, options)
    raise UserError('Call check(data, "y ~ x"), check(y, X), or check(results) on a fitted statsmodels OLS.')


def check(
    data: Any,
    formula: Any = None,
    *,
    tests: Sequence[str] | str | None = None,
    powers: Sequence[int] = (2, 3, 4),
    order_by: Any = None,
    panel: str | None = None,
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
    quiet: bool = False,
    _observer: Observer | None = None,
) -> Check:
    """Test a regression, with p-values simulated on its own regressors.

        sim.check(frame_or_path, "wage ~ educ + IQ")
        sim.check(y, X)                  # a constant is added unless X has one, or constant=False
        sim.check(smf.ols(...).fit())

    `tests` are ids, or "all". `powers` are RESET's. `order_by` is a column, "fitted", "row" or an array;
    lags follow it, and without it tests that depend on the order stay out of the verdict. `panel` is the column
    of units that lags stay within. `draws` is the number of simulated samples. `power` adds each test's size
    and power on this design, from `replications` samples each. The options from `encoding` on settle what a
    file leaves ambiguous. Progress and notes show on a terminal or in a notebook, unless `quiet`.
    Bad input raises `sim.UserError`.
    """
    alpha, seed = validation.probability(plain(alpha), "alpha"), validation.whole(plain(seed), "seed", 0, limits.SEED)
    powers = POWERS.checked("powers", plain(powers), "RESET")
    battery(tests, powers, None)  # a misspelt test is refused before a large file is read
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
    sample = _sample(data, formula, order_by, panel, options, constant)
    chosen = battery(tests, powers, sample.order_by)
    lagged = lagged_response(sample)
    sample = replace(sample, notes=[*sample.notes, *notes_on_lags(sample, lagged)])
    rebuild = lagged.rebuilt if lagged else None
    design = Design(sample.x[None], constant=sample.constant, variables=sample.variables, seed=seed, rebuild=rebuild)
    fit = Fit(design, sample.y[None])
    needed = int(np.ceil(1 / alpha - 1e-9)) - 1
    draws = validation.whole(
        max(default_draws(fit.n), needed) if draws is None else plain(draws), "draws", 1, MOST_DRAWS
    )
    if draws < needed:
        raise UserError(f"With {draws} draws no p-value can reach {alpha}. Use at least {needed}.")
    count = default_replications(fit.n) if replications is None else plain(replications)
    settings = {
        "seed": seed,
        "replications": validation.whole(count, "replications", 1, limits.REPLICATIONS),
        "alphas": [alpha],
    }
    keep_memory_mapped()
    with nullcontext(_observer or Observer()) if quiet or _observer else Progress() as observer:
        for note in [] if _observer else sample.notes:  # the command prints them with its report
            observer.notice(note)
        with threadpool_limits(1), np.errstate(all="ignore"):
            table, search = apply_battery(fit, chosen, draws, seed, alpha, observer)
            table = with_break_date(table, sample, fit)
            overall, coefficients = overall_statistics(fit), coefficient_table(sample, fit)
        ran = [test for test, defined in zip(chosen, table["reason"].isna(), strict=True) if defined]
        study = PowerStudy(sample, fit, ran, settings)
        rates = study.run(observer) if power and study.tests else None
    words = verdict(sample, table, search, alpha)
    return Check(Findings(sample, fit, overall, coefficients, table, search, words, rates, alpha, draws, seed), study)
