"""These figures show posterior predictive checks: what was observed, against what the fit simulates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tdabc_cli.diagnostics.fit import Check
from tdabc_cli.figures import labels, style
from tdabc_cli.figures.marginals import MOST_NAMED_ROWS
from tdabc_cli.figures.specs import FigureSpec, lowest, selection_note
from tdabc_cli.models.invasion.checks.predictive import CHECKED_SHAPES
from tdabc_cli.wording import shortened

_RANGE: dict[str, Any] = {"color": style.SKY, "linewidth": 5, "solid_capstyle": "butt"}
_EXPECTED: dict[str, Any] = {
    "marker": "|",
    "color": style.BLUE,
    "markersize": 9,
    "markeredgewidth": 1.2,
    "linestyle": "",
}
_FITS: dict[str, Any] = {"marker": "o", "color": style.INK, "linestyle": ""}
_MISFIT: dict[str, Any] = {"marker": "X", "color": style.VERMILION, "markersize": 7, "linestyle": ""}
# Each family's title and axis.
_FAMILIES = {
    "overall": ("All roads", "Roads"),
    "age": ("Occupied roads, by age (yr)", "Roads"),
    "road": ("The least probable road", "log₁₀ of its pattern's probability"),
    "spread": ("Measured spread rates", "Mean (m/yr)"),
}


def draw_checks(checks: Sequence[Check]) -> Figure:
    """Draw a panel for each family of checks but those by group."""
    by_family = {family: [check for check in checks if check.family == family] for family in _FAMILIES}
    by_family = {family: found for family, found in by_family.items() if found}
    figure, panels = style.panel_grid(len(by_family), 2, 1.6)
    for axes, (family, found) in zip(panels, by_family.items(), strict=True):
        _draw_rows(axes, found)
        names = {"overall": [c.statistic for c in found], "age": [c.scope for c in found]}
        labels.name_rows(axes, [name.capitalize() for name in names.get(family, [""])])
        axes.set(title=_FAMILIES[family][0], xlabel=_FAMILIES[family][1])
        labels.plain_ticks(axes.xaxis, whole=family in names)
    _draw_legend(figure)
    return figure


def draw_group_checks(checks: Sequence[Check]) -> Figure:
    """Draw a panel for each shape, with a row a group. Every group must have one check of each shape."""
    groups = list(dict.fromkeys(check.scope for check in checks))
    figure = style.new_figure(min(1.2 + 0.22 * len(groups), 9.4))
    panels = figure.subplots(1, len(CHECKED_SHAPES), sharey=True)
    for axes, shape in zip(panels, CHECKED_SHAPES, strict=True):
        _draw_rows(axes, [check for check in checks if check.statistic == shape])
        labels.name_rows(axes, [shortened(scope.removeprefix("group ")) for scope in groups])
        axes.set_xlabel(f"{shape.capitalize()} roads")
        labels.plain_ticks(axes.xaxis, 4, whole=True)
    panels[0].set_ylabel("Group")
    _draw_legend(figure)
    return figure


def _draw_rows(axes: Axes, checks: Sequence[Check]) -> None:
    rows = range(len(checks))
    axes.hlines(rows, [c.low for c in checks], [c.high for c in checks], style.SKY, linewidth=5)
    axes.plot([check.expected for check in checks], rows, **_EXPECTED)
    for fits, look in ((True, _FITS), (False, _MISFIT)):
        chosen = [row for row in rows if checks[row].fits == fits]
        axes.plot([checks[row].observed for row in chosen], chosen, **look)
    low, high = axes.get_xlim()
    if checks[0].family in ("overall", "age", "group") and high - low < 1:  # room for two whole numbers
        axes.set_xlim(round(low) - 0.1, round(low) + 1.1)
    axes.grid(axis="y", color=style.PALE, linewidth=0.4)
    axes.set_axisbelow(True)


def _draw_legend(figure: Figure) -> None:
    looks = {"95% of simulated surveys": _RANGE, "Expected": _EXPECTED, "Observed": _FITS, "Misfit": _MISFIT}
    handles = [Line2D([], [], label=label, **look) for label, look in looks.items()]
    style.legend_below(figure, handles, 4 if figure.get_figwidth() == style.WIDTH else 2)


def check_figures(checks: Sequence[Check]) -> list[FigureSpec]:
    """List the figure of the main checks and, if there are checks by group, the figure of those."""
    caption = (
        "The survey beside surveys simulated from the fit. Among many checks a few fall outside their bars "
        "by chance; a cross marks one that is too far out for that."
    )
    specs = [FigureSpec("checks", "Does the model fit?", caption, partial(draw_checks, checks))]
    least_p: dict[str, float] = {}
    for check in (check for check in checks if check.family == "group"):
        least_p[check.scope] = min(check.p, least_p.get(check.scope, 1))
    if scopes := set(lowest(list(least_p), MOST_NAMED_ROWS, least_p.__getitem__)):
        caption = "The same for each group. A gappy road has an empty quadrat between occupied ones."
        selection = selection_note(len(scopes), len(least_p), "groups", "those that fit least well")
        draw = partial(draw_group_checks, [check for check in checks if check.scope in scopes])
        specs.append(FigureSpec("checks-by-group", "Does it fit each group?", caption, draw, selection))
    return specs
