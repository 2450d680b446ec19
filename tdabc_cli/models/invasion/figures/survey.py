"""This figure shows the survey itself, by the roads' ages."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tdabc_cli.figures import labels, style
from tdabc_cli.models.invasion.survey import ROAD_SHAPES, Survey, places_of, shapes_of

_MOST_COLUMNS, _MOST_STRIPS = 200, 8
_TALLEST = 6.6  # inches, of all the strips
_ABSENT = "#e2e7ee"
_SHARES = LinearSegmentedColormap.from_list("presence", [_ABSENT, "#5c2406"]).with_extremes(
    bad=style.SKY, under="white"
)
_SHAPE_LOOKS = {
    "full": ("Every quadrat occupied", style.INK),
    "partial": ("One occupied stretch", style.BLUE),
    "gappy": ("Occupied, with gaps", style.ORANGE),
    "empty": ("None occupied", style.PALE),
}


def draw_survey(survey: Survey) -> Figure:
    """Draw every road's quadrats in order of age, a strip for each visit, above a histogram of the ages."""
    strip, names = _strips(survey)
    ages = np.empty(len(survey.names))
    ages[survey.rows.road] = survey.ages + survey.rows.lag
    shares, starts = _shares(survey, strip, ages)
    height = min(1.0 + len(names) * (0.5 + 0.035 * shares.shape[1]), _TALLEST)
    figure = style.new_figure(height + 2.9)
    *tables, counts = figure.subplots(
        len(names) + 1, height_ratios=[*[height / len(names)] * len(names), 2.2]
    )
    edges = np.arange(len(starts) + 1) - 0.5, np.arange(shares.shape[1] + 1) + 0.5
    borders = {"edgecolors": "white", "linewidth": 0.3} if len(starts) <= 100 else {"rasterized": True}
    rows = np.arange(0, shares.shape[1], -(-shares.shape[1] // max(8 // len(names), 3)))
    marks, meaning = _place_marks(survey, shares.shape[1])
    for axes, table, name in zip(tables, shares, names, strict=True):
        mesh = axes.pcolormesh(*edges, table, cmap=_SHARES, vmin=0, vmax=1, **borders)
        axes.set(xticks=[], yticks=rows + 1, yticklabels=[labels.number(mark, 4) for mark in marks[rows]])
        axes.text(1.01, 0.5, name, transform=axes.transAxes, rotation=90, va="center")
    tables[len(tables) // 2].set_ylabel(meaning)
    _label_ages(tables[-1], np.sort(ages)[starts], survey)
    if len(starts) < len(ages) or ((shares > 0) & (shares < 1)).any():
        figure.colorbar(mesh, ax=tables, label="Share occupied", pad=0.02)
    _draw_key(tables[0], shares)
    _draw_counts(counts, survey)
    return figure


def _strips(survey: Survey) -> tuple[np.ndarray, list[str]]:
    """Give each row its strip, and name the strips: by year if there are few, and else by visit."""
    road = survey.rows.road
    if not survey.is_revisited:
        return np.zeros(len(road), int), [""]
    if survey.years is not None:
        years, strip = np.unique(np.floor(survey.years), return_inverse=True)
        if 1 < len(years) <= _MOST_STRIPS:
            return strip, [f"{year:g}" for year in years]
    visit = np.arange(len(road)) - np.searchsorted(road, road)
    names = [f"Visit {number + 1}" for number in range(min(visit.max() + 1, _MOST_STRIPS))]
    if visit.max() >= _MOST_STRIPS:
        names[-1] = "Later"
    return np.minimum(visit, _MOST_STRIPS - 1), names


def _shares(survey: Survey, strip: np.ndarray, ages: np.ndarray) -> tuple[np.ma.MaskedArray, np.ndarray]:
    """Give the share occupied as (strip, place, column), and each column's first road in order of age.

    A share is masked where nothing was sampled, and -1 where there was no such quadrat or visit.
    """
    columns, places = min(len(ages), _MOST_COLUMNS), places_of(survey)
    starts = np.arange(columns) * len(ages) // columns
    rank = np.argsort(np.argsort(ages, kind="stable"))  # ties broken by occupancy would invent an age effect
    column = np.searchsorted(starts, rank, "right") - 1
    row, _ = placed = np.nonzero(places >= 0)
    cells = strip[row], places[placed], column[survey.rows.road[row]]
    present, sampled, laid = totals = np.zeros((3, strip.max() + 1, places.max() + 1, columns))
    for total, flags in zip(totals, (survey.presence == 1, survey.sampled, places >= 0), strict=True):
        np.add.at(total, cells, flags[placed])
    shares = np.where(laid > 0, present / np.maximum(sampled, 1), -1)
    return np.ma.masked_where((sampled == 0) & (laid > 0), shares), starts


def _place_marks(survey: Survey, count: int) -> tuple[np.ndarray, str]:
    """Mark the places in metres if every road has the same ones, and else by number."""
    rows, places = survey.rows, places_of(survey)
    spots = np.unique(
        np.column_stack([v[places >= 0] for v in (places, rows.positions, rows.offsets)]), axis=0
    )
    _, positions, offsets = spots.T
    if len(spots) == count and not np.ptp(offsets):
        return positions, "Quadrat's place (m)"
    if len(spots) == count and not np.ptp(positions):
        return offsets, "Distance from the road (m)"
    return np.arange(count) + 1, "Quadrat, in order of place"


def _label_ages(axes: Axes, by_column: np.ndarray, survey: Survey) -> None:
    ticks = np.linspace(0, len(by_column) - 1, 11).round().astype(int)
    ages, first = np.unique(by_column[ticks], return_index=True)
    axes.set_xticks(ticks[first], [labels.number(age) for age in ages])
    order = "from youngest to oldest" if len(ages) > 1 else "in the survey's order"
    when = ""
    if survey.rows.lag.any():
        when = " at the last visit" if survey.year is None else f" in {math.floor(survey.year)}"
    axes.set_xlabel(f"Roads {order}, marked with their age{when} (yr)")


def _draw_key(axes: Axes, shares: np.ma.MaskedArray) -> None:
    axes.set_title("(a) Quadrats")
    keys = {"Present": 1.0, "Absent": 0.0}
    if np.ma.is_masked(shares):
        keys["Not sampled"] = np.nan
    if (shares < 0).any():
        keys["No quadrat or visit"] = -1.0
    handles = [
        Patch(facecolor=_SHARES(share), edgecolor=style.GREY, label=key) for key, share in keys.items()
    ]
    axes.legend(handles=handles, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _draw_counts(axes: Axes, survey: Survey) -> None:
    youngest, oldest = survey.ages.min(), survey.ages.max()
    bins = MaxNLocator(14, steps=[1, 2, 5, 10], integer=True)
    edges = np.array(bins.tick_values(max(min(youngest, oldest - 4), 0), max(oldest + 1, youngest + 5)))
    shapes = shapes_of(survey)
    names, colours = zip(*_SHAPE_LOOKS.values(), strict=True)
    ages = [survey.ages[shapes == ROAD_SHAPES.index(shape)] for shape in _SHAPE_LOOKS]
    axes.hist(ages, edges.tolist(), stacked=True, color=colours, edgecolor="white", linewidth=0.5)
    axes.set(
        xlabel="Road age (yr)",
        ylabel="Visits to roads" if survey.is_revisited else "Roads",
        xlim=edges[[0, -1]],
    )
    axes.set_title("(b) Roads")
    labels.plain_ticks(axes.yaxis, whole=True)
    handles = [Patch(color=colour, label=name) for name, colour in zip(names, colours, strict=True)]
    style.legend_below(axes.figure, handles)  # type: ignore[arg-type]
