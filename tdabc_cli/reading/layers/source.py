"""What the user says of a layer, and what it is read for. Nothing here needs the geo extra."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class LayerRole:
    """A role says which kind of shape is wanted from a layer."""

    geometry: str  # as GDAL names the single-part type
    shapes: str  # the same, in a sentence
    dimension: int


POINTS = LayerRole("Point", "points", 0)
LINES = LayerRole("LineString", "lines", 1)
POLYGONS = LayerRole("Polygon", "polygons", 2)


@dataclass(frozen=True)
class LayerSource:
    """A source names a file, and optionally a layer in it, an SQL condition on the features, and their CRS.

    `spelling` says how the user writes each setting, for messages: {"where": "--roads-where"}. Its keys are
    file, layer, where, crs, classes, name_field, year_field, group_field and unknown_year: also the defaults.
    """

    path: Path
    layer: str | None = None
    where: str | None = None
    crs: str | None = None
    crs_overrides: bool = True  # or else `crs` serves only if the file's own is missing or impossible
    spelling: Mapping[str, str] = field(default_factory=dict)

    def option(self, key: str) -> str:
        """Return a setting's name as the user writes it."""
        return self.spelling.get(key, key)
