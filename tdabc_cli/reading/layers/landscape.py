"""A landscape is roads, habitat and zones, checked, in true metres."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.crs import in_lon_lat, in_metres, repaired
from tdabc_cli.reading.layers.datasets import open_datasets
from tdabc_cli.reading.layers.fields import column_of, texts_of
from tdabc_cli.reading.layers.file import Features, read_features, single_parts
from tdabc_cli.reading.layers.raster import Bounds, read_raster_habitat
from tdabc_cli.reading.layers.roads import RoadLayers, Roads
from tdabc_cli.reading.layers.source import POLYGONS, LayerSource
from tdabc_cli.wording import first_few

_NEARBY = 1000.0  # metres; layers this close belong together, whether or not the invasion links them
_UNNAMED_ZONE = "(no name)"


@dataclass(frozen=True, eq=False)
class Landscape:
    """Roads, habitat and zones are in one equal-area projection, centred on the roads."""

    roads: Roads
    habitat: shapely.MultiPolygon | None  # valid, with overlaps counted once; None: all land is habitat
    crs_wkt: str
    habitat_area: float | None = None  # m² in the whole layer; a raster's `habitat` is only what is needed
    zones: Mapping[str, shapely.MultiPolygon] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()

    @classmethod
    def of(cls, layers: RoadLayers) -> "Landscape":
        """Start with roads alone."""
        return cls(layers.roads, None, layers.crs.to_wkt(), cautions=layers.cautions)

    def with_zones(self, source: LayerSource, name_field: str, reach: float) -> "Landscape":
        """Add zones, before any habitat. Polygons that share a name are one zone.

        `reach` is the farthest that the invasion gets from a road, in metres.
        """
        features = read_features(source, POLYGONS)
        names = texts_of(column_of(features, name_field, "name_field"))
        polygons, feature, cautions = self._polygons(features)
        self._require_overlap(polygons, reach, "zones")
        if (unnamed := names == "").any():
            names[unnamed] = _UNNAMED_ZONE
            cautions += (
                f"{source.path}: the features with no {name_field!r} (ids "
                f"{first_few(features.ids[unnamed])}) were taken as one zone, {_UNNAMED_ZONE}.",
            )
        names = names[feature]
        zones = {name: _united(polygons[names == name]) for name in dict.fromkeys(names)}
        return replace(self, zones=zones, cautions=self.cautions + cautions)

    def with_habitat(self, source: LayerSource, reach: float, classes: Sequence[float] = ()) -> "Landscape":
        """Add habitat from polygons, or from the `classes` of a raster. `reach` is as in `with_zones`."""
        if traced := self._raster_habitat(source, reach, classes):
            polygons, area, cautions = traced
            habitat = shapely.multipolygons(single_parts(repaired(polygons), POLYGONS.dimension)[0])
        else:
            polygons, _, cautions = self._polygons(read_features(source, POLYGONS))
            habitat = _united(polygons)
            area = habitat.area
        self._require_overlap(shapely.get_parts(habitat), reach, "habitat patches")
        return replace(self, habitat=habitat, habitat_area=area, cautions=self.cautions + cautions)

    def _raster_habitat(
        self, source: LayerSource, reach: float, classes: Sequence[float]
    ) -> tuple[np.ndarray, float, tuple[str, ...]] | None:
        """Read the source if it is a raster. In a zip or folder of both kinds, `classes` decide."""
        path, option = source.path, source.option
        with open_datasets(source) as datasets:
            rasters = [dataset for dataset in datasets if dataset.raster_driver]
            if not classes and len(rasters) < len(datasets):
                return None
            if not rasters:
                raise InputError(
                    f"{path} is not a raster, which {option('classes')} needs. Select polygons with "
                    f"{option('where')}."
                )
            if source.where:
                raise InputError(f"{path} is a raster. Use {option('classes')}, not {option('where')}.")
            named = [one for one in rasters if source.layer in (None, one.name.stem, str(one.name))]
            if len(named) != 1:
                names = first_few(one.name for one in rasters)
                raise InputError(f"{path}: choose one of its rasters with {option('layer')}: {names}.")
            return read_raster_habitat(source, named[0], classes, self.crs_wkt, self._bounds(reach))

    def _bounds(self, reach: float) -> Bounds:
        """Bound all that the invasion can reach, and the zones."""
        reached = shapely.total_bounds(self.roads.lines) + max(reach, _NEARBY) * np.array([-1, -1, 1, 1])
        return tuple(shapely.total_bounds([shapely.box(*reached), *self.zones.values()]))

    def _polygons(self, features: Features) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
        """Return valid polygons in metres, the feature of each, and the layer's cautions."""
        lon_lat, cautions = in_lon_lat(features)
        shapes = repaired(in_metres(features, lon_lat, self.crs_wkt))
        polygons, part = single_parts(shapes, POLYGONS.dimension)
        if not len(polygons):
            raise InputError(f"{features.path}: all {len(shapes):,} polygons have no area. Check the layer.")
        return polygons, features.owner[part], cautions

    def _require_overlap(self, polygons: np.ndarray, reach: float, noun: str) -> None:
        lines = self.roads.lines
        gaps = shapely.distance(shapely.box(*shapely.total_bounds(lines)), shapely.envelope(polygons))
        if (gap := gaps.min(initial=np.inf)) > max(reach, _NEARBY):
            raise InputError(
                f"The layers do not overlap: all {len(polygons):,} {noun} lie {gap / 1000:,.1f} km or more "
                f"from the {len(lines):,} roads. Check that they cover the same place, and each one's CRS."
            )


def _united(polygons: np.ndarray) -> shapely.MultiPolygon:
    return shapely.multipolygons(shapely.get_parts(shapely.disjoint_subset_union_all(polygons)))
