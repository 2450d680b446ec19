"""From a layer's own coordinates to true metres, by way of longitude and latitude."""

import math

import numpy as np
import shapely
from pyproj import CRS, Transformer, network
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion
from pyproj.exceptions import ProjError

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.file import Features
from tdabc_cli.reading.layers.source import LayerSource

EARTH_RADIUS = 6_371_000.0
LON_LAT = CRS("OGC:CRS84")
_LONGEST_EDGE = 2000.0  # metres; a longer edge would not stay straight in another projection
_MOST_UNITS = 1e9  # no coordinate on Earth is larger, in any usual unit
_HEMISPHERE = 2**0.5 * EARTH_RADIUS  # its radius in the local projection


def read_crs(text: str, option: str) -> CRS:
    """Read a CRS that the user gave with `option`: a code such as EPSG:3161, PROJ text or WKT."""
    crs = _on_earth(text)
    if crs is None:
        raise InputError(
            f"{option} {text!r} is not a coordinate reference system (CRS) that places things on the Earth. "
            "Give a code such as EPSG:3161, PROJ text or WKT."
        )
    return crs


def choose_crs(
    source: LayerSource, declared: str | None, points: np.ndarray, subject: str
) -> tuple[CRS, tuple[str, ...]]:
    """Choose between a file's own CRS and the user's, and give a caution if they conflict.

    `points` are coordinates in the file, as (point, 2). `subject` names its content, as in "3 features".
    """
    own, option = _on_earth(declared), source.option("crs")
    if source.crs is None:
        if own is None:
            raise InputError(
                f"{source.path}: its {subject} have no coordinate reference system (CRS) that places them on "
                f"the Earth. {_remedy(source)}"
            )
        return own, ()
    given = read_crs(source.crs, option)
    if own is None or not _possible(points, own).all():
        return given, ()
    if not source.crs_overrides or own.equals(given, ignore_axis_order=True):
        return own, ()
    return given, (f"{source.path} declares the CRS {own.name}, and was read in {given.name} by {option}.",)


def in_lon_lat(features: Features) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return the parts in WGS 84 degrees, with vertices added along long edges, and the layer's cautions."""
    points, part = shapely.get_coordinates(features.parts, return_index=True)
    crs, cautions = choose_crs(features.source, features.crs, points, f"{len(features.ids):,} features")
    _require_on_earth(features, crs, part[~_possible(points, crs)])
    parts = features.parts.copy()
    longest = _LONGEST_EDGE / metres_a_unit(crs)
    long = shapely.length(parts) > longest
    # On a self-crossing polygon, GEOS's own repair after adding vertices would drop one of the lobes.
    parts[long] = shapely.segmentize(repaired(parts[long]), longest)
    try:
        parts = transformed(parts, crs, LON_LAT)
    except ProjError as error:
        raise InputError(
            f"{features.path}: its CRS, {crs.name}, cannot be converted to longitude and latitude. "
            f"{_remedy(features.source)}"
        ) from error
    points, part = shapely.get_coordinates(parts, return_index=True)
    _require_on_earth(features, crs, part[~np.isfinite(points).all(axis=1)])
    return parts, features.cautions + cautions


def metres_a_unit(crs: CRS) -> float:
    """Return the nominal length of a CRS's unit. For an angle it is that along a meridian."""
    return crs.axis_info[0].unit_conversion_factor * (EARTH_RADIUS if crs.is_geographic else 1)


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


def in_metres(features: Features, lon_lat_parts: np.ndarray, crs: CRS | str) -> np.ndarray:
    """Project parts into a `local_crs`. Any on the Earth's far side would turn inside out, and is refused."""
    parts = transformed(lon_lat_parts, LON_LAT, crs)
    points, part = shapely.get_coordinates(parts, return_index=True)
    far = np.unique(features.owner[part[~(np.hypot(*points.T) < _HEMISPHERE)]])
    if len(far):
        raise InputError(
            f"{features.path}: {len(far):,} of {len(features.ids):,} features lie on the other side of the "
            "Earth and do not overlap the roads' region. Check the CRS and that longitude comes before "
            "latitude, or remove those features."
        )
    return parts


def transformer(source: CRS | str, target: CRS | str) -> Transformer:
    """Return the conversion between two CRSs, with x or longitude first."""
    network.set_network_enabled(False)  # a file's CRS can name a grid by its URL
    return Transformer.from_crs(source, target, always_xy=True)


def transformed(shapes: np.ndarray, source: CRS | str, target: CRS | str) -> np.ndarray:
    """Convert the shapes' vertices from one CRS to another."""
    convert = transformer(source, target).transform
    return shapely.transform(shapes, lambda points: np.column_stack(convert(*points.T)))


def repaired(shapes: np.ndarray) -> np.ndarray:
    """Return valid shapes that cover whatever the outer rings enclose, less the holes."""
    shapes = shapes.copy()
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return shapes


def _on_earth(text: str | None) -> CRS | None:
    try:
        crs = CRS(text).to_2d() if text else None
    except ProjError:
        return None
    # A GeoPackage marks a missing CRS with one that is named so.
    if crs is None or not (crs.is_geographic or crs.is_projected) or crs.name.startswith("Undefined"):
        return None
    return crs


def _possible(points: np.ndarray, crs: CRS) -> np.ndarray:
    unit = crs.axis_info[0].unit_conversion_factor  # in radians or metres
    limits = (2 * math.pi / unit, math.pi / 2 / unit) if crs.is_geographic else (_MOST_UNITS, _MOST_UNITS)
    return (np.abs(points) <= limits).all(axis=1)


def _require_on_earth(features: Features, crs: CRS, stray_parts: np.ndarray) -> None:
    if not len(stray_parts):
        return
    count = len(np.unique(features.owner[stray_parts]))
    hint = " (GeoJSON that names no CRS is longitude, then latitude)" if crs.is_geographic else ""
    raise InputError(
        f"{features.path}: {count:,} of {len(features.ids):,} features have coordinates that are impossible "
        f"in {crs.name}, so the CRS is missing or wrong{hint}. {_remedy(features.source)}"
    )


def _remedy(source: LayerSource) -> str:
    return f"Give the right one with {source.option('crs')}, as a code such as EPSG:3161."
