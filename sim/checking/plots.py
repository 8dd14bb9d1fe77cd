"""The residual, Q-Q, CUSUM and forward-search plots of one regression."""

import io

import numpy as np
from matplotlib.axes import Axes
from scipy import special
from scipy.optimize import brentq

from sim.checking.findings import Findings
from sim.diagnostics.stability import cusum_path
from sim.nulls.approximations import cusum_p_value
from sim.report.labels import percent
from sim.report.style import COLOURS, GUIDE, finish, house_style, panel_grid, wrapped

_MOST_POINTS = 4000


def _scatter(axes: Axes, x: np.ndarray, y: np.ndarray, apart: np.ndarray) -> None:
    size, opacity = 4.5 if len(x) < 300 else 3, float(np.clip(300 / len(x), 0.15, 0.85))
    axes.plot(x, y, "o", color=COLOURS[0], alpha=opacity, markersize=size, markeredgewidth=0)
    axes.plot(x[apart], y[apart], "s", color=COLOURS[1])


def _residuals(axes: Axes, found: Findings, apart: np.ndarray) -> None:
    _scatter(axes, found.fit.fitted[0], found.fit.residuals[0], apart)
    axes.axhline(0, **GUIDE)
    axes.set(title="Residuals", xlabel=wrapped(f"Fitted {found.sample.response}", 3, most_lines=1), ylabel="Residual")


def _quantiles(axes: Axes, found: Findings, apart: np.ndarray) -> None:
    r = found.fit.standardised[0]
    _scatter(axes, special.ndtri((r.argsort().argsort() + 0.625) / (len(r) + 0.25)), r, apart)
    axes.axline((0, 0), slope=1, **GUIDE)
    axes.set(title="Normal Q-Q", xlabel="Normal quantile", ylabel="Standardised residual")


def _cusum(axes: Axes, found: Findings) -> None:
    path, boundary = cusum_path(found.fit.ordered(found.sample.order_by))
    critical = brentq(lambda x: cusum_p_value(np.array([x]))[0] - found.alpha, 0.1, 20)
    steps, shown = np.arange(1, len(boundary) + 1), slice(None, None, max(1, len(boundary) // _MOST_POINTS))
    axes.plot(steps[shown], path[0, shown], color=COLOURS[0])
    axes.plot(steps[shown], np.outer(boundary[shown], [critical, -critical]), **GUIDE)
    order = wrapped(f"Recursive residual, ordered by {found.sample.order_by or 'row'}", 3.5, most_lines=1)
    axes.set(
        title=f"CUSUM, with asymptotic {percent(found.alpha)} bounds", xlabel=order, ylabel="Scaled cumulative sum"
    )


def _search(axes: Axes, found: Findings) -> None:
    axes.set(title="Forward search", xlabel="Rows in the subset", ylabel="Normal deviate of the joining row")
    if (search := found.search) is None:
        axes.text(0.5, 0.5, "The test zeta was not run.", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    sizes = np.arange(found.fit.n - len(search.deviates), found.fit.n) + 1
    axes.plot(sizes, search.deviates, color=COLOURS[0], marker="o" if len(sizes) < 60 else "")
    axes.locator_params(axis="x", integer=True)
    axes.axhline(search.critical, label=f"Simulated {percent(found.alpha)} critical value", **GUIDE)
    axes.margins(y=0.2)
    axes.legend(fontsize=8, loc="upper left")


def diagnostic_plots(found: Findings, notes: list[str]) -> bytes | None:
    """As one PNG; None if there are no residuals to show. What cannot be drawn is added to `notes`."""
    if found.fit.df < 2 or found.fit.perfect[0]:
        return None
    apart = found.search.set_apart if found.search else np.empty(0, dtype=np.int64)
    with house_style(f"{found.sample.response}{found.sample.order_by}", notes), np.errstate(all="ignore"):
        figure, panels = panel_grid(2, 2)
        figure.set_size_inches(9, 6.4)
        _residuals(panels[0, 0], found, apart)
        _quantiles(panels[0, 1], found, apart)
        _cusum(panels[1, 0], found)
        _search(panels[1, 1], found)
        legend = {"Set apart by the forward search": panels[0, 0].lines[1]} if len(apart) else None
        finish(figure, "Diagnostic plots", "", legend).savefig(
            image := io.BytesIO(), format="png", metadata={"Software": None}
        )
    return image.getvalue()
