"""The invaded area by year, as figures and as a table."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tdabc_cli.analysis.table import Table

PROBABILITY = 0.95
_SQUARE_METRES_A_KM2 = 1e6
_AREA_COLUMNS = ("mean_km2", "median_km2", "low_km2", "high_km2")
_SHARE_COLUMNS = ("share", "low_share", "high_share")


def summarize_areas(areas: np.ndarray, years: Sequence[int], habitat_area: float | None) -> dict[str, Any]:
    """`areas` (realisation, year) and `habitat_area` are in square metres."""
    habitat_km2 = None if habitat_area is None else habitat_area / _SQUARE_METRES_A_KM2
    by_year = zip(years, areas.T / _SQUARE_METRES_A_KM2, strict=True)
    return {
        "habitat_km2": habitat_km2,
        "years": {str(year): _figures(km2, habitat_km2) for year, km2 in by_year},
    }


def area_table(summary: dict[str, Any]) -> Table:
    columns = _AREA_COLUMNS + (() if summary["habitat_km2"] is None else _SHARE_COLUMNS)
    rows = [[year, *(figures[column] for column in columns)] for year, figures in summary["years"].items()]
    return Table(("year", *columns), rows)


def _figures(km2: np.ndarray, habitat_km2: float | None) -> dict[str, float | None]:
    low, median, high = map(float, np.quantile(km2, [(1 - PROBABILITY) / 2, 0.5, (1 + PROBABILITY) / 2]))
    mean = float(km2.mean())
    sd = float(km2.std(ddof=1)) if len(km2) > 1 else None
    mcse = None if sd is None else sd / math.sqrt(len(km2))
    shares = [None if habitat_km2 is None else min(area / habitat_km2, 1.0) for area in (mean, low, high)]
    values = [mean, median, low, high, mcse, sd, *shares]
    return dict(zip((*_AREA_COLUMNS, "mcse_km2", "sd_km2", *_SHARE_COLUMNS), values, strict=True))
