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
    lines = text.count("\n") + (not text.endswith("\n"))
    if lines > sheet.MAX_ROWS + 1 or lines + text.count(separator) > sheet.MAX_CELLS:
        faults.add(Place(source), sheet.TOO_LARGE)
        return None
    rows: list[Row] = []
    try:
        for row, spanning in _rows(text, separator):
            if len(row.cells) > sheet.MAX_COLUMNS:
                faults.add(Place(source, row.line), sheet.TOO_LARGE)
                return None
            if spanning and _swallows_rows(spanning, separator):
                faults.add(Place(source, row.line), _OPEN_QUOTE)
                return None
            rows.append(row)
    except csv.Error:
        problem = (
            "has a cell that runs on and on; check that it is a table, and that its quotation marks close"
        )
        faults.add(Place(source, rows[-1].line + 1 if rows else 1), problem)
        return None
    _head_row_names(rows, text, separator, score, Place(source, 1), faults)
    return Sheet(source, rows, "," if separator == ";" and ";" in text else ".")


def _head_row_names(
    rows: list[Row], text: str, separator: str, score: HeaderScore, place: Place, faults: Faults
) -> None:
    """Give a heading to the first column, where R's write.table has left the header one cell short."""
    is_quoted = text.startswith('"')
    if len(rows) < 2 or not (is_quoted or separator in " \t") or find_header(rows, score)[1]:
        return
    header, body = rows[0].cells, rows[1:]
    if any(len(row.cells) != len(header) + 1 or not row.cells[-1] for row in body):
        return
    if len({row.cells[0] for row in body}) == len(body):
        header.insert(0, sheet.ROW_NAMES)
        remark = "the header is one cell short, so the first column is read as R's row names"
        if is_quoted and text.partition("\n")[2].startswith('"'):
            faults.notice(place, remark)
        else:
            faults.caution(place, f"{remark}; give every column a heading")


def _rows(text: str, separator: str) -> Iterator[tuple[Row, list[str]]]:
    """Yield each row that is not empty, with its cells as written if it runs over several lines."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    for fields in reader:
        cells = list(map(str.strip, fields))
        if any(cells):
            yield Row(line, cells), fields if reader.line_num > line else []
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


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Say whether a cell of several lines holds what look like whole rows, rather than a long note."""
    last = len(cells) - 1
    for column, cell in enumerate(cells):
        first, *later = (line.count(separator) for line in cell.split("\n"))
        # Two ditto marks in one column enclose the end of one row and the start of another.
        if later and last and (max(later) >= last or (first >= last - column and later[-1] >= column)):
            return True
    return any("\n" in cell.strip() for cell in cells) and not last
