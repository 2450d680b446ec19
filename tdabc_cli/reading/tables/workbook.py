"""The one sheet of a workbook that holds the wanted table."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.names import name_key
from tdabc_cli.reading.tables import sheet
from tdabc_cli.reading.tables.cells import cell_name, column_number, unreadable_cells
from tdabc_cli.reading.tables.sheet import HeaderScore, Row, Sheet, find_header
from tdabc_cli.reading.tables.table import MISSING
from tdabc_cli.reading.text_file import MEGABYTE
from tdabc_cli.wording import listed, quoted

MAX_UNPACKED_BYTES = 300 * MEGABYTE

_TOO_LARGE = f"unpacks to over {MAX_UNPACKED_BYTES // MEGABYTE} MB, or {sheet.TOO_LARGE}"
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # the second is .xls, known only to be refused by name
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,9})(\d{1,12})"[^>]*(?<!/)>')
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_EXACT_DIGITS = 1e15  # a spreadsheet keeps 15 digits of a number


def is_workbook(data: bytes) -> bool:
    """Say whether a file starts as .xlsx and .xls files do."""
    return data.startswith(_SIGNATURES)


def read_workbook(
    data: bytes,
    source: str,
    title: str,
    score: HeaderScore,
    faults: Faults,
    name: str | None = None,
    also_read: Sequence[str | None] = (),
) -> Sheet | None:
    """Read the visible sheet with the best header, or record a fault and return None.

    Among several that would do, the one called `title` is taken. A `name` settles it, and the sheets in
    `also_read` are left for a join.
    """
    import python_calamine as calamine

    try:
        if _is_too_large(data):
            faults.add(Place(source), _TOO_LARGE)
            return None
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        tabs = [
            book.get_sheet_by_name(about.name)
            for about in book.sheets_metadata
            if about.typ == calamine.SheetTypeEnum.WorkSheet
            and (name or about.visible == calamine.SheetVisibleEnum.Visible)
        ]
    except (calamine.CalamineError, *_ZIP_ERRORS) as error:
        faults.add(
            Place(source), f"cannot be read as .xlsx ({error}); save it as .xlsx or CSV, with no password"
        )
        return None
    joined = {name_key(other) for other in also_read if other}
    tab = (
        _named(tabs, name, source, faults)
        if name
        else _best([t for t in tabs if name_key(t.name) not in joined], title, score, source, faults)
    )
    if tab is None:
        return None
    source = f"{source}, sheet {quoted(tab.name)}"
    if tab.width > sheet.MAX_COLUMNS:
        faults.add(Place(source), sheet.TOO_LARGE)
        return None
    try:
        problems = unreadable_cells(data, tab.name)
    except (KeyError, SyntaxError, *_ZIP_ERRORS) as error:
        faults.add(Place(source), f"cannot be read ({error}); save it again as .xlsx or CSV")
        return None
    return _with_problems(source, tab, problems)


def sheet_names(path: Path) -> list[str]:
    """Name a workbook's sheets; none if the file is no workbook that can be read."""
    import python_calamine as calamine

    try:
        data = path.read_bytes()
        if not is_workbook(data) or _is_too_large(data):
            return []
        return calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)).sheet_names
    except (calamine.CalamineError, *_ZIP_ERRORS):
        return []


def _with_problems(source: str, tab: Any, problems: dict[tuple[int, int], str]) -> Sheet:
    """Read the rows, and mark the cells that would wrongly pass for empty, to be refused if used."""
    rows, left = {row.line: row for row in _rows(tab)}, tab.start[1] if tab.start else 0
    width = max((len(row.cells) for row in rows.values()), default=0)
    for (top, first), (bottom, last) in tab.merged_cell_ranges or ():
        anchor = rows[top + 1].cells[first - left] if top + 1 in rows and 0 <= first - left < width else ""
        if anchor.casefold() not in MISSING and not anchor.casefold().startswith("not "):
            problem = f"is merged with {cell_name(top + 1, first)}; unmerge them, and fill in each"
            lines = [line for line in range(top + 1, min(bottom + 1, tab.end[0] + 1) + 1) if line in rows]
            problems |= dict.fromkeys(product(lines, range(first + 1, min(last + 1, left + width))), problem)
    unreadable = {}
    for (line, column), problem in problems.items():
        if 0 <= column - left < width:
            unreadable[line, column - left] = f"the cell {cell_name(line, column)} {problem}"
    for line, _ in unreadable:
        rows.setdefault(line, Row(line, [""] * width))
    return Sheet(source, [rows[line] for line in sorted(rows)], unreadable=unreadable)


def _named(tabs: Sequence[Any], name: str, source: str, faults: Faults) -> Any:
    found = next((tab for tab in tabs if name_key(tab.name) == name_key(name)), None)
    if found is None:
        faults.add(Place(source), f"has no sheet {quoted(name)}; it has {listed(tab.name for tab in tabs)}")
    return found


def _best(tabs: Sequence[Any], title: str, score: HeaderScore, source: str, faults: Faults) -> Any:
    scores = [find_header(_rows(tab, 2 * sheet.HEADER_SEARCH_ROWS), score)[0] for tab in tabs]
    # One known word on a sheet of notes does not make it a rival.
    rivals = [tab for tab, found in zip(tabs, scores, strict=True) if found and 2 * found > max(scores)]
    chosen = [tab for tab in rivals if name_key(tab.name) == title] or rivals or tabs[:1]
    if len(chosen) != 1:
        names = listed([tab.name for tab in chosen]) or "none"
        problem = f"needs one sheet with the {title} (found: {names})"
        faults.add(Place(source), f"{problem}; name that sheet '{title}', or choose it with `sheet`")
        return None
    if others := [tab.name for tab in rivals if tab is not chosen[0]]:
        doubt = (
            f"only the sheet {quoted(chosen[0].name)} is read, though {listed(others)} has such headings too"
        )
        faults.caution(Place(source), f"{doubt}; put all the rows on one sheet, or choose it with `sheet`")
    elif others := [tab.name for tab in tabs if tab is not chosen[0] and tab.start is not None]:
        faults.notice(Place(source), f"sheets not used for the {title}: {listed(others)}")
    return chosen[0]


def _is_too_large(data: bytes) -> bool:
    """Check the size first, as calamine allocates a sheet's whole rectangle, however few cells it fills."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("it is in another format")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            return True
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        return sum(map(_rectangle, parts)) > sheet.MAX_CELLS


def _rectangle(sheet_xml: bytes) -> int:
    columns, last_row = {b"A"}, 0
    for cell in _FILLED_CELL.finditer(sheet_xml):
        columns.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    return last_row * max(map(column_number, columns))


def _rows(tab: Any, limit: int | None = None) -> list[Row]:
    if tab.start is None:
        return []
    top, left = tab.start
    texts = [list(map(_text, cells)) for cells in tab.to_python(nrows=limit)]
    # A cell merged down several rows, as a group's name often is, belongs to each of them.
    for (first, column), (last, _) in tab.merged_cell_ranges or ():
        if 0 <= first - top < len(texts) and 0 <= column - left < len(texts[0]):
            for cells in texts[first - top + 1 : last - top + 1]:
                if any(cells):
                    cells[column - left] = texts[first - top][column - left]
    return [Row(line, cells) for line, cells in enumerate(texts, top + 1) if any(cells)]


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell)) if abs(cell) < _EXACT_DIGITS else f"{cell:.14E}"
    return str(cell).strip()
