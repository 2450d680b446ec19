"""A file becomes a table. Each of its rows is kept, refused, or skipped for a reason that is stated."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.numerals import cell_readings, parse_number
from tdabc_cli.reading.tables.delimited import read_delimited
from tdabc_cli.reading.tables.sheet import HeaderScore, Row, Sheet, find_header
from tdabc_cli.reading.tables.table import Table
from tdabc_cli.reading.tables.workbook import is_workbook, read_workbook
from tdabc_cli.reading.text_file import MEGABYTE, decode, read_bytes
from tdabc_cli.wording import counted, listed, quoted

MAX_BYTES = 64 * MEGABYTE


@dataclass(frozen=True)
class TableKind:
    """A kind of table says how its header is recognised, and how messages name it."""

    title: str  # also the name that singles out a workbook's sheet
    score: HeaderScore
    example_header: str


def read_table(
    path: Path,
    kind: TableKind,
    faults: Faults,
    sheet_name: str | None = None,
    also_read: Sequence[str | None] = (),
) -> Table | None:
    """Read the table under the row that `kind` scores best, or record a fault and return None.

    Misshapen rows are recorded as faults and left out. `also_read` names sheets that are joined to it.
    """
    sheet = _read_sheet(path, kind, faults, sheet_name, also_read)
    if sheet is None:
        return None
    found, index = find_header(sheet.rows, kind.score)
    if not found:
        first = sheet.rows[0] if sheet.rows else None
        seen = f"no header among rows that begin {listed(first.cells)}" if first else "is empty"
        remedy = f"a {kind.title} table starts with a row such as {kind.example_header}"
        faults.add(Place(sheet.source, first.line if first else None), f"{seen}; {remedy}")
        return None
    header, before = sheet.rows[index], faults.count
    _account_for_title(sheet, index, kind.score, faults)
    rows = _body(sheet, index, faults)
    if not rows:
        if faults.count == before:
            faults.add(Place(sheet.source, header.line), "there are no rows under the header; add the data")
        return None
    return Table(sheet.source, _trimmed(header), rows, sheet.usual_mark, faults, unreadable=sheet.unreadable)


def _read_sheet(
    path: Path, kind: TableKind, faults: Faults, name: str | None, also_read: Sequence[str | None]
) -> Sheet | None:
    data = read_bytes(path, MAX_BYTES, faults)
    if data is None:
        return None
    if is_workbook(data):
        return read_workbook(data, str(path), kind.title, kind.score, faults, name, also_read)
    if name is not None:
        faults.add(Place(str(path)), f"is not a workbook, so it has no sheet {quoted(name)}; remove `sheet`")
        return None
    text = decode(data, str(path), faults)
    return None if text is None else read_delimited(text, str(path), kind.score, faults)


def _trimmed(header: Row) -> Row:
    width = max(column for column, name in enumerate(header.cells, 1) if name)
    return Row(header.line, header.cells[:width])


def _account_for_title(sheet: Sheet, header_index: int, score: HeaderScore, faults: Faults) -> None:
    """Refuse another table above the header, doubt rows that look like data, and remark on the rest."""
    header, above = sheet.rows[header_index], sheet.rows[:header_index]
    for row, below in pairwise(above):
        numbers = [
            heading for heading, cell in zip(row.cells, below.cells, strict=False) if cell_readings(cell)
        ]
        if not any(map(cell_readings, row.cells)) and numbers and (score(numbers) or score(row.cells) > 2):
            problem = f"this starts a table whose headings differ from those on line {header.line}"
            faults.add(Place(sheet.source, row.line), f"{problem}; put all the rows under one header")
            return
    width = sum(map(bool, header.cells))
    for row in above:
        if sum(map(bool, row.cells)) >= width - width // 4 and any(map(cell_readings, row.cells)):
            doubt = f"the row {listed(row.cells)} is above the header, so it is skipped"
            faults.caution(Place(sheet.source, row.line), f"{doubt}; if it is data, move it below")
            return
    if above:
        remark = f"skipped as a title: {counted(len(above), 'row')} above the header on line {header.line}"
        faults.notice(Place(sheet.source, above[0].line), remark)


def _body(sheet: Sheet, header_index: int, faults: Faults) -> list[Row]:
    header = sheet.rows[header_index]
    names = _trimmed(header).cells
    rows = []
    skipped: dict[str, list[int]] = {}
    for row in sheet.rows[header_index + 1 :]:
        if row.cells == header.cells:  # as pasting tables together leaves it
            skipped.setdefault("repeated header", []).append(row.line)
            continue
        if _is_comment(row, len(names)):
            skipped.setdefault("comment", []).append(row.line)
            continue
        if len(row.cells) != len(names) and (problem := _shape_problem(row, len(names), len(header.cells))):
            faults.add(Place(sheet.source, row.line), problem, cause=problem.rpartition(";")[2])
        else:
            rows.append(row)
            if len(row.cells) > len(names) and any(row.cells[len(names) :]):
                skipped.setdefault("unheaded note", []).append(row.line)
    for what, lines in skipped.items():
        faults.notice(Place(sheet.source, lines[0]), f"skipped: {counted(len(lines), what)}")
    return rows


def _is_comment(row: Row, width: int) -> bool:
    """Say whether a row is a comment. A full row that starts with # is data: #4 is a usual road's name."""
    if not row.cells[0].startswith("#"):
        return False
    return not any(row.cells[1:]) or (row.cells[0].startswith("# ") and len(row.cells) < width)


def _shape_problem(row: Row, named: int, width: int) -> str | None:
    if len(row.cells) < named:
        return (
            f"the row {listed(row.cells)} has {counted(len(row.cells), 'cell')} but the header has {named}; "
            "complete it (NA marks a missing value), or delete it"
        )
    # A note in an unnamed column is harmless. A number there, or anything further out, means a shifted row.
    stray = [cell for cell in row.cells[named:width] if parse_number(cell) is not None]
    if stray := stray + [cell for cell in row.cells[width:] if cell]:
        return (
            f"the row has {listed(stray)} beyond the last named column; "
            "name that column, or quote any cell that holds the separator"
        )
    return None
