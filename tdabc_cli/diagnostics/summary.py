"""A few statistics summarise the posterior of each parameter."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from tdabc_cli.diagnostics.mixing import mean_ess
from tdabc_cli.diagnostics.ranks import OrderStatistics
from tdabc_cli.results import Cell, ResultTable
from tdabc_cli.store.chain import Chain
from tdabc_cli.wording import shortened

Summary = dict[str, dict[str, float]]  # by parameter, then by statistic

STATISTICS = ("mean", "sd", "median", "low", "high", "hpd_low", "hpd_high", "mcse", "ess")
_BRIEF, _BRIEF_WIDTH = ["mean", "sd", "low", "high", "ess", "units"], 80


def summarize_chain(chain: Chain, prob: float = 0.95, step: int = 1) -> Summary:
    """Apply `summarize_draws` to every step-th draw of each parameter."""
    return {name: summarize_draws(chain.values(name, step), prob) for name in chain.names}


def summarize_derived(chain: Chain, prob: float = 0.95, step: int = 1) -> Summary:
    """Summarise each figure that is stored as a sum over the sites, and its mean if there are several."""
    summary, sites = {}, len(chain.model.sites.names) if chain.model else 0
    for name in chain.model.derived_names if chain.model else ():
        totals = chain.values(name, step)
        summary[name] = summarize_draws(totals, prob)
        if sites > 1:
            summary[f"{name} per site"] = summarize_draws(totals / sites, prob)
    return summary


def derived_table(summaries: dict[str, Summary]) -> ResultTable:
    """Lay out what `summarize_derived` gave for each chain file's label."""
    table = summary_table(summaries, dict.fromkeys(summaries, lambda name: ""))
    return ResultTable(
        ["figure", *table.columns[1:-1]],
        [row[:-1] for row in table.rows],
        table.label_columns,
        title="Latent points",
        caption="Each figure is summed over the sites.",
    )


def summarize_draws(draws: np.ndarray, prob: float = 0.95) -> dict[str, float]:
    """Return `posterior_statistics` of (chain, draw) draws, with the mean's `ess` and `mcse` = sd / √ess.

    All are NaN if any draw is not finite.
    """
    if not np.isfinite(draws).all():
        return dict.fromkeys((*STATISTICS, "q2.5", "q97.5"), math.nan)
    statistics, ess = posterior_statistics(draws, prob), mean_ess(draws)
    return statistics | {"mcse": statistics["sd"] / math.sqrt(ess), "ess": ess}


def posterior_statistics(draws: np.ndarray, prob: float = 0.95) -> dict[str, float]:
    """Return the statistics that do not depend on the draws' order.

    They are mean, sd, median, q2.5 and q97.5, and two intervals that hold `prob`: the central one, low to
    high, and the shortest, hpd_low to hpd_high.
    """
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
    statistics: tuple[str, ...] = STATISTICS,
) -> ResultTable:
    """Lay out a row for each parameter of each summary, with a parameter's rows together.

    Both mappings are keyed by a chain file's label. Each of `units` turns a parameter's name into its
    units.
    """
    several = len(summaries) > 1
    rows: list[list[Cell]] = []
    for name in dict.fromkeys(name for summary in summaries.values() for name in summary):
        for label, summary in summaries.items():
            if name in summary:
                cells = [_cell(statistic, summary[name][statistic]) for statistic in statistics]
                key = [name, label] if several else [name]
                rows.append([*key, *cells, units[label](name)])
    key_columns = ["parameter", "chain"] if several else ["parameter"]
    return ResultTable([*key_columns, *statistics, "units"], rows, len(key_columns))


def brief_table(table: ResultTable) -> ResultTable:
    """Cut one chain's `summary_table` to 80 columns of text. Long names cost the sd, then their middles."""
    texts = dict(zip(table.columns, zip(*table.texts(), strict=True), strict=True))
    for columns in (_BRIEF, [column for column in _BRIEF if column != "sd"]):
        room = _BRIEF_WIDTH - sum(max(map(len, texts[column])) + 2 for column in columns)
        if max(map(len, texts["parameter"])) <= room:
            break
    places = [table.columns.index(column) for column in columns]
    rows = [[shortened(str(row[0]), max(room, 12)), *(row[i] for i in places)] for row in table.rows]
    return ResultTable(["parameter", *columns], rows)


def _cell(statistic: str, value: float) -> Cell:
    return round(value) if statistic == "ess" and math.isfinite(value) else value
