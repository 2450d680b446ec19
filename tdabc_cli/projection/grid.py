"""The probability map's cells are chosen to suit the landscape and the spread."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine
from scipy.ndimage import map_coordinates

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.crs import transformed, transformer
from tdabc_cli.reading.layers.landscape import Landscape

_MOST_CELLS_A_SIDE = 2000
_FEWEST_CELLS_A_SIDE = 400
_CELLS_A_REACH = 50  # finer cells cost time, and show no more of a smooth surface
_MOST_CELLS = 25_000_000
_MOST_CELLS_IN_ALL_YEARS = 200_000_000
_MOST_SLACK = 5  # a turned grid's bounds grow by less; one torn at a CRS's edge, by far more
_ROUND_SIZES = (1, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10)


class Grid(NamedTuple):
    """A grid has square cells, in rows from the north. Its lengths are in its CRS's unit."""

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


def masked_maps(maps: np.ndarray, grid: Grid, landscape: Landscape, crs_wkt: str) -> tuple[np.ndarray, Grid]:
    """Give (year, row, column) maps in a CRS, with NaN outside the habitat, and the grid that they are on.

    In a CRS other than the landscape's, each centre's value is interpolated, and habitat is marked afresh.
    """
    if crs_wkt == landscape.crs_wkt:
        return np.where(grid.centres_within(landscape.habitat), maps, np.nan), grid
    new = grid_in(grid, landscape.crs_wkt, crs_wkt)
    back = transformer(crs_wkt, landscape.crs_wkt).transform
    moved = np.full((len(maps), new.rows, new.columns), np.nan, np.float32)
    # A border that continues the slope serves the places beyond the outermost centres.
    padded = np.pad(maps, [(0, 0), (1, 1), (1, 1)], "reflect", reflect_type="odd").clip(0, 1)
    across = new.west + new.cell * (np.arange(new.columns) + 0.5)
    if landscape.habitat is not None:
        shapely.prepare(landscape.habitat)
    for row in range(new.rows):
        x, y = back(across, np.full(new.columns, new.north - new.cell * (row + 0.5)))
        inside = shapely.intersects_xy(shapely.box(*grid.bounds), x, y)
        if landscape.habitat is not None:
            inside &= shapely.intersects_xy(landscape.habitat, x, y)
        cells = np.array([grid.north - y[inside], x[inside] - grid.west]) / grid.cell + 0.5
        moved[:, row, inside] = [map_coordinates(band, cells, order=1) for band in padded]
    return moved, new


def grid_in(grid: Grid, crs_wkt: str, output_wkt: str) -> Grid:
    """Cover a grid with one in another CRS, whose cells have the same area on the ground."""
    box = shapely.box(*grid.bounds)
    (outline,) = transformed(np.array([box.segmentize(box.length / 400)]), crs_wkt, output_wkt)
    west, south, east, north = outline.bounds
    slack = _MOST_SLACK * (grid.rows / grid.columns + grid.columns / grid.rows)
    if (
        not (np.isfinite(outline.bounds).all() and outline.is_valid)
        or outline.envelope.area > slack * outline.area
    ):
        raise InputError(
            "--output-crs cannot show this region in one piece. Choose a CRS that is meant for it."
        )
    cell = float(f"{math.sqrt(outline.area / (grid.rows * grid.columns)):.2g}")
    return Grid(west, north, cell, math.ceil((north - south) / cell), math.ceil((east - west) / cell))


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
