"""This figure shows the marginal posterior density of each parameter."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tdabc_cli.figures import labels, style
from tdabc_cli.figures.density import ScaledDraws, curve
from tdabc_cli.figures.labels import Quantity, number

MOST_NAMED_ROWS = 60
LEVELS = (0.025, 0.5, 0.975)
FILL = "#b9dcf2"


def draw_marginals(parameters: Sequence[tuple[Quantity, np.ndarray]]) -> Figure:
    """Draw a panel for each quantity's draws, with their median and central 95% interval."""
    figure, panels = style.panel_grid(len(parameters), 2 if len(parameters) <= 4 else 3, 2.0)
    for axes, (quantity, draws) in zip(panels, parameters, strict=True):
        _draw_marginal(axes, quantity, draws[np.isfinite(draws)])
    median = Line2D([], [], color=style.INK, linewidth=0.8, label="Median")
    style.legend_below(figure, [median, Patch(color=FILL, label="Central 95% interval")])
    return figure


def _draw_marginal(axes: Axes, quantity: Quantity, draws: np.ndarray) -> None:
    axes.set_xlabel(quantity.label.replace(" (", "\n(") if len(quantity.label) > 30 else quantity.label)
    if not draws.size or np.ptp(draws) == 0:
        style.say_in_panel(axes, f"Every draw is {number(draws[0])}" if draws.size else "No finite draws")
        axes.set(xticks=[], yticks=[])
        return
    scaled = ScaledDraws.of(draws)
    places, heights = curve(scaled.values, scaled.is_log)
    low, median, high = np.quantile(scaled.values, LEVELS)
    axes.fill_between(places, heights, where=(low <= places) & (places <= high), color=FILL, linewidth=0)
    axes.plot(places, heights, color=style.BLUE)
    axes.vlines(median, 0, np.interp(median, places, heights), color=style.INK, linewidth=0.8)
    axes.set(xlim=places[[0, -1]], ylim=(0, None), ylabel="Density of log₁₀" if scaled.is_log else "Density")
    figures = "{1} ({0} to {2})".format(*map(number, np.quantile(draws, LEVELS)))
    axes.set_title(figures.replace(" (", "\n(") if len(figures) > 26 else figures, fontsize=7.5)
    labels.plain_ticks(axes.yaxis, 4)
    if scaled.is_log:
        labels.decade_ticks(axes.xaxis, places[0], places[-1], 4)
    else:
        labels.plain_ticks(axes.xaxis, 5 if len(number(draws.max(), 1)) < 5 else 3)
