"""A study's figures show how often its intervals cover the truth, and where the truth ranks."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.stats import binom

from tdabc_cli.errors import InputError
from tdabc_cli.figures import labels, style
from tdabc_cli.figures.labels import quantity_of
from tdabc_cli.figures.specs import MOST_PANELS, FigureSpec, lowest, paged, selection_note
from tdabc_cli.study.folder import StudyFolder
from tdabc_cli.study.results import StudyResults

_NOMINAL = 0.95


def draw_coverage(names: Sequence[str], hpd: np.ndarray, central: np.ndarray, replicates: int) -> Figure:
    """Draw each parameter's coverage, given from 0 to 1, against the binomial range expected of 95%."""
    figure = style.new_figure(min(1.3 + 0.24 * len(names), 9.4))
    axes, rows = figure.add_subplot(), range(len(names))
    low, high = 100 * np.array(binom.interval(0.95, replicates, _NOMINAL)) / replicates
    by_chance = f"Where true 95% coverage falls in 19 of 20 studies of {replicates:,} replicates"
    handles = [
        *axes.plot(100 * hpd, rows, "o", color=style.INK, label="Shortest (HPD) interval", zorder=3),
        *axes.plot(100 * central, rows, "D", color=style.VERMILION, fillstyle="none", markersize=6),
        axes.axvline(100 * _NOMINAL, color=style.BLUE, linestyle="--", linewidth=0.8, label="95%"),
        axes.axvspan(low, high, color=style.PALE, linewidth=0, label=by_chance, zorder=0),
    ]
    handles[1].set_label("Central interval")
    labels.name_rows(axes, names)
    axes.set(xlim=(min(axes.get_xlim()[0], 80), 101))
    axes.set_xlabel("Replicates whose 95% interval holds the truth (%)")
    axes.grid(axis="y", color=style.PALE, linewidth=0.4)
    labels.plain_ticks(axes.xaxis, 8, whole=True)
    style.legend_below(figure, handles, 2)
    return figure


def draw_truth_ranks(names: Sequence[str], ranks: np.ndarray, p_values: Sequence[float]) -> Figure:
    """Draw a histogram of each parameter's ranks, which are (parameter, replicate) and from 0 to 1."""
    replicates = ranks.shape[1]
    bins = int(np.clip(replicates // 10, 2, 20))
    figure, panels = style.panel_grid(len(names), 3, 1.7, 0.4)
    low, high = binom.interval(0.95, replicates, 1 / bins)
    for axes, name, row, p in zip(panels, names, ranks, p_values, strict=True):
        axes.axhspan(low, high, color=style.PALE, linewidth=0)
        axes.hist(100 * row, bins, range=(0, 100), histtype="step", color=style.BLUE, linewidth=1.2)
        axes.set_ylim(0, 1.1 * max(high, axes.get_ylim()[1]))
        axes.set(xlim=(0, 100), xlabel="Rank of the truth (%)", ylabel="Replicates")
        axes.set_title(f"{name}\nuniformity p = {labels.number(p, 2)}", fontsize=8)
        labels.plain_ticks(axes.yaxis, 4, whole=True)
    style.legend_below(figure, [Patch(color=style.PALE, label="95% range of a bin, if ranks are uniform")])
    return figure


def study_figures(folder: StudyFolder) -> list[FigureSpec]:
    """List the figure of coverage and, if the truths were drawn from the priors, the pages of ranks."""
    design = folder.design()
    results = StudyResults(folder.replicates(), from_prior=design.truth is None)
    statistics = {name: results.statistics(name) for name in results.names}
    known = [name for name in statistics if np.isfinite(statistics[name]["coverage"])]
    if not known:
        raise InputError(f"{folder.path} has no fitted replicates with a known truth. Run `tdabc study`.")
    titles = {name: quantity_of(name, design.config.model).title for name in known}
    selection = selection_note(MOST_PANELS, len(known), "parameters", "the worst")

    names = lowest(known, MOST_PANELS, lambda name: statistics[name]["coverage"])
    hpd = np.array([statistics[name]["coverage"] for name in names])
    central = np.array([statistics[name]["coverage_central"] for name in names])
    draw = partial(draw_coverage, [titles[name] for name in names], hpd, central, len(results.fitted))
    specs = [FigureSpec("coverage", "Coverage", "How often the intervals hold the truth.", draw, selection)]
    if not results.from_prior:
        return specs

    def draw_ranks(page: list[str]) -> Figure:
        ranks = np.array([results.column(name, "rank") for name in page])
        p_values = [statistics[name]["uniformity_p"] for name in page]
        return draw_truth_ranks([titles[name] for name in page], ranks, p_values)

    names = lowest(known, MOST_PANELS, lambda name: statistics[name]["uniformity_p"])
    caption = "The truth's rank among the draws, which is uniform if the fit is right."
    return specs + paged("ranks", "Calibration", caption, names, 15, draw_ranks, selection)
