"""A projection's files, among them a GeoTIFF and a GeoPackage, go into one folder."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyogrio
import rasterio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.transform import Affine

from tdabc_cli.errors import InputError, TdabcError
from tdabc_cli.reading.layers.crs import repaired, transformed
from tdabc_cli.store.files import move_together

PROBABILITY_FILE = "probability.tif"
POLYGONS_FILE = "realisation.gpkg"
PICTURE_FILE = "map.png"
SUMMARY_FILE = "projection.json"
FILES = (PROBABILITY_FILE, POLYGONS_FILE, PICTURE_FILE, SUMMARY_FILE)

# A GIS leaves these beside a file, and would apply them to its replacement.
_SIDECARS = (
    f"{PROBABILITY_FILE}.aux.xml",
    f"{PROBABILITY_FILE}.ovr",
    f"{POLYGONS_FILE}-wal",
    f"{POLYGONS_FILE}-shm",
)


def require_room(folder: Path, force: bool) -> None:
    """Refuse a folder that cannot take the files, or where they would replace others unasked."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Give -o a folder.")
    taken = [name for name in FILES if (folder / name).exists()]
    if any((folder / name).is_dir() for name in taken):
        raise InputError(
            f"{folder} has a folder in the place of one of {', '.join(taken)}. Choose another -o."
        )
    if taken and not force:
        raise InputError(f"{folder} already has {', '.join(taken)}. Choose another -o, or add --force.")


@contextmanager
def staged(folder: Path, force: bool) -> Iterator[Path]:
    """Yield a scratch folder in which to write FILES. They move to `folder` only when all are complete."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder, ignore_cleanup_errors=True) as scratch:
        yield Path(scratch).absolute()
        require_room(folder, force)  # another projection may have finished meanwhile
        move_together(FILES, Path(scratch), folder, outdated=_SIDECARS)


def write_probability(
    path: Path, maps: np.ndarray, years: Sequence[int], transform: Affine, crs_wkt: str
) -> None:
    """Write (year, row, column) maps as a GeoTIFF with one band a year, and NaN for no data."""
    count, height, width = maps.shape
    shape = {"count": count, "height": height, "width": width, "dtype": "float32", "nodata": np.nan}
    layout = {"compress": "deflate", "predictor": 3, "tiled": True, "interleave": "band"}
    # Written from memory by Python, since GDAL only logs a failure to flush a file on closing it.
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=crs_wkt, transform=transform, **shape, **layout) as raster:
            raster.write(maps)
            raster.descriptions = tuple(map(str, years))
        path.write_bytes(memory.getbuffer())


def write_polygons(path: Path, patches: Mapping[int, np.ndarray], crs_wkt: str, output_wkt: str) -> None:
    """Write each year's polygons as a layer of a GeoPackage in `output_wkt`, with a feature for each patch.

    The polygons are in the equal-area `crs_wkt`, where their areas are measured.
    """
    # pyogrio reads a path as a URL, and would cut the user's at a ! or ;.
    with tempfile.TemporaryDirectory(prefix="tdabc-") as scratch:
        draft = Path(scratch) / path.name
        for year, polygons in patches.items():
            shapes = (
                polygons if output_wkt == crs_wkt else repaired(transformed(polygons, crs_wkt, output_wkt))
            )
            try:
                pyogrio.raw.write(
                    str(draft),
                    shapely.to_wkb(shapes),
                    [np.full(len(polygons), year, np.int32), shapely.area(polygons) / 1e6],
                    ["year", "area_km2"],
                    layer=f"invaded_{year}",
                    driver="GPKG",
                    geometry_type="MultiPolygon" if (several := _has_multipart(shapes)) else "Polygon",
                    promote_to_multi=several,
                    crs=output_wkt,
                    dataset_options={
                        "VERSION": "1.2"
                    },  # later versions draw warnings from older GIS programs
                )
            except (DataSourceError, DataLayerError) as error:
                raise TdabcError(f"{path.name} could not be written: {error}") from error
        shutil.copyfile(draft, path)


def _has_multipart(shapes: np.ndarray) -> bool:
    return bool((shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOLYGON).any())
