"""These figures show posterior predictive checks: what was observed, against what the fit simulates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from matplotlib.figure import Figure

from tdabc_cli.diagnostics.fit import Check
from tdabc_cli.figures import labels, style
from tdabc_cli.figures.checks import check_figure, draw_legend, draw_rows
from tdabc_cli.figures.marginals import MOST_NAMED_ROWS
from tdabc_cli.figures.specs import FigureSpec, lowest, selection_note
from tdabc_cli.models.invasion.checks.predictive import CHECKED_SHAPES
from tdabc_cli.wording import shortened

# Each family's title and axis.
_FAMILIES = {
    "overall": ("All roads", "Roads"),
    "age": ("Occupied roads, by age (yr)", "Roads"),
    "ends": ("The transects' two ends", "Roads occupied at the first end, less at the last"),
    "dispersion": ("Differences among roads", "Sum of the roads' squared residuals"),
    "change": ("Changes between visits", "Quadrats"),
    "decline": ("Dying back", "Sum of the roads' squared net losses, scaled"),
    "road": ("The least probable road", "log₁₀ of its pattern's probability"),
    "spread": ("Measured spread rates", "Mean (m/yr)"),
}


def draw_group_checks(checks: Sequence[Check]) -> Figure:
    """Draw a panel for each shape, with a row a group. Every group must have one check of each shape."""
    groups = list(dict.fromkeys(check.scope for check in checks))
    figure = style.new_figure(min(1.2 + 0.22 * len(groups), 9.4))
    panels = figure.subplots(1, len(CHECKED_SHAPES), sharey=True)
    for axes, shape in zip(panels, CHECKED_SHAPES, strict=True):
        draw_rows(axes, [check for check in checks if check.statistic == shape])
        labels.name_rows(axes, [shortened(scope.removeprefix("group ")) for scope in groups])
        axes.set_xlabel(f"{shape.capitalize()} roads")
        labels.plain_ticks(axes.xaxis, 4, whole=True)
    panels[0].set_ylabel("Group")
    draw_legend(figure)
    return figure


def check_figures(checks: Sequence[Check], is_revisited: bool = False) -> list[FigureSpec]:
    """List the figure of the main checks and, if there are checks by group, the figure of those."""
    specs = [check_figure(checks, _FAMILIES)]
    if is_revisited:
        specs[0] = replace(specs[0], caption=f"{specs[0].caption} A road counts once for each visit.")
    least_p: dict[str, float] = {}
    for check in (check for check in checks if check.family == "group"):
        least_p[check.scope] = min(check.p, least_p.get(check.scope, 1))
    if scopes := set(lowest(list(least_p), MOST_NAMED_ROWS, least_p.__getitem__)):
        caption = "The same for each group. A gappy road has an empty quadrat between occupied ones."
        selection = selection_note(len(scopes), len(least_p), "groups", "those that fit least well")
        draw = partial(draw_group_checks, [check for check in checks if check.scope in scopes])
        specs.append(FigureSpec("checks-by-group", "Does it fit each group?", caption, draw, selection))
    return specs
