"""Long form: a row for each quadrat, gathered into roads."""

from collections.abc import Sequence

from tdabc_cli.models.invasion.reading.columns import quadrat_number
from tdabc_cli.models.invasion.reading.roads import Road, check_road_count
from tdabc_cli.models.invasion.survey import MAX_QUADRATS, UNSAMPLED
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.tables.table import Table
from tdabc_cli.wording import counted

_NUMBERING = f"number each road's quadrats 1, 2, 3, ... up to {MAX_QUADRATS}"


def gather_roads(table: Table, column: int, rows: Sequence[Road], stated_quadrats: int | None) -> list[Road]:
    """Gather rows into roads, in order of first appearance. A quadrat with no row is not sampled.

    `rows` has an entry for each of the table's rows, with the one score of the quadrat in `column`.
    """
    indices = _quadrat_indices(table, column)
    roads: dict[tuple[str, str], dict[int, Road]] = {}
    for row, index in zip(rows, indices, strict=True):
        if index is not None:
            _add_quadrat(table, roads.setdefault((row.group.casefold(), row.name.casefold()), {}), index, row)
    if not roads or not check_road_count(len(roads), Place(table.source), table.faults):
        return []
    seen = {index for index in indices if index is not None}
    quadrats = max(max(seen) + 1, stated_quadrats or 0)
    if None not in indices:
        _check_rows_left_out(table, rows, list(roads.values()), quadrats)
    if not stated_quadrats and (never := set(range(quadrats)) - seen):
        problem = f"{table.heading(column)} skips the quadrat in place {min(never) + 1} on every road"
        table.faults.add(Place(table.source), f"{problem}; {_NUMBERING}, or set transect.quadrats")
    return [_whole_road(found, quadrats) for found in roads.values()]


def _quadrat_indices(table: Table, column: int) -> list[int | None]:
    numbers = {
        text: quadrat_number(text.removesuffix(".0")) for text in {row.cells[column] for row in table.rows}
    }
    first = 0 if 0 in numbers.values() else 1
    if first == 0:
        table.faults.notice(table.place(table.header), f"{table.heading(column)} is taken to count from 0")
    indices = {text: n - first for text, n in numbers.items() if n is not None and n - first < MAX_QUADRATS}
    for row in table.rows:
        if row.cells[column] not in indices:
            table.refuse(row, column, _NUMBERING)
    return [indices.get(row.cells[column]) for row in table.rows]


def _add_quadrat(table: Table, found: dict[int, Road], index: int, row: Road) -> None:
    first = next(iter(found.values()), row)
    if index in found:
        problem = f"the road {row.label} has this quadrat already, on line {found[index].place.line}"
        table.faults.add(row.place, f"{problem}; keep one row for each quadrat")
        return
    if row.age != first.age and row.age is not None and first.age is not None:
        problem = (
            f"the road {row.label} is aged {row.age:g} here and {first.age:g} on line {first.place.line}"
        )
        table.faults.add(row.place, f"{problem}; give it one age")
    found[index] = row


def _check_rows_left_out(
    table: Table, rows: Sequence[Road], roads: Sequence[dict[int, Road]], quadrats: int
) -> None:
    """Report missing rows, and name the first such road, as a slip in a name splits a road in two."""
    partial = [found for found in roads if len(found) < quadrats]
    if not partial:
        return
    first = next(iter(partial[0].values()))
    left_out = counted(sum(quadrats - len(found) for found in partial), "quadrat")
    problem = f"there is no row for {left_out} (first on road {first.label})"
    if any(not row.scores or row.scores[0] == 0 for row in rows):
        table.faults.notice(first.place, f"{problem}, taken as not sampled")
    else:
        remedy = "add their rows, with 0 for absent or NA for not sampled"
        table.faults.add(first.place, f"{problem}, and no row records an absence; {remedy}")


def _whole_road(found: dict[int, Road], quadrats: int) -> Road:
    scores = [UNSAMPLED] * quadrats
    for index, row in found.items():
        scores[index] = row.scores[0] if row.scores else UNSAMPLED
    return next(iter(found.values()))._replace(scores=scores)
