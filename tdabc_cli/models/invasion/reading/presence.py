"""Presence as it is written: one quadrat's score, or a whole road's pattern."""

import re
from collections.abc import Sequence

from tdabc_cli.models.invasion.reading.transect import USUAL_QUADRATS
from tdabc_cli.models.invasion.survey import UNSAMPLED
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.numerals import parse_number
from tdabc_cli.reading.tables.doubts import likely_codes
from tdabc_cli.reading.tables.table import MISSING, Table

SCORE_REMEDY = (
    "write 1 or a count for present, 0 for absent, or NA for not sampled (or list the code in `missing`)"
)
PATTERN_REMEDY = "write a 1 or 0 for each quadrat, or ? where it was not sampled, as in 0011?0"

_WORDS = {
    **dict.fromkeys(
        ("yes", "y", "true", "t", "present", "p", "presence", "detected", "found", "seen", "trace"), 1
    ),
    **dict.fromkeys(("no", "n", "false", "f", "absent", "a", "absence", "undetected"), 0),
    **{
        f"not{gap}{word}": 0
        for gap in ("", " ", "_", "-")
        for word in ("detected", "found", "present", "seen")
    },
    **{f"not{gap}{word}": UNSAMPLED for gap in ("", " ", "_", "-") for word in ("sampled", "surveyed")},
    **dict.fromkeys((*MISSING, "?", "unsampled"), UNSAMPLED),
}
_BITS = {"0": 0, "1": 1, "?": UNSAMPLED}
_KEPT_AS_TEXT = re.compile(r"""^'|^="|"$""")  # the two ways to stop a spreadsheet from making a number of it

_LONE_COUNT = 4  # among noughts and ones, a single count above this is more likely a code

_SPREADSHEET_DIGITS = 15
_ROUNDED = re.compile(r"\d([.,]\d+)?e\+?\d+", re.IGNORECASE)
_LOST_DIGITS = "a spreadsheet has rounded it as a number, so format the column as text and type it again"


def read_count(text: str) -> int | None:
    """Read how many were found in a quadrat: 1 for a mere yes, UNSAMPLED, or None if it is no score."""
    word = text.strip().casefold()
    if word in _WORDS:
        return _WORDS[word]
    if re.match(r"0\d\d", word):
        return None  # a pattern, in the wrong column
    # Only zeros may follow a decimal comma, and 1,000 is present whichever it means.
    value = parse_number(word.replace(",", "."))
    return int(value) if value is not None and value >= 0 and value.is_integer() else None


def read_scores(table: Table, columns: Sequence[int]) -> list[list[int] | None]:
    """Read each row's scores from cells that hold words, counts or cover; None where one is at fault."""
    texts = {row.cells[column] for row in table.rows for column in columns}
    amounts = {text: UNSAMPLED if table.is_missing(text) else read_amount(text) for text in texts}
    _report_amounts(table, {amount for amount in amounts.values() if amount and amount > 0})
    score_of = {
        text: 1 if amount > 0 else int(amount) for text, amount in amounts.items() if amount is not None
    }
    scores: list[list[int] | None] = []
    for row in table.rows:
        try:
            scores.append([score_of[row.cells[column]] for column in columns])
        except KeyError:
            scores.append(None)
            for column in columns:
                if row.cells[column] not in score_of:
                    table.refuse(row, column, SCORE_REMEDY)
    return scores


def read_amount(text: str) -> float | None:
    """Read a count, or a cover such as 12.5, 5% or <1; UNSAMPLED for none, or None if it is no score."""
    if (count := read_count(text)) is not None or re.match(r"0\d\d", text):
        return count
    value = parse_number(text.removeprefix("<").removesuffix("%").strip().replace(",", "."))
    if value is None or value < 0:
        return None
    return value / 2 if text.startswith("<") else value


def _report_amounts(table: Table, amounts: set[float]) -> None:
    """Say how numbers other than 1 were read, with a caution for one that stands apart as a code does."""
    odd, place = sorted(amounts - {1}), Place(table.source)
    if not odd:
        return
    doubtful = likely_codes(amounts)
    if len(odd) == 1 and 1 in amounts and (odd[0] < 1 or odd[0] > _LONE_COUNT):
        doubtful = odd
    if doubtful:
        values = ", ".join(f"{amount:g}" for amount in doubtful)
        doubt = f"{values} is read as present, but stands apart from the other scores"
        table.faults.caution(place, f"{doubt}; if it means not sampled, set survey.missing to [{values}]")
    elif not table.named.keys() & {"presence", "quadrats"}:
        kind = "counts" if all(amount == int(amount) for amount in odd) else "numbers above 0 and"
        remark = f"{kind} up to {odd[-1]:g} are read as present; only NA or a blank means not sampled"
        table.faults.notice(place, remark)


def bare_pattern(text: str) -> str:
    """Strip a pattern of the marks that programs add to it."""
    return re.sub(r"^([01]+)[.]0$", r"\1", _KEPT_AS_TEXT.sub("", text.strip()))


def read_pattern(text: str) -> list[int] | None:
    """Read a road's scores from `0011?0`, or from scores parted by spaces or commas; None if neither."""
    bits = text.upper().replace("NA", "?")
    if bits and set(bits) <= _BITS.keys():
        return [_BITS[bit] for bit in bits]
    words = re.split(r"\s*[,;|]\s*|\s+", text.strip("[]() "))
    counts = [read_count(word) if word and not re.match(r"\d\d", word) else None for word in words]
    if len(counts) < 2 or None in counts:
        return None
    return [min(count, 1) for count in counts if count is not None]


def read_patterns(table: Table, column: int, stated_quadrats: int | None) -> list[list[int] | None]:
    """Read each row's scores, or None where they are at fault, putting back lost leading zeros."""
    table.blank_codes(column)
    texts = [bare_pattern(row.cells[column]) for row in table.rows]
    patterns = {text: read_pattern(text) for text in set(texts) if text.casefold() not in MISSING}
    for row, text in zip(table.rows, texts, strict=True):
        if text in patterns and patterns[text] is None:
            table.refuse(row, column, _LOST_DIGITS if _ROUNDED.fullmatch(text) else PATTERN_REMEDY)
    longest = max((len(pattern) for pattern in patterns.values() if pattern), default=1)
    numerals = [text for text, pattern in patterns.items() if pattern and text.isdigit()]
    # One zero that survived shows that none were dropped, and a short pattern is then a slip.
    if numerals and not any(len(text) > 1 and text.startswith("0") for text in numerals):
        quadrats = _full_length(table, column, numerals, longest, stated_quadrats)
        if quadrats is None:
            return [None] * len(texts)
        patterns |= {text: read_pattern(text.zfill(quadrats)) for text in numerals}
        longest = max(longest, quadrats)
    return [patterns.get(text, [UNSAMPLED] * longest) for text in texts]


def _full_length(
    table: Table, column: int, numerals: Sequence[str], longest: int, stated: int | None
) -> int | None:
    """Return how long the patterns were before any leading zeros were dropped, if that can be known."""
    place, heading = table.place(table.header), table.heading(column)
    tails = "".join(text[_SPREADSHEET_DIGITS:] for text in numerals)
    shortest, quadrats = min(map(len, numerals)), stated or longest
    if tails and "1" not in tails:
        problem = (
            f"{heading} has only zeros after {_SPREADSHEET_DIGITS} digits, as a spreadsheet leaves numbers"
        )
        table.faults.add(place, f"{problem}; check the patterns, and put a space between their digits")
        return None
    if longest == 1 < quadrats and "1" in numerals:
        problem = f"{heading} has one score a road, and not one for each of {quadrats} quadrats"
        table.faults.add(place, f"{problem}; name the quadrats' columns in survey.columns.quadrats")
        return None
    if stated is None and longest != USUAL_QUADRATS and (shortest < longest or longest == 1):
        problem = f"{heading} seems to have lost its leading zeros (its longest pattern has {longest} digits)"
        table.faults.add(place, f"{problem}; set transect.quadrats to the true number")
        return None
    if shortest < quadrats:
        remark = f"{heading} has lost its leading zeros, which are put back to make {quadrats} quadrats"
        table.faults.notice(place, remark + ("" if stated else "; if there were more, set transect.quadrats"))
    elif stated is None and longest != USUAL_QUADRATS:
        remark = (
            f"{heading} is read as {longest} quadrats; if it has lost leading zeros, set transect.quadrats"
        )
        table.faults.notice(place, remark)
    return quadrats
