"""Presence as it is written: one quadrat's score, or a whole road's pattern."""

import re

from tdabc_cli.inputs.numerals import parse_number
from tdabc_cli.inputs.table import MISSING
from tdabc_cli.model.survey import UNSAMPLED

SCORE_REMEDY = "write 1 or a count for present, 0 for absent, or NA for not sampled"
PATTERN_REMEDY = "write a 1 or 0 for each quadrat, or ? where it was not sampled, as in 0011?0"

_WORDS = {
    **dict.fromkeys(("yes", "y", "true", "t", "present", "p"), 1),
    **dict.fromkeys(("no", "n", "false", "f", "absent", "a"), 0),
    **dict.fromkeys((*MISSING, "?", "not sampled", "unsampled"), UNSAMPLED),
}
_BITS = {"0": 0, "1": 1, "?": UNSAMPLED}
_KEPT_AS_TEXT = re.compile(r"""^'|^="|"$""")  # the two ways to stop a spreadsheet from making a number of it


def read_count(text: str) -> int | None:
    """How many were found in a quadrat: 1 for a mere yes, UNSAMPLED, or None if the text is no score."""
    word = text.strip().casefold()
    if word in _WORDS:
        return _WORDS[word]
    if re.match(r"0\d\d", word):
        return None  # a pattern, in the wrong column
    # Only zeros may follow a decimal comma, and 1,000 is present whichever it means.
    value = parse_number(word.replace(",", "."))
    return int(value) if value is not None and value >= 0 and value.is_integer() else None


def bare_pattern(text: str) -> str:
    """A pattern without the marks that programs add to it."""
    return re.sub(r"^([01]+)[.]0$", r"\1", _KEPT_AS_TEXT.sub("", text.strip()))


def read_pattern(text: str) -> list[int] | None:
    """A road's scores from `0011?0`, or from scores parted by spaces or commas."""
    bits = text.upper().replace("NA", "?")
    if bits and set(bits) <= _BITS.keys():
        return [_BITS[bit] for bit in bits]
    words = re.split(r"\s*[,;|]\s*|\s+", text.strip("[]() "))
    counts = [read_count(word) if word and not re.match(r"\d\d", word) else None for word in words]
    if len(counts) < 2 or None in counts:
        return None
    return [min(count, 1) for count in counts if count is not None]
