"""The map of a projection has one panel a year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from tdabc_cli.projection.grid import Grid
from tdabc_cli.projection.invaded import PROBABILITY
from tdabc_cli.reading.layers.landscape import Roads

_OTHER_LAND = "white"
_NOT_MAPPED = "#d5dbe3"
# Darker is likelier, so the scale also reads in grey and with any colour vision.
_COLOURS = ListedColormap(colormaps["YlOrBr"](np.linspace(0.22, 0.85, 256))).with_extremes(bad=_OTHER_LAND)
_ROAD = "#10182b"
_FLATTEST = 0.35  # a panel's short side over its long one


@dataclass(frozen=True, eq=False)
class ProjectionMap:
    """This holds all that the map shows."""

    probability: np.ndarray  # (year, row, column), NaN outside the habitat
    grid: Grid
    roads: Roads
    summary: Mapping[str, Any]  # of `summarize_areas`


def draw_map(projection: ProjectionMap) -> Figure:
    """Draw each year's probability of invasion on one colour scale, under the roads built by then."""
    years = projection.summary["years"]
    west, south, east, north = view = _view(projection.grid)
    aspect = (north - south) / (east - west)
    rows = min(max(round(math.sqrt(len(years) / aspect / 1.5)), 1), len(years))  # for a page in landscape
    columns = math.ceil(len(years) / rows)
    rows = math.ceil(len(years) / columns)
    width = max((6.0 if len(years) == 1 else 4.0) / max(aspect, 1), 2.8)
    size = (max(columns * width + 1.1, 5.5), rows * (width * aspect + 0.85) + 0.45)
    figure = Figure(figsize=size, dpi=min(200, 5000 / max(size)))
    figure.set_layout_engine("compressed", h_pad=0.08)
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(years))]
    scale = ScalarMappable(Normalize(0, _scale_top(projection.probability)), _COLOURS)
    left, bottom, right, top = projection.grid.bounds
    for axes, probability, (year, statistics) in zip(
        panels, projection.probability, years.items(), strict=True
    ):
        axes.imshow(scale.to_rgba(probability, bytes=True), extent=(left, right, bottom, top))
        _draw_roads(axes, projection.roads.lines[projection.roads.built <= int(year)], north - south, width)
        axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], facecolor=_NOT_MAPPED)
        axes.set_title(_title(year, statistics), fontsize=9, parse_math=False)
        _draw_scale_bar(axes, east - west, width)
    figure.colorbar(scale, ax=panels, label="Probability of invasion", shrink=0.8 / math.sqrt(rows), pad=0.03)
    has_habitat = projection.summary["habitat_km2"] is not None
    _draw_legend(figure, has_habitat, has_margin=view != projection.grid.bounds)
    return figure


def _view(grid: Grid) -> tuple[float, float, float, float]:
    """Return the grid's bounds, widened where they would make a sliver of a panel."""
    west, south, east, north = grid.bounds
    least = _FLATTEST * max(east - west, north - south)
    wider, taller = max(least - (east - west), 0) / 2, max(least - (north - south), 0) / 2
    return west - wider, south - taller, east + wider, north + taller


def _scale_top(probability: np.ndarray) -> float:
    """Return 1, or less if even the likeliest place would be too pale to see."""
    highest = np.fmax.reduce(probability, axis=None, initial=0)
    return next((top for top in (0.001, 0.003, 0.01, 0.03, 0.1, 0.3) if 0 < highest <= top), 1.0)


def _draw_roads(axes: Axes, lines: np.ndarray, metres_up: float, inches: float) -> None:
    if not len(lines):
        return
    points, line = shapely.get_coordinates(lines, return_index=True)
    paths = np.split(points, np.flatnonzero(np.diff(line)) + 1)
    # A dense network is drawn finer, so that it does not hide what it causes.
    points_between_roads = metres_up * inches * 72 / shapely.length(lines).sum()
    line_width = np.clip(points_between_roads / 40, 0.1, 0.6)
    axes.add_collection(LineCollection(paths, colors=_ROAD, linewidths=line_width))


def _draw_scale_bar(axes: Axes, metres_across: float, inches: float) -> None:
    decade = 10.0 ** math.floor(math.log10(metres_across / 4))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= metres_across / 4 * (1 + 1e-9))
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    below_the_panel = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": axes.transAxes}
    thickness = metres_across * 0.035 / inches
    look = {"frameon": False, "size_vertical": thickness, "fontproperties": {"size": 8}, "borderpad": 0.4}
    axes.add_artist(AnchoredSizeBar(axes.transData, length, label, **below_the_panel, **look))
    axes.annotate(
        "North ↑", (1, 0), (0, -5), "axes fraction", "offset points", ha="right", va="top", fontsize=8
    )


def _draw_legend(figure: Figure, has_habitat: bool, has_margin: bool) -> None:
    lowest = "Habitat, not reached" if has_habitat else "Not reached"
    handles = [Line2D([], [], color=_ROAD, linewidth=0.8, label="Road"), _swatch(_COLOURS(0.0), lowest)]
    if has_habitat:
        handles.append(_swatch(_OTHER_LAND, "Not habitat"))
    if has_margin:
        handles.append(_swatch(_NOT_MAPPED, "Not mapped"))
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False, fontsize=9)


def _swatch(colour: Any, label: str) -> Patch:
    return Patch(facecolor=colour, edgecolor="grey", linewidth=0.5, label=label)


def _title(year: str, statistics: Mapping[str, Any]) -> str:
    mean, low, high = (_rounded(statistics[key]) for key in ("mean_km2", "low_km2", "high_km2"))
    share = "" if statistics["share"] is None else f", {_rounded(100 * statistics['share'])}% of habitat"
    return f"{year}: {mean} km² invaded{share}\n{PROBABILITY:.0%} interval {low} to {high} km²"


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
