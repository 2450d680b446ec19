"""From a layer's own coordinates to true metres, by way of longitude and latitude."""

import math

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion
from pyproj.exceptions import ProjError

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.file import Features

EARTH_RADIUS = 6_371_000.0
_LON_LAT = CRS("OGC:CRS84")
_LONGEST_EDGE = 2000.0  # metres; a longer edge would not stay straight in another projection
_MOST_UNITS = 1e9  # no coordinate on Earth is larger, in any usual unit


def in_lon_lat(features: Features) -> np.ndarray:
    """Return the parts in WGS 84 degrees, with vertices added along long edges."""
    crs = _declared_crs(features)
    points, part = shapely.get_coordinates(features.parts, return_index=True)
    unit = crs.axis_info[0].unit_conversion_factor  # in radians or metres
    limits = (2 * math.pi / unit, math.pi / 2 / unit) if crs.is_geographic else (_MOST_UNITS, _MOST_UNITS)
    _require_on_earth(features, crs, part[~(np.abs(points) <= limits).all(axis=1)])
    parts = features.parts.copy()
    longest = _LONGEST_EDGE / (unit * EARTH_RADIUS if crs.is_geographic else unit)
    long = shapely.length(parts) > longest
    # On a self-crossing polygon, GEOS's own repair after adding vertices would drop one of the lobes.
    parts[long] = shapely.segmentize(repaired(parts[long]), longest)
    try:
        parts = _transform(parts, crs, _LON_LAT)
    except ProjError as error:
        raise InputError(
            f"{features.path}: its CRS, {crs.name}, cannot be converted to longitude and latitude. "
            f"{_remedy(features)}"
        ) from error
    points, part = shapely.get_coordinates(parts, return_index=True)
    _require_on_earth(features, crs, part[~np.isfinite(points).all(axis=1)])
    return parts


def centre(lon_lat_parts: np.ndarray) -> tuple[float, float]:
    """Return the longitude and latitude of the parts' middle. They may lie across the 180th meridian."""
    lon, lat = shapely.get_coordinates(lon_lat_parts).T
    east = (lon - lon[0] + 180) % 360 - 180
    middle = lon[0] + (east.min() + east.max()) / 2
    return round(float((middle + 180) % 360 - 180), 2), round(float(lat.min() + lat.max()) / 2, 2)


def local_crs(lon: float, lat: float) -> CRS:
    """Return the Lambert azimuthal equal-area projection about a point, in metres.

    Areas are exact in it, and lengths are within 0.1% up to 500 km from its centre.
    """
    conversion = LambertAzimuthalEqualAreaConversion(lat, lon)
    return ProjectedCRS(conversion, name=f"Equal area at {lat:g}, {lon:g}", geodetic_crs=CRS("EPSG:4326"))


def in_metres(lon_lat_parts: np.ndarray, crs: CRS) -> np.ndarray:
    """Project parts from longitude and latitude into `crs`."""
    return _transform(lon_lat_parts, _LON_LAT, crs)


def _transform(parts: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return shapely.transform(parts, lambda points: np.column_stack(transformer.transform(*points.T)))


def repaired(shapes: np.ndarray) -> np.ndarray:
    """Return valid shapes that cover whatever the outer rings enclose, less the holes."""
    shapes = shapes.copy()
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return shapes


def _declared_crs(features: Features) -> CRS:
    try:
        crs = CRS(features.crs).to_2d() if features.crs else None
    except ProjError:
        crs = None
    # A GeoPackage marks a missing CRS with one that is named so.
    if crs is None or not (crs.is_geographic or crs.is_projected) or crs.name.startswith("Undefined"):
        raise InputError(
            f"{features.path}: its {len(features.ids):,} features have no coordinate reference system "
            f"(CRS) that places them on the Earth. {_remedy(features)}"
        )
    return crs


def _require_on_earth(features: Features, crs: CRS, stray_parts: np.ndarray) -> None:
    if not len(stray_parts):
        return
    count = len(np.unique(features.owner[stray_parts]))
    hint = " (GeoJSON that names no CRS is longitude, then latitude)" if crs.is_geographic else ""
    raise InputError(
        f"{features.path}: {count:,} of {len(features.ids):,} features have coordinates that are impossible "
        f"in {crs.name}, so the CRS is missing or wrong{hint}. {_remedy(features)}"
    )


def _remedy(features: Features) -> str:
    return f"Assign the right one in a GIS, or with: ogr2ogr -a_srs EPSG:CODE fixed.gpkg {features.path.name}"
