"""This figure shows the survey itself, by the roads' ages."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tdabc_cli.figures import labels, style
from tdabc_cli.models.invasion.survey import ROAD_SHAPES, Survey, shapes_of

_MOST_COLUMNS = 200
_ABSENT = "#eef1f5"
_SHARES = LinearSegmentedColormap.from_list("presence", [_ABSENT, "#5c2406"]).with_extremes(bad=style.SKY)
_SHAPE_LOOKS = {
    "full": ("Every quadrat occupied", style.INK),
    "partial": ("One occupied stretch", style.BLUE),
    "gappy": ("Occupied, with gaps", style.ORANGE),
    "empty": ("None occupied", style.PALE),
}


def draw_survey(survey: Survey) -> Figure:
    """Draw every road's quadrats in order of age, above a histogram of the ages by shape."""
    quadrats = survey.presence.shape[1]
    table_height = 1.5 + 0.035 * quadrats
    figure = style.new_figure(table_height + 2.9)
    table, counts = figure.subplots(2, height_ratios=(table_height, 2.2))
    _draw_table(table, survey)
    _draw_counts(counts, survey)
    return figure


def _draw_table(axes: Axes, survey: Survey) -> None:
    """Draw a column a road, or for many roads a column for each run of similar ages."""
    roads, quadrats = survey.presence.shape
    columns = min(roads, _MOST_COLUMNS)
    order = np.argsort(survey.ages, kind="stable")  # to break ties by occupancy would invent an age effect
    starts = np.arange(columns) * roads // columns
    present, sampled = (
        np.add.reduceat(flags[order].astype(int), starts) for flags in (survey.presence == 1, survey.sampled)
    )
    shares = np.ma.masked_where(sampled == 0, present / np.maximum(sampled, 1))
    edges = np.arange(columns + 1) - 0.5, np.arange(quadrats + 1) + 0.5
    borders = {"edgecolors": "white", "linewidth": 0.3} if columns <= 100 else {"rasterized": True}
    mesh = axes.pcolormesh(*edges, shares.T, cmap=_SHARES, vmin=0, vmax=1, **borders)
    ticks = np.linspace(0, columns - 1, 11).round().astype(int)
    ages, first = np.unique(survey.ages[order][starts[ticks]], return_index=True)
    axes.set_xticks(ticks[first], [labels.number(age) for age in ages])
    rows = np.arange(0, quadrats, -(-quadrats // 8))
    if survey.visits:  # layouts may differ
        axes.set(yticks=rows + 1, ylabel="Quadrat")
    else:
        axes.set_yticks(rows + 1, [labels.number(survey.transect.positions[row], 4) for row in rows])
        axes.set_ylabel("Quadrat's place (m)")
    order_told = "from youngest to oldest" if np.ptp(survey.ages) else "in the survey's order"
    axes.set_xlabel(f"{_rows_name(survey)} {order_told}, marked with their age (yr)")
    axes.set_title("(a) Quadrats")
    if columns < roads:
        axes.figure.colorbar(mesh, ax=axes, label="Share occupied", pad=0.02)
    keys = {"Present": 1.0, "Absent": 0.0} | ({} if sampled.all() else {"Not sampled": np.nan})
    handles = [
        Patch(facecolor=_SHARES(share), edgecolor=style.GREY, label=key) for key, share in keys.items()
    ]
    axes.legend(handles=handles, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _rows_name(survey: Survey) -> str:
    return "Roads" if len(survey.ages) == len(survey.names) else "Visits to roads"


def _draw_counts(axes: Axes, survey: Survey) -> None:
    youngest, oldest = survey.ages.min(), survey.ages.max()
    bins = MaxNLocator(14, steps=[1, 2, 5, 10], integer=True)
    edges = np.array(bins.tick_values(max(min(youngest, oldest - 4), 0), max(oldest + 1, youngest + 5)))
    shapes = shapes_of(survey)
    names, colours = zip(*_SHAPE_LOOKS.values(), strict=True)
    ages = [survey.ages[shapes == ROAD_SHAPES.index(shape)] for shape in _SHAPE_LOOKS]
    axes.hist(ages, edges.tolist(), stacked=True, color=colours, edgecolor="white", linewidth=0.5)
    axes.set(xlabel="Road age (yr)", ylabel=_rows_name(survey), xlim=edges[[0, -1]])
    axes.set_title("(b) Roads")
    labels.plain_ticks(axes.yaxis, whole=True)
    handles = [Patch(color=colour, label=name) for name, colour in zip(names, colours, strict=True)]
    style.legend_below(axes.figure, handles)  # type: ignore[arg-type]
