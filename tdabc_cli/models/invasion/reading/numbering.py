"""In long form each row names its quadrat, and may say where it lies."""

import re
from collections.abc import Hashable, Sequence

from tdabc_cli.models.invasion.reading.columns import SurveyColumns
from tdabc_cli.models.invasion.reading.transect import OFFSET, POSITION, Spot, TransectLayout
from tdabc_cli.models.invasion.reading.vocabulary import quadrat_number
from tdabc_cli.models.invasion.survey import MAX_QUADRATS
from tdabc_cli.reading.tables.headings import check_units
from tdabc_cli.reading.tables.table import Table

NUMBERING = f"number each road's quadrats 1, 2, 3, ... up to {MAX_QUADRATS}"

_LAST_NUMBER = re.compile(r"(.*[^\W\d].*?)(\d{1,6})", re.ASCII)  # as in the event R7:3


def read_quadrats(
    table: Table, columns: SurveyColumns, roads: Sequence[Hashable], layout: TransectLayout
) -> tuple[list[int | None], list[Spot] | None]:
    """Return each row's quadrat, counted from 0 or None if at fault, and its place if the table has any."""
    if columns.position is None and columns.offset is None:
        assert columns.quadrat is not None
        return _indices(table, columns.quadrat, roads, layout.quadrats), None
    positions, offsets = (_metres(table, columns, role) for role in ("position", "offset"))
    numbers = [] if columns.quadrat is None else _numbers(table, columns.quadrat, roads)
    is_numbered = bool(numbers) and all(n is not None and n <= MAX_QUADRATS for n in numbers)
    indices: list[int | None] = []
    if columns.quadrat is not None and (is_numbered or (positions is None and layout.is_stated)):
        indices = _indices(table, columns.quadrat, roads, layout.quadrats, is_placed=True)
    usual = layout.spots(max((index or 0 for index in indices), default=0) + 1)
    stated = [usual[index or 0] for index in indices] or [usual[0]] * len(roads)
    looks = set(zip(roads, indices, offsets or (), strict=False))
    offsets_differ = len({(road, offset) for road, _, offset in looks}) == len(looks)
    if positions is None and not layout.is_stated and offsets_differ:
        remark = "there are offsets and no positions, so each road's quadrats run straight away from it"
        table.faults.notice(table.place(table.header), remark)
        positions = [0.0] * len(roads)
    spots = list(zip(positions or [s[0] for s in stated], offsets or [s[1] for s in stated], strict=True))
    if layout.is_stated and columns.position is not None and positions != [s[0] for s in stated]:
        doubt = f"{table.heading(columns.position)} is used, and differs from the layout under `transect`"
        table.faults.caution(table.place(table.header), f"{doubt}; remove one of them")
    return indices or _ranks(table, roads, spots), spots


def _metres(table: Table, columns: SurveyColumns, role: str) -> list[float] | None:
    column, allowed = (columns.position, POSITION) if role == "position" else (columns.offset, OFFSET)
    if column is None:
        return None
    check_units(table, column, "metres")
    return [value or 0.0 for value in table.numbers(column, allowed)]


def _ranks(table: Table, roads: Sequence[Hashable], spots: Sequence[Spot]) -> list[int | None]:
    """Number each road's quadrats by where they lie."""
    found: dict[Hashable, set[Spot]] = {}
    for road, spot in zip(roads, spots, strict=True):
        found.setdefault(road, set()).add(spot)
    ranks = {(road, spot): i for road, own in found.items() for i, spot in enumerate(sorted(own))}
    indices = [ranks[key] for key in zip(roads, spots, strict=True)]
    for row, index in zip(table.rows, indices, strict=True):
        if index == MAX_QUADRATS:
            problem = f"this road has quadrats past the limit of {MAX_QUADRATS}; merge neighbours"
            table.faults.add(table.place(row), problem)
    return [index if index < MAX_QUADRATS else None for index in indices]


def _numbers(table: Table, column: int, roads: Sequence[Hashable]) -> list[int | None]:
    """Read 3 from `3` or `Q3`, from `C`, or from `R7:3` if all of a road's labels begin alike."""
    cells = [row.cells[column] for row in table.rows]
    numbers = {text: quadrat_number(text.removesuffix(".0")) for text in set(cells)}
    if all(re.fullmatch("[A-Za-z]", text) for text in numbers) and {"A", "a"} & numbers.keys():
        table.faults.notice(
            table.place(table.header), f"{table.heading(column)} is read as A = 1, B = 2, ..."
        )
        return [ord(text.upper()) - ord("A") + 1 for text in cells]
    if None in numbers.values():
        parts = {text: match for text in numbers if (match := _LAST_NUMBER.fullmatch(text))}
        if len(parts) == len(numbers):
            stems = {(road, parts[text][1]) for road, text in zip(roads, cells, strict=True)}
            if len(stems) == len(set(roads)):
                return [int(parts[text][2]) for text in cells]
    return [numbers[text] for text in cells]


def _indices(
    table: Table, column: int, roads: Sequence[Hashable], stated: int | None, is_placed: bool = False
) -> list[int | None]:
    numbers = _numbers(table, column, roads)
    by_road: dict[Hashable, set[int]] = {}
    for road, number in zip(roads, numbers, strict=True):
        if number is not None:
            by_road.setdefault(road, set()).add(number)
    every = set().union(*by_road.values())
    first = 0 if 0 in every else 1
    starts = dict.fromkeys(by_road, first)
    remedy, place = NUMBERING, table.place(table.header)
    if len(by_road) > 1 and sum(map(len, by_road.values())) == len(every) > len(by_road):
        most = max(max(own) - min(own) + 1 for own in by_road.values())
        through = f"{table.heading(column)} is numbered through all the roads"
        remedy = f"set transect.quadrats to {most} to count each road's from its own first"
        if is_placed or (stated and max(every) - first >= stated):
            starts = _own_starts(by_road, first, stated or most)
            remedy = f"its road has more than the {stated} of transect.quadrats"
            table.faults.notice(place, f"{through}, so each road's are counted from its own first")
        elif not stated and max(every) - first < MAX_QUADRATS:
            doubt = f"{through}, which makes {len(by_road)} roads of {max(every) - first + 1} quadrats"
            table.faults.caution(place, f"{doubt}; {remedy}")
    elif first == 0:
        table.faults.notice(place, f"{table.heading(column)} is taken to count from 0")
    indices = [None if n is None else n - starts[road] for road, n in zip(roads, numbers, strict=True)]
    for row, index in zip(table.rows, indices, strict=True):
        if index is None or index >= MAX_QUADRATS:
            table.refuse(row, column, remedy)
    return [index if index is not None and index < MAX_QUADRATS else None for index in indices]


def _own_starts(by_road: dict[Hashable, set[int]], first: int, quadrats: int) -> dict[Hashable, int]:
    """Find each road's first number: that of its block if the numbers fall in blocks, or else its lowest."""
    blocks = {road: min(own) - (min(own) - first) % quadrats for road, own in by_road.items()}
    if all(max(own) < blocks[road] + quadrats for road, own in by_road.items()):
        return blocks
    return {road: min(own) for road, own in by_road.items()}
