"""A command's results as tables, before they are given a format."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

Cell = str | int | float | None

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class ResultTable:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    label_columns: int = 1  # the leading columns that name a row
    decimals: Mapping[str, int] = field(default_factory=dict)  # for columns that read best with so many
    title: str = ""  # this and the caption stand above it in the report
    caption: str = ""

    @property
    def numeric_columns(self) -> list[bool]:
        """For each column, whether it holds no text, and so is set to the right."""
        return [not any(isinstance(row[i], str) for row in self.rows) for i in range(len(self.columns))]

    def texts(self) -> list[list[str]]:
        """The header and then the rows, for people to read."""
        places = [self.decimals.get(column) for column in self.columns]
        return [list(map(cell_text, row, places)) for row in (self.columns, *self.rows)]


class Verdict(Protocol):
    """The result of a command that exits 3 if it finds a problem."""

    @property
    def passed(self) -> bool: ...
    def tables(self) -> list[ResultTable]: ...
    def document(self) -> dict[str, Any]: ...
    def remarks(self) -> list[str]: ...


def is_undefined(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def cell_text(cell: Cell, decimals: int | None = None) -> str:
    """A cell for people to read: four significant digits, and a dash for an undefined figure."""
    if is_undefined(cell):
        return "-"
    if not isinstance(cell, float):
        return str(cell)
    if decimals is not None:
        return f"{cell:z.{decimals}f}"
    if cell == 0:
        return "0"
    if not 1e-3 <= abs(cell) < 1e7:
        return f"{cell:.3e}"
    return f"{cell:.0f}" if abs(cell) >= 999.95 else f"{cell:#.4g}"


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def unguard_formula(text: str) -> str:
    """The inverse of `guard_formula`."""
    return text[1:] if text.startswith("'") and guard_formula(text[1:]) == text else text


def csv_text(table: ResultTable) -> str:
    def field(cell: Cell) -> Cell:
        return "" if is_undefined(cell) else guard_formula(cell) if isinstance(cell, str) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(field, row) for row in (table.columns, *table.rows))
    return text.getvalue()
