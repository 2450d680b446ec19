"""The realisations' areas are summarised as JSON values, and laid out as tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tdabc_cli.results import Cell, ResultTable

PROBABILITY = 0.95

_SQUARE_METRES_A_KM2 = 1e6
_AREA_COLUMNS = ("mean_km2", "median_km2", "low_km2", "high_km2")
_SHARE_COLUMNS = ("share", "low_share", "high_share")
_SAVED_COLUMNS = ("baseline_km2", "saved_km2", "low_saved_km2", "high_saved_km2")
_ZONE_COLUMNS = ("probability", "mean_km2", "low_km2", "high_km2", "share")


def summarize_areas(areas: np.ndarray, years: Sequence[int], habitat_area: float | None) -> dict[str, Any]:
    """Summarise each year's area in km² and as a share of the habitat.

    `areas`, which is (future, realisation, year), and `habitat_area` are in square metres. A second future
    is the baseline, in which arrivals do not change; what is saved is its excess in each realisation.
    """
    habitat_km2 = None if habitat_area is None else habitat_area / _SQUARE_METRES_A_KM2
    by_year = {}
    for year, (km2, *baselines) in zip(years, areas.transpose(2, 0, 1) / _SQUARE_METRES_A_KM2, strict=True):
        by_year[str(year)] = figures = _statistics(km2, habitat_km2)
        for baseline in baselines:
            figures["baseline"] = _statistics(baseline, habitat_km2)
            figures["saved"] = _statistics(baseline - km2, habitat_km2)
    return {"habitat_km2": habitat_km2, "years": by_year}


def summarize_zone(areas: np.ndarray, years: Sequence[int], habitat_area: float) -> dict[str, Any]:
    """Summarise a zone by year as `summarize_areas` does, with the chance that any of it is invaded."""
    summary = summarize_areas(areas, years, habitat_area)
    return {
        year: figures | {"habitat_km2": summary["habitat_km2"], "probability": float(chance)}
        for (year, figures), chance in zip(summary["years"].items(), (areas[0] > 0).mean(axis=0), strict=True)
    }


def _statistics(km2: np.ndarray, habitat_km2: float | None) -> dict[str, Any]:
    low, median, high = map(float, np.quantile(km2, [(1 - PROBABILITY) / 2, 0.5, (1 + PROBABILITY) / 2]))
    mean = float(km2.mean())
    sd = float(km2.std(ddof=1)) if len(km2) > 1 else None
    mcse = None if sd is None else sd / math.sqrt(len(km2))
    shares = [min(area / habitat_km2, 1.0) if habitat_km2 else None for area in (mean, low, high)]
    values = [mean, median, low, high, mcse, sd, *shares]
    return dict(zip((*_AREA_COLUMNS, "mcse_km2", "sd_km2", *_SHARE_COLUMNS), values, strict=True))


def percent(share: float) -> str:
    """Write a fraction as a percentage, to three significant digits."""
    return f"{np.format_float_positional(100 * share, 3, fractional=False, trim='-')}%"


def area_tables(summary: Mapping[str, Any]) -> list[ResultTable]:
    """Lay out a summary for people: the areas, what a change in arrivals saves, and zones, worst first."""
    years = summary["years"]
    whole = [((year,), figures) for year, figures in years.items()]
    zones = [
        ((year, name), zone)
        for year, figures in years.items()
        for name, zone in sorted(figures.get("zones", {}).items(), key=lambda item: -(item[1]["share"] or 0))
    ]
    has_saving = "saved" in whole[0][1]
    tables = [_table(("year",), whole, _area_columns(summary))]
    if has_saving:
        tables.append(_table(("year",), whole, _SAVED_COLUMNS))
    if zones:
        tables.append(_table(("year", "zone"), zones, _ZONE_COLUMNS))
    if zones and has_saving:
        tables.append(_table(("year", "zone"), zones, _SAVED_COLUMNS))
    return [_with_percentages(table) for table in tables]


def flat_table(summary: Mapping[str, Any]) -> ResultTable:
    """Lay out a summary as one table of numbers, for CSV. The whole landscape's rows have no zone."""
    years = summary["years"]
    first = next(iter(years.values()))
    saved = _SAVED_COLUMNS if "saved" in first else ()
    if "zones" not in first:
        return _table(
            ("year",), [((year,), row) for year, row in years.items()], _area_columns(summary) + saved
        )
    rows = [
        ((year, name), row)
        for year, figures in years.items()
        for name, row in [("", figures), *figures["zones"].items()]
    ]
    return _table(("year", "zone"), rows, (*_AREA_COLUMNS, *_SHARE_COLUMNS, "probability", *saved))


def _area_columns(summary: Mapping[str, Any]) -> tuple[str, ...]:
    return _AREA_COLUMNS + (() if summary["habitat_km2"] is None else _SHARE_COLUMNS)


def _table(
    labels: Sequence[str], rows: Sequence[tuple[Sequence[str], Mapping[str, Any]]], columns: Sequence[str]
) -> ResultTable:
    cells = [[*names, *(_flat(figures).get(column) for column in columns)] for names, figures in rows]
    return ResultTable((*labels, *columns), cells, label_columns=len(labels))


def _flat(figures: Mapping[str, Any]) -> Mapping[str, Any]:
    if "saved" not in figures:
        return figures
    saved = (figures["saved"][key] for key in ("mean_km2", "low_km2", "high_km2"))
    return {**figures, **dict(zip(_SAVED_COLUMNS, (figures["baseline"]["mean_km2"], *saved), strict=True))}


def _with_percentages(table: ResultTable) -> ResultTable:
    """Write the shares as text, which is padded so that it stands to the right as numbers do."""
    columns: list[Sequence[Cell]] = list(zip(*table.rows, strict=True))
    for place, name in enumerate(table.columns):
        if name in (*_SHARE_COLUMNS, "probability"):
            texts = [percent(cell) if isinstance(cell, float) else "-" for cell in columns[place]]
            width = max(map(len, [name, *texts]))
            columns[place] = [text.rjust(width) for text in texts]
    return ResultTable(table.columns, list(zip(*columns, strict=True)), table.label_columns)
