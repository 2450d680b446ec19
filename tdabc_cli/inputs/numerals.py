"""Numbers as people write them, and the ranges that they must lie in."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_MAX_LENGTH = 100


@dataclass(frozen=True)
class Range:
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


def parse_number(text: str) -> float | None:
    """A finite number in plain or exponent form, with a decimal point. Leading zeros mean nothing."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if len(text) > _MAX_LENGTH or not _DECIMAL.fullmatch(text):
        return None
    value = float(text)
    return value if math.isfinite(value) else None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use. 8,33 proves one; 1,234 does not."""
    return {
        mark
        for text in texts
        for mark in ".,"
        if mark in text
        and not _MAYBE_THOUSANDS.fullmatch(text)
        and parse_number(text.replace(",", ".")) is not None
    }


def may_mark_thousands(text: str, marks: set[str]) -> bool:
    """Whether a cell such as 1,234 can be read in two ways, given the decimal marks in use around it."""
    if not _MAYBE_THOUSANDS.fullmatch(text):
        return False
    return marks != {","} if "," in text else "," in marks
