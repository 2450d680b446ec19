"""The posterior of each parameter in a few figures."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from tdabc_cli.analysis.mixing import bulk_ess, mean_ess
from tdabc_cli.analysis.table import Cell, Table
from tdabc_cli.store.chain import Chain

Summary = dict[str, dict[str, float]]  # by parameter, then by figure

FIGURES = ("mean", "sd", "median", "low", "high", "hpd_low", "hpd_high", "mcse", "ess")


def summarize_chain(chain: Chain, prob: float = 0.95, step: int = 1) -> Summary:
    return {name: summarize_draws(chain.values(name, step), prob) for name in chain.names}


def summarize_draws(draws: np.ndarray, prob: float = 0.95) -> dict[str, float]:
    """Of a (chain, draw) array."""
    if not np.isfinite(draws).all():
        return dict.fromkeys((*FIGURES, "q2.5", "q97.5"), math.nan)
    figures = posterior_figures(draws, prob)
    return figures | {"mcse": figures["sd"] / math.sqrt(mean_ess(draws)), "ess": bulk_ess(draws)}


def posterior_figures(draws: np.ndarray, prob: float = 0.95) -> dict[str, float]:
    """Those that do not depend on the draws' order."""
    ordered = np.sort(draws, axis=None)
    scale = max(abs(ordered[0]), abs(ordered[-1])) or 1.0  # squares of very small values would underflow
    levels = {"median": 0.5, "q2.5": 0.025, "q97.5": 0.975, "low": (1 - prob) / 2, "high": (1 + prob) / 2}
    hpd_low, hpd_high = _shortest_interval(ordered, prob)
    return {
        "mean": float(ordered.mean()),
        "sd": float(scale * (ordered / scale).std(ddof=1)) if len(ordered) > 1 else math.nan,
        **{name: _quantile(ordered, level) for name, level in levels.items()},
        "hpd_low": hpd_low,
        "hpd_high": hpd_high,
    }


def summary_table(
    summaries: dict[str, Summary],
    units: Mapping[str, Callable[[str], str]],
    figures: tuple[str, ...] = FIGURES,
) -> Table:
    """One row a parameter; with several chains, each parameter's rows stand together."""
    several = len(summaries) > 1
    rows: list[list[Cell]] = []
    for name in dict.fromkeys(name for summary in summaries.values() for name in summary):
        for label, summary in summaries.items():
            if name in summary:
                cells = [_cell(figure, summary[name][figure]) for figure in figures]
                rows.append([name, *[label] * several, *cells, units[label](name)])
    return Table(["parameter", *["chain"] * several, *figures, "units"], rows, 1 + several)


def _cell(figure: str, value: float) -> Cell:
    return round(value) if figure == "ess" and math.isfinite(value) else value


def _quantile(ordered: np.ndarray, level: float) -> float:
    below, fraction = divmod(level * (len(ordered) - 1), 1)
    neighbours = ordered[int(below) : int(below) + 2]
    return float(neighbours[0] + fraction * (neighbours[-1] - neighbours[0]))


def _shortest_interval(ordered: np.ndarray, prob: float) -> tuple[float, float]:
    """The highest posterior density interval, as R's coda finds it."""
    gap = min(max(round(len(ordered) * prob), 1), len(ordered) - 1)
    start = int(np.argmin(ordered[gap:] - ordered[: len(ordered) - gap]))
    return float(ordered[start]), float(ordered[start + gap])
