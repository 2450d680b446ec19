"""This figure shows the marginal posterior density of each parameter."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tdabc_cli.figures import labels, style
from tdabc_cli.figures.density import ScaledDraws, curve
from tdabc_cli.figures.labels import Quantity, number
from tdabc_cli.figures.specs import LEVELS

MOST_NAMED_ROWS = 60
FILL = "#b9dcf2"
_PRIOR_LOOK: dict[str, Any] = {"color": style.GREY, "linewidth": 0.9, "linestyle": "--"}


class Marginal(NamedTuple):
    """A marginal is what one panel shows."""

    quantity: Quantity
    draws: np.ndarray
    interval: np.ndarray | None = None  # at LEVELS, if it is known better than these draws give it
    prior: Callable[[np.ndarray], np.ndarray] | None = None  # its density


def draw_marginals(marginals: Sequence[Marginal]) -> Figure:
    """Draw a panel for each quantity's draws, with their median, central 95% interval and prior."""
    figure, panels = style.panel_grid(len(marginals), 2 if len(marginals) <= 4 else 3, 2.0)
    for axes, marginal in zip(panels, marginals, strict=True):
        _draw_marginal(axes, marginal)
    median = Line2D([], [], color=style.INK, linewidth=0.8, label="Median")
    prior = [Line2D([], [], label="Prior", **_PRIOR_LOOK)] if any(one.prior for one in marginals) else []
    style.legend_below(figure, [median, Patch(color=FILL, label="Central 95% interval"), *prior])
    return figure


def _draw_marginal(axes: Axes, marginal: Marginal) -> None:
    quantity, draws = marginal.quantity, marginal.draws[np.isfinite(marginal.draws)]
    axes.set_xlabel(quantity.label.replace(" (", "\n(") if len(quantity.label) > 30 else quantity.label)
    if not draws.size or np.ptp(draws) == 0:
        style.say_in_panel(axes, f"Every draw is {number(draws[0])}" if draws.size else "No finite draws")
        axes.set(xticks=[], yticks=[])
        return
    scaled = ScaledDraws.of(draws)
    places, heights = curve(scaled.values, scaled.is_log)
    interval = np.quantile(draws, LEVELS) if marginal.interval is None else marginal.interval
    low, median, high = np.log10(interval) if scaled.is_log else interval
    axes.fill_between(places, heights, where=(low <= places) & (places <= high), color=FILL, linewidth=0)
    axes.plot(places, heights, color=style.BLUE)
    axes.vlines(median, 0, np.interp(median, places, heights), color=style.INK, linewidth=0.8)
    axes.set(xlim=places[[0, -1]], ylim=(0, None), ylabel="Density of log₁₀" if scaled.is_log else "Density")
    if marginal.prior:  # after the limits are set, since a prior may soar at a bound
        values = 10**places if scaled.is_log else places
        axes.plot(
            places, marginal.prior(values) * (values * np.log(10) if scaled.is_log else 1), **_PRIOR_LOOK
        )
    figures = "{1} ({0} to {2})".format(*map(number, interval))
    axes.set_title(figures.replace(" (", "\n(") if len(figures) > 26 else figures, fontsize=7.5)
    labels.plain_ticks(axes.yaxis, 4)
    if scaled.is_log:
        labels.decade_ticks(axes.xaxis, places[0], places[-1], 4)
    else:
        labels.plain_ticks(axes.xaxis, 5 if len(number(draws.max(), 1)) < 5 else 3)
