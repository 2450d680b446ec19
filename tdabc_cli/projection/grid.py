"""The probability map's cells are chosen to suit the landscape and the spread."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.landscape import Landscape

_MOST_CELLS_A_SIDE = 2000
_FEWEST_CELLS_A_SIDE = 400
_CELLS_A_REACH = 50  # finer cells cost time, and show no more of a smooth surface
_MOST_CELLS = 25_000_000
_MOST_CELLS_IN_ALL_YEARS = 200_000_000
_ROUND_SIZES = (1, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10)


class Grid(NamedTuple):
    """A grid has square cells, in rows from the north. Its lengths are in metres."""

    west: float
    north: float
    cell: float
    rows: int
    columns: int

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Give the west, south, east and north edges."""
        return self.west, self.north - self.rows * self.cell, self.west + self.columns * self.cell, self.north

    @property
    def transform(self) -> Affine:
        """Give the map from (column, row) to coordinates."""
        return Affine(self.cell, 0, self.west, 0, -self.cell, self.north)

    def centres_within(self, habitat: shapely.Geometry | None) -> np.ndarray:
        """Mark the cells whose centres lie in the habitat, as (row, column); all if there is none."""
        shape = (self.rows, self.columns)
        if habitat is None:
            return np.ones(shape, bool)
        return rasterize(shapely.get_parts(habitat), shape, transform=self.transform, dtype="uint8") > 0


def choose_grid(landscape: Landscape, reach: float, year_count: int, cell: float | None = None) -> Grid:
    """Lay a grid over all the habitat that the invasion could reach, which is `reach` metres from a road.

    `cell` is in metres, and None picks a round size. Too many cells for `year_count` maps is an
    `InputError`.
    """
    west, south, east, north = _extent(landscape, reach)
    if cell is None:
        side = max(east - west, north - south)
        finest = side / min(_MOST_CELLS_A_SIDE, 0.99 * math.sqrt(_MOST_CELLS_IN_ALL_YEARS / year_count))
        cell = _rounded_up(max(finest, min(reach / _CELLS_A_REACH, side / _FEWEST_CELLS_A_SIDE)))
    rows, columns = math.ceil((north - south) / cell), math.ceil((east - west) / cell)
    most = min(_MOST_CELLS, _MOST_CELLS_IN_ALL_YEARS // year_count)
    if rows * columns > most:
        raise InputError(
            f"--cell-size {cell:g} makes a map of {rows * columns:,} cells, and the limit is {most:,}. "
            "Choose larger cells."
        )
    return Grid(west, north, float(cell), rows, columns)


def _extent(landscape: Landscape, reach: float) -> tuple[float, float, float, float]:
    margin = max(reach, 1.0)  # a straight road's own bounds may have no area
    reached = shapely.box(*shapely.total_bounds(landscape.roads.lines) + margin * np.array([-1, -1, 1, 1]))
    if landscape.habitat is None:
        return reached.bounds
    habitat = landscape.habitat.envelope
    shared = reached.intersection(habitat)
    return (shared if shared.area > 0 else habitat).bounds


def _rounded_up(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size))
    return next(step * decade for step in _ROUND_SIZES if step * decade >= size)
