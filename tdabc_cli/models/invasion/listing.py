"""A survey is listed as it was read, with a row for each look."""

from collections import Counter

import numpy as np

from tdabc_cli.models.invasion.survey import Survey
from tdabc_cli.results import Cell, ResultTable

_COLUMNS = ("group", "road", "age", "quadrat", "position", "offset", "presence")


def looks_table(survey: Survey) -> ResultTable:
    """List the sampled quadrats, with `year`, `visit` and covariates where the survey has them."""
    placed = survey.rows
    extra: dict[str, list[Cell]] = {}
    if survey.years is not None:
        extra["year"] = list(map(_plain, survey.years.tolist()))
    seen: Counter[tuple[int, float]] = Counter()
    repeats: list[Cell] = []
    for key in zip(placed.road.tolist(), survey.ages.tolist(), strict=True):
        seen[key] += 1
        repeats.append(seen[key])
    if max(seen.values()) > 1:
        extra["visit"] = repeats
    for name, values in survey.covariates.items():
        if name not in _COLUMNS:
            extra[name] = list(map(_plain, values[placed.road].tolist()))
    rows = []
    for row, quadrat in np.argwhere(survey.sampled).tolist():
        road, at = placed.road[row], (row, quadrat)
        numbers = survey.ages[row], quadrat + 1, placed.positions[at], placed.offsets[at], survey.presence[at]
        names = survey.groups[survey.group_index[road]], survey.names[road]
        rows.append([*names, *(_plain(float(n)) for n in numbers), *(cells[row] for cells in extra.values())])
    return ResultTable([*_COLUMNS, *extra], rows, label_columns=2)


def _plain(value: float | str) -> Cell:
    return int(value) if isinstance(value, float) and value.is_integer() else value
