"""The diagnostic plots of one regression. Each is a picture of its own, so that a narrow page can stack them."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special
from scipy.optimize import brentq

from sim.checking.analysis import Analysis
from sim.checking.inference.answer import reported_rows
from sim.checking.inference.coefficients import centred_regressors
from sim.checking.inference.leads import Event, events
from sim.checking.report.answer_plot import draw_answer
from sim.diagnostics.curvature import bends, t_of_bends
from sim.diagnostics.stability import cusum_path
from sim.diagnostics.within_units import PairSum, null_covariance, null_mean
from sim.nulls.approximations import cusum_p_value
from sim.report.style import COLOURS, GUIDE, house_style, wrapped
from sim.report.tables import percent

_MOST_POINTS = 4000
_MOST_PARTIAL_PLOTS = 6
_MOST_ANSWERS = 4
_MOST_LAGS = 36
_MOST_LABELS = 5
_INCHES = (3.9, 2.9)


@dataclass(frozen=True)
class Plot:
    """One diagnostic plot as a PNG image, with its title and a sentence on how to read it."""

    title: str
    png: bytes
    reading: str


def _label(text: str) -> str:
    return wrapped(text, 2.9, most_lines=1)


class _Plotter:
    """Draws a regression's diagnostic plots. Each plotting method draws one on its axes, and returns how to read it."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.regression = analysis, analysis.regression
        self.fit, self.sample, search = self.regression.fit, self.regression.sample, analysis.tested.search
        self.marked = list(
            dict.fromkeys([*analysis.verdict.influence.index, *(search.set_apart[::-1] if search else [])])
        )
        self.leverage = self.fit.design.leverage[0]
        room = np.where(1 - self.leverage > 1e-9, 1 - self.leverage, np.inf)
        self.studentised = self.fit.residuals[0] / np.sqrt(room * self.fit.ssr[0] / self.fit.df)
        self.fitted = self.fit.fitted[0] / self.regression.scale
        self.fitted_label = _label(f"Fitted {self.sample.response}")

    def _scatter(self, axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
        """Plot y against x, marking the influential rows and outliers, and numbering the first few of them."""
        size, opacity = 4.5 if len(x) < 300 else 2.5, float(np.clip(300 / len(x), 0.15, 0.85))
        axes.plot(x, y, "o", color=COLOURS[0], alpha=opacity, markersize=size, markeredgewidth=0)
        axes.plot(x[self.marked], y[self.marked], "s", color=COLOURS[1], markersize=4)
        for position in self.marked[:_MOST_LABELS]:
            row = str(self.sample.rows["row"].iloc[position])
            axes.annotate(row, (x[position], y[position]), (4, 1), textcoords="offset points", fontsize=7)
        axes.locator_params(nbins=6)

    def _trend(self, axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
        """Draw a line through local means of y: in equal groups along x, or at each value if x has few."""
        groups = np.array_split(np.argsort(x, kind="stable"), int(np.clip(np.sqrt(len(x)), 3, 12)))
        if len(np.unique(x)) <= 12:
            groups = [np.flatnonzero(x == value) for value in np.unique(x)]
        if len(x) >= 2 * len(groups):
            axes.plot([x[rows].mean() for rows in groups], [y[rows].mean() for rows in groups], color="black")

    def event_study(self, event: Event, axes: Axes) -> str:
        rows = reported_rows(self.analysis.inference, self.regression).reindex(list(event.periods))
        periods, places = np.array(list(event.periods.values())), np.searchsorted(self.regression.kept, rows.index)
        axes.vlines(periods, rows["ci_low"], rows["ci_high"], color=COLOURS[0], linewidth=1.2)
        axes.plot(periods, self.regression.estimates[places], "o", color=COLOURS[0], markersize=4)
        axes.plot(event.base, 0, "o", color=COLOURS[0], markerfacecolor="white", markersize=4)
        axes.axhline(0, **GUIDE)
        axes.locator_params(axis="x", integer=True, nbins=7)
        axes.set(title="Event study", xlabel=_label(event.source), ylabel=_label(f"Effect on {self.sample.response}"))
        level = percent(1 - self.regression.settings.alpha)
        return f"Estimates, each with its {level} interval from the table. The open point is the base period."

    def residuals(self, axes: Axes) -> str:
        self._scatter(axes, self.fitted, self.fit.residuals[0])
        self._trend(axes, self.fitted, self.fit.residuals[0])
        axes.axhline(0, **GUIDE)
        residual = "Weighted residual" if self.regression.is_weighted else "Residual"
        axes.set(title="Residuals", xlabel=self.fitted_label, ylabel=residual)
        marks = " Squares are influential rows and outliers, with their row numbers." if self.marked else ""
        return f"The line joins local means, and should stay near zero.{marks}"

    def scale_and_location(self, axes: Axes) -> str:
        size = np.sqrt(np.abs(self.studentised))
        self._scatter(axes, self.fitted, size)
        self._trend(axes, self.fitted, size)
        axes.set(title="Scale-location", xlabel=self.fitted_label, ylabel="√|studentised residual|")
        return "A line that rises or falls shows unequal variances."

    def quantiles(self, axes: Axes) -> str:
        r = self.studentised
        self._scatter(axes, special.ndtri((r.argsort().argsort() + 0.625) / (len(r) + 0.25)), r)
        axes.axline((0, 0), slope=1, **GUIDE)
        axes.set(title="Normal Q-Q", xlabel="Normal quantile", ylabel="Studentised residual")
        return "Normal errors lie along the dotted line."

    def leverages(self, axes: Axes) -> str:
        self._scatter(axes, self.leverage, self.studentised)
        axes.set(
            title="Leverage", xlabel="Leverage", ylabel="Studentised residual", xlim=(0, 1.12 * self.leverage.max())
        )
        axes.set_ylim(*(1.15 * np.abs(self.studentised).max() * np.array([-1, 1])))
        h = np.linspace(0.01, 1.12, 200) * self.leverage.max()
        axes.plot(h, np.outer(np.sqrt(0.5 * (self.fit.n - self.fit.df) * (1 - h) / h), [1, -1]), **GUIDE)
        return "Rows far to the right have unusual regressors. Beyond a dotted curve, Cook's distance is over 0.5."

    def partial_residuals(self, column: int, axes: Axes) -> str:
        regression, term = self.regression, self.regression.kept[column]
        x, name = self.sample.x[term], self.sample.terms[term]
        line = regression.estimates[column] * centred_regressors(regression)[column] / regression.scale
        y, ends = line + self.fit.residuals[0] / regression.scale, [x.argmin(), x.argmax()]
        self._scatter(axes, x, y)
        self._trend(axes, x, y)
        axes.plot(x[ends], line[ends], **GUIDE)
        axes.set(title="Partial residuals", xlabel=_label(name), ylabel="Residual + this term's effect")
        return f"The local means follow the dotted line if the effect of {name} is straight."

    def autocorrelations(self, axes: Axes) -> str:
        n, index = self.fit.n, self.regression.panel_index
        most = min(_MOST_LAGS, n // 3, index.span - 1 if index else n)
        acf = self.regression.along_the_rows.autocorrelations(self.fit.residuals, most)
        axes.bar(np.arange(len(acf)) + 1, acf, width=0.5, color=COLOURS[0])
        alpha = self.regression.settings.alpha
        lags, reach = np.arange(len(acf)) + 1, special.ndtri(1 - alpha / 2) / np.sqrt(n)
        if index and self.fit.design.has_units:  # demeaning moves the correlations' means below zero
            forms = [PairSum(*index.pairs(lag)) for lag in lags.tolist()]
            means = np.array([null_mean(self.fit.design, form)[0] for form in forms])
            reaches = reach * np.sqrt(n * np.diag(null_covariance(self.fit.design, forms)).clip(min=0))
            axes.hlines(
                np.r_[means - reaches, means + reaches], np.tile(lags - 0.45, 2), np.tile(lags + 0.45, 2), **GUIDE
            )
        else:
            axes.hlines([-reach, reach], 0.5, len(acf) + 0.5, **GUIDE)
        axes.locator_params(axis="x", integer=True)
        axes.set(title="Autocorrelations of the residuals", xlabel="Lag", ylabel="Correlation")
        return f"Without serial correlation, about {percent(alpha)} of the bars pass the dotted lines."

    def cusum(self, axes: Axes) -> str:
        path, boundary = cusum_path(self.fit.ordered(self.sample.order_by))
        alpha = self.regression.settings.alpha
        critical = brentq(lambda x: cusum_p_value(np.array([x]))[0] - alpha, 0.1, 20)
        steps, shown = np.arange(1, len(boundary) + 1), slice(None, None, max(1, len(boundary) // _MOST_POINTS))
        axes.plot(steps[shown], path[0, shown], color=COLOURS[0])
        axes.plot(steps[shown], np.outer(boundary[shown], [critical, -critical]), **GUIDE)
        order = _label(f"Recursive residual, by {self.sample.order_by or self.regression.clock or 'row'}")
        axes.set(title="CUSUM", xlabel=order, ylabel="Scaled cumulative sum")
        return f"A path that leaves the asymptotic {percent(alpha)} bounds suggests a change along the rows."

    def search(self, axes: Axes) -> str:
        search = self.analysis.tested.search
        assert search
        sizes = np.arange(self.fit.n - len(search.deviates), self.fit.n) + 1
        axes.plot(sizes, search.deviates, color=COLOURS[0], marker="o" if len(sizes) < 40 else "")
        axes.locator_params(axis="x", integer=True, nbins=6)
        axes.axhline(search.critical, **GUIDE)
        axes.set(title="Forward search", xlabel="Rows in the subset", ylabel="Normal deviate of the joining row")
        level = percent(self.regression.settings.alpha)
        return f"The first row over the simulated {level} line, and all that join later, are set apart."

    def _most_bent(self) -> list[int]:
        """The columns that get a partial residual plot: the most clearly curved regressors that are not binary."""
        columns, t = bends(self.fit.design).columns, np.abs(t_of_bends(self.fit)[0])
        bend, kept = dict(zip(columns, t, strict=True)), self.regression.kept
        varied = [column for column, term in enumerate(kept) if len(np.unique(self.sample.x[term])) > 2]
        return sorted(sorted(varied, key=lambda column: -bend.get(kept[column], 0))[:_MOST_PARTIAL_PLOTS])

    def all(self) -> Iterator[Callable[[Axes], str]]:
        """Yield a drawing function for each plot that suits this regression, in the page's order."""
        yield from (partial(self.event_study, event) for event in events(self.regression))
        yield from (self.residuals, self.scale_and_location, self.quantiles, self.leverages)
        yield from (partial(self.partial_residuals, column) for column in self._most_bent())
        if self.regression.is_ordered:
            yield self.autocorrelations
        if not (self.sample.absorbed or self.sample.structure.panel):
            yield self.cusum
        if self.analysis.tested.search:
            yield self.search


def _on_one_axes(draw: Callable[[Axes], str], figure: Figure) -> tuple[str, str]:
    axes = figure.subplots()
    reading = draw(axes)
    axes.set_title(title := axes.get_title("left"), fontweight="bold")
    return title, reading


def _render(draw: Callable[[Figure], tuple[str, str]]) -> Plot:
    figure, image = Figure(figsize=_INCHES, layout="constrained"), io.BytesIO()
    title, reading = draw(figure)
    figure.savefig(image, format="png", metadata={"Software": None})
    return Plot(title, image.getvalue(), reading)


def page_plots(analysis: Analysis, notes: list[str]) -> tuple[list[Plot], list[Plot]]:
    """Draw the first few answers' plots, and the diagnostic plots. There are none without residuals to show.

    A note on any characters that cannot be drawn is added to `notes`.
    """
    regression, sample = analysis.regression, analysis.regression.sample
    if regression.fit.df < 2 or not regression.has_residuals:
        return [], []
    answers = [answer for answer in analysis.verdict.answers if answer.nearest][:_MOST_ANSWERS]
    with house_style(f"{sample.response}{sample.order_by}{''.join(sample.terms)}", notes), np.errstate(all="ignore"):
        of_answers = [_render(partial(draw_answer, analysis, answer)) for answer in answers]
        return of_answers, [_render(partial(_on_one_axes, draw)) for draw in _Plotter(analysis).all()]
