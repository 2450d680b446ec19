"""An SQL condition on a layer's fields, which selects the same features in every format.

GDAL's drivers each have their own dialect, so the fields are copied into SQLite and tested there. Text is
compared without regard to case or to spaces at its ends. Empty text is NULL, as it must be in a Shapefile.
"""

import math
import re
import sqlite3
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import closing
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

_TOKEN = re.compile(
    r"""'(?:[^']|'')*'|"(?P<quoted>(?:[^"]|"")*)"|`[^`]*`|\[[^\]]*\]"""
    r"|\bAS\s+(?P<type>\w+)|\b(?P<word>[^\W\d]\w*)\b(?!\s*\()",
    re.IGNORECASE,
)
_OPERATORS = re.compile(
    "AND|OR|NOT|IN|IS|NULL|LIKE|ESCAPE|BETWEEN|CASE|WHEN|THEN|ELSE|END|SELECT|FROM|WHERE", re.IGNORECASE
)
_BEFORE_TEXT = re.compile(r"(?:(?<![<>!])=|\bI?LIKE|\bIN\s*\([^()]*)\s*$", re.IGNORECASE)
_ORDERED_BY_NUMBER = re.compile(r"\s*(?:[<>]=?|(?:NOT\s+)?BETWEEN)\s*[-+]?[\d.]", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.0+)?)?Z?)?")
_TYPES = {"b": "INTEGER", "i": "INTEGER", "u": "INTEGER", "f": "REAL"}


class Selection(NamedTuple):
    """A selection marks the features that meet a condition, and those that the user may mean otherwise."""

    chosen: np.ndarray
    empty: np.ndarray  # left out only because empty text is NULL
    by_case: np.ndarray  # decided by ignoring case, where two values differ in case alone


def satisfying(condition: str, fields: Mapping[str, np.ndarray], whole: Collection[str] = ()) -> Selection:
    """Test every feature. A condition that cannot be applied is a `ValueError`.

    `whole` names the fields of integers, which come as floats if they have nulls.
    """
    # SQLite cannot tell apart names that differ only in case, so the first stands.
    names = list({name.lower(): name for name in reversed(list(fields))}.values())
    used = [name for name in names if name.lower() in condition.lower().replace('""', '"')] or names[:1]
    types = {name: "INTEGER" if name in whole else _TYPES.get(fields[name].dtype.kind) for name in used}
    columns = {name: _values(fields[name]) for name in used}
    texts = {name: set(map(str, filter(None, columns[name]))) for name in used if types[name] is None}
    query = _TOKEN.sub(partial(_rewritten, {name.lower(): name for name in used}, texts), condition)
    try:
        chosen = _chosen(query, types, columns)
        filled = {name: [text or "" for text in columns[name]] for name in texts if None in columns[name]}
        says_null = re.search(r"\b(?:is|not|if)?null\b|\bcoalesce\b", condition, re.IGNORECASE)
        if_text = _chosen(query, types, columns | filled) if filled and not says_null else chosen
        twins = np.any([_has_twin(columns[name], texts[name]) for name in texts], axis=0)
        if_exact = _chosen(query, types, columns, heed_case=True) if twins.any() else chosen
    except sqlite3.Error as error:
        raise ValueError(str(error)) from error
    return Selection(chosen, if_text & ~chosen, twins & (if_exact != chosen))


def _has_twin(column: list, distinct: set[str]) -> list[bool]:
    """Mark the values that differ from another in case alone."""
    counts = Counter(map(_folded, distinct))
    twins = {text for text in distinct if counts[_folded(text)] > 1}
    return [text in twins for text in column]


def with_strict_names(condition: str) -> str:
    """Requote the names in a condition, since SQLite takes an unknown one in double quotes for text."""
    return _TOKEN.sub(
        lambda token: token[0] if token["quoted"] is None else _identifier(_name(token)), condition
    )


def _chosen(
    query: str, types: Mapping[str, str | None], columns: Mapping[str, list], heed_case: bool = False
) -> np.ndarray:
    heading = ", ".join(
        f"{_identifier(name)} {kind or 'TEXT COLLATE folded'}" for name, kind in types.items()
    )
    rows = list(zip(*columns.values(), strict=True))
    with closing(sqlite3.connect(":memory:")) as database:
        database.create_collation("folded", partial(_compare, heed_case))
        for arguments in (2, 3):
            database.create_function("like", arguments, _like)
        database.create_function("lower", 1, lambda text: text and str(text).lower())
        database.create_function("upper", 1, lambda text: text and str(text).upper())
        database.execute(f"CREATE TABLE layer ({heading})")
        database.executemany(f"INSERT INTO layer VALUES ({', '.join('?' * len(types))})", rows)
        found = [row[0] for row in database.execute(f"SELECT _rowid_ - 1 FROM layer WHERE ({query}\n)")]
    return np.isin(np.arange(len(rows)), found)


def _rewritten(names: Mapping[str, str], texts: Mapping[str, set[str]], token: re.Match[str]) -> str:
    """Write one token so that SQLite reads it as a GIS would. `texts` has each text field's values."""
    if token["type"]:  # SQLite would cast a date to a number, its year
        return "AS TEXT" if token["type"].lower() in ("date", "datetime", "timestamp") else token[0]
    if token["quoted"] is None and (not token["word"] or _OPERATORS.fullmatch(token[0])):
        return token[0]
    name, before = names.get(_name(token).lower()), token.string[: token.start()]
    if name is None and token["word"]:
        return "LIKE" if token[0].upper() == "ILIKE" else token[0]
    if name is None:
        # Double quotes hold text only where a misspelt field cannot be meant, or would select nothing.
        text = _name(token)
        if _BEFORE_TEXT.search(before) or (before.strip() and any(text in some for some in texts.values())):
            return "'" + text.replace("'", "''") + "'"
        return _identifier(text)
    if name not in texts:
        return _identifier(name)
    if token.string[token.end() :].lstrip().startswith("+") or before.rstrip().endswith("+"):
        raise ValueError("+ joins text in some formats and adds it in others; || always joins")
    if _ORDERED_BY_NUMBER.match(token.string, token.end()) and all(map(_NUMBER.fullmatch, texts[name])):
        return f"CAST({_identifier(name)} AS REAL)"  # as text, 10 is less than 5
    # Only a collation that is spelt out passes through a function such as SUBSTR.
    return _identifier(name) + ("" if "collate" in token.string.lower() else " COLLATE folded")


def _name(token: re.Match[str]) -> str:
    return token["word"] or token["quoted"].replace('""', '"')


def _identifier(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _values(column: np.ndarray) -> list[object]:
    if column.dtype == np.float32:
        column = column.astype(str).astype(float)  # 0.1, not 0.10000000149
    if column.dtype.kind in _TYPES:
        return column.tolist()  # SQLite stores NaN as NULL
    return [text_of(value) or None for value in column.tolist()]


def text_of(value: object) -> str:
    """Return a field's value as text, which is empty for a null."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def _compare(heed_case: bool, one: str, other: str) -> int:
    one, other = _sort_key(one, heed_case), _sort_key(other, heed_case)
    return (one > other) - (one < other)


@lru_cache(maxsize=4096)
def _sort_key(text: str, heed_case: bool) -> str:
    """Write dates alike, whether with slashes or hyphens, and with or without a time of midnight."""
    text = text.strip()
    if date := _DATE.fullmatch(text):
        text = "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*map(int, date.groups("0")))
        text = text.removesuffix("T00:00:00")
    return text if heed_case else _folded(text)


def _like(pattern: object, value: object, escape: str = "") -> bool | None:
    if pattern is None or value is None:
        return None
    return _like_pattern(str(pattern), escape).fullmatch(_folded(text_of(value))) is not None


@lru_cache(maxsize=64)
def _like_pattern(pattern: str, escape: str) -> re.Pattern[str]:
    symbols = re.findall(f"{re.escape(_folded(escape))}.|." if escape else ".", _folded(pattern), re.DOTALL)
    wildcards = {"%": ".*", "_": "."}
    return re.compile("".join(wildcards.get(symbol, re.escape(symbol[-1])) for symbol in symbols), re.DOTALL)
