"""Cells as text, before any row is known to be the header."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from tdabc_cli.reading.numerals import cell_readings

ROW_NAMES = "row names"  # the heading given to the column that R writes with none
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
MAX_COLUMNS = 2_000
HEADER_SEARCH_ROWS = 50
TOO_LARGE = (
    f"is past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells; "
    "delete what is not part of the table"
)

HeaderScore = Callable[[Sequence[str]], int]  # how many of a row's cells name a wanted column


class Row(NamedTuple):
    """A row holds its cells as text, and the line on which it starts, counted from 1."""

    line: int
    cells: list[str]  # without spaces at their ends


class Sheet(NamedTuple):
    """A sheet holds the rows of a text file, or of one tab of a workbook."""

    source: str
    rows: list[Row]  # the empty ones left out
    usual_mark: str = "."  # for decimals, where a column does not show its own
    unreadable: Mapping[tuple[int, int], str] = {}  # each such cell's problem, by line and column from 0


def find_header(rows: Sequence[Row], score: HeaderScore) -> tuple[int, int]:
    """Return the best score among the leading rows, and the index of the header that has it."""
    scores = [score(row.cells[:MAX_COLUMNS]) for row in rows[:HEADER_SEARCH_ROWS]] or [0]
    best = max(scores)
    # A title such as "Spread rates" ties with the header, but no number lies between the two.
    header = scores.index(best)
    for index in range(header + 1, len(scores)):
        if any(cell_readings(cell) for cell in rows[index].cells[:MAX_COLUMNS]):
            break
        if scores[index] == best:
            header = index
    return best, header
