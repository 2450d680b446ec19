"""Map layers in; roads and habitat out, checked, in true metres."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.crs import EARTH_RADIUS, centre, in_lon_lat, in_metres, local_crs, repaired
from tdabc_cli.reading.layers.fields import group_indices, years_built
from tdabc_cli.reading.layers.file import HABITAT, ROADS, Features, LayerSource, read_features, single_parts

_NEARBY = 1000.0  # metres; layers this close belong together, whether or not the invasion links them
_NOTABLE_DISTORTION = 0.01
_HEMISPHERE = 2**0.5 * EARTH_RADIUS  # its radius in the projection


@dataclass(frozen=True, eq=False)
class Roads:
    """The roads are lines in metres, and every array has one entry a line."""

    lines: np.ndarray  # LineStrings of positive length
    built: np.ndarray  # calendar years
    group_index: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Landscape:
    """Roads and habitat in one equal-area projection, centred on the roads."""

    roads: Roads
    habitat: shapely.MultiPolygon | None  # valid, with overlaps counted once; None: all land is habitat
    crs_wkt: str
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class RoadFields:
    """These fields of the roads' layer give the year built and the group, one of `known_groups`."""

    year: str = "year"
    group: str | None = None
    known_groups: Sequence[str] = ()


def read_landscape(
    roads_source: LayerSource, habitat_source: LayerSource | None, fields: RoadFields
) -> Landscape:
    """Read the roads and any habitat, and project both into metres about the roads' centre."""
    features = read_features(roads_source, ROADS)
    lon_lat = in_lon_lat(features)
    crs = local_crs(*centre(lon_lat))
    roads = _roads(features, _projected(features, lon_lat, crs), fields)
    notices = features.notices + _distortion_notices(roads)
    if habitat_source is None:
        return Landscape(roads, None, crs.to_wkt(), notices)
    patches = read_features(habitat_source, HABITAT)
    return Landscape(roads, _habitat(patches, crs), crs.to_wkt(), notices + patches.notices)


def require_overlap(landscape: Landscape, reach: float) -> None:
    """Refuse layers of different places. `reach` is the farthest the invasion gets from a road, in metres."""
    if landscape.habitat is None:
        return
    lines, patches = landscape.roads.lines, shapely.get_parts(landscape.habitat)
    gap = shapely.distance(shapely.box(*shapely.total_bounds(lines)), shapely.envelope(patches)).min()
    if gap > max(reach, _NEARBY):
        raise InputError(
            f"The layers do not overlap: all {len(patches):,} habitat patches lie {gap / 1000:,.1f} km or "
            f"more from the {len(lines):,} roads. Check that they cover the same place, and each one's CRS."
        )


def _projected(features: Features, lon_lat: np.ndarray, crs: CRS) -> np.ndarray:
    """Return the parts in metres, refusing any on the far side of the Earth, which would turn inside out."""
    parts = in_metres(lon_lat, crs)
    points, part = shapely.get_coordinates(parts, return_index=True)
    far = np.unique(features.owner[part[~(np.hypot(*points.T) < _HEMISPHERE)]])
    if len(far):
        raise InputError(
            f"{features.path}: {len(far):,} of {len(features.ids):,} features lie on the other side of the "
            "Earth and do not overlap the roads' region. Check the CRS and that longitude comes before "
            "latitude, or remove those features."
        )
    return parts


def _roads(features: Features, lines: np.ndarray, fields: RoadFields) -> Roads:
    kept = shapely.length(lines) > 0
    if not kept.any():
        raise InputError(f"{features.path}: all {len(lines):,} lines have no length. Check the layer.")
    owner = features.owner[kept]
    built = years_built(features, fields.year)[owner]
    if fields.group is None:
        return Roads(lines[kept], built)
    return Roads(lines[kept], built, group_indices(features, fields.group, fields.known_groups)[owner])


def _habitat(features: Features, crs: CRS) -> shapely.MultiPolygon:
    polygons, _ = single_parts(repaired(_projected(features, in_lon_lat(features), crs)), HABITAT.dimension)
    if not len(polygons):
        raise InputError(
            f"{features.path}: all {len(features.parts):,} polygons have no area. Check the layer."
        )
    return shapely.multipolygons(shapely.get_parts(shapely.disjoint_subset_union_all(polygons)))


def _distortion_notices(roads: Roads) -> tuple[str, ...]:
    farthest = np.hypot(*shapely.get_coordinates(roads.lines).T).max()
    # At an angle c from the centre the radial scale is cos(c/2), about 1 - c²/8 (Snyder 1987).
    distortion = (farthest / EARTH_RADIUS) ** 2 / 8
    if distortion < _NOTABLE_DISTORTION:
        return ()
    return (
        f"The roads reach {farthest / 1000:,.0f} km from their centre, where lengths are off by up to "
        f"{distortion:.0%}. Look for stray features, or project the region in parts.",
    )
