"""This figure shows each chain's trace, and its ranks among all the draws (Vehtari et al. 2021)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tdabc_cli.figures import labels, style
from tdabc_cli.figures.density import ScaledDraws
from tdabc_cli.figures.labels import Quantity

_TRACE_POINTS = 500  # a chain; more would be a solid block
_RANK_BINS = 20
_MOST_IN_LEGEND = 12


def draw_traces(parameters: Sequence[tuple[Quantity, np.ndarray]], step: int) -> Figure:
    """Draw a trace and a rank plot for each quantity's (chain, draw) array, already thinned by `step`."""
    chains = len(parameters[0][1])
    colours = style.chain_colours(chains)
    figure = style.new_figure(1.0 + 0.86 * len(parameters))
    rows = figure.subplots(len(parameters), 2, sharex="col", width_ratios=(2.4, 1), squeeze=False)
    for (trace, ranks), (quantity, draws) in zip(rows, parameters, strict=True):
        trace.set_title(quantity.label, fontsize=8, pad=3)
        _draw_trace(trace, draws, step, colours)
        _draw_ranks(ranks, draws, colours)
    rows[0, 1].set_title("Draws in each rank bin (%)", fontsize=8, pad=3)
    rows[-1, 0].set_xlabel("Draw, after burn-in")
    rows[-1, 1].set_xlabel("Rank among all draws (%)")
    labels.plain_ticks(rows[-1, 0].xaxis, whole=True)
    handles = [Line2D([], [], color=colour, label=f"Chain {i + 1}") for i, colour in enumerate(colours)]
    even = Line2D([], [], color=style.INK, linestyle="--", linewidth=0.7, label="Chains that agree")
    shown = handles if chains <= _MOST_IN_LEGEND else [handles[0], handles[-1]]
    style.legend_below(figure, [*shown, even], 5)
    return figure


def _draw_trace(axes: Axes, draws: np.ndarray, step: int, colours: list[Any]) -> None:
    every = -(-draws.shape[1] // _TRACE_POINTS)
    scaled = ScaledDraws.of(draws[:, ::every])
    numbers = np.arange(scaled.values.shape[1]) * every * step
    for values, colour in zip(scaled.values, colours, strict=True):
        axes.plot(numbers, values, "-" if len(values) > 1 else "o", color=colour, linewidth=0.4, alpha=0.8)
    axes.margins(x=0)
    if scaled.is_log:
        labels.decade_ticks(axes.yaxis, *axes.get_ylim(), 3)
        axes.set_yticks([], minor=True)
    else:
        labels.plain_ticks(axes.yaxis, 3)


def _draw_ranks(axes: Axes, draws: np.ndarray, colours: list[Any]) -> None:
    even = 100 / _RANK_BINS
    shares = rank_shares(draws)
    for heights, colour in zip(shares, colours, strict=True):
        axes.stairs(heights, np.linspace(0, 100, _RANK_BINS + 1), baseline=None, color=colour, linewidth=0.9)
    axes.axhline(even, color=style.INK, linestyle="--", linewidth=0.7)
    axes.set(xlim=(0, 100), ylim=(0, max(2 * even, 1.05 * shares.max())))
    labels.plain_ticks(axes.yaxis, 3)


def rank_shares(draws: np.ndarray) -> np.ndarray:
    """Return the percentage of each chain's draws in each bin of rank, as (chain, bin).

    Tied draws share their middle rank.
    """
    ordered = np.sort(draws, axis=None)
    ranks = (np.searchsorted(ordered, draws, "left") + np.searchsorted(ordered, draws, "right")) / 2
    return np.array([100 * np.histogram(row, _RANK_BINS, (0, draws.size))[0] / len(row) for row in ranks])
