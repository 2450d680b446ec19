"""A table is a header and rows that match it, whose cells are read as names or numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.names import name_key, tidy
from tdabc_cli.reading.numerals import Range, cell_readings, decimal_marks
from tdabc_cli.reading.tables.sheet import Row
from tdabc_cli.results import unguard_formula
from tdabc_cli.wording import first_few, quoted

MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null"})

_NUMBER_REMEDY = "give a finite number, with no units"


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
    unreadable: Mapping[tuple[int, int], str] = field(default_factory=dict)  # problems, by line and column
    missing_codes: frozenset[str] = frozenset()  # the config's, as `value_key` gives them
    is_layer: bool = False  # then each row's `line` is a feature's id, and the header has none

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
        if self.is_layer:
            return Place(self.source, None if row is self.header else row.line, "feature")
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

    def account_for(self, used: Sequence[int]) -> bool:
        """Name the columns that are not used, and say whether every cell of the others can be read."""
        taken = self.spent.union(used)
        ignored = [
            quoted(name) if name else f"column {column + 1}, which has no heading"
            for column, name in enumerate(self.header.cells)
            if column not in taken and (name or any(row.cells[column] for row in self.rows))
        ]
        if ignored:
            self.faults.notice(self.place(self.header), f"columns not used: {first_few(ignored, 40)}")
        lines = {row.line for row in self.rows} if self.unreadable else set()
        broken = [(line, column) for line, column in self.unreadable if line in lines and column in taken]
        for line, column in broken:
            problem = self.unreadable[line, column]
            place = self.origins[column][line] if column in self.origins else Place(self.source, line)
            self.faults.add(place, problem, cause=problem.rpartition(";")[2])
        return not broken


def value_key(text: str) -> str:
    """Return a key that is equal for cells that differ only in case, spacing, or zeros after the point."""
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", name_key(unguard_formula(text)))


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
