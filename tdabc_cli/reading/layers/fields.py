"""The attributes of roads: the year that each was built, and its group."""

import math
import re
from collections.abc import Sequence

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.file import Features
from tdabc_cli.wording import first_few

# Wide enough for any real or planned road; narrow enough to catch ages, two-digit years and 9999.
EARLIEST_YEAR, LATEST_YEAR = 1500, 2500

_ISO_DATE = re.compile(r"(\d{4})[-/]\d\d[-/]\d\d")


def years_built(features: Features, field: str) -> np.ndarray:
    """Read each feature's calendar year, from numbers, text or dates."""
    texts = _texts(_column(features, field, "--year-field"))
    years = np.array([_year(text) for text in texts])
    missing = texts == ""
    impossible = ~missing & ~((years >= EARLIEST_YEAR) & (years <= LATEST_YEAR))
    faults = []
    if missing.any():
        faults.append(
            f"{_count(features, missing)} have no year in {field!r}. "
            "Fill in the year built, or remove those roads."
        )
    if impossible.any():
        faults.append(
            f"{_count(features, impossible)} have an impossible year in {field!r}: "
            f"{_distinct(texts[impossible])}. Give calendar years from {EARLIEST_YEAR} to {LATEST_YEAR}, "
            "or name another field with --year-field."
        )
    if faults:
        raise InputError(*faults)
    return years


def group_indices(features: Features, field: str, groups: Sequence[str]) -> np.ndarray:
    """Read each feature's group, as an index into `groups`."""
    column = _column(features, field, "--group-field")
    texts = _texts(column)
    places = {group: place for place, group in enumerate(groups)}
    if column.dtype.kind in "iuf":
        places = _without_leading_zeros(groups) | places
    indices = np.array([places.get(text, -1) for text in texts])
    unknown = indices < 0
    if unknown.any():
        raise InputError(
            f"{_count(features, unknown)} have a group in {field!r} that the chain lacks: "
            f"{_distinct(texts[unknown])}. Use the chain's groups ({first_few(groups)}), "
            "or leave out --group-field."
        )
    return indices


def _without_leading_zeros(groups: Sequence[str]) -> dict[str, int]:
    """Let 1 stand for the group 01, which a numeric field cannot hold, if no other could be meant."""
    numbers = [str(int(group)) if group.isdecimal() else group for group in groups]
    return {number: place for place, number in enumerate(numbers) if numbers.count(number) == 1}


def _column(features: Features, field: str, option: str) -> np.ndarray:
    if field in features.fields:
        return features.fields[field]
    # Shapefiles often come with their field names in capitals.
    alike = [name for name in features.fields if name.strip().casefold() == field.casefold()]
    if len(alike) != 1:
        raise InputError(
            f"{features.path}: its {len(features.ids):,} roads have no field {field!r}. "
            f"Name one with {option}; the fields are: {first_few(features.fields)}."
        )
    return features.fields[alike[0]]


def _texts(column: np.ndarray) -> np.ndarray:
    return np.array([_text(value) for value in column.tolist()], dtype=object)


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()


def _year(text: str) -> float:
    date = _ISO_DATE.match(text)
    try:
        return float(date[1] if date else text)
    except ValueError:
        return math.nan


def _count(features: Features, faulty: np.ndarray) -> str:
    ids = first_few(features.ids[faulty])
    return f"{features.path}: {faulty.sum():,} of {len(faulty):,} roads (feature ids {ids})"


def _distinct(texts: np.ndarray) -> str:
    return first_few(map(repr, dict.fromkeys(texts)))
