"""As in the paper's section 4.1, these figures show lambda by group, and (lambda, nu) together."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tdabc_cli.figures import labels, style
from tdabc_cli.figures.density import curve, density, span_of
from tdabc_cli.figures.marginals import FILL, MOST_NAMED_ROWS
from tdabc_cli.figures.specs import LEVELS, FigureSpec, ThinnedDraws, paged, selection_note
from tdabc_cli.models.invasion.answer import KM_DECADE
from tdabc_cli.models.invasion.checks.identifiability import unbounded_groups
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import rate_name
from tdabc_cli.wording import shortened

_RATE_LABEL = "Introduction rate λ (per m per yr)"


def draw_rates(groups: Sequence[str], rates: np.ndarray, set_by_prior: Collection[str] = ()) -> Figure:
    """Draw each group's density of λ, or rank the groups if there are too many to name.

    `rates` is (group, draw), per metre and year. A dagger marks the named groups that are `set_by_prior`.
    """
    logs = log_rates(rates)
    named = len(groups) <= MOST_NAMED_ROWS
    figure = style.new_figure(min(1.5 + 0.36 * len(groups), 9.4) if named else 4.5)
    axes = figure.add_subplot()
    if named:
        names = [f"{shortened(group)} †" if group in set_by_prior else shortened(group) for group in groups]
        _draw_ridges(axes, names, logs)
        axes.set_ylabel("Group\n† set by the prior" if set_by_prior else "Group")
    else:
        _draw_ranked(axes, groups, logs)
    low, high = rate_span(logs)
    axes.set(xlim=(low, high), xlabel=_RATE_LABEL)
    labels.decade_ticks(axes.xaxis, low, high, 8)
    axes.grid(axis="x", color=style.PALE, linewidth=0.5)
    axes.set_axisbelow(True)
    shift = np.log10(KM_DECADE)
    per_km_decade = axes.secondary_xaxis("top", functions=(lambda x: x + shift, lambda x: x - shift))
    per_km_decade.set_xlabel("Introductions per km per decade")
    labels.decade_ticks(per_km_decade.xaxis, low + shift, high + shift, 8)
    return figure


def draw_joint(groups: Sequence[str], rates: np.ndarray, nu: np.ndarray, all_rates: np.ndarray) -> Figure:
    """Draw the joint density of each group's λ with ν.

    `rates` is (group, draw) and `nu` is by draw. The axes span `all_rates`, so that every page has the
    same.
    """
    logs = log_rates(rates)
    spans = [rate_span(log_rates(all_rates)), span_of(nu)]
    figure, panels = style.panel_grid(len(groups), 4, 1.6 if len(groups) > 2 else 2.6, 0.5)
    for axes, group, row in zip(panels, groups, logs, strict=True):
        heights = density([row, nu], spans, 90).T
        image = axes.imshow(
            heights / (heights.max() or 1),
            style.HEAT,
            vmin=0,
            vmax=1,
            extent=(*spans[0], *spans[1]),
            origin="lower",
            aspect="auto",
            interpolation="bilinear",
        )
        axes.plot(np.median(row), np.median(nu), "o", color="white", markeredgecolor=style.INK)
        name = shortened(group, 18)
        axes.set_title(f"Group {name}" if group.isdigit() else name, fontsize=8)
        labels.decade_ticks(axes.xaxis, *spans[0], 3)
        labels.plain_ticks(axes.yaxis, 4)
        axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
    figure.supxlabel(f"{_RATE_LABEL}, by group; circles mark medians")
    figure.supylabel("Spread rate ν (m/yr)")
    shrink = min(2.4 / figure.get_figheight(), 1)
    figure.colorbar(image, ax=panels, label="Relative density", shrink=shrink, pad=0.02)
    return figure


def _draw_ridges(axes: Axes, groups: Sequence[str], logs: np.ndarray) -> None:
    for row, values in enumerate(logs):
        places, heights = curve(values, True)
        tops = row - 0.8 * heights / (heights.max() or 1)
        axes.fill_between(places, row, tops, color=FILL, linewidth=0)
        axes.plot(places, tops, color=style.BLUE, linewidth=0.7)
    low, median, high = np.quantile(logs, LEVELS, axis=1)
    look: dict[str, Any] = {"fmt": "o", "color": style.INK, "markersize": 3, "linewidth": 1}
    bars = axes.errorbar(median, range(len(groups)), xerr=[median - low, high - median], **look)
    bars.set_label("Median and central 95% interval")
    labels.name_rows(axes, groups)
    axes.set_ylim(len(groups) - 0.7, -1)
    shape = Patch(
        facecolor=FILL, edgecolor=style.BLUE, label="Posterior density of log λ, scaled to its peak"
    )
    style.legend_below(axes.figure, [shape, bars])  # type: ignore[arg-type]


def _draw_ranked(axes: Axes, groups: Sequence[str], logs: np.ndarray) -> None:
    levels = np.quantile(logs, LEVELS, axis=1)
    low, median, high = levels[:, np.argsort(-levels[1])]
    ranks = np.arange(len(groups)) + 1
    band = axes.fill_betweenx(ranks, low, high, step="mid", color=FILL, linewidth=0)
    band.set_label("Central 95% interval")
    (line,) = axes.plot(median, ranks, color=style.INK, label="Median")
    axes.set(ylim=(len(groups), 1), ylabel=f"The {len(groups):,} groups, ranked by median")
    style.legend_below(axes.figure, [line, band])  # type: ignore[arg-type]


def log_rates(rates: np.ndarray) -> np.ndarray:
    """Take log10 of rates, keeping one that underflowed to 0 finite."""
    return np.log10(np.maximum(rates, np.finfo(float).tiny))


def rate_span(logs: np.ndarray) -> tuple[float, float]:
    """Return one axis range that holds every row's."""
    lows, highs = zip(*(span_of(row, is_log=True) for row in logs), strict=True)
    return min(lows), max(highs)


def rate_figures(model: InvasionModel, thinned: ThinnedDraws, most_panels: int) -> list[FigureSpec]:
    """List the figure of the estimated groups' rates, and the pages that show each rate with nu."""
    return group_figures(model.survey.groups, unbounded_groups(model), thinned, most_panels)


def group_figures(
    groups: Sequence[str], set_by_prior: Collection[str], thinned: ThinnedDraws, most_panels: int
) -> list[FigureSpec]:
    """List `rate_figures` for any survey's groups."""
    groups = [group for group in groups if rate_name(group) in thinned.draws]
    if not groups:
        return []

    def rates(some: Sequence[str]) -> np.ndarray:
        return np.array([thinned.draws[rate_name(group)].ravel() for group in some])

    caption = "How often the species arrives in each group of roads. Each step on the scale multiplies."
    draw = partial(draw_rates, groups, rates(groups), set_by_prior)
    specs = [FigureSpec("rates", "Introduction rates", caption, draw)]
    if "nu" not in thinned.draws:
        return specs
    rule = "evenly spaced from the lowest rate to the highest"
    if selection := selection_note(most_panels, len(groups), "groups", rule):
        order = np.argsort(np.median(rates(groups), axis=1))
        groups = [groups[i] for i in order[np.linspace(0, len(order) - 1, most_panels).astype(int)]]

    def draw_page(page: list[str]) -> Figure:
        return draw_joint(page, rates(page), thinned.draws["nu"].ravel(), rates(groups))

    title = "Introduction and spread rates together"
    caption = "Plausible pairs of the two rates; darker is more plausible."
    return specs + paged("joint", title, caption, groups, 20, draw_page, selection)
