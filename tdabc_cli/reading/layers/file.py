"""One layer of a GeoJSON file, GeoPackage or Shapefile, as it is stored."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from tdabc_cli.errors import InputError
from tdabc_cli.wording import first_few

_LISTED = 8
_FIRST_MULTIPART_TYPE = shapely.GeometryType.MULTIPOINT


@dataclass(frozen=True)
class LayerRole:
    """What a layer is read for."""

    name: str  # as in the options --roads and --roads-layer
    geometry: str  # as GDAL names the single-part type
    shapes: str  # the same, in a sentence
    dimension: int


ROADS = LayerRole("roads", "LineString", "lines", 1)
HABITAT = LayerRole("habitat", "Polygon", "polygons", 2)


@dataclass(frozen=True)
class LayerSource:
    """A source names a file, and optionally a layer in it and an SQL condition on the features."""

    path: Path
    layer: str | None = None
    where: str | None = None


@dataclass(frozen=True, eq=False)
class Features:
    """The features that have a shape of the wanted kind, split into flat single parts."""

    path: Path
    crs: str | None
    parts: np.ndarray
    owner: np.ndarray  # for each part, its feature: an index into `ids` and each field
    ids: np.ndarray
    fields: dict[str, np.ndarray]
    notices: tuple[str, ...]


def single_parts(shapes: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the non-empty parts of that dimension, however nested, and the index of each one's shape."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= _FIRST_MULTIPART_TYPE).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        owner = owner[parent]
    wanted = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return parts[wanted], owner[wanted]


def read_features(source: LayerSource, role: LayerRole) -> Features:
    """Read a layer's lines or polygons in its own coordinates. Other features are left out with a notice."""
    path = source.path
    if not path.exists():
        raise InputError(f"{path}: no such file. Check --{role.name}.")
    with _gdal_messages(path) as notices:
        meta, ids, binary, columns = _read(source, _choose_layer(source, role), role)
        if path.suffix.lower() in (".geojson", ".json") and path.is_file():
            _require_every_feature(path, len(ids) if source.where is None else _feature_count(path, None))
    if binary is None:
        raise InputError(f"{path}: the layer is a table with no shapes. --{role.name} needs {role.shapes}.")
    with np.errstate(invalid="ignore"):  # coordinates that are not numbers are reported later
        parts, owner = single_parts(shapely.from_wkb(binary, on_invalid="fix"), role.dimension)
    kept, owner = np.unique(owner, return_inverse=True)
    if not len(kept):
        raise InputError(
            f"{path}: none of its {len(ids):,} features are {role.shapes} that can be read, which "
            f"--{role.name} needs. Check that it is the right file and layer."
        )
    if len(kept) < len(ids):
        notices.append(
            f"{path}: left out {len(ids) - len(kept):,} of {len(ids):,} features that are empty, "
            f"malformed or not {role.shapes} (feature ids {first_few(np.delete(ids, kept))})."
        )
    fields = {str(name): column[kept] for name, column in zip(meta["fields"], columns, strict=True)}
    return Features(path, meta["crs"], parts, owner, ids[kept], fields, tuple(notices))


@contextmanager
def _gdal_messages(path: Path) -> Iterator[list[str]]:
    """Turn GDAL's errors into an InputError, and its warnings into the notices that are yielded."""
    notices: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield notices
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            # GDAL's hint about prefixing a driver's name does not apply to a path.
            reason = str(error).split("; It might help")[0].rstrip(". ")
            raise InputError(
                f"{path}: cannot be read as a map layer ({reason}). Give a GeoJSON file in UTF-8, "
                "a GeoPackage, or a Shapefile with its .shx, .dbf and .prj beside it."
            ) from error
    distinct = list(dict.fromkeys(str(warning.message) for warning in caught))
    notices.extend(f"{path}: {message}" for message in distinct[:_LISTED])


def _choose_layer(source: LayerSource, role: LayerRole) -> str:
    """Return the named layer, or else the only one that could hold the right shapes."""
    kinds = dict(pyogrio.list_layers(source.path.absolute()))
    if source.layer is not None:
        if source.layer not in kinds:
            raise InputError(
                f"{source.path}: no layer is named {source.layer!r}. It has: {first_few(kinds)}."
            )
        return source.layer
    fitting = [name for name, kind in kinds.items() if kind and (role.geometry in kind or "Unknown" in kind)]
    if len(kinds) == 1 or len(fitting) == 1:
        return (fitting or list(kinds))[0]
    raise InputError(
        f"{source.path}: {len(fitting)} of its {len(kinds)} layers may hold {role.shapes}. "
        f"Choose one with --{role.name}-layer: {first_few(fitting or kinds)}."
    )


def _read(source: LayerSource, layer: str, role: LayerRole) -> tuple:
    path = source.path.absolute()
    try:
        # Every column is read, since some drivers filter wrongly on one that is not.
        meta, ids, binary, columns = pyogrio.raw.read(
            path, layer=layer, where=source.where, force_2d=True, return_fids=True, datetime_as_string=True
        )
    except (ValueError, DataLayerError) as error:
        if source.where is None or isinstance(error, UnicodeError):
            raise DataLayerError(str(error)) from error
        fields = pyogrio.read_info(path, layer=layer)["fields"]
        raise InputError(
            f"{source.path}: cannot apply --{role.name}-where {source.where!r}. Write an SQL condition, "
            f"such as \"cover = 'aspen'\", on its fields: {first_few(fields)}."
        ) from error
    if source.where is not None and not len(ids):
        total = _feature_count(path, layer)
        raise InputError(
            f"{source.path}: --{role.name}-where {source.where!r} selects 0 of {total:,} features. "
            "Check the spelling of its values."
        )
    return meta, ids, binary, columns


def _feature_count(path: Path, layer: str | None) -> int:
    return pyogrio.read_info(path.absolute(), layer=layer, force_feature_count=True)["features"]


def _require_every_feature(path: Path, found: int) -> None:
    """Refuse GeoJSON with a feature whose type is misspelt, which GDAL passes over in silence."""
    try:
        # Each object is reduced to its list of features at once, so no coordinates pile up.
        features = json.loads(path.read_bytes(), object_hook=lambda members: members.get("features"))
    except ValueError:
        return  # a looser form of JSON, which GDAL has accepted
    if isinstance(features, list) and len(features) > found:
        raise InputError(
            f"{path}: {len(features) - found:,} of {len(features):,} features cannot be read. "
            'Each needs "type": "Feature", spelt exactly so.'
        )
