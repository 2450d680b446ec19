"""Numbers as people write them, and the ranges that they must lie in."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
# The whole part of a number whose thousands are parted, for each decimal mark.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}'\xa0\u202f ])\d{{3}}(\1\d{{3}})*(?=[{mark}]|$)")
    for mark, other in (".,", ",.")
}
_AS_ASCII = {ord("\N{MINUS SIGN}"): "-"} | {0xFEE0 + ord(c): c for c in "0123456789.+-"}
_MAX_LENGTH = 100


@dataclass(frozen=True)
class Range:
    """An interval holds both its ends, unless `excludes_low` is set."""

    low: float = -math.inf
    high: float = math.inf
    excludes_low: bool = False

    def __contains__(self, value: float) -> bool:
        return (value > self.low if self.excludes_low else value >= self.low) and value <= self.high

    def __str__(self) -> str:
        bounds = []
        if self.low > -math.inf:
            bounds.append(f"{'above' if self.excludes_low else 'at least'} {_bound_text(self.low)}")
        if self.high < math.inf:
            bounds.append(f"at most {_bound_text(self.high)}")
        return " and ".join(bounds) or "finite"


def _bound_text(bound: float) -> str:
    return f"{bound:,}" if isinstance(bound, int) else f"{bound:g}"


ANY = Range()
POSITIVE = Range(0, excludes_low=True)


def as_ascii(text: str) -> str:
    """Replace a typeset minus sign, and full-width digits and signs, by their ASCII forms."""
    return text if text.isascii() else text.translate(_AS_ASCII)


def parse_number(text: str) -> float | None:
    """Parse a finite number in plain or exponent form, or return None. Leading zeros mean nothing."""
    text = as_ascii(text)
    if len(text) > _MAX_LENGTH or not _DECIMAL.fullmatch(text):
        return None
    value = float(text)
    return value if math.isfinite(value) else None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that these cells prove to be in use. 8,33 proves one; 1,234 does not."""
    return {
        mark
        for text in texts
        if "," in text or "." in text
        for mark, other in (".,", ",.")
        if mark in text and _with_mark(text, mark) is not None and _with_mark(text, other) is None
    }


def cell_readings(text: str) -> dict[str, float]:
    """Map each decimal mark that makes a table's cell a number to that number."""
    return {mark: value for mark in ".," if (value := _with_mark(text, mark)) is not None}


def _with_mark(text: str, mark: str) -> float | None:
    if grouped := _GROUPED[mark].match(text):
        text = grouped[0].replace(grouped[1], "") + text[grouped.end() :]
    return None if mark == "," and "." in text else parse_number(text.replace(mark, "."))
