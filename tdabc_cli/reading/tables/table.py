"""Any table, from delimited text or a workbook: a header, and rows that match it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.names import name_key, tidy
from tdabc_cli.reading.numerals import Range, cell_readings, decimal_marks, parse_number
from tdabc_cli.reading.tables.delimited import read_delimited
from tdabc_cli.reading.tables.sheet import HeaderScore, Row, Sheet, find_header
from tdabc_cli.reading.tables.workbook import is_workbook, read_workbook
from tdabc_cli.reading.text_file import MEGABYTE, decode, read_bytes
from tdabc_cli.results import unguard_formula
from tdabc_cli.wording import counted, first_few, listed, quoted

MAX_BYTES = 64 * MEGABYTE
ROW_NAMES = "row names"  # the heading given to the column that R writes with none
MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null"})

_NUMBER_REMEDY = "give a finite number, with no units"
_SUMMARY_LABELS = frozenset(
    {"total", "totals", "grand total", "subtotal", "sum", "mean", "average", "median"}
)


@dataclass(frozen=True)
class TableKind:
    """A kind of table says how its header is recognised, and how messages name it."""

    title: str  # also the name that singles out a workbook's sheet
    score: HeaderScore
    example_header: str


@dataclass(frozen=True)
class Table:
    """A table holds a header and the rows under it, and records the faults found in their cells."""

    source: str
    header: Row
    rows: list[Row]  # each at least as long as the header
    usual_mark: str
    faults: Faults
    named: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # the config's columns, by role
    labels: Sequence[str] | None = None  # in place of the headings when roles are sought; "" takes none
    spent: frozenset[int] = frozenset()  # columns that served to filter, join or name
    origins: Mapping[int, Mapping[int, Place]] = field(default_factory=dict)  # of joined cells, by line
    missing_codes: frozenset[str] = frozenset()  # the config's, as `value_key` gives them

    @property
    def headings(self) -> Sequence[str]:
        """Return the text by which each column may take a role."""
        return self.header.cells if self.labels is None else self.labels

    def with_rows(self, rows: list[Row]) -> "Table":
        """Return this table with other rows."""
        return replace(self, rows=rows)

    def is_missing(self, text: str) -> bool:
        """Say whether a measurement is missing, by a usual code or one of the config's."""
        return text.casefold() in MISSING or (
            bool(self.missing_codes) and value_key(text) in self.missing_codes
        )

    def blank_codes(self, column: int) -> None:
        """Replace the config's missing codes in a column of measurements by NA."""
        for row in self.rows if self.missing_codes else ():
            if self.is_missing(row.cells[column]):
                row.cells[column] = "NA"

    def place(self, row: Row) -> Place:
        """Return a row's source and line."""
        return Place(self.source, row.line)

    def heading(self, column: int) -> str:
        """Return a column's heading, quoted for a message."""
        return quoted(self.header.cells[column])

    def refuse(self, row: Row, column: int, remedy: str, cause: str | None = None) -> None:
        """Record a fault that shows a cell's heading and value."""
        shown = quoted(row.cells[column]) if row.cells[column] else "empty"
        place = self.origins[column][row.line] if column in self.origins else self.place(row)
        self.faults.add(place, f"{self.heading(column)} is {shown}; {remedy}", cause or remedy)

    def names(self, column: int) -> list[str]:
        """Read a column as tidied names."""
        texts = [row.cells[column] for row in self.rows]
        names = {text: tidy(unguard_formula(text)) for text in set(texts)}
        return [names[text] for text in texts]

    def numbers(
        self, column: int, allowed: Range, may_be_missing: bool = False, remedy: str = _NUMBER_REMEDY
    ) -> list[float | None]:
        """Read a column's numbers, with None for each cell that is missing or at fault."""
        texts = {row.cells[column] for row in self.rows}
        marks = decimal_marks(texts) or {self.usual_mark}
        readings = {text: _number_or_remedy(unguard_formula(text), marks, allowed, remedy) for text in texts}
        values: list[float | None] = []
        for row in self.rows:
            reading = readings[row.cells[column]]
            values.append(None if isinstance(reading, str) else reading)
            if isinstance(reading, str) and not (may_be_missing and row.cells[column].casefold() in MISSING):
                self.refuse(row, column, reading)
        return values

    def note_ignored(self, used: Sequence[int]) -> None:
        """Record a notice of the named columns that are not among `used`."""
        taken = self.spent.union(used)
        if ignored := [name for column, name in enumerate(self.header.cells) if name and column not in taken]:
            self.faults.notice(
                self.place(self.header), f"columns not used: {first_few(map(quoted, ignored), 40)}"
            )


def value_key(text: str) -> str:
    """Return a key that is equal for cells that differ only in case, spacing, or zeros after the point."""
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", name_key(unguard_formula(text)))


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
    rows = _body(sheet, index, faults)
    if not rows:
        if faults.count == before:
            faults.add(Place(sheet.source, header.line), "there are no rows under the header; add the data")
        return None
    return Table(sheet.source, _trimmed(header), rows, sheet.usual_mark, faults)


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


def _body(sheet: Sheet, header_index: int, faults: Faults) -> list[Row]:
    header = sheet.rows[header_index]
    names = _trimmed(header).cells
    rows = []
    for row in sheet.rows[header_index + 1 :]:
        if row.cells == header.cells or _is_comment(row, len(names)):
            continue  # pasting tables together repeats the header
        if len(row.cells) != len(names) and (problem := _shape_problem(row, len(names), len(header.cells))):
            faults.add(Place(sheet.source, row.line), problem, cause=problem.rpartition(";")[2])
        else:
            rows.append(row)
    while (
        rows and (label := _summary_label(rows[-1])) and (len(rows) < 2 or _summary_label(rows[-2]) != label)
    ):
        problem = f"the row {quoted(label)} looks like a summary of those above; delete it, or rename it"
        faults.add(Place(sheet.source, rows.pop().line), problem)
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


def _summary_label(row: Row) -> str | None:
    label = next(cell for cell in row.cells if cell)
    return label if label.casefold().rstrip(":") in _SUMMARY_LABELS else None


def _number_or_remedy(text: str, marks: set[str], allowed: Range, remedy: str) -> float | str:
    """Return the cell's number, or else the remedy. `marks` are the decimal marks in use around it."""
    readings = cell_readings(text)
    possible = {value for value in readings.values() if value in allowed}
    if len(possible) == 1:
        return possible.pop()  # 1,955 can be a year in only one way
    if not possible:
        return f"it must be {allowed}" if readings else remedy
    mark = "," if "," in text else "."
    if marks == {mark}:
        return readings[mark]
    return f"that may be a decimal or thousands, so write {text}0 or {text.replace(mark, '')}"
