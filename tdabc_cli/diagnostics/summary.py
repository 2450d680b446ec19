"""The posterior of each parameter in a few figures."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from tdabc_cli.diagnostics.mixing import mean_ess
from tdabc_cli.diagnostics.ranks import OrderStatistics
from tdabc_cli.results import Cell, ResultTable
from tdabc_cli.store.chain import Chain

Summary = dict[str, dict[str, float]]  # by parameter, then by figure

FIGURES = ("mean", "sd", "median", "low", "high", "hpd_low", "hpd_high", "mcse", "ess")


def summarize_chain(chain: Chain, prob: float = 0.95, step: int = 1) -> Summary:
    return {name: summarize_draws(chain.values(name, step), prob) for name in chain.names}


def summarize_draws(draws: np.ndarray, prob: float = 0.95) -> dict[str, float]:
    """Of a (chain, draw) array."""
    if not np.isfinite(draws).all():
        return dict.fromkeys((*FIGURES, "q2.5", "q97.5"), math.nan)
    figures, ess = posterior_figures(draws, prob), mean_ess(draws)
    return figures | {"mcse": figures["sd"] / math.sqrt(ess), "ess": ess}


def posterior_figures(draws: np.ndarray, prob: float = 0.95) -> dict[str, float]:
    """Those that do not depend on the draws' order."""
    ranked = OrderStatistics(draws)
    hpd_low, hpd_high = ranked.shortest_interval(prob)
    levels = {"median": 0.5, "q2.5": 0.025, "q97.5": 0.975, "low": (1 - prob) / 2, "high": (1 + prob) / 2}
    mean, scale = float(draws.mean()), ranked.quantile(1) - ranked.quantile(0) or 1.0
    offsets = draws.ravel() - mean
    offsets *= 1 / scale  # squares of tiny values would underflow
    return {
        "mean": mean,
        "sd": scale * math.sqrt(offsets @ offsets / (draws.size - 1)) if draws.size > 1 else math.nan,
        **{name: ranked.quantile(level) for name, level in levels.items()},
        "hpd_low": hpd_low,
        "hpd_high": hpd_high,
    }


def summary_table(
    summaries: dict[str, Summary],
    units: Mapping[str, Callable[[str], str]],
    figures: tuple[str, ...] = FIGURES,
) -> ResultTable:
    """One row a parameter; with several chains, each parameter's rows stand together."""
    several = len(summaries) > 1
    rows: list[list[Cell]] = []
    for name in dict.fromkeys(name for summary in summaries.values() for name in summary):
        for label, summary in summaries.items():
            if name in summary:
                cells = [_cell(figure, summary[name][figure]) for figure in figures]
                rows.append([name, *[label] * several, *cells, units[label](name)])
    return ResultTable(["parameter", *["chain"] * several, *figures, "units"], rows, 1 + several)


def _cell(figure: str, value: float) -> Cell:
    return round(value) if figure == "ess" and math.isfinite(value) else value
