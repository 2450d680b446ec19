"""A file's bytes, up to a limit, and their text in whichever encoding it was saved."""

import codecs
from pathlib import Path

from tdabc_cli.reading.faults import Faults, Place

MEGABYTE = 1_000_000
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, limit: int, faults: Faults) -> bytes | None:
    """Read a file of at most `limit` bytes, or record a fault and return None."""
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        faults.add(place, f"cannot be read ({getattr(error, 'strerror', None) or error}); check the path")
        return None
    if len(data) > limit:
        faults.add(
            place, f"is larger than the limit of {limit // MEGABYTE} MB; check that it is the right file"
        )
        return None
    return data


def decode(data: bytes, source: str, faults: Faults) -> str | None:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, or record a fault and return None.

    Every line ending becomes a newline. `source` names the file in messages.
    """
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        legacy = None if marked else _windows_text(data)
        place = Place(source, data.count(b"\n", 0, error.start) + 1)
        if legacy is None:
            faults.add(
                place, f"byte {data[error.start]:#04x} does not fit the encoding; save the file as UTF-8"
            )
            return None
        faults.notice(
            place, "not UTF-8, so read as Windows-1252; if names look wrong, save the file as UTF-8"
        )
        text = legacy
    # Joined files repeat the mark, and old programs pad the end.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        faults.add(Place(source), "is not a text file; save it as UTF-8 text")
        return None
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows itself by a zero in every other byte.
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _windows_text(data: bytes) -> str | None:
    if not data.decode("utf-8", "ignore").isascii():
        return None  # part is UTF-8, and one name would be read in two ways
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return None
