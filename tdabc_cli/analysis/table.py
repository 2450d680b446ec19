"""A table of results, before it is given a format."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    label_columns: int = 1  # the leading columns that name a row
    decimals: Mapping[str, int] = field(default_factory=dict)  # for columns that read best with so many

    def texts(self) -> list[list[str]]:
        """The header and then the rows, for people to read."""
        places = [self.decimals.get(column) for column in self.columns]
        return [list(map(cell_text, row, places)) for row in (self.columns, *self.rows)]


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
