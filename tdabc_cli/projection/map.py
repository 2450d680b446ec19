"""The map of a projection has one panel a year."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.transforms import ScaledTranslation
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from tdabc_cli.models.scenario import FittedMap
from tdabc_cli.projection.grid import Grid
from tdabc_cli.projection.summary import PROBABILITY, percent
from tdabc_cli.reading.layers.crs import LON_LAT, transformer
from tdabc_cli.reading.layers.roads import Roads
from tdabc_cli.wording import shortened

_OTHER_LAND = "white"
_NOT_MAPPED = "#d5dbe3"
# Darker is likelier, so the scale also reads in grey and with any colour vision.
_COLOURS = ListedColormap(colormaps["YlOrBr"](np.linspace(0.22, 0.85, 256))).with_extremes(bad=_OTHER_LAND)
_ROAD = "#10182b"
_ZONE = "#1f6fb2"
_FOUND: dict[str, Any] = {"label": "Plot: found", "markerfacecolor": _ROAD, "markeredgecolor": "white"}
_NOT_FOUND: dict[str, Any] = {
    "label": "Plot: not found",
    "markerfacecolor": "white",
    "markeredgecolor": _ROAD,
}
_PLOT: dict[str, Any] = {"marker": "o", "linestyle": ""}
_MOST_ZONE_NAMES = 30
_MOST_NOTES = 8
_LETTERS_AN_INCH = 16
_NOTE_INCHES = 0.14  # the height of a line
_BROAD_SPREAD = 6.0  # points on the page; a narrower band would be lost under a road of full weight
_FLATTEST = 0.35  # a panel's short side over its long one


@dataclass(frozen=True, eq=False)
class ProjectionMap:
    """This holds all that the map shows."""

    probability: np.ndarray  # (year, row, column), NaN outside the habitat
    grid: Grid
    roads: Roads
    summary: Mapping[str, Any]  # of `summarize_areas`
    crs_wkt: str
    zones: Mapping[str, shapely.Geometry] = field(default_factory=dict)
    notes: Sequence[str] = ()  # cautions and the like, to stand under the map
    fitted: FittedMap | None = None  # for its plots


def draw_map(projection: ProjectionMap) -> Figure:
    """Draw each year's probability of invasion on one colour scale, under the roads built by then."""
    years = projection.summary["years"]
    west, south, east, north = view = _view(projection.grid)
    aspect = (north - south) / (east - west)
    rows = min(max(round(math.sqrt(len(years) / aspect / 1.5)), 1), len(years))  # for a page in landscape
    columns = math.ceil(len(years) / rows)
    rows = math.ceil(len(years) / columns)
    width = max((6.0 if len(years) == 1 else 4.0) / max(aspect, 1), 2.8)
    size = (max(columns * (width + 0.25) + 1.1, 5.5), rows * (width * aspect + 1.05) + 0.45)
    notes = _wrapped(projection.notes, size[0])
    figure = Figure((size[0], size[1] + _NOTE_INCHES * len(notes)), dpi=min(200, 5000 / max(size)))
    figure.set_layout_engine("compressed", h_pad=0.08)
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(years))]
    highest = _scale_top(projection.probability)
    scale = ScalarMappable(Normalize(0, highest), _COLOURS)
    left, bottom, right, top = projection.grid.bounds
    for axes, probability, (year, statistics) in zip(
        panels, projection.probability, years.items(), strict=True
    ):
        axes.imshow(scale.to_rgba(probability, bytes=True), extent=(left, right, bottom, top))
        lines = projection.roads.lines[projection.roads.built <= int(year)]
        reached = np.count_nonzero(probability > highest / 20) / max(np.isfinite(probability).mean(), 1e-9)
        _draw_roads(axes, lines, view, width, reached * projection.grid.cell**2)
        _draw_zones(axes, projection.zones, view)
        if projection.fitted:
            _draw_plots(axes, projection.fitted, int(year), width)
        axes.set(xlim=(west, east), ylim=(south, north), facecolor=_NOT_MAPPED)
        _draw_coordinates(axes, view, projection.crs_wkt, width)
        axes.set_title(_title(year, statistics), fontsize=9, parse_math=False)
        _draw_scale_bar(axes, east - west, width)
    bar = figure.colorbar(
        scale, ax=panels, label="Probability of invasion", shrink=0.8 / math.sqrt(rows), pad=0.03
    )
    bar.formatter = PercentFormatter(1)
    legend = _draw_legend(figure, projection, has_margin=view != projection.grid.bounds)
    if notes:
        legend.set_title("\n".join(notes))
        legend.get_title().set(size=7.5, parse_math=False, multialignment="left", linespacing=1.3)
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


def _paths(lines: np.ndarray) -> list[np.ndarray]:
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.split(points, np.flatnonzero(np.diff(line)) + 1)


def _draw_roads(axes: Axes, lines: np.ndarray, view: Sequence[float], inches: float, reached: float) -> None:
    """Draw the roads, finer and fainter if they are dense or the `reached` m² make a thin band along them."""
    if not len(lines):
        return
    west, south, east, north = view
    points_a_metre = inches * 72 / (east - west)
    length = shapely.length(lines).sum()
    between_roads = points_a_metre * (east - west) * (north - south) / length
    weight = min(points_a_metre * reached / length / _BROAD_SPREAD, 1) if reached else 1
    line_width = max(min(between_roads / 40, 0.6) * weight, 0.2)
    axes.add_collection(
        LineCollection(_paths(lines), colors=_ROAD, linewidths=line_width, alpha=max(weight, 0.45))
    )


def _draw_plots(axes: Axes, fitted: FittedMap, year: int, inches: float) -> None:
    """Mark the plots visited up to the end of a year, by whether the species had been found there."""
    size = float(np.clip(10 * inches / math.sqrt(len(fitted.years)), 1.2, 3.5))
    for found, look in ((False, _NOT_FOUND), (True, _FOUND)):
        points = fitted.points[(fitted.found == found) & (fitted.years < year + 1)]
        axes.plot(*points.T, markersize=size, markeredgewidth=size / 8, **_PLOT, **look)


def _draw_zones(axes: Axes, zones: Mapping[str, shapely.Geometry], view: Sequence[float]) -> None:
    if not zones:
        return
    rings = shapely.get_rings(shapely.get_parts(list(zones.values())))
    axes.add_collection(LineCollection(_paths(rings), colors=_ZONE, linewidths=0.7))
    shown = shapely.intersection(list(zones.values()), shapely.box(*view))
    if np.count_nonzero(shapely.area(shown)) > _MOST_ZONE_NAMES:
        return
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    look: dict[str, Any] = {
        "color": _ZONE,
        "fontsize": 7,
        "ha": "center",
        "va": "center",
        "bbox": backing,
        "clip_on": True,
    }
    for name, part in zip(zones, shown, strict=True):
        if part.area:
            x, y = part.point_on_surface().coords[0]
            axes.text(x, y, shortened(name, 20), parse_math=False, **look)


def _draw_coordinates(axes: Axes, view: Sequence[float], crs_wkt: str, inches: float) -> None:
    """Mark where round longitudes cross the bottom edge, and round latitudes the left one."""
    west, south, east, north = view
    to_degrees = transformer(crs_wkt, LON_LAT).transform
    x, y = np.linspace(west, east, 200), np.linspace(south, north, 200)
    longitude = np.unwrap(to_degrees(x, np.full(200, south))[0], period=360)
    latitude = to_degrees(np.full(200, west), y)[1]
    inches_up = inches * (north - south) / (east - west)
    edges = ((axes.xaxis, x, longitude, "EW", inches), (axes.yaxis, y, latitude, "NS", inches_up))
    for axis, places, degrees, sides, room in edges:
        ticks = np.empty(0)
        if (np.diff(degrees) > 0).all():  # they turn back beside a pole
            ticks = np.array(
                MaxNLocator(max(int(room), 2), steps=[1, 2, 5, 10]).tick_values(*degrees[[0, -1]])
            )
            ticks = ticks[(degrees[0] <= ticks) & (ticks <= degrees[-1])]
        signed = np.round((ticks + 180) % 360 - 180, 8)
        labels = [f"{abs(value):.9g}°{sides[int(value < 0)]}" for value in signed]
        axis.set_ticks(np.interp(ticks, degrees, places), labels, fontsize=7)
    for label in axes.get_yticklabels():
        label.set(rotation=90, verticalalignment="center")


def _wrapped(notes: Sequence[str], inches: float) -> list[str]:
    """Break the first few notes into lines that fit the figure's width."""
    shown = list(notes[:_MOST_NOTES])
    if more := len(notes) - len(shown):
        shown.append(f"And {more} more, in projection.json.")
    wrapper = textwrap.TextWrapper(int(inches * _LETTERS_AN_INCH), subsequent_indent="    ", max_lines=5)
    return [line for note in shown for line in wrapper.wrap(note.replace("`", ""))]


def _draw_scale_bar(axes: Axes, metres_across: float, inches: float) -> None:
    decade = 10.0 ** math.floor(math.log10(metres_across / 4))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= metres_across / 4 * (1 + 1e-9))
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    lowered = axes.transAxes + ScaledTranslation(0, -20 / 72, axes.figure.dpi_scale_trans)
    below_the_panel = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": lowered}
    thickness = metres_across * 0.035 / inches
    look = {
        "frameon": False,
        "size_vertical": thickness,
        "fontproperties": {"size": 8},
        "borderpad": 0,
        "pad": 0,
    }
    axes.add_artist(AnchoredSizeBar(axes.transData, length, label, **below_the_panel, **look))
    axes.annotate(
        "North ↑", (1, 0), (0, -20), "axes fraction", "offset points", ha="right", va="top", fontsize=8
    )


def _draw_legend(figure: Figure, projection: ProjectionMap, has_margin: bool) -> Legend:
    has_habitat = projection.summary["habitat_km2"] is not None
    lowest = "Habitat, not reached" if has_habitat else "Not reached"
    handles = [Line2D([], [], color=_ROAD, linewidth=0.8, label="Road"), _swatch(_COLOURS(0.0), lowest)]
    if has_habitat:
        handles.append(_swatch(_OTHER_LAND, "Not habitat"))
    if projection.zones:
        handles.append(Line2D([], [], color=_ZONE, linewidth=0.8, label="Zone"))
    if has_margin:
        handles.append(_swatch(_NOT_MAPPED, "Not mapped"))
    columns = len(handles)
    if projection.fitted:
        handles += [Line2D([], [], markersize=5, **_PLOT, **look) for look in (_FOUND, _NOT_FOUND)]
        columns = len(handles) if figure.get_figwidth() > 1.5 * len(handles) else math.ceil(len(handles) / 2)
    return figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def _swatch(colour: Any, label: str) -> Patch:
    return Patch(facecolor=colour, edgecolor="grey", linewidth=0.5, label=label)


def _title(year: str, statistics: Mapping[str, Any]) -> str:
    mean, low, high = _areas(statistics)
    share = "" if statistics["share"] is None else f", {percent(statistics['share'])} of habitat"
    title = f"{year}: {mean} km² invaded{share}\n{PROBABILITY:.0%} interval {low} to {high} km²"
    if "saved" in statistics:
        title += "\n{} km² saved ({} to {})".format(*_areas(statistics["saved"]))
    return title


def _areas(statistics: Mapping[str, Any]) -> list[str]:
    return [_rounded(statistics[key]) for key in ("mean_km2", "low_km2", "high_km2")]


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
