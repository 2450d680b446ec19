"""Some cells of a workbook look empty to calamine and are not: errors, unsaved formulas and merged cells."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_REFERENCE = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)<")


def column_number(letters: bytes) -> int:
    """Return 1 for A, and 27 for AA."""
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def cell_name(line: int, column: int) -> str:
    """Return C2 for line 2 and the column numbered 2 from 0."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{line}"


def unreadable_cells(data: bytes, sheet_name: str) -> dict[tuple[int, int], str]:
    """Say what is wrong with each such cell of a sheet, and the remedy, by line and column from 0."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read(_part(archive, sheet_name))
    problems = {}
    for attributes, content in _CELL.findall(xml) if b't="e"' in xml or _FORMULA.search(xml) else ():
        if not (at := _REFERENCE.search(attributes)):
            continue
        place, value = (int(at[2]), column_number(at[1]) - 1), _VALUE.search(content)
        if b't="e"' in attributes and value and value[1] != b"#N/A":
            problems[place] = f"holds the error {value[1].decode(errors='replace')}; correct it, or write NA"
        elif _FORMULA.search(content) and not value and b't="str"' not in attributes:
            problems[place] = (
                "is a formula with no saved value; open the workbook in a spreadsheet, and save it"
            )
    return problems


def _part(archive: zipfile.ZipFile, sheet_name: str) -> str:
    """Find the member of the archive that holds a sheet."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = {
        sheet.get("name"): value for sheet in sheets for key, value in sheet.items() if key.endswith("}id")
    }
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    return posixpath.normpath(posixpath.join("xl", targets[links[sheet_name]])).lstrip("/")
