"""`sim.check`, which tests a user's own regression."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Literal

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
from sim.compiled.memory import prime_allocator
from sim.data.options import ReadOptions
from sim.engine.observer import Observer
from sim.engine.progress import Progress
from sim.errors import UserError
from sim.sample import inputs
from sim.sample.fitted.libraries import read_fitted_model
from sim.sample.roles import Roles
from sim.validation import plain

SeName = Literal[
    "classical",
    "hc0",
    "hc1",
    "hc2",
    "hc3",
    "hc4",
    "newey_west",
    "driscoll_kraay",
    "cr0",
    "cr1",
    "cr2",
    "cr3",
    "wild",
    "recursive",
]


def _read_regression(
    data: Any, formula: Any, settings: Settings, roles: Roles, options: ReadOptions, constant: bool
) -> Regression:
    """The user's regression, from data and a formula, from y and X, or from another library's fit."""
    if not constant and (formula is None or isinstance(formula, str)):
        raise UserError("constant=False is for arrays. In a formula, write 'y ~ 0 + x'.")
    if isinstance(formula, str):
        return Regression.of(inputs.from_formula(data, formula, roles, options), settings)
    if formula is not None and not isinstance(data, str | os.PathLike):
        return Regression.of(inputs.from_arrays(data, formula, roles, options, constant=constant), settings)
    fitted = read_fitted_model(data, roles, options) if formula is None else None
    if fitted is None:
        raise UserError('Call check(data, "y ~ x"), check(y, X), or check(results) on a fitted least squares model.')
    lags = fitted.covariance.lags if settings.lags is None else settings.lags
    regression = Regression.of(fitted.sample, replace(settings, se=settings.se or fitted.covariance.se, lags=lags))
    if (
        fitted.ssr is not None
        and abs(regression.fit.ssr[0] - fitted.ssr) > 1e-5 * fitted.ssr + 1e-9 * regression.total_ss
    ):
        raise UserError("Read on the fit's own rows, its formula gives another fit. Pass the data and the formula.")
    return regression


def _with_power(analysis: Analysis, study: PowerStudy, observer: Observer) -> Analysis:
    """The analysis, with each test's size and power added, and the least departures that the sample would detect."""
    with threadpool_limits(1), np.errstate(all="ignore"):
        least = detectable(analysis.regression, study.tests, study.replications, observer)
    return replace(analysis, power=study.run(observer), detectable=least)


def check(
    data: Any,
    formula: Any = None,
    *,
    term: Sequence[str] | str | None = None,
    tests: Sequence[str] | Literal["all"] | str | None = None,
    powers: Sequence[int] = (2, 3, 4),
    where: Any = None,
    order_by: Any = None,
    panel: Any = None,
    cluster: Any = None,
    weights: Any = None,
    se: SeName | str | None = None,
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
    decimal: Literal[".", ","] | None = None,
    header: int | None = None,
    sheet: str | None = None,
    na: Sequence[str | float] | str = (),
    not_na: Sequence[str] | str = (),
    keep: Sequence[int | str] | int | str = (),
    skip: Sequence[int | str] | int | str = (),
    date_order: Literal["dmy", "mdy", "ymd", "none"] | None = None,
    verbose: bool = False,
    quiet: bool = False,
    _observer: Observer | None = None,
) -> Check:
    """Test the assumptions of a linear regression, with p-values simulated on its own regressors.

    Call it as `check(data, "y ~ x")`, as `check(y, X)`, or on a fitted model: statsmodels' OLS or WLS, pyfixest's
    `feols`, or linearmodels' `PanelOLS`. A fit brings its own effects, weights, clusters, `se` and `lags`. The options
    from `encoding` to `date_order` settle what a data file leaves ambiguous. An expression may stand for any
    column, as in `weights="1/v"`. Bad input raises `sim.UserError`.

    Parameters
    ----------
    data : DataFrame, path, array or fitted model
        The data or the path of a data file, with a formula; the response y, with X; or a fitted model, alone.
    formula : str or array, optional
        A formula such as `"wage ~ educ + log(IQ)"` or, with absorbed effects, `"y ~ x | firm + year"`; or the
        regressors X, with a row for each observation.
    term : str or list of str, optional
        The terms of interest, which the verdict and `answer` are about: coefficients, or terms of the formula. The
        default is the first term on the right that is no fixed effect.
    tests : list of str or "all", optional
        Ids of specification tests, from `sim list tests`. The default is the standard battery.
    powers : list of int
        The powers of the fitted values that RESET adds to the model.
    where : str or array, optional
        The rows to use: a condition such as `"year == 1995"`, or true or false for each row. Lags are taken first.
    order_by : str or array, optional
        What orders the rows, for lags and for tests that depend on the order: a column (`"-x"` descends), `"fitted"`,
        `"row"`, or a value for each row. Without it or `lags`, those tests count in the verdict only if a column runs
        in time.
    panel : str or array, optional
        A panel's units: a column, or a value for each row. Lags and serial tests stay within a unit, and `order_by`
        names the periods.
    cluster : str, array or list of two, optional
        The groups within which errors may be correlated: a column, or a value for each row. Two of those, or
        `"firm,year"`, give two-way clusters. The default is the panel's units.
    weights : str or array, optional
        Weights in proportion to 1 / variance: a column, or a value for each row. A row of weight zero is dropped.
        They are not sampling weights.
    se : str, optional
        The method to show in place of the recommended one: `"classical"`, `"hc0"` to `"hc4"`, `"newey_west"`,
        `"driscoll_kraay"` (which needs periods), `"cr0"` to `"cr3"` (which need clusters), `"wild"` for the wild
        bootstrap, or `"recursive"` for the grid bootstrap of a lag of y. Case does not matter, and other tools' names
        work too, such as `"robust"`, `"hac"` and `"cluster"`.
    lags : int, optional
        The number of lags in Newey-West and Driscoll-Kraay standard errors, and in the tests of serial correlation.
    split : number, str or date, optional
        Where Chow's test breaks the sample: the first value of the ordering (or the first row number) in the second
        part, such as `"1990Q1"`; or a share of the rows, such as 0.3. The default is the middle row.
    alpha : float
        The nominal level of the tests. Intervals have a confidence of 1 − alpha.
    seed : int
        The seed of the simulations, from 0. The same seed gives the same result.
    draws : int, optional
        The number of simulated samples behind each simulated p-value, which is at least 1 / (draws + 1). The default
        falls from 9,999 for up to 100 rows to 199 for over 200,000, and is fewer on a design that is slow to simulate.
    power : bool
        Also work out each test's size and power on these regressors, and the least departures that this sample would
        detect. They become the result's `power` and `detectable`.
    replications : int, optional
        The number of samples behind each rate in `power`. The default is 10,000 for up to 100 rows, 2,000 for up to
        1,000, and otherwise 500.
    constant : bool
        Whether to add a constant to an array X that has none. To fit a formula without one, write `"y ~ 0 + x"`.
    encoding : str, optional
        The code page of a text file that is not Unicode.
    sep : str, optional
        The separator of a text file: one character, `"tab"` or `"space"`.
    decimal : {".", ","}, optional
        The decimal mark, for when no value shows whether 1.154 or 1,154 is a decimal.
    header : int, optional
        The line that holds the columns' names, counted from 1.
    sheet : str, optional
        Which sheet of a workbook, file in a zip archive, or data frame in an R file to read.
    na : value or list
        More values that mean missing, such as -999.
    not_na : str or list
        Values that do not mean missing, such as the region `"NA"`.
    keep : int, str or list
        Lines of a text file or sheet that are data, though the reader would leave them out, such as `"2,18-21"`.
    skip : int, str or list
        Lines of a text file or sheet that are not data, written as for `keep`.
    date_order : {"dmy", "mdy", "ymd", "none"}, optional
        The order of day, month and year in dates; `"none"` for numbers that only look like dates.
    verbose : bool
        Add every standard error, the verdict's own tests and the variance inflation factors to the printed report.
    quiet : bool
        Hide the progress and notes that otherwise show on a terminal or in a notebook.

    Returns
    -------
    Check
        The answer, the verdict, the coefficients and each test's p-values. Printing it gives the report.

    Examples
    --------
    Here the mean is right, but the errors grow with x.

    >>> import numpy as np, pandas as pd, sim
    >>> rng = np.random.default_rng(1)
    >>> x = rng.uniform(1, 10, 80)
    >>> data = pd.DataFrame({"x": x, "y": 1 + 2 * x + x * rng.normal(size=80)})
    >>> result = sim.check(data, "y ~ x", tests=["reset", "breusch_pagan"], draws=199)
    >>> result.all_clear, [finding["issue"] for finding in result.findings]
    (False, ['variance'])

    On these regressors, unequal variances can make the ordinary 5% test of the slope reject a true value 11% of the
    time. The recommended method holds its level.

    >>> answer = result.answer[0]
    >>> answer["term"], answer["method"], round(answer["worst_size"], 2), round(answer["usual_worst_size"], 2)
    ('x', 'hc2', 0.05, 0.11)
    """
    settings = Settings.given(tests, powers, alpha, seed, draws, lags, se, term)
    if tests is not None:  # a misspelt test is refused before a large file is read
        settings = replace(settings, tests=chosen_names(tests))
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
    roles = Roles(order_by, panel, cluster, weights, split, where, needs_time=settings.asks_for_lags or None)
    regression = _read_regression(data, formula, settings, roles, options, constant)
    count = default_replications(regression.fit.n) if replications is None else plain(replications)
    count = validation.whole(count, "replications", 1, limits.REPLICATIONS)
    prime_allocator()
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
