"""This figure shows where and when a road was invaded: its introductions' density over the horizon.

The horizon is far wider than the transect, and uncertainty in nu blurs its edges. So two close-ups follow
the edges: they place each introduction by where its front stood at the survey, x + nu s or x - nu s with
its own draw's nu. That shear keeps areas, so all panels have the same units. With revisits, "the survey" is
the road's last visit. Quadrats off the road have no such edges, and so no close-ups.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.ndimage import gaussian_filter

from tdabc_cli.figures import labels, style
from tdabc_cli.figures.specs import FigureSpec, file_stem
from tdabc_cli.models.invasion.answer import KM_DECADE
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.survey import UNSAMPLED, Survey, Transect
from tdabc_cli.store.latent import LatentPoints, SitePoints
from tdabc_cli.wording import counted, shortened

_FEW_POINTS = 150  # below this a density is mostly noise, so the points are drawn too
_POINTS_A_CELL = 30  # in a close-up's fullest column
_YEARS_LABEL = "Years before the survey, s"
_QUADRATS: dict[int, dict[str, Any]] = {
    1: {"label": "Present", "marker": "s", "markerfacecolor": style.INK},
    0: {"label": "Absent", "marker": "s", "markerfacecolor": "white"},
    UNSAMPLED: {"label": "Not sampled", "marker": "x"},
}
_POINT: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "white", "mec": style.INK, "mew": 0.5, "ms": 2.5}
_EDGE: dict[str, Any] = {"color": style.BLUE, "linestyle": "--", "linewidth": 0.9}
_CAPTION = (
    "Where and when the introductions that explain this road's quadrats (the squares) took place; darker is "
    "likelier. Only one inside the dashed horizon can have reached a quadrat. The close-ups follow its two "
    "edges, placing each introduction by where its front stood at the survey."
)
_REVISITED = (
    " Years count back from the road's last visit, and the squares inside the first panel are earlier visits."
)
_OFF_THE_ROAD = (
    "Where and when the introductions that explain this road's quadrats took place; darker is likelier. Each "
    "square is one look at a quadrat, drawn at the last moment when an introduction could still have reached "
    "it, so those further from the road lie lower. Only one inside the dashed horizon can have reached any."
)
_BY_SUMMARY = (
    " The fit matches the count of occupied quadrats and of their runs, so mirror images appear too."
)


@dataclass(frozen=True, eq=False)
class RoadHistory:
    """A history holds one road's data and introductions, each at x metres and s years before the survey."""

    label: str
    age: float
    transect: Transect
    presence: np.ndarray  # by quadrat of the transect, which is that of the last visit
    x: np.ndarray  # by introduction, over all the snapshots
    s: np.ndarray
    nu: np.ndarray  # of each introduction's own snapshot
    snapshots: int
    median_nu: float
    # The looks that are earlier or off the road, as (look, [near edge, offset, years before, presence]).
    others: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))

    @property
    def near(self) -> np.ndarray:
        """Give the near edges of the transect's sampled quadrats."""
        return np.array(self.transect.positions)[self.presence != UNSAMPLED]

    @property
    def looks(self) -> np.ndarray:
        """Give every look's near edge, offset and years before the survey, as (3, look)."""
        return np.hstack([np.outer([1, 0, 0], self.near), self.others.T[:3]])

    @property
    def ends(self) -> tuple[float, float]:
        """Give the first sampled quadrat's near edge, and the last one's far edge."""
        return self.looks[0].min(), self.looks[0].max() + self.transect.width


def draw_road_history(road: RoadHistory) -> Figure:
    """Draw the introductions over the whole horizon, above close-ups of its two edges."""
    if road.others[:, 1].any():
        figure = style.new_figure(3.6)
        _draw_horizon(figure.subplots(), road, "The whole horizon")
    else:
        figure = style.new_figure(5.6)
        panels = figure.subplot_mosaic("aa;bc", height_ratios=(1.25, 1))
        _draw_horizon(panels["a"], road, "(a) The whole horizon")
        _draw_close_ups(panels["b"], panels["c"], road)
    figure.suptitle(f"Road {shortened(road.label, 40)}, aged {road.age:.4g} yr", fontweight="bold")
    keys = [look for mark, look in _QUADRATS.items() if mark != UNSAMPLED or mark in road.presence]
    handles = [Line2D([], [], linestyle="", color=style.INK, **look) for look in keys]
    handles.append(Line2D([], [], label="Horizon's edge at the median ν", **_EDGE))
    if 0 < len(road.x) < _FEW_POINTS:
        handles.append(Line2D([], [], label="Introduction", **_POINT))
    style.legend_below(figure, handles, 5)
    return figure


def _draw_horizon(axes: Axes, road: RoadHistory, title: str) -> None:
    start, end = road.ends
    reach = 1.04 * max(road.median_nu, np.quantile(road.nu, 0.95) if len(road.nu) else 0) * road.age
    places, years = np.linspace(start - reach, end + reach, 301), np.linspace(0, road.age, 101)
    heights = _intensity(road, road.x, road.s, places, years)
    # The fewer the points, and the more of the horizon they fill, the more smoothing they need.
    filled = (gaussian_filter(heights, 1.5) > 0.1 * heights.mean()).sum()
    heights = gaussian_filter(heights, np.clip(1.1 * np.sqrt(filled / max(len(road.x), 1)), 1, 8))
    extent = (places[0], places[-1], road.age, 0)
    look = {"aspect": "auto", "interpolation": "bilinear", "vmin": 0, "vmax": heights.max() or 1}
    image = axes.imshow(heights, style.HEAT, extent=extent, **look)  # type: ignore[arg-type]
    size = _finish_panel(axes, road, road.x, road.s, inches=5.4)
    outline = np.union1d(places, np.append(road.looks[0], road.looks[0] + road.transect.width))
    axes.plot(outline, horizon_edge(road, outline), **_EDGE)
    near, offset, lag, found = road.others.T
    latest = lag + np.abs(offset) / road.median_nu
    for mark in (0, 1):
        chosen = (found == mark) & (latest <= road.age)
        spots = near[chosen] + road.transect.width / 2, latest[chosen]
        unclipped = {"clip_on": False, "in_layout": False, **_QUADRATS[mark]}
        axes.plot(*spots, ls="", color=style.INK, ms=size, mew=size / 8, **unclipped)
    axes.set_title(title, pad=14)
    mean, basis = len(road.x) / road.snapshots, counted(road.snapshots, "snapshot")
    axes.set_title(f"{mean:,.1f} introductions on average, in {basis}", loc="right", fontsize=8, pad=14)
    axes.set(xlabel="Place of the introduction, x (m)", ylabel=_YEARS_LABEL)
    if len(road.x):
        _draw_colour_bar(image, [axes])
    else:
        style.say_in_panel(axes, "No introductions")


def _draw_close_ups(left: Axes, right: Axes, road: RoadHistory) -> None:
    near, far, reach = road.near, road.near + road.transect.width, road.nu * road.s
    start, end = road.ends
    sides = (
        (left, road.x + reach, near, "(b) Along the left edge", "Right front at the survey, x + νs (m)"),
        (right, road.x - reach, far, "(c) Along the right edge", "Left front at the survey, x − νs (m)"),
    )
    margin = 0.08 * (end - start)
    meshes = []
    for axes, fronts, thresholds, title, label in sides:
        # What a front explains changes only as it passes a quadrat, so those are the columns' edges.
        places = np.array([start - margin, *thresholds, end + margin])
        rows = np.clip(np.histogram(fronts, places)[0].max() // _POINTS_A_CELL, 1, 12)
        years = np.linspace(0, road.age, rows + 1)
        heights = _intensity(road, fronts, road.s, places, years)
        meshes.append(axes.pcolormesh(places, years, heights, cmap=style.HEAT, rasterized=True))
        _finish_panel(axes, road, fronts, road.s, inches=2.5)
        axes.set_title(title, pad=14)
        axes.set_xlabel(label)
        if not heights.any():
            style.say_in_panel(axes, "No front stopped here")
    top = max(np.max(np.asarray(mesh.get_array())) for mesh in meshes)
    for mesh in meshes:
        mesh.set_clim(0, top or 1)
    left.set_ylabel(_YEARS_LABEL)
    if top:
        _draw_colour_bar(meshes[0], [left, right])


def _intensity(
    road: RoadHistory, x: np.ndarray, s: np.ndarray, places: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """Return the expected introductions per km and decade, as (year, place)."""
    counts = np.histogram2d(s, x, (years, places))[0]
    return KM_DECADE * counts / np.outer(np.diff(years), np.diff(places)) / road.snapshots


def horizon_edge(road: RoadHistory, x: np.ndarray) -> np.ndarray:
    """Give the fewest years before the survey from which an introduction at x reaches a look, at median ν."""
    near, offset, lag = road.looks[:, :, None]
    along = np.maximum(np.maximum(near - x, x - near - road.transect.width), 0)
    return np.min(lag + np.hypot(along, offset) / road.median_nu, axis=0)


def _finish_panel(axes: Axes, road: RoadHistory, x: np.ndarray, s: np.ndarray, inches: float) -> float:
    """Mark the quadrats above a panel about so wide, and any few points in it. Return the marks' size."""
    low, high = axes.dataLim.intervalx
    axes.set(xlim=(low, high), ylim=(road.age, 0))
    if len(x) < _FEW_POINTS:
        axes.plot(x, s, **_POINT)
    centres = np.array(road.transect.positions) + road.transect.width / 2
    shown = (low <= centres) & (centres <= high)
    size = np.clip(65 * inches * np.diff(centres).min(initial=high - low) / (high - low), 2, 6)
    above: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "in_layout": False}
    sizes: dict[str, Any] = {"markersize": size, "markeredgewidth": size / 8}
    for mark, look in _QUADRATS.items():
        chosen = centres[shown & (road.presence == mark)]
        axes.plot(chosen, np.full(len(chosen), 1.04), linestyle="", color=style.INK, **above, **sizes, **look)
    labels.plain_ticks(axes.xaxis, round(4 + inches))
    return float(size)


def _draw_colour_bar(image: Any, panels: list[Axes]) -> None:
    bar = panels[0].figure.colorbar(image, ax=panels, label="Introductions\nper km per decade", pad=0.02)
    labels.plain_ticks(bar.ax.yaxis)


def road_figure(model: InvasionModel, latent: LatentPoints, road: int) -> FigureSpec:
    """Specify the figure of the road with that index. Its introductions are read only when it is drawn."""
    survey, prior = model.survey, model.priors.nu
    nu = np.full(len(latent), prior.args[0]) if prior.is_fixed else latent.values("nu")
    names = survey.groups[survey.group_index[road]], survey.names[road]
    rows = survey.rows.road == road
    caption = _CAPTION + (_REVISITED if np.ptp(survey.ages[rows]) else "")
    if survey.rows.offsets[rows][survey.sampled[rows]].any():
        caption = _OFF_THE_ROAD
    return FigureSpec(
        f"introductions-{file_stem(*names)}",
        f"Introductions on road {'/'.join(names)}",
        caption + (_BY_SUMMARY if model.abc.summary == "runs_count" else ""),
        partial(_draw_road, survey, latent, nu, road),
    )


def _draw_road(survey: Survey, latent: LatentPoints, nu: np.ndarray, road: int) -> Figure:
    return draw_road_history(road_history(survey, road, latent.on(road), nu))


def road_history(survey: Survey, road: int, found: SitePoints, nu: np.ndarray) -> RoadHistory:
    """Gather a road's looks and introductions. `nu` is by snapshot. Of repeats, any presence is shown."""
    visits = survey.rows
    rows = np.flatnonzero((visits.road == road) & survey.sampled.any(axis=1))
    age, last_lag = float(survey.ages[rows[-1]]), visits.lag[rows[-1]]
    seen: dict[tuple[float, float, float], int] = {}
    for row in rows:
        for near, offset, mark in zip(
            visits.positions[row], visits.offsets[row], survey.presence[row], strict=True
        ):
            if not np.isnan(near):
                look = near, offset, age - survey.ages[row]
                seen[look] = max(mark, seen.get(look, UNSAMPLED))
    looks = np.array([(*look, mark) for look, mark in sorted(seen.items())])
    is_sampled = looks[:, 3] != UNSAMPLED
    is_last = (looks[:, 1] == 0) & (looks[:, 2] == 0)
    return RoadHistory(
        label=survey.labels[road],
        age=age,
        transect=Transect(tuple(looks[is_last, 0]), survey.transect.width),
        presence=looks[is_last, 3],
        x=found.points[:, 0],
        s=found.points[:, 1] - last_lag,
        nu=nu[found.snapshot],
        snapshots=len(found.counts),
        median_nu=float(np.median(nu)),
        others=looks[is_sampled & ~is_last],
    )
