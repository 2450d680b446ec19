"""The attributes of features: a road's year built and its group, and any field as text."""

import re
from collections.abc import Sequence

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.condition import text_of
from tdabc_cli.reading.layers.file import Features
from tdabc_cli.reading.layers.years import EARLIEST_YEAR, LATEST_YEAR, UNKNOWN, UnknownYear, read_span
from tdabc_cli.wording import first_few

_PLACEHOLDER_YEARS = (1601, 1753, 1899, 1900)  # the null dates of Windows, SQL Server, Access and Excel
_NEW_YEAR = re.compile(r"\d{4}[-/]01[-/]01")
_EPOCH = re.compile(r"1970[-/]01[-/]01|1969[-/]12[-/]31")


def years_built(
    features: Features, field: str, unknown_year: UnknownYear | None
) -> tuple[np.ndarray, list[str]]:
    """Read the first and last year in which each road may have been built, as (feature, 2), and cautions.

    A road with no usable year is refused, unless `unknown_year` supplies one or drops it, which gives NaN.
    """
    if find_field(features, field) is None and unknown_year not in (None, "drop"):
        texts = np.full(len(features.ids), "", object)
    else:
        remedy = f" If the years are not recorded, give them with {features.source.option('unknown_year')}."
        texts = texts_of(column_of(features, field, "year_field", remedy))
    by_text = {text: read_span(text) for text in set(texts)}
    spans = np.array([by_text[text] or UNKNOWN for text in texts], float)
    placeholder = _placeholders(texts, spans)
    cautions = []
    if (vague := np.isfinite(spans).all(axis=1) & (spans[:, 0] < spans[:, 1])).any():
        cautions.append(
            f"{_count(features, vague)} have a vague year in {field!r}: {_distinct(texts[vague])}. "
            "Every year of such a span is taken as equally likely."
        )
    if unknown_year is None:
        _require_years(features, field, texts, spans, np.array([by_text[text] is None for text in texts]))
        if placeholder.any():
            cautions.append(
                f"{_count(features, placeholder)} have a year in {field!r} that often stands for an empty "
                f"date: {_distinct(texts[placeholder])}. They were taken as true. If they are not, say what "
                f"to do with those roads with {features.source.option('unknown_year')}."
            )
        return spans, cautions
    spans[placeholder] = UNKNOWN
    if (unknown := np.isinf(spans).any(axis=1)).any():
        if unknown_year == "drop":
            spans[unknown], outcome = np.nan, "They were left out, with all that they would have introduced."
        else:
            bounded = np.isfinite(spans[unknown]).any()
            spans[unknown] = np.clip(unknown_year, spans[unknown, :1], spans[unknown, 1:])
            limit = ", as far as their own values allow" if bounded else ""
            outcome = f"They were taken as built in {unknown_year}{limit}."
        cautions.append(
            f"{_count(features, unknown)} have no usable year in {field!r}: {_distinct(texts[unknown])}. "
            + outcome
        )
    return spans, cautions


def _placeholders(texts: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Mark null dates. Unix's counts only among true dates, as bare years are often kept as 1 January."""
    placeholder = np.isin(spans[:, 0], _PLACEHOLDER_YEARS) & (spans[:, 0] == spans[:, 1])
    epoch = np.array([bool(_EPOCH.match(text)) for text in texts])
    others = set(texts[~epoch & ~placeholder & np.isfinite(spans[:, 0])])
    return placeholder | (epoch & any(not _NEW_YEAR.match(text) for text in others))


def _require_years(
    features: Features, field: str, texts: np.ndarray, spans: np.ndarray, impossible: np.ndarray
) -> None:
    option, open_ends = features.source.option, np.isinf(spans).sum(axis=1)
    remedy = f"say what to do with those roads with {option('unknown_year')}: drop, a year, or FIRST-LAST."
    faults = []
    if (missing := (open_ends == 2) & ~impossible).any():
        faults.append(f"{_count(features, missing)} have no year in {field!r}. Fill it in, or {remedy}")
    if (bounded := open_ends == 1).any():
        faults.append(
            f"{_count(features, bounded)} have only a limit on the year in {field!r}: "
            f"{_distinct(texts[bounded])}. Fill it in, or {remedy}"
        )
    if impossible.any():
        faults.append(
            f"{_count(features, impossible)} have an impossible year in {field!r}: "
            f"{_distinct(texts[impossible])}. Give calendar years from {EARLIEST_YEAR} to {LATEST_YEAR}, "
            f"name another field with {option('year_field')}, or {remedy}"
        )
    if faults:
        raise InputError(*faults)


def group_indices(features: Features, field: str, groups: Sequence[str], used: np.ndarray) -> np.ndarray:
    """Read each feature's group, as an index into `groups`. Those marked as `used` must have one."""
    column = column_of(features, field, "group_field")
    texts = texts_of(column)
    places = {group: place for place, group in enumerate(groups)}
    if column.dtype.kind in "iuf":
        places = _without_leading_zeros(groups) | places
    indices = np.array([places.get(text, -1) for text in texts])
    unknown = used & (indices < 0)
    if unknown.any():
        raise InputError(
            f"{_count(features, unknown)} have a group in {field!r} that is not known: "
            f"{_distinct(texts[unknown])}. Use one of the groups ({first_few(groups)}), "
            f"or leave out {features.source.option('group_field')}."
        )
    return indices


def _without_leading_zeros(groups: Sequence[str]) -> dict[str, int]:
    """Let 1 stand for the group 01, which a numeric field cannot hold, if no other could be meant."""
    numbers = [str(int(group)) if group.isdecimal() else group for group in groups]
    return {number: place for place, number in enumerate(numbers) if numbers.count(number) == 1}


def find_field(features: Features, field: str) -> str | None:
    """Return the layer's own spelling of a field, if it has one. Shapefiles often use capitals."""
    if field in features.fields:
        return field
    alike = [name for name in features.fields if name.strip().casefold() == field.casefold()]
    return alike[0] if len(alike) == 1 else None


def column_of(features: Features, field: str, key: str, remedy: str = "") -> np.ndarray:
    """Return a field's value for each feature. `key` is the setting that names the field, for messages."""
    name = find_field(features, field)
    if name is None:
        raise InputError(
            f"{features.path}: its {len(features.ids):,} features have no field {field!r}. Name one with "
            f"{features.source.option(key)}; the fields are: {first_few(features.fields)}.{remedy}"
        )
    return features.fields[name]


def texts_of(column: np.ndarray) -> np.ndarray:
    """Return a field's values as text, which is empty for a null."""
    return np.array([text_of(value) for value in column.tolist()], dtype=object)


def _count(features: Features, faulty: np.ndarray) -> str:
    ids = first_few(features.ids[faulty], 4)
    return f"{features.path}: {faulty.sum():,} of {len(faulty):,} roads (feature ids {ids})"


def _distinct(texts: np.ndarray) -> str:
    return first_few(repr(text) if text else "empty" for text in dict.fromkeys(texts))
