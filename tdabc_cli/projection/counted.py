"""Where the probability of invasion has no formula, it is the share of realisations that reach a place.

That is so when roads have rates of their own, and when the invasion is drawn given the plots.
"""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import shapely

from tdabc_cli.engine.jit import kernel
from tdabc_cli.projection.area import Scratch, merge, unite_chords
from tdabc_cli.projection.grid import Grid
from tdabc_cli.projection.introductions import Discs
from tdabc_cli.projection.realisations import OnProgress, Realisations
from tdabc_cli.reading.layers.crs import transformed

_FEWEST, _MOST = 1_000, 2_500  # realisations
_DISCS = 30_000_000  # in all the realisations and years, which take some seconds
_TRIALS = 8
_SWEEPS = 2  # between realisations given the plots


class CountedMaps(NamedTuple):
    """These are the shares of the `realisations` that reach each cell's centre, and each look's plot."""

    cells: np.ndarray  # (year, row, column)
    plots: np.ndarray  # (year, look)
    realisations: int


def counted_maps(realisations: Realisations, grid: Grid, on_progress: OnProgress) -> CountedMaps:
    """Count over as many realisations as are quick to draw, and no fewer than the areas have."""
    years, fitted = realisations.years, realisations.scenario.fitted
    trials = islice(replace(realisations, count=_TRIALS).invasions(_SWEEPS), _TRIALS)
    discs = len(years) * np.mean([len(invasion.x) + 1 for invasion in trials])
    count = max(realisations.count, int(np.clip(_DISCS // discs, _FEWEST, _MOST)))
    points, radius = (fitted.points, fitted.radius) if fitted else (np.empty((0, 2)), 0.0)
    order = np.argsort(points[:, 0])
    places = Discs(points[order, 0], points[order, 1], np.full(len(order), float(radius)))
    changes = np.zeros((len(years), grid.rows, grid.columns + 1), np.int32)
    reached = np.zeros((len(years), len(order)))
    on_progress(0, count)
    for done, invasion in enumerate(replace(realisations, count=count).invasions(_SWEEPS), 1):
        for band, year in enumerate(years):
            invaded = invasion.discs(year)
            add_cover(invaded, grid, changes[band])
            if len(order):
                reached[band, order] += _touched(invaded, places, np.zeros(len(order), bool))
        on_progress(done, count)
    cells = np.cumsum(changes, axis=2, out=changes)[..., :-1].astype(np.float32)
    cells /= count
    return CountedMaps(cells, reached / count, count)


def show_plots(
    maps: np.ndarray, grid: Grid, points: np.ndarray, chances: np.ndarray, crs_wkt: str, maps_wkt: str
) -> None:
    """Give each cell of habitat that holds plots the highest of their `chances`, which are (year, plot)."""
    if crs_wkt != maps_wkt:
        points = shapely.get_coordinates(transformed(shapely.points(points), crs_wkt, maps_wkt))
    row = np.floor((grid.north - points[:, 1]) / grid.cell).astype(np.int64)
    column = np.floor((points[:, 0] - grid.west) / grid.cell).astype(np.int64)
    inside = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
    cells = row[inside], column[inside]
    for band, chance in zip(maps, chances, strict=True):
        band[cells] *= 0  # NaN, for other land, stays
        with np.errstate(invalid="ignore"):
            np.maximum.at(band, cells, chance[inside].astype(band.dtype))


def add_cover(discs: Discs, grid: Grid, changes: np.ndarray) -> None:
    """Add 1 at the cells whose centres the discs cover, to counts that are held as differences along rows.

    `changes` is (row, column + 1). The cost follows the discs' chords, and not the cells.
    """
    # In cells, with the centres at whole numbers.
    x, y = (discs.x - grid.west) / grid.cell - 0.5, (grid.north - discs.y) / grid.cell - 0.5
    radius = discs.radius / grid.cell
    first_row = np.maximum(np.ceil(y - radius), 0).astype(np.int64)
    order = np.lexsort((x, first_row))
    scratch = Scratch(*np.empty((2, len(x)), np.int64), *np.empty((2, len(x))))
    _add_chords(Discs(x[order], y[order], radius[order]), first_row[order], scratch, changes)


@kernel
def _add_chords(discs: Discs, first_row: np.ndarray, scratch: Scratch, changes: np.ndarray) -> None:
    met, meeting, count, waiting = scratch.met, scratch.meeting, 0, 0
    for row in range(len(changes)):
        arrived = waiting
        while waiting < len(first_row) and first_row[waiting] == row:
            waiting += 1
        count = merge(discs, float(row), met[:count], arrived, waiting, meeting)
        for i in range(unite_chords(discs, float(row), meeting[:count], scratch.starts, scratch.ends)):
            first = max(np.ceil(scratch.starts[i]), 0.0)
            end = min(np.floor(scratch.ends[i]) + 1, changes.shape[1] - 1.0)
            if first < end:
                changes[row, int(first)] += 1
                changes[row, int(end)] -= 1
        met, meeting = meeting, met


@kernel
def _touched(discs: Discs, places: Discs, touched: np.ndarray) -> np.ndarray:
    """Mark the places that any disc touches. They are of one size, and ascend in x."""
    for d in range(len(discs.x)):
        x, y, reach = discs.x[d], discs.y[d], discs.radius[d] + places.radius[0]
        i = np.searchsorted(places.x, x - reach)
        while i < len(touched) and places.x[i] <= x + reach:
            touched[i] |= (places.x[i] - x) ** 2 + (places.y[i] - y) ** 2 <= reach**2
            i += 1
    return touched
