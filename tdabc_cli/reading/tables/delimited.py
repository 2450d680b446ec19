"""Delimited text, with whichever separator makes sense of its header."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.numerals import parse_number
from tdabc_cli.reading.tables import sheet
from tdabc_cli.reading.tables.sheet import HeaderScore, Row, Sheet, find_header

_SEPARATORS = ",;\t| "
_HEAD_CHARACTERS = 100_000
_OPEN_QUOTE = 'a quotation mark (") opens a cell and swallows the rows below; close it, or remove it'


def read_delimited(text: str, source: str, score: HeaderScore, faults: Faults) -> Sheet | None:
    """Split text into rows by the separator whose header scores best; None after a fault."""
    separator = _separator(text[:_HEAD_CHARACTERS], score)
    if (
        text.count("\n") > sheet.MAX_ROWS + sheet.HEADER_SEARCH_ROWS
        or text.count(separator) > sheet.MAX_CELLS
    ):
        faults.add(Place(source), sheet.TOO_LARGE)
        return None
    rows: list[Row] = []
    try:
        for row, last_line in _rows(text, separator):
            if len(row.cells) > sheet.MAX_COLUMNS:
                faults.add(Place(source, row.line), sheet.TOO_LARGE)
                return None
            if last_line > row.line and _swallows_rows(row, separator):
                faults.add(Place(source, row.line), _OPEN_QUOTE)
                return None
            rows.append(row)
    except csv.Error:
        problem = (
            "has a cell that runs on and on; check that it is a table, and that its quotation marks close"
        )
        faults.add(Place(source, rows[-1].line + 1 if rows else 1), problem)
        return None
    return Sheet(source, rows, "," if separator == ";" and ";" in text else ".")


def _rows(text: str, separator: str) -> Iterator[tuple[Row, int]]:
    """Yield each row that is not empty, with the line that it ends on."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    for fields in reader:
        cells = list(map(str.strip, fields))
        if any(cells):
            yield Row(line, cells), reader.line_num
        line = reader.line_num + 1


def _separator(head: str, score: HeaderScore) -> str:
    rows = {s: [row for row, _ in islice(_rows(head, s), sheet.HEADER_SEARCH_ROWS)] for s in _SEPARATORS}
    headers = {s: find_header(rows[s], score) for s in _SEPARATORS}
    if headers[" "][0] < 2:
        del headers[" "]  # one known word in a title proves nothing

    def merit(separator: str) -> tuple[int, int]:
        found, index = headers[separator]
        return found, len(rows[separator][index].cells) if found and separator != " " else 0

    best = max(headers, key=merit)
    if merit(best)[1] != 1:
        return best
    # A lone column has no separator, so a comma between digits is a decimal mark.
    body = head.split("\n")[rows[best][headers[best][1]].line :]
    numbers = [line.strip() for line in body if parse_number(line.strip().replace(",", ".")) is not None]
    if any(re.search(r",\d", number) for number in numbers):
        return ";"
    return next((s for s in ";\t" if any(s in line for line in body)), ",")


def _swallows_rows(row: Row, separator: str) -> bool:
    """Say whether a cell of several lines holds what look like whole rows, rather than a long note."""
    inner_lines = (line for cell in row.cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= len(row.cells) - 1 for line in inner_lines)
