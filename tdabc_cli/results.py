"""A command's results as tables, before they are given a format."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

Cell = str | int | float | None

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class ResultTable:
    """A table holds a result's cells, with hints on how to show them."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    label_columns: int = 1  # the leading columns that name a row
    decimals: Mapping[str, int] = field(default_factory=dict)  # for columns that read best with so many
    title: str = ""  # this and the caption stand above it in the report
    caption: str = ""

    @property
    def numeric_columns(self) -> list[bool]:
        """Say for each column whether it holds no text, and so is set to the right."""
        return [not any(isinstance(row[i], str) for row in self.rows) for i in range(len(self.columns))]

    def texts(self) -> list[list[str]]:
        """Return the header and then the rows, as text for people to read."""
        places = [self.decimals.get(column) for column in self.columns]
        return [list(map(cell_text, row, places)) for row in (self.columns, *self.rows)]


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a result. Everything that is made from a chain carries the chain's cautions."""

    kind: Literal["not_converged", "misfit", "prior", "input"]
    text: str


class Verdict(Protocol):
    """The result of a command that exits 3 if it finds a problem."""

    @property
    def passed(self) -> bool:
        """Say whether no problem was found."""

    def tables(self) -> list[ResultTable]:
        """Return the tables to print. CSV shows only the first."""

    def document(self) -> dict[str, Any]:
        """Return what `--format json` prints."""

    def remarks(self) -> list[str]:
        """Return the prose that follows the tables."""


def is_undefined(cell: Cell) -> bool:
    """Say whether a cell is None, NaN or infinite."""
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def cell_text(cell: Cell, decimals: int | None = None) -> str:
    """Format a cell: a float to `decimals` places or four significant digits, and a dash if undefined."""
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
    """Remove the apostrophe that `guard_formula` adds."""
    return text[1:] if text.startswith("'") and guard_formula(text[1:]) == text else text


def csv_text(table: ResultTable) -> str:
    """Return the table as CSV at full precision, with undefined cells empty and formulas guarded."""

    def field(cell: Cell) -> Cell:
        return "" if is_undefined(cell) else guard_formula(cell) if isinstance(cell, str) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(field, row) for row in (table.columns, *table.rows))
    return text.getvalue()
