"""A year built, as people write it, is a span of calendar years. Nothing here needs the geo extra."""

import math
import re
from typing import Literal, NamedTuple

# Wide enough for any real or planned road; narrow enough to catch ages, two-digit years and 9999.
EARLIEST_YEAR, LATEST_YEAR = 1500, 2500

_ABOUT = r"(?:~|c\.?|ca\.?|circa|about|approx\.?|around)\s*"
_TO = r"\s*(?:-|–|—|\.\.+|/|to)\s*"
_TIME = r"(?:[t ]\d\d?:.*)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATES = (
    r"(\d{4})[-/.]\d\d?[-/.]\d\d?(?!\d|\.\.).*",
    r"(\d{4})[-/](?:0?[1-9]|1[0-2])",
    r"(\d{4})(?:0\d|1[0-2])(?:[0-2]\d|3[01])",
    rf"(?:\d\d?[-/.]){{1,2}}(\d{{4}}){_TIME}",
    rf"(?:\d\d?[- ])?{_MONTH}[- ](?:\d\d?,? )?(\d{{4}})",
)
_MISSING = {"", "na", "n/a", "nan", "null", "<null>", "none", "unknown", "unk", "?", "-"}


class Span(NamedTuple):
    """A span is the first and last years in which a road may have been built. An open end is infinite."""

    first: float
    last: float

    def __str__(self) -> str:
        return f"{self.first:g}" if self.first == self.last else f"{self.first:g} to {self.last:g}"


UNKNOWN = Span(-math.inf, math.inf)
UnknownYear = Span | Literal["drop"]


def read_span(text: str) -> Span | None:
    """Read a year, a date, or a vague year such as 1970s, 1975-80 or <1950. None is no calendar year."""
    text = text.strip().lower()
    if text in _MISSING:
        return UNKNOWN
    span = _span(re.sub(f"^{_ABOUT}|\\?$", "", text))
    ends = [year for year in span or () if year not in UNKNOWN]
    if span and ends and span.first <= span.last and all(EARLIEST_YEAR <= y <= LATEST_YEAR for y in ends):
        return span
    return None


def read_unknown_year(text: str) -> UnknownYear:
    """Read what to do with roads of unknown year: drop, a year, or FIRST-LAST. Else raise `ValueError`."""
    if text.strip().lower() == "drop":
        return "drop"
    span = read_span(text) if re.fullmatch(rf"\d{{4}}({_TO}\d{{4}})?", text.strip()) else None
    if span is None:
        raise ValueError(
            f"Give drop, a year from {EARLIEST_YEAR} to {LATEST_YEAR}, or FIRST-LAST, such as 1950-1990."
        )
    return span


def _span(text: str) -> Span | None:
    for pattern in _DATES:
        if date := re.fullmatch(pattern, text):
            return Span(int(date[1]), int(date[1]))
    if decade := re.fullmatch(r"(\d{3}0)['’]?s", text):
        return Span(int(decade[1]), int(decade[1]) + 9)
    if ends := re.fullmatch(rf"(\d{{4}}){_TO}(\d{{4}})", text):
        return Span(int(ends[1]), int(ends[2]))
    if short := re.fullmatch(r"(\d{4})[-–/](\d\d)", text):
        first = int(short[1])
        years = (int(short[2]) - first) % 100
        if short[2] == "00" and years > 1:
            return Span(first, first)  # a date with no month, unlike 1999/00
        return Span(first, first + years) if years < 50 else None
    if bound := re.fullmatch(r"(?:(<=|by)|<|before|pre-?)\s*(\d{4})", text):
        return Span(-math.inf, int(bound[2]) - (bound[1] is None))
    if bound := re.fullmatch(r"(?:(>=|since)|>|after|post-?)\s*(\d{4})", text):
        return Span(int(bound[2]) + (bound[1] is None), math.inf)
    try:
        return Span(float(text), float(text))
    except ValueError:
        return None
