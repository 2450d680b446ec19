"""The `roads` of a config are one layer or several, and become a network."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import shapely

from tdabc_cli.errors import InputError
from tdabc_cli.models.interface import index_groups
from tdabc_cli.models.invasion.plots.survey import Network
from tdabc_cli.models.sections import ONLY_GROUP
from tdabc_cli.reading.layers.roads import RoadLayers, RoadSource, read_roads
from tdabc_cli.reading.layers.source import LayerSource
from tdabc_cli.reading.layers.years import read_unknown_year
from tdabc_cli.reading.numerals import parse_number
from tdabc_cli.reading.tables.table import MISSING
from tdabc_cli.reading.yaml.fields import Field, named_file
from tdabc_cli.wording import counted, first_few, quoted

_KEYS = ("file", "layer", "year_field", "group_field", "where", "unknown_year", "crs")
DECIMALS = 4  # of a metre; rounding keeps the record short, and the same from one platform to another


@contextmanager
def as_faults_of(field: Field) -> Iterator[None]:
    """Record what a layer's reader raises as faults at the field that names the layer."""
    try:
        yield
    except InputError as error:
        for fault in error.faults:
            field.faults.add(field.place, fault)


def layer_path(field: Field, folder: Path, wanted: str) -> Path | None:
    """Return the file or folder that a field names, or record a fault."""
    name = field.node.value
    if isinstance(name, str) and name.strip() and name.strip() != "." and (folder / name.strip()).is_dir():
        return folder / name.strip()
    return named_file(field, folder, wanted)


def read_network(field: Field, folder: Path, covariates: Mapping[str, Field]) -> Network | None:
    """Read the roads, with the fields that the priors name; None after a fault."""
    before, items = field.faults.count, (field.items("a list") or []) if field.is_list else [field]
    sources = [source for item in items if (source := _source(item, folder, field.key))]
    if not items:
        field.fault("is an empty list; name a layer of roads")
    if field.faults.count > before:
        return None
    with as_faults_of(field):
        layers = read_roads(sources)
        field.faults.cautions += layers.cautions
        network = _network(layers, covariates)
        if vague := int(np.count_nonzero(layers.roads.leeway)):
            doubt = (
                f"the fit takes {counted(vague, 'line')} of uncertain year as built in the middle of the span"
            )
            field.faults.caution(field.place, f"{doubt}; fit again at either end to see how much it matters")
        return None if field.faults.count > before else network
    return None


def _source(field: Field, folder: Path, key: str) -> RoadSource | None:
    given = field.section(_KEYS) if field.is_mapping else {"file": field}
    if "file" not in given:
        field.fault("names no file; add `file: NAME`")
        return None
    path = layer_path(given["file"], folder, "a layer's file name, as in roads.geojson")
    texts = {name: entry.text("one line of text") for name, entry in given.items() if name != "file"}
    try:
        unknown_year = read_unknown_year(text) if (text := texts.get("unknown_year")) else None
    except ValueError:
        given["unknown_year"].refuse("give drop, a year, or FIRST-LAST, such as 1950-1990")
        return None
    if path is None:
        return None
    spelling = {name: f"{key}.{name}" for name in _KEYS} | {"file": key}
    layer = LayerSource(path, texts.get("layer"), texts.get("where"), texts.get("crs"), spelling=spelling)
    return RoadSource(
        layer, texts.get("year_field") or RoadSource.year_field, texts.get("group_field"), unknown_year
    )


def _network(layers: RoadLayers, covariates: Mapping[str, Field]) -> Network:
    roads, several = layers.roads, len(layers.layers) > 1
    features, first_line, line_road = np.unique(roads.feature, return_index=True, return_inverse=True)
    ids = [f"{n}:{i}" if several else str(i) for n, layer in enumerate(layers.layers, 1) for i in layer.ids]
    names = tuple(ids[feature] for feature in features)
    if roads.group_index is None:
        groups, group_index = index_groups([ONLY_GROUP] * len(names))
    else:
        groups, group_index = index_groups([layers.groups[g] for g in roads.group_index[first_line]])
    vertices, line = shapely.get_coordinates(roads.lines, return_index=True)
    values = {
        name: _covariate(prior, layers.texts(name, prior.key)[features].tolist(), names)
        for name, prior in covariates.items()
    }
    built, crs = roads.built[first_line].astype(float), layers.crs.to_wkt()
    return Network(groups, names, group_index, built, vertices.round(DECIMALS), line, line_road, crs, values)


def _covariate(prior: Field, texts: list[str], names: Sequence[str]) -> np.ndarray:
    """Read a field as numbers if most of its values are, and otherwise as text."""
    texts = [text.strip() for text in texts]
    if empty := [name for name, text in zip(names, texts, strict=True) if text.casefold() in MISSING]:
        prior.fault(
            f"needs a value for every road, and the layer has none for {counted(len(empty), 'feature')} "
            f"(ids {first_few(empty)}); fill them in"
        )
    numbers = [parse_number(text) for text in texts]
    if 2 * numbers.count(None) >= len(numbers):
        spellings: dict[str, str] = {}
        return np.array([spellings.setdefault(text.casefold(), text) for text in texts])
    if None in numbers and not empty:
        odd = numbers.index(None)
        prior.fault(f"is of a number, but feature {names[odd]} has {quoted(texts[odd])}; correct the layer")
    return np.array(numbers, float)
