"""These figures show a map's plots, and where and when the introductions that reached them probably were."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tdabc_cli.diagnostics.fit import Fit
from tdabc_cli.figures import labels, style
from tdabc_cli.figures.checks import check_figure
from tdabc_cli.figures.specs import FigureSpec
from tdabc_cli.store.latent import LatentPoints

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.plots.model import MapModel

_SQUARES_ACROSS = 50
_LARGEST_CIRCLE = 110.0  # points²
_FOUND: dict[str, Any] = {"marker": "o", "color": style.VERMILION, "markeredgewidth": 0, "label": "Found"}
_NOT_FOUND: dict[str, Any] = {
    "marker": "x",
    "color": style.BLUE,
    "markeredgewidth": 0.5,
    "label": "Not found",
}
# Each family's title and axis.
_FAMILIES = {
    "distance": ("By distance from a road", "Presences"),
    "age": ("By the nearest road's age (yr)", "Presences"),
    "agreement": ("A plot's agreement with", "Correlation of residuals (%)"),
    "group": ("By group of roads", "Presences"),
    "change": ("Between visits", "Looks"),
    "spread": ("Measured spread rates", "Mean (m/yr)"),
}


class Origins(NamedTuple):
    """Introductions are gathered by square of the map."""

    places: np.ndarray  # (square, 2), their mean position in metres
    years: np.ndarray  # their mean year
    expected: np.ndarray  # their mean number in a snapshot


def origins_of(points: np.ndarray, snapshots: int, side: float) -> Origins:
    """Gather the (x, y, year) of so many snapshots in squares of `side` metres."""
    square = np.unique(np.floor(points[:, :2] / side), axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(square)
    means = np.column_stack([np.bincount(square, column) / counts for column in points.T])
    return Origins(means[:, :2], means[:, 2], counts / snapshots)


def plots_figure(model: "MapModel") -> FigureSpec:
    """Give the figure of the data."""
    caption = (
        "Where the species was ever found (a), and each look by its nearest road's age and distance (b)."
    )
    return FigureSpec("survey", "The survey", caption, partial(draw_plots, model))


def origins_figure(model: "MapModel", latent: LatentPoints) -> FigureSpec:
    """Give the figure of the introductions."""
    caption = (
        "Where (a) and when (b) the introductions that reached a plot probably were. A larger circle means "
        "more of them, and its colour is their mean year. Others, which reached no plot, are not shown, so "
        "a bare road may just be far from any plot, and recent years have few."
    )
    points, crowded = latent.everywhere()
    selection = f"Roads with too many introductions to store are left out: {crowded:,}." if crowded else ""
    draw = partial(draw_origins, model, points, len(latent))
    return FigureSpec("introductions", "Where and when it arrived", caption, draw, selection)


def fit_figure(fit: Fit) -> FigureSpec:
    """Give the figure of the checks."""
    return check_figure(fit.checks, _FAMILIES)


def draw_plots(model: "MapModel") -> Figure:
    """Draw the plots on the map, and against their nearest roads."""
    figure, (above, below) = _map_and_panel(model, 2.0)
    handles = _mark_plots(above, model, 1.0)
    plots, (road, distance) = model.plots, model.nearest
    ages, size = plots.years - model.network.built[road], _mark_size(model)
    for presence, look in ((0, _NOT_FOUND), (1, _FOUND)):
        rows = plots.presence == presence
        below.plot(ages[rows], distance[rows], linestyle="", markersize=size, rasterized=True, **look)
    above.set_title("(a) The plots")
    below.set(title="(b) The looks", xlabel="Age of the nearest road (yr)", ylabel="Distance from it (m)")
    style.legend_below(figure, handles)
    return figure


def draw_origins(model: "MapModel", points: np.ndarray, snapshots: int) -> Figure:
    """Draw the introductions, which are the rows (x, y, year) of so many snapshots."""
    figure, (above, below) = _map_and_panel(model, 1.4)
    handles = _mark_plots(above, model, 0.6)
    above.set_title("(a) Where")
    below.set(title="(b) When", xlabel="Year", ylabel="Introductions a year")
    if len(points):
        side = 1000 * max(np.ptp(above.get_xlim()), np.ptp(above.get_ylim())) / _SQUARES_ACROSS
        places, years, expected = origins_of(points, snapshots, side)
        order, scale = np.argsort(-expected), _LARGEST_CIRCLE / expected.max()
        look: dict[str, Any] = {"edgecolors": style.INK, "linewidths": 0.3, "alpha": 0.85, "zorder": 3}
        east, north = places[order].T / 1000
        circles = above.scatter(east, north, scale * expected[order], years[order], **look)
        bar = figure.colorbar(circles, ax=above, label="Mean year of arrival", shrink=0.7, pad=0.02)
        labels.plain_ticks(bar.ax.yaxis, whole=True)
        bar.ax.yaxis.set_major_formatter("{x:.0f}")
        for share in (1, 0.2):
            count = float(f"{share * expected.max():.1g}")
            key: dict[str, Any] = {"markersize": (scale * count) ** 0.5, "label": f"{count:g} expected"}
            handles.append(Line2D([], [], marker="o", linestyle="", color=style.GREY, **key))
        edges = np.arange(np.floor(points[:, 2].min()), np.floor(points[:, 2].max()) + 2)
        below.stairs(np.histogram(points[:, 2], edges)[0] / snapshots, edges, fill=True, color=style.SKY)
        below.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        below.xaxis.set_major_formatter("{x:.0f}")
    else:
        style.say_in_panel(below, "No introduction reached a plot")
    style.legend_below(figure, handles, 5)
    return figure


def _map_and_panel(model: "MapModel", inches: float) -> tuple[Figure, list[Axes]]:
    """Draw the roads about the plots, in km, above an empty panel that is `inches` high."""
    network, points = model.network, model.plots.points
    margin = 0.05 * np.ptp(points, axis=0).max() + 1.5 * model.nearest.distance.max() + 10
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    height = float(np.clip(5.6 * (high - low)[1] / (high - low)[0], 2.0, 5.6))
    figure = style.new_figure(height + inches + 1.5)
    above, below = figure.subplots(2, height_ratios=[height, inches])
    lines = np.split(network.vertices / 1000, np.flatnonzero(np.diff(network.line)) + 1)
    above.add_collection(
        LineCollection(lines, colors=style.GREY, linewidths=0.5, rasterized=len(lines) > 2000)
    )
    above.set(xlim=(low[0] / 1000, high[0] / 1000), ylim=(low[1] / 1000, high[1] / 1000), aspect="equal")
    above.set(xlabel="East of the roads' centre (km)", ylabel="North (km)")
    return figure, [above, below]


def _mark_size(model: "MapModel") -> float:
    return float(np.clip(60 / len(model.plots.years) ** 0.5, 1.5, 4))


def _mark_plots(axes: Axes, model: "MapModel", scale: float) -> list[Line2D]:
    """Mark each plot by whether the species was ever found there, and give the legend's handles."""
    plots, size = model.plots, scale * _mark_size(model)
    ever = np.isin(plots.names, np.array(plots.names)[plots.presence == 1])
    for rows, look in ((~ever & (plots.presence == 0), _NOT_FOUND), (plots.presence == 1, _FOUND)):
        axes.plot(
            *plots.points[rows].T / 1000, linestyle="", markersize=size, rasterized=len(ever) > 3000, **look
        )
    road = Line2D([], [], color=style.GREY, linewidth=0.8, label="Road")
    return [road, *(Line2D([], [], linestyle="", **look) for look in (_FOUND, _NOT_FOUND))]
