"""Exposure is the expected number of introductions that have reached a place, for each unit of λ.

For a place z it is the integral, along the roads, of the time between a road's building and the last moment
at which an introduction there could still reach z. With no trend that time is max(0, age − distance/ν). The
chance that z is invaded is 1 − exp(−λ × exposure).
"""

import math
from typing import NamedTuple

import numpy as np

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.models.scenario import Clock
from tdabc_cli.projection.grid import Grid
from tdabc_cli.projection.introductions import Network
from tdabc_cli.projection.strips import ranks_within

_STEPS_A_REACH = 16
_MOST_STEPS = 4_000_000
_CELL_VISITS_A_CALL = 50_000_000  # compiled code cannot be interrupted


class _Steps(NamedTuple):
    """Steps are short pieces of road, each taken to lie at its middle."""

    x: np.ndarray
    y: np.ndarray
    length: np.ndarray
    built: np.ndarray


def exposure(
    network: Network, lines: np.ndarray, nu: float, clock: Clock, year: float, grid: Grid
) -> np.ndarray:
    """Return the exposure at each cell's centre in `year`, as (row, column), in metre-years.

    Only the network's lines with the indices `lines` count. `nu` is in m/yr.
    """
    field = np.zeros((grid.rows, grid.columns))
    lines = lines[network.roads.built[lines] < year]
    if nu <= 0 or not len(lines):
        return field
    steps = _steps(network, lines, nu * (year - network.roads.built[lines]))
    cells_a_step = min((2 * nu * (year - steps.built.min()) / grid.cell + 1) ** 2, field.size)
    batch = math.ceil(_CELL_VISITS_A_CALL / cells_a_step)
    for start in range(0, len(steps.x), batch):
        some = _Steps(*(column[start : start + batch] for column in steps))
        _add_exposure(some, float(nu), clock.trend, float(clock.survey_year), float(year), grid, field)
    return field


def _steps(network: Network, lines: np.ndarray, reach: np.ndarray) -> _Steps:
    length = network.length[lines]
    counts = np.ceil(length / np.maximum(reach / _STEPS_A_REACH, length.sum() / _MOST_STEPS)).astype(np.int64)
    member, rank = ranks_within(counts)
    step = (length / counts)[member]
    x, y = network.locate(network.start[lines][member] + (rank + 0.5) * step)
    return _Steps(x, y, step, network.roads.built[lines][member].astype(float))


@kernel
def _add_exposure(
    steps: _Steps, nu: float, trend: float, survey_year: float, year: float, grid: Grid, field: np.ndarray
) -> None:
    years_a_cell = grid.cell / nu
    for i in range(len(steps.x)):
        # In cells, with the centres at whole numbers.
        x, y = (steps.x[i] - grid.west) / grid.cell - 0.5, (grid.north - steps.y[i]) / grid.cell - 0.5
        reach = (year - steps.built[i]) / years_a_cell
        opened = _clock_reading(steps.built[i] - survey_year, trend)
        for row in range(max(math.ceil(y - reach), 0), min(math.floor(y + reach) + 1, grid.rows)):
            half = math.sqrt(max(reach**2 - (row - y) ** 2, 0.0))
            for column in range(max(math.ceil(x - half), 0), min(math.floor(x + half) + 1, grid.columns)):
                latest = year - years_a_cell * math.sqrt((row - y) ** 2 + (column - x) ** 2)
                duration = max(_clock_reading(latest - survey_year, trend) - opened, 0.0)
                field[row, column] += steps.length[i] * duration


@inline
def _clock_reading(since_survey: float, trend: float) -> float:
    """Compute `Clock.reading` in compiled code."""
    return since_survey if trend == 0 or since_survey >= 0 else math.expm1(trend * since_survey) / trend
