"""A table of results, before it is given a format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    label_columns: int = 1  # the leading columns that name a row


def is_undefined(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def cell_text(cell: Cell) -> str:
    """A cell for people to read: four significant digits, and a dash for an undefined figure."""
    if is_undefined(cell):
        return "-"
    if not isinstance(cell, float):
        return str(cell)
    if cell == 0:
        return "0"
    if not 1e-3 <= abs(cell) < 1e7:
        return f"{cell:.3e}"
    return f"{cell:.0f}" if abs(cell) >= 999.95 else f"{cell:#.4g}"
