"""A column of bit strings, which a spreadsheet may have taken for numbers."""

import re
from collections.abc import Sequence

from tdabc_cli.inputs.presence import PATTERN_REMEDY, bare_pattern, read_pattern
from tdabc_cli.inputs.table import MISSING, Table
from tdabc_cli.inputs.transect import USUAL_QUADRATS
from tdabc_cli.model.survey import UNSAMPLED

_SPREADSHEET_DIGITS = 15
_ROUNDED = re.compile(r"\d([.,]\d+)?e\+?\d+", re.IGNORECASE)
_LOST_DIGITS = "a spreadsheet has rounded it as a number, so format the column as text and type it again"


def read_patterns(table: Table, column: int, stated_quadrats: int | None) -> list[list[int] | None]:
    """Each row's scores, or None where they are at fault."""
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
    """How long the patterns were before any leading zeros were dropped, if that can be known."""
    place, heading = table.place(table.header), table.heading(column)
    tails = "".join(text[_SPREADSHEET_DIGITS:] for text in numerals)
    shortest, quadrats = min(map(len, numerals)), stated or longest
    if tails and "1" not in tails:
        problem = (
            f"{heading} has only zeros after {_SPREADSHEET_DIGITS} digits, as a spreadsheet leaves numbers"
        )
        table.faults.add(place, f"{problem}; check the patterns, and put a space between their digits")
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
