"""Small map layers for the tests of projection."""

from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyproj import Transformer

from tdabc_cli.projection.introductions import Network
from tdabc_cli.reading.layers.landscape import Landscape
from tdabc_cli.reading.layers.roads import Roads, RoadSource, read_roads
from tdabc_cli.reading.layers.source import LayerSource

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "data" / "landscape"
# The tests draw their shapes in this projection, whose metres are true near its origin.
TRUE_METRES = "+proj=tmerc +lat_0=55 +lon_0=-113 +k=1 +datum=WGS84"


def write_layer(path, shapes, crs="EPSG:4326", *, drawn_in=TRUE_METRES, layer=None, declare=True, **fields):
    """Convert the shapes to `crs` and write them. With `declare=False` the file does not say so."""
    convert = Transformer.from_crs(drawn_in, crs, always_xy=True).transform
    shapes = np.array(shapes, dtype=object)
    for i, shape in enumerate(shapes):
        if shape is not None:
            shapes[i] = shapely.transform(shape, convert, include_z=shape.has_z, interleaved=False)
    columns = [np.array(v, dtype=object if isinstance(v[0], str) else None) for v in fields.values()]
    kinds = {shape.geom_type + " Z" * shape.has_z for shape in shapes if shape is not None}
    kind = kinds.pop() if len(kinds) == 1 else "Unknown"
    crs = crs if declare else None
    driver = {".gdb": "OpenFileGDB", ".kml": "LIBKML"}.get(Path(path).suffix)
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(shapes),
        columns,
        list(fields),
        layer=layer,
        driver=driver,
        geometry_type=kind,
        crs=crs,
    )
    return path


def read(roads, habitat=None, where=None, *, reach=1e5, classes=(), known_groups=None, **fields):
    """Each layer is a path or a LayerSource. `where` selects habitat."""
    roads = roads if isinstance(roads, LayerSource) else LayerSource(roads)
    landscape = Landscape.of(read_roads([RoadSource(roads, **fields)], known_groups))
    if habitat is None:
        return landscape
    habitat = habitat if isinstance(habitat, LayerSource) else LayerSource(habitat, where=where)
    return landscape.with_habitat(habitat, reach, classes)


def straight_road(length=10_000, y=0):
    return shapely.LineString([(-length / 2, y), (length / 2, y)])


def network(lines, built, groups=None):
    return Network.of(
        Roads(np.array(lines), np.array(built, float), None if groups is None else np.array(groups))
    )


def beside_endless_road(distance, rate, nu, age):
    """The chance of invasion, from the closed form of the integral along a straight road."""
    reach = nu * age
    distance = np.clip(np.abs(distance), 1e-9, reach)
    half = np.sqrt(reach**2 - distance**2)
    return -np.expm1(-rate * (reach * half - distance**2 * np.arcsinh(half / distance)) / nu)


def invaded_width(rate, nu, age):
    """The mean invaded area for each metre of an endless road."""
    distance = np.linspace(0, nu * age, 20_001)
    return 2 * np.trapezoid(beside_endless_road(distance, rate, nu, age), distance)


def standard_error(values):
    return np.std(values, ddof=1) / np.sqrt(len(values))
