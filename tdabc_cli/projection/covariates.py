"""A chain's covariates are read from the fields of the roads that are projected."""

import numpy as np
import shapely

from tdabc_cli.errors import InputError
from tdabc_cli.models.scenario import Covariate, Differences
from tdabc_cli.reading.layers.fields import column_of, find_field, texts_of
from tdabc_cli.reading.layers.file import Features
from tdabc_cli.reading.layers.roads import RoadLayers
from tdabc_cli.reading.names import name_key
from tdabc_cli.reading.numerals import parse_number
from tdabc_cli.reading.tables.table import MISSING
from tdabc_cli.wording import first_few, quoted

_FAR = 1.0  # of the survey's standard deviations, beyond its range
_STAND_IN = "In each realisation they take the value of a surveyed road, picked at random."


def read_covariates(layers: RoadLayers, differences: Differences) -> tuple[np.ndarray, list[str]]:
    """Give each feature's values as (feature, covariate), NaN where it has none, and cautions."""
    counts = [len(layer.ids) for layer in layers.layers]
    km = np.bincount(layers.roads.feature, shapely.length(layers.roads.lines), sum(counts)) / 1000
    values, cautions = np.full((len(km), len(differences.covariates)), np.nan), []
    for layer, rows in zip(layers.layers, np.split(np.arange(len(km)), np.cumsum(counts)), strict=False):
        for column, covariate in enumerate(differences.covariates):
            values[rows, column], texts = _read(layer, covariate, km[rows])
            cautions += texts
    return values, cautions


def _read(layer: Features, covariate: Covariate, km: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Read one field. A feature of no `km` was dropped, and its value does not matter."""
    name, used, values = covariate.name, km > 0, np.full(len(km), np.nan)
    if find_field(layer, name) is None:
        return values, [
            f"{layer.path} has no field {name!r}, which the chain has an effect of, so its roads are taken "
            f"to be like those surveyed. {_STAND_IN} Add the field to tell the roads apart."
        ]

    def some(marked: np.ndarray) -> str:
        return f"{layer.path}: {km[marked].sum():,.1f} km of road (ids {first_few(layer.ids[marked])})"

    texts, cautions = texts_of(column_of(layer, name, "file")), []
    empty = np.array([text.strip().casefold() in MISSING for text in texts])
    values[used & ~empty] = _parsed(texts[used & ~empty], covariate)
    if (used & empty).any():
        cautions.append(f"{some(used & empty)} have no value of {name!r}. {_STAND_IN}")
    if (odd := used & ~empty & np.isnan(values)).any():
        found = first_few([quoted(text) for text in dict.fromkeys(texts[odd])])
        if not covariate.levels:
            raise InputError(f"{some(odd)} have {found} in {name!r}. Give numbers, or leave them empty.")
        cautions.append(
            f"{some(odd)} have {found} in {name!r}, where the survey had only "
            f"{first_few(covariate.levels)}. {_STAND_IN}"
        )
    low, high, slack = covariate.surveyed.min(), covariate.surveyed.max(), _FAR * covariate.sd
    if (far := (values < low - slack) | (values > high + slack)).any():
        span = " to ".join(dict.fromkeys(f"{end:g}" for end in (values[far].min(), values[far].max())))
        cautions.append(
            f"{some(far)} have {name!r} of {span}, far outside the survey's range of {low:g} to {high:g}. "
            "The effect is extrapolated, and may be badly wrong there. Check the units, and any code for a "
            "missing value."
        )
    return values, cautions


def _parsed(texts: np.ndarray, covariate: Covariate) -> np.ndarray:
    if not covariate.levels:
        return np.array([parse_number(text.strip()) for text in texts], float)
    places = {name_key(level).casefold(): place for place, level in enumerate(covariate.levels)}
    return np.array([places.get(name_key(text.strip()).casefold()) for text in texts], float)
