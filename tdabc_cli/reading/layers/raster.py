"""Habitat from the classes of a raster, which is read a window at a time, so it may be of any size.

Every window counts towards the habitat's area. Only the cells near the roads are traced as polygons.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import rasterio
import shapely
from pyproj import Transformer
from pyproj.exceptions import ProjError
from rasterio.errors import NotGeoreferencedWarning, RasterioError, RasterioIOError
from rasterio.features import shapes
from rasterio.transform import Affine
from rasterio.windows import Window

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.crs import choose_crs, metres_a_unit, repaired, transformer
from tdabc_cli.reading.layers.datasets import OFFLINE, Dataset
from tdabc_cli.reading.layers.file import single_parts
from tdabc_cli.reading.layers.source import LayerSource
from tdabc_cli.wording import first_few

MOST_CORNERS = 2_000_000  # of the traced outlines; beyond it the cells are sampled
WINDOW = 1024  # cells a side

_STRIDES = (1, 2, 4, 8, 16, 32, 64)  # each divides WINDOW
_BLOCK_METRES = 2000.0  # within a block, cells have one area and edges stay straight
_CACHE_BYTES = 256 * 2**20

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class _Cover:
    """A cover is an open raster, with the classes that are habitat and the bounds to trace, in metres."""

    raster: rasterio.DatasetReader
    classes: np.ndarray
    to_metres: Transformer
    block: int  # cells a side
    bounds: Bounds

    def windows(self) -> Iterator[Window]:
        height, width = self.raster.shape
        for row in range(0, height, WINDOW):
            for column in range(0, width, WINDOW):
                yield Window(column, row, min(WINDOW, width - column), min(WINDOW, height - row))

    def place(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Turn positions in cells into x + iy in metres."""
        a, b, c, d, e, f = self.raster.transform[:6]
        x, y = self.to_metres.transform(a * column + b * row + c, d * column + e * row + f)
        return x + 1j * y

    def read(self, window: Window) -> tuple[np.ndarray, float, set[float]]:
        """Mark a window's habitat near the bounds, and give the m² of all its habitat, and the classes."""
        values = self.raster.read(1, window=window)
        habitat, found = np.zeros(values.shape, bool), set()
        for value in self.classes:
            if (cells := values == value).any():
                habitat |= cells
                found.add(float(value))
        if not found:
            return habitat, 0.0, found
        rows, columns = (np.arange(0, size, self.block) for size in values.shape)
        counts = np.add.reduceat(np.add.reduceat(habitat, columns, axis=1, dtype=np.int32), rows)
        heights, widths = np.diff(rows, append=values.shape[0]), np.diff(columns, append=values.shape[1])
        column, row = np.meshgrid(window.col_off + columns + widths / 2, window.row_off + rows + heights / 2)
        with np.errstate(invalid="ignore"):  # a corner of the raster may lie off the Earth
            left, right = self.place(column - 0.5, row), self.place(column + 0.5, row)
            across, down = right - left, self.place(column, row + 0.5) - self.place(column, row - 0.5)
            area = np.nansum(counts * np.abs((across.conj() * down).imag))
            middle, margin = (left + right) / 2, self.block * (np.abs(across) + np.abs(down))
            west, south, east, north = self.bounds
            near = (west - margin < middle.real) & (middle.real < east + margin)
            near &= (south - margin < middle.imag) & (middle.imag < north + margin)
        return habitat & near.repeat(heights, axis=0).repeat(widths, axis=1), float(area), found


def read_raster_habitat(
    source: LayerSource, dataset: Dataset, classes: Sequence[float], crs: str, bounds: Bounds
) -> tuple[np.ndarray, float, tuple[str, ...]]:
    """Return the habitat's polygons about `bounds` in the local `crs`, all its m², and any cautions."""
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **OFFLINE), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(dataset.address, driver=dataset.raster_driver) as raster:
                return _habitat(source, raster, classes, crs, bounds)
    except (RasterioError, RasterioIOError, ProjError) as error:  # in 1.3, the first two are unrelated
        raise InputError(
            f"{source.path}: cannot be read as a raster ({error.__cause__ or error}). Give a whole GeoTIFF."
        ) from error


def _habitat(
    source: LayerSource, raster: rasterio.DatasetReader, classes: Sequence[float], crs: str, bounds: Bounds
) -> tuple[np.ndarray, float, tuple[str, ...]]:
    path, option = source.path, source.option("classes")
    if raster.transform.is_identity:
        raise InputError(f"{path}: its cells have no coordinates. Georeference it in a GIS.")
    if not classes:
        raise InputError(f"{path} is a raster. Say which values are habitat with {option}. {_values(raster)}")
    middle = np.array([raster.xy(raster.height // 2, raster.width // 2)])
    own, cautions = choose_crs(source, raster.crs.to_wkt() if raster.crs else None, middle, "cells")
    cell = max(raster.res) * metres_a_unit(own)
    kind = raster.dtypes[0] if raster.dtypes[0].startswith("float") else float
    block = int(np.clip(_BLOCK_METRES / cell, 1, WINDOW))
    cover = _Cover(raster, np.array(classes, kind), transformer(own, crs), block, bounds)
    area, found, near, corners = 0.0, set[float](), [], np.zeros(len(_STRIDES), np.int64)
    for window in cover.windows():
        habitat, more, seen = cover.read(window)
        area, found = area + more, found | seen
        if habitat.any():
            near.append(window)
            corners += [_corners(_sampled(habitat, stride)) for stride in _STRIDES]
    if absent := [f"{value:g}" for value in cover.classes.tolist() if value not in found]:
        text = f"{path}: no cell has the value {first_few(absent)} of {option}. {_values(raster)}"
        if not found:
            raise InputError(text)
        cautions += (text,)
    if not near:
        raise InputError(
            f"The layers do not overlap: no habitat in {path} is within reach of the roads. Check that they "
            "cover the same place, and each one's CRS."
        )
    if raster.count > 1:
        cautions += (f"{path} has {raster.count} bands, and only the first was read.",)
    stride = next((s for s, count in zip(_STRIDES, corners, strict=True) if count <= MOST_CORNERS), 64)
    if stride > 1:
        cautions += (
            f"{path}: the habitat is too intricate to trace cell by cell, so it was sampled at every "
            f"{stride} cells (about {stride * cell:,.0f} m). Large areas stay right; small patches do not.",
        )
    return _traced(cover, near, stride), area, cautions


def _values(raster: rasterio.DatasetReader) -> str:
    """List the values in the window at the raster's middle, for a message."""
    row, column = (max(size - WINDOW, 0) // 2 for size in raster.shape)
    window = Window(column, row, min(WINDOW, raster.width), min(WINDOW, raster.height))
    values = np.unique(raster.read(1, window=window)).tolist()
    return f"Its values include: {first_few((f'{v:g}' for v in values if v != raster.nodata), 30)}."


def _sampled(habitat: np.ndarray, stride: int) -> np.ndarray:
    """Let one cell stand for each square of them. Unlike a majority, this keeps rare habitat's share."""
    return habitat[stride // 2 :: stride, stride // 2 :: stride]


def _corners(habitat: np.ndarray) -> int:
    """Count the outline's corners: the points with an odd number of habitat cells around them."""
    return int(np.count_nonzero(np.diff(np.diff(np.pad(habitat, 1), axis=0), axis=1)))


def _traced(cover: _Cover, windows: Sequence[Window], stride: int) -> np.ndarray:
    """Outline the habitat in cells, where the windows' edges meet exactly, and then turn it into metres."""
    inner, at_edges = [], []
    for window in windows:
        habitat = np.ascontiguousarray(_sampled(cover.read(window)[0], stride))
        if not habitat.any():
            continue
        to_cells = Affine(stride, 0, window.col_off, 0, stride, window.row_off)
        outlines = shapes(habitat.view(np.uint8), habitat, transform=to_cells)
        polygons = repaired(np.array([shapely.geometry.shape(outline) for outline, _ in outlines]))
        at_edge = (shapely.bounds(polygons) % WINDOW == 0).any(axis=1)
        inner.append(polygons[~at_edge])
        at_edges.append(polygons[at_edge])
    if not inner:
        return np.empty(0, object)
    polygons, _ = single_parts(np.concatenate([*inner, [shapely.union_all(np.concatenate(at_edges))]]), 2)

    def in_metres(cells: np.ndarray) -> np.ndarray:
        return cover.place(*cells.T).view(float).reshape(-1, 2)

    return shapely.transform(shapely.segmentize(polygons, cover.block), in_metres)
