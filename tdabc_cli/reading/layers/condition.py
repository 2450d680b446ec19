"""An SQL condition on a layer's fields, which selects the same features in every format.

GDAL's drivers each have their own dialect, so the fields are copied into SQLite and tested there. Text is
compared without regard to case or to spaces at its ends. Empty text is NULL, as it must be in a Shapefile.
"""

import math
import re
import sqlite3
import unicodedata
from collections.abc import Mapping
from contextlib import closing
from functools import lru_cache

import numpy as np

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"((?:[^"]|"")*)"|\b(ILIKE)\b""", re.IGNORECASE)
_TYPES = {"b": "INTEGER", "i": "INTEGER", "u": "INTEGER", "f": "REAL"}


def satisfying(condition: str, fields: Mapping[str, np.ndarray]) -> np.ndarray:
    """Mark the features that meet the condition. One that cannot be applied is a `ValueError`."""
    # SQLite cannot tell apart names that differ only in case, so the first stands.
    names = list({name.lower(): name for name in reversed(list(fields))}.values())
    used = [name for name in names if name.lower() in condition.lower().replace('""', '"')] or names[:1]
    columns = ", ".join(
        f"{_identifier(name)} {_TYPES.get(fields[name].dtype.kind, 'TEXT COLLATE folded')}" for name in used
    )
    rows = zip(*(_values(fields[name]) for name in used), strict=True)
    with closing(sqlite3.connect(":memory:")) as database:
        database.create_collation("folded", _compare)
        for arguments in (2, 3):
            database.create_function("like", arguments, _like)
        database.create_function("lower", 1, lambda text: text and str(text).lower())
        database.create_function("upper", 1, lambda text: text and str(text).upper())
        try:
            database.execute(f"CREATE TABLE layer ({columns})")
            database.executemany(f"INSERT INTO layer VALUES ({', '.join('?' * len(used))})", rows)
            query = f"SELECT _rowid_ - 1 FROM layer WHERE ({_TOKEN.sub(_strict, condition)}\n)"
            chosen = [row[0] for row in database.execute(query)]
        except sqlite3.Error as error:
            raise ValueError(str(error)) from error
    return np.isin(np.arange(len(fields[used[0]])), chosen)


def _strict(token: re.Match[str]) -> str:
    """Requote a name, since SQLite takes an unknown one in double quotes for text."""
    if token[1] is not None:
        return _identifier(token[1].replace('""', '"'))
    return "LIKE" if token[2] else token[0]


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


def _compare(one: str, other: str) -> int:
    one, other = _folded(one.strip()), _folded(other.strip())
    return (one > other) - (one < other)


def _like(pattern: object, value: object, escape: str = "") -> bool | None:
    if pattern is None or value is None:
        return None
    return _like_pattern(str(pattern), escape).fullmatch(_folded(text_of(value))) is not None


@lru_cache(maxsize=64)
def _like_pattern(pattern: str, escape: str) -> re.Pattern[str]:
    symbols = re.findall(f"{re.escape(_folded(escape))}.|." if escape else ".", _folded(pattern), re.DOTALL)
    wildcards = {"%": ".*", "_": "."}
    return re.compile("".join(wildcards.get(symbol, re.escape(symbol[-1])) for symbol in symbols), re.DOTALL)
