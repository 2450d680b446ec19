"""Long form: a row for each look at a quadrat, gathered into a row for each visit to a road."""

import math
from collections.abc import Sequence

from tdabc_cli.models.invasion.reading.numbering import NUMBERING
from tdabc_cli.models.invasion.reading.roads import Road
from tdabc_cli.models.invasion.survey import UNSAMPLED
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.tables.table import Table
from tdabc_cli.wording import counted

Visit = dict[int, Road]  # each quadrat's row, by its index

_ONE_VISIT = 0.25  # years within which different quadrats of a road count as seen together
_MOSTLY_FINDS = 0.9
_NOWHERE = (math.nan, math.nan)


def gather_visits(
    table: Table, rows: Sequence[Road], stated_quadrats: int | None, unlisted: int | None
) -> list[Road]:
    """Gather rows, each with one quadrat's index and score, in order of first appearance.

    A quadrat with no row has the score `unlisted`. If the config gives none, it is not sampled.
    """
    roads: dict[tuple[str, str], dict[tuple[object, ...], Visit]] = {}
    for row in rows:
        if row.quadrat is None:
            continue
        visit = roads.setdefault(row.road_key, {}).setdefault((row.age, row.year, row.visit), {})
        if (first := visit.setdefault(row.quadrat, row)) is not row:
            remedy = "keep one row for each quadrat, or tell repeats apart with a column `visit`"
            problem = f"the road {row.label} has this quadrat already, on line {first.place.line}"
            table.faults.add(row.place, f"{problem}; {remedy}", cause=remedy)
    visits = [visit for found in roads.values() for visit in _merged(table, list(found.values()))]
    if not visits:
        return []
    seen = {index for visit in visits for index in visit}
    quadrats = max(max(seen) + 1, stated_quadrats or 0)
    has_layout = rows[0].layout is not None
    if unlisted is None and all(row.quadrat is not None for row in rows):
        _check_rows_left_out(table, visits, quadrats, has_layout)
    if not stated_quadrats and not has_layout and (never := set(range(quadrats)) - seen):
        problem = f"the table skips the quadrat in place {min(never) + 1} on every road"
        table.faults.add(Place(table.source), f"{problem}; {NUMBERING}, or set transect.quadrats")
    return [_whole_visit(visit, quadrats, UNSAMPLED if unlisted is None else unlisted) for visit in visits]


def _first(visit: Visit) -> Road:
    return next(iter(visit.values()))


def _merged(table: Table, visits: list[Visit]) -> list[Visit]:
    """Merge the days over which one road's visit was spread."""
    visits.sort(key=lambda visit: (_first(visit).year or 0.0, _first(visit).age or 0.0))
    merged = visits[:1]
    for visit in visits[1:]:
        early, late = _first(merged[-1]), _first(visit)
        if early.visit != late.visit or merged[-1].keys() & visit.keys():
            merged.append(visit)
        elif early.year and late.year and early.year != late.year:
            if late.year - early.year < (1 if early.age == late.age else _ONE_VISIT):
                merged[-1] |= visit
            else:
                merged.append(visit)
        else:
            merged[-1] |= visit
            if early.age is not None and late.age is not None:
                odd, usual = (early, late) if early.place.line > late.place.line else (late, early)  # type: ignore[operator]
                ages = f"aged {odd.age:g} here and {usual.age:g} on line {usual.place.line}"
                remedy = "give it one age, or tell visits apart with a column `year` or `visit`"
                table.faults.add(odd.place, f"the road {odd.label} is {ages}; {remedy}", cause=remedy)
    return merged


def _check_rows_left_out(table: Table, visits: Sequence[Visit], quadrats: int, has_layout: bool) -> None:
    """Report missing rows, and name the first such road, as a slip in a name splits a road in two."""
    partial = [visit for visit in visits if len(visit) < quadrats]
    if not partial:
        return
    first = _first(partial[0])
    left_out = counted(sum(quadrats - len(visit) for visit in partial), "quadrat")
    problem = f"there is no row for {left_out} (first on road {first.label})"
    remedy = "under `survey`, set `unlisted: absent` if they were searched, or else `unlisted: unsampled`"
    # An empty road may have one row of 0 to show that it was visited.
    listed = [row.scores for visit in partial if len(visit) > 1 for row in visit.values()]
    only_finds = listed.count([1]) >= _MOSTLY_FINDS * len(listed) and len(partial) > 1
    if not any(not row.scores or row.scores[0] == 0 for visit in visits for row in visit.values()):
        table.faults.add(first.place, f"{problem}, and no row records an absence; {remedy}")
    elif only_finds or (2 * len(partial) > len(visits) and not has_layout):
        table.faults.caution(first.place, f"{problem}, taken as not sampled; {remedy}")
    elif not has_layout:
        table.faults.notice(first.place, f"{problem}, taken as not sampled")


def _whole_visit(visit: Visit, quadrats: int, unlisted: int) -> Road:
    first = _first(visit)
    scores, layout = [unlisted] * quadrats, [_NOWHERE] * quadrats
    for index, row in visit.items():
        scores[index] = row.scores[0] if row.scores else UNSAMPLED
        layout[index] = row.layout[0] if row.layout else _NOWHERE
    return first._replace(scores=scores, layout=layout if first.layout else None, quadrat=None)
