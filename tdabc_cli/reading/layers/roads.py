"""Layers of lines in; one set of roads out, each stretch once, in true metres."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from pyproj import CRS

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.crs import EARTH_RADIUS, centre, in_lon_lat, in_metres, local_crs
from tdabc_cli.reading.layers.duplicates import without_duplicates
from tdabc_cli.reading.layers.fields import column_of, find_field, group_indices, texts_of, years_built
from tdabc_cli.reading.layers.file import Features, read_features
from tdabc_cli.reading.layers.source import LINES, LayerSource
from tdabc_cli.reading.layers.years import UnknownYear
from tdabc_cli.wording import counted

_NOTABLE_DISTORTION = 0.01


@dataclass(frozen=True)
class RoadSource:
    """A layer of roads has fields for the year built and the group, and a rule for unknown years."""

    layer: LayerSource
    year_field: str = "year"
    group_field: str | None = None
    unknown_year: UnknownYear | None = None  # from `read_unknown_year`; None refuses such roads


@dataclass(frozen=True, eq=False)
class Roads:
    """The roads are lines in metres, and every array has one entry a line."""

    lines: np.ndarray  # LineStrings of positive length
    built: np.ndarray  # calendar years; the middle of the span, where that is all that is known
    group_index: np.ndarray | None = None
    feature: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))  # through all the layers
    leeway: np.ndarray | float = 0.0  # the year built lies within so many years of `built`
    covariates: np.ndarray | None = None  # but this is (feature, covariate), for a chain with effects


@dataclass(frozen=True, eq=False)
class RoadLayers:
    """These are the roads, with all else that their layers gave."""

    roads: Roads
    crs: CRS  # a `local_crs` about the roads' centre
    groups: tuple[str, ...]  # what `group_index` counts; empty without a group field
    layers: tuple[Features, ...]  # `feature` numbers their features in turn; a dropped one has no line
    cautions: tuple[str, ...]

    def texts(self, name: str, key: str) -> np.ndarray:
        """Return a field as text for each feature; index it by `roads.feature` for each line.

        A null is empty. A layer that lacks the field is refused, naming the setting `key`.
        """
        return np.concatenate([texts_of(column_of(layer, name, key)) for layer in self.layers])


def read_roads(sources: Sequence[RoadSource], known_groups: Sequence[str] | None = None) -> RoadLayers:
    """Read and join layers of roads. A group must be among `known_groups`; None takes the layers' own."""
    layers = [read_features(source.layer, LINES) for source in sources]
    pairs = list(zip(sources, layers, strict=True))
    lon_lat, cautions_by_layer = zip(*map(in_lon_lat, layers), strict=True)
    spans, cautions = _spans(pairs)
    cautions = [text for texts in cautions_by_layer for text in texts] + cautions
    crs = local_crs(*centre(np.concatenate(lon_lat)))
    lines = np.concatenate([_lines(layer, parts, crs) for layer, parts in zip(layers, lon_lat, strict=True)])
    firsts = np.cumsum([0, *(len(layer.ids) for layer in layers[:-1])])
    feature = np.concatenate([first + layer.owner for first, layer in zip(firsts, layers, strict=True)])
    built, leeway = spans.mean(axis=1), np.ptp(spans, axis=1) / 2
    kept = (shapely.length(lines) > 0) & ~np.isnan(built[feature])
    if not kept.any():
        raise InputError(*cautions, "No road is left. Check the field that holds the year built.")
    pieces, line, repeats = without_duplicates(lines[kept], built[feature[kept]])
    if repeats:
        km = (shapely.length(lines[kept]).sum() - shapely.length(pieces).sum()) / 1000
        cautions.append(
            f"Found duplicates: {counted(repeats, 'line')} drawn wholly or partly over another, "
            f"{km:,.3f} km in all. Each stretch counts once, from its earliest year."
        )
    feature = feature[kept][line]
    groups, group_index = _groups(pairs, known_groups, feature)
    roads = Roads(pieces, built[feature], group_index, feature, leeway[feature])
    return RoadLayers(roads, crs, groups, tuple(layers), (*cautions, *_distortion(pieces)))


def _lines(layer: Features, lon_lat: np.ndarray, crs: CRS) -> np.ndarray:
    lines = in_metres(layer, lon_lat, crs)
    if not shapely.length(lines).any():
        raise InputError(f"{layer.path}: all {len(lines):,} lines have no length. Check the layer.")
    return lines


def _spans(pairs: Sequence[tuple[RoadSource, Features]]) -> tuple[np.ndarray, list[str]]:
    """Read every layer's years. A field that was named and that no layer has is a slip, not a gap."""
    spans, cautions, faults = [], [], list[str]()
    for source, layer in pairs:
        name = source.year_field
        try:
            if name != RoadSource.year_field and not any(find_field(other, name) for _, other in pairs):
                column_of(layer, name, "year_field")
            span, texts = years_built(layer, name, source.unknown_year)
        except InputError as error:
            faults += error.faults
        else:
            spans.append(span)
            cautions += texts
    if faults:
        raise InputError(*faults)
    return np.concatenate(spans), cautions


def _groups(
    pairs: Sequence[tuple[RoadSource, Features]], known: Sequence[str] | None, feature: np.ndarray
) -> tuple[tuple[str, ...], np.ndarray | None]:
    """Return the groups, and each line's index into them. Only features that have a line need a group."""
    if all(source.group_field is None for source, _ in pairs):
        return (), None
    fields = [source.group_field or "" for source, _ in pairs]
    layers = [layer for _, layer in pairs]
    if "" in fields:
        layer = layers[fields.index("")]
        raise InputError(
            f"{layer.path}: give {layer.source.option('group_field')} for every layer, or for none."
        )
    columns = [column_of(layer, name, "group_field") for layer, name in zip(layers, fields, strict=True)]
    names = np.concatenate([texts_of(column) for column in columns])
    groups = tuple(filter(None, dict.fromkeys(names[feature])) if known is None else known)
    used = np.split(np.isin(np.arange(len(names)), feature), np.cumsum([len(one) for one in columns])[:-1])
    indices = [
        group_indices(layer, name, groups, wanted)
        for layer, name, wanted in zip(layers, fields, used, strict=True)
    ]
    return groups, np.concatenate(indices)[feature]


def _distortion(lines: np.ndarray) -> tuple[str, ...]:
    farthest = np.hypot(*shapely.get_coordinates(lines).T).max()
    # At an angle c from the centre the radial scale is cos(c/2), about 1 - c²/8 (Snyder 1987).
    distortion = (farthest / EARTH_RADIUS) ** 2 / 8
    if distortion < _NOTABLE_DISTORTION:
        return ()
    return (
        f"The roads reach {farthest / 1000:,.0f} km from their centre, where lengths are off by up to "
        f"{distortion:.0%}. Look for stray features and check each CRS, or take the region in parts.",
    )
