"""This figure shows any model's predictive checks: what was observed, against what the fit simulates."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tdabc_cli.diagnostics.fit import Check
from tdabc_cli.figures import labels, style
from tdabc_cli.figures.specs import FigureSpec, lowest, selection_note
from tdabc_cli.wording import shortened

_MOST_PANELS, _MOST_ROWS = 10, 8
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

Panel = tuple[str, str, Sequence[Check]]  # its title, its axis's label, and its rows


def check_figure(checks: Sequence[Check], titles: Mapping[str, tuple[str, str]] | None = None) -> FigureSpec:
    """Give the figure of checks. Each family in `titles` has a panel, with that title and axis.

    Without them each statistic has a panel, since statistics may differ in scale.
    """
    panels: list[Panel]
    if titles:
        panels = [(*titles[name], [c for c in checks if c.family == name]) for name in titles]
    else:
        names = dict.fromkeys(check.statistic for check in checks)
        panels = [(shortened(name, 40), "", [c for c in checks if c.statistic == name]) for name in names]
    panels = [panel for panel in panels if panel[2]]
    shown = [
        (title, axis, lowest(rows, _MOST_ROWS, lambda check: check.p))
        for title, axis, rows in lowest(panels, _MOST_PANELS, lambda panel: min(c.p for c in panel[2]))
    ]
    drawn, offered = (sum(len(rows) for *_, rows in some) for some in (shown, panels))
    caption = (
        "The survey beside surveys simulated from the fit. Among many checks a few fall outside their bars "
        "by chance; a cross marks one that is too far out for that."
    )
    selection = selection_note(drawn, offered, "checks", "those that fit least well")
    return FigureSpec("checks", "Does the model fit?", caption, partial(draw_checks, shown), selection)


def draw_checks(panels: Sequence[Panel]) -> Figure:
    """Draw the panels, naming each row by what sets it apart from the others."""
    figure, grid = style.panel_grid(len(panels), 2, 1.6)
    for axes, (title, axis, checks) in zip(grid, panels, strict=True):
        draw_rows(axes, checks)
        scopes = [check.scope for check in checks]
        names = scopes if len(set(scopes)) > 1 else [check.statistic for check in checks]
        names = [shortened(name[:1].upper() + name[1:]) for name in names]
        labels.name_rows(axes, names if len(names) > 1 else [""])
        axes.set(title=title, xlabel=axis)
        labels.plain_ticks(axes.xaxis, whole=_are_counts(checks))
    draw_legend(figure)
    return figure


def _are_counts(checks: Sequence[Check]) -> bool:
    return all(float(value).is_integer() for c in checks for value in (c.observed, c.low, c.high))


def draw_rows(axes: Axes, checks: Sequence[Check]) -> None:
    """Draw each check as a row: the simulated range, its mean, and what was observed."""
    rows = range(len(checks))
    axes.hlines(rows, [c.low for c in checks], [c.high for c in checks], style.SKY, linewidth=5)
    axes.plot([check.expected for check in checks], rows, **_EXPECTED)
    for fits, look in ((True, _FITS), (False, _MISFIT)):
        chosen = [row for row in rows if checks[row].fits == fits]
        axes.plot([checks[row].observed for row in chosen], chosen, **look)
    low, high = axes.get_xlim()
    if _are_counts(checks) and high - low < 1:  # room for two whole numbers
        axes.set_xlim(round(low) - 0.1, round(low) + 1.1)
    axes.grid(axis="y", color=style.PALE, linewidth=0.4)
    axes.set_axisbelow(True)


def draw_legend(figure: Figure) -> None:
    """Explain the marks of `draw_rows`, under the figure."""
    looks = {"95% of simulated surveys": _RANGE, "Expected": _EXPECTED, "Observed": _FITS, "Misfit": _MISFIT}
    handles = [Line2D([], [], label=label, **look) for label, look in looks.items()]
    style.legend_below(figure, handles, 4 if figure.get_figwidth() == style.WIDTH else 2)
