"""One layer of points, lines or polygons, as it is stored."""

import json
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.condition import satisfying, text_of, with_strict_names
from tdabc_cli.reading.layers.datasets import FORMATS, Dataset, open_datasets
from tdabc_cli.reading.layers.source import LayerRole, LayerSource
from tdabc_cli.wording import counted, first_few

_LISTED = 8
_MAYBE_METADATA = (".json", ".csv")
_FIRST_MULTIPART_TYPE = shapely.GeometryType.MULTIPOINT


@dataclass(frozen=True, eq=False)
class Features:
    """The features that have a shape of the wanted kind, split into flat single parts."""

    source: LayerSource
    crs: str | None  # as the file declares it
    parts: np.ndarray
    owner: np.ndarray  # for each part, its feature: an index into `ids` and each field
    ids: np.ndarray
    fields: dict[str, np.ndarray]
    cautions: tuple[str, ...]

    @property
    def path(self) -> Path:
        """Return the file, as the user named it."""
        return self.source.path


class _Layer(NamedTuple):
    dataset: Dataset
    name: str
    kind: str | None


class _Stored(NamedTuple):
    crs: str | None
    ids: np.ndarray
    binary: np.ndarray | None  # the shapes, as WKB
    fields: dict[str, np.ndarray]
    whole: list[str]  # the fields of integers
    guessed: list[str]  # the fields whose encoding had to be guessed


def single_parts(shapes: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the non-empty parts of that dimension, however nested, and the index of each one's shape."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= _FIRST_MULTIPART_TYPE).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        owner = owner[parent]
    wanted = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return parts[wanted], owner[wanted]


def read_features(source: LayerSource, role: LayerRole) -> Features:
    """Read a layer's shapes of one kind in its own coordinates. Others are left out with a caution."""
    path, option = source.path, source.option("file")
    with open_datasets(source) as datasets, _gdal_messages(path) as cautions:
        layer = _choose_layer(source, datasets, role, cautions)
        crs, ids, binary, fields, _, guessed = stored = _read(layer)
        if layer.dataset.name.suffix.lower() in (".geojson", ".json"):
            _require_every_feature(path, layer.dataset, len(ids))
        if binary is None:
            raise InputError(f"{path}: the layer is a table with no shapes. {option} needs {role.shapes}.")
        with np.errstate(invalid="ignore"):  # coordinates that are not numbers are reported later
            shapes = shapely.from_wkb(binary, on_invalid="fix")
            chosen = _selected(source, layer, stored, shapes, cautions)
            parts, owner = single_parts(shapes[chosen], role.dimension)
    kept, owner = np.unique(chosen[owner], return_inverse=True)
    if not len(kept):
        raise InputError(
            f"{path}: none of its {len(chosen):,} features are {role.shapes} that can be read, which "
            f"{option} needs. Check that it is the right file and layer."
        )
    if len(kept) < len(chosen):
        cautions.append(
            f"{path}: left out {len(chosen) - len(kept):,} of {len(chosen):,} features that are empty, "
            f"malformed or not {role.shapes} (feature ids {first_few(ids[np.setdiff1d(chosen, kept)])})."
        )
    if tested := [name for name in guessed if name.lower() in (source.where or "").lower()]:
        cautions.append(
            f"{path}: the text in {first_few(tested)} is not in the encoding that the file declares, and was "
            f"read as Windows-1252. Check what {source.option('where')} selects."
        )
    fields = {name: column[kept] for name, column in fields.items()}
    return Features(source, crs, parts, owner, ids[kept], fields, tuple(cautions))


@contextmanager
def _gdal_messages(path: Path) -> Iterator[list[str]]:
    """Turn GDAL's errors into an InputError, and its warnings into the cautions that are yielded."""
    cautions: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield cautions
        except (DataSourceError, DataLayerError, ValueError, zipfile.BadZipFile) as error:
            # GDAL's hint about prefixing a driver's name does not apply to a path.
            reason = str(error).split("; It might help")[0].rstrip(". ")
            raise InputError(f"{path}: cannot be read as a map layer ({reason}). {FORMATS}") from error
    distinct = list(dict.fromkeys(str(warning.message) for warning in caught))
    cautions.extend(f"{path}: {message}" for message in distinct[:_LISTED])


def _layers(datasets: Sequence[Dataset], cautions: list[str]) -> dict[str, _Layer]:
    """List the layers by name. Those that share a name go by their place in the zip or folder."""
    layers, faults = [], {}
    for dataset in datasets:
        try:
            layers += [_Layer(dataset, *entry) for entry in pyogrio.list_layers(dataset.address)]
        except DataSourceError as error:
            if len(datasets) == 1 or dataset.name.suffix.lower() not in _MAYBE_METADATA:
                faults[dataset.name] = error
    if faults and not any(layer.dataset.is_top_shapefile for layer in layers):
        raise next(iter(faults.values()))
    if faults:
        cautions.append(f"Passed over {first_few(faults)}, which cannot be read as a map layer.")
    layers = [layer for layer in layers if layer.kind] or layers  # a table matters only for its refusal
    names = [layer.name for layer in layers]
    return {
        layer.name if names.count(layer.name) == 1 else f"{layer.dataset.name}:{layer.name}": layer
        for layer in layers
    }


def _choose_layer(
    source: LayerSource, datasets: Sequence[Dataset], role: LayerRole, cautions: list[str]
) -> _Layer:
    """Return the named layer, or else the only one that could hold the right shapes.

    As in a GIS, a folder or zip stands first for the Shapefiles at its top.
    """
    vectors = [dataset for dataset in datasets if dataset.raster_driver is None]
    if not vectors:
        raise InputError(f"{source.path} is a raster, and {source.option('file')} needs {role.shapes}.")
    layers = _layers(vectors, cautions)
    if source.layer is not None:
        layers |= {layer.name: layer for layer in layers.values() if layer.dataset.is_top_shapefile}
        if source.layer not in layers:
            raise InputError(
                f"{source.path}: no layer is named {source.layer!r}. It has: {first_few(layers)}."
            )
        return layers[source.layer]
    kinds = {name: layer.kind for name, layer in layers.items()}
    fitting = [name for name, kind in kinds.items() if kind and (role.geometry in kind or "Unknown" in kind)]
    shapefiles = [name for name in fitting if layers[name].dataset.name.suffix.lower() == ".shp"]
    if len(shapefiles) == 1 and len({layers[name].name for name in fitting}) == 1:
        fitting = shapefiles  # the rest are its copies in other formats
    if len(layers) == 1 or len(fitting) == 1:
        return layers[(fitting or list(layers))[0]]
    if len(top := [name for name in fitting if layers[name].dataset.is_top_shapefile]) == 1:
        cautions.append(
            f"{source.path}: read {layers[top[0]].dataset.name}, and not "
            f"{first_few(name for name in fitting if name not in top)}. Choose with {source.option('layer')}."
        )
        return layers[top[0]]
    raise InputError(
        f"{source.path}: {len(fitting)} of its {len(layers)} layers may hold {role.shapes}. "
        f"Choose one with {source.option('layer')}: {first_few(fitting or layers)}."
    )


def _read(layer: _Layer) -> _Stored:
    options = {"layer": layer.name, "force_2d": True, "return_fids": True, "datetime_as_string": True}
    misdeclared = False
    try:
        meta, ids, binary, columns = pyogrio.raw.read(layer.dataset.address, **options)
    except UnicodeError:
        misdeclared = True  # Latin-1 keeps every byte, for `_decoded`
        meta, ids, binary, columns = pyogrio.raw.read(layer.dataset.address, encoding="ISO-8859-1", **options)
    fields, guessed = {}, []
    for name, column in zip(map(_decoded, meta["fields"]), columns, strict=True):
        if column.dtype == object:
            accented = [i for i, text in enumerate(column) if isinstance(text, str) and not text.isascii()]
            column[accented] = [_decoded(text) for text in column[accented]]
            if misdeclared and accented:
                guessed.append(name)
        fields[name] = column
    whole = [name for name, kind in zip(fields, meta["dtypes"], strict=False) if kind.startswith("int")]
    return _Stored(meta["crs"], ids, binary, fields, whole, guessed)


def _decoded(text: str) -> str:
    """Mend UTF-8 or Windows-1252 that was read as Latin-1, as a Shapefile with no .cpg is."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return text.encode("latin-1").decode(encoding)
        except UnicodeError:
            continue
    return text


def _selected(
    source: LayerSource, layer: _Layer, stored: _Stored, shapes: np.ndarray, cautions: list[str]
) -> np.ndarray:
    """Return the indices of the features that meet the source's condition, and add any cautions."""
    ids, fields = stored.ids, stored.fields
    if not source.where:
        return np.arange(len(ids))
    special = {"fid": ids, "rowid": ids, "ogr_geom_area": shapely.area(shapes)}  # as GDAL has them
    stated = f"{source.option('where')} {source.where!r}"
    known = fields | {name: column for name, column in special.items() if name not in fields}
    try:
        chosen, empty, by_case = satisfying(source.where, known, stored.whole)
    except ValueError as error:
        if (found := _selected_by_driver(layer, source.where)) is None:
            raise InputError(
                f"{source.path}: cannot apply {stated} ({error}). Write an SQL condition with text in single "
                f"quotes, such as \"cover = 'aspen'\", on its fields: {first_few(fields)}."
            ) from error
        chosen = np.isin(ids, found)
        cautions.append(
            f"{source.path}: {stated} needs this format's own SQL ({error}), whose rules for case and empty "
            f"text differ. It selects {chosen.sum():,} of {len(ids):,} features."
        )
    else:
        if empty.any():
            cautions.append(
                f"{source.path}: {stated} leaves out {counted(int(empty.sum()), 'feature')} whose text is "
                "empty. To keep them, add OR, the field's name, and IS NULL."
            )
        if by_case.any():
            cautions.append(
                f"{source.path}: some values differ only in case, which {stated} ignores. That decides "
                f"{counted(int(by_case.sum()), 'feature')}. To heed case, put COLLATE BINARY after the field."
            )
    if not chosen.any():
        values = "".join(
            f" {name} has: {first_few(dict.fromkeys(text_of(value) or 'NULL' for value in column.tolist()))}."
            for name, column in fields.items()
            if name.lower() in source.where.lower()
        )
        raise InputError(
            f"{source.path}: {stated} selects 0 of {len(ids):,} features. Check its values.{values}"
        )
    return np.flatnonzero(chosen)


def _selected_by_driver(layer: _Layer, condition: str) -> np.ndarray | None:
    """Return the ids that the format's own SQL selects, with `ST_Area` and the like, or None if it fails."""
    where = with_strict_names(condition) if layer.dataset.head.startswith(b"SQLite") else condition
    try:
        # Every column is read, since some drivers filter wrongly on one that is not.
        return pyogrio.raw.read(layer.dataset.address, layer=layer.name, where=where, return_fids=True)[1]
    except (ValueError, DataLayerError):
        return None


def _require_every_feature(path: Path, dataset: Dataset, found: int) -> None:
    """Refuse GeoJSON with a feature whose type is misspelt, which GDAL passes over in silence."""
    try:
        # Each object is reduced to its list of features at once, so no coordinates pile up.
        features = json.loads(dataset.read_bytes(), object_hook=lambda members: members.get("features"))
    except ValueError:
        return  # a looser form of JSON, which GDAL has accepted
    if isinstance(features, list) and len(features) > found:
        raise InputError(
            f"{path}: {len(features) - found:,} of {len(features):,} features cannot be read. "
            'Each needs "type": "Feature", spelt exactly so.'
        )
