"""The paper's figures of the parameters: marginal densities, and (lambda, nu) by group."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tdabc_cli.analysis.everyday import KM_DECADE
from tdabc_cli.figures import labels, style
from tdabc_cli.figures.density import Scaled, curve, density, log_rates, rate_span, span_of
from tdabc_cli.figures.labels import Quantity, number, shortened

MOST_NAMED_ROWS = 60
_LEVELS = (0.025, 0.5, 0.975)
_FILL = "#b9dcf2"


def draw_marginals(parameters: Sequence[tuple[Quantity, np.ndarray]]) -> Figure:
    figure, panels = style.panel_grid(len(parameters), 2 if len(parameters) <= 4 else 3, 2.0)
    for axes, (quantity, draws) in zip(panels, parameters, strict=True):
        _draw_marginal(axes, quantity, draws[np.isfinite(draws)])
    median = Line2D([], [], color=style.INK, linewidth=0.8, label="Median")
    style.legend_below(figure, [median, Patch(color=_FILL, label="Central 95% interval")])
    return figure


def draw_rates(groups: Sequence[str], rates: np.ndarray, set_by_prior: Collection[str] = ()) -> Figure:
    """Rates are (group, draw). Too many groups to name are ranked instead."""
    logs = log_rates(rates)
    named = len(groups) <= MOST_NAMED_ROWS
    figure = style.new_figure(min(1.5 + 0.36 * len(groups), 9.4) if named else 4.5)
    axes = figure.add_subplot()
    if named:
        _draw_ridges(axes, [shortened(group) + " †" * (group in set_by_prior) for group in groups], logs)
        axes.set_ylabel("Group" + "\n† set by the prior" * bool(set_by_prior))
    else:
        _draw_ranked(axes, groups, logs)
    low, high = rate_span(logs)
    axes.set(xlim=(low, high), xlabel=labels.RATE_LABEL)
    labels.decade_ticks(axes.xaxis, low, high, 8)
    axes.grid(axis="x", color=style.PALE, linewidth=0.5)
    axes.set_axisbelow(True)
    shift = np.log10(KM_DECADE)
    everyday = axes.secondary_xaxis("top", functions=(lambda x: x + shift, lambda x: x - shift))
    everyday.set_xlabel(labels.EVERYDAY_LABEL)
    labels.decade_ticks(everyday.xaxis, low + shift, high + shift, 8)
    return figure


def draw_joint(groups: Sequence[str], rates: np.ndarray, nu: np.ndarray, all_rates: np.ndarray) -> Figure:
    """The axes span `all_rates`, so that every page has the same."""
    logs = log_rates(rates)
    spans = [rate_span(log_rates(all_rates)), span_of(nu)]
    figure, panels = style.panel_grid(len(groups), 4, 1.6 if len(groups) > 2 else 2.6, 0.5)
    for axes, group, row in zip(panels, groups, logs, strict=True):
        heights = density([row, nu], spans, 90).T
        image = axes.imshow(
            heights / (heights.max() or 1),
            style.HEAT,
            vmin=0,
            vmax=1,
            extent=(*spans[0], *spans[1]),
            origin="lower",
            aspect="auto",
            interpolation="bilinear",
        )
        axes.plot(np.median(row), np.median(nu), "o", color="white", markeredgecolor=style.INK)
        axes.set_title("Group " * group.isdigit() + shortened(group, 18), fontsize=8)
        labels.decade_ticks(axes.xaxis, *spans[0], 3)
        labels.plain_ticks(axes.yaxis, 4)
        axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
    figure.supxlabel(f"{labels.RATE_LABEL}, by group; circles mark medians")
    figure.supylabel(labels.SPREAD_LABEL)
    shrink = min(2.4 / figure.get_figheight(), 1)
    figure.colorbar(image, ax=panels, label="Relative density", shrink=shrink, pad=0.02)
    return figure


def _draw_marginal(axes: Axes, quantity: Quantity, draws: np.ndarray) -> None:
    axes.set_xlabel(quantity.label.replace(" (", "\n(") if len(quantity.label) > 30 else quantity.label)
    if not draws.size or np.ptp(draws) == 0:
        style.say_in_panel(axes, f"Every draw is {number(draws[0])}" if draws.size else "No finite draws")
        axes.set(xticks=[], yticks=[])
        return
    scaled = Scaled.of(draws)
    places, heights = curve(scaled.values, scaled.is_log)
    low, median, high = np.quantile(scaled.values, _LEVELS)
    axes.fill_between(places, heights, where=(low <= places) & (places <= high), color=_FILL, linewidth=0)
    axes.plot(places, heights, color=style.BLUE)
    axes.vlines(median, 0, np.interp(median, places, heights), color=style.INK, linewidth=0.8)
    axes.set(xlim=places[[0, -1]], ylim=(0, None), ylabel="Density of log₁₀" if scaled.is_log else "Density")
    figures = "{1} ({0} to {2})".format(*map(number, np.quantile(draws, _LEVELS)))
    axes.set_title(figures.replace(" (", "\n(") if len(figures) > 26 else figures, fontsize=7.5)
    labels.plain_ticks(axes.yaxis, 4)
    if scaled.is_log:
        labels.decade_ticks(axes.xaxis, places[0], places[-1], 4)
    else:
        labels.plain_ticks(axes.xaxis, 5 if len(number(draws.max(), 1)) < 5 else 3)


def _draw_ridges(axes: Axes, groups: Sequence[str], logs: np.ndarray) -> None:
    for row, values in enumerate(logs):
        places, heights = curve(values, True)
        tops = row - 0.8 * heights / (heights.max() or 1)
        axes.fill_between(places, row, tops, color=_FILL, linewidth=0)
        axes.plot(places, tops, color=style.BLUE, linewidth=0.7)
    low, median, high = np.quantile(logs, _LEVELS, axis=1)
    look: dict[str, Any] = {"fmt": "o", "color": style.INK, "markersize": 3, "linewidth": 1}
    bars = axes.errorbar(median, range(len(groups)), xerr=[median - low, high - median], **look)
    bars.set_label("Median and central 95% interval")
    labels.name_rows(axes, groups)
    axes.set_ylim(len(groups) - 0.7, -1)
    shape = Patch(
        facecolor=_FILL, edgecolor=style.BLUE, label="Posterior density of log λ, scaled to its peak"
    )
    style.legend_below(axes.figure, [shape, bars])  # type: ignore[arg-type]


def _draw_ranked(axes: Axes, groups: Sequence[str], logs: np.ndarray) -> None:
    levels = np.quantile(logs, _LEVELS, axis=1)
    low, median, high = levels[:, np.argsort(-levels[1])]
    ranks = np.arange(len(groups)) + 1
    band = axes.fill_betweenx(ranks, low, high, step="mid", color=_FILL, linewidth=0)
    band.set_label("Central 95% interval")
    (line,) = axes.plot(median, ranks, color=style.INK, label="Median")
    axes.set(ylim=(len(groups), 1), ylabel=f"The {len(groups):,} groups, ranked by median")
    style.legend_below(axes.figure, [line, band])  # type: ignore[arg-type]
