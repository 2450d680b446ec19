"""Which column of a survey table is which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tdabc_cli.models.invasion.survey import MAX_QUADRATS
from tdabc_cli.reading.tables.headings import Vocabulary, check_units, heading_key
from tdabc_cli.reading.tables.table import Table, TableKind
from tdabc_cli.wording import listed

_VOCABULARY = Vocabulary(
    {
        "group": "group id, group name, group no, grp, road group, region, stratum, zone, district",
        "road": "road id, road name, road no, road number, transect, transect id, transect name, "
        "transect no, transect number",
        "site": "site id, site name, site no, site number, location",
        "age": "road age, age of road, site age, transect age",
        "built": "year built, built year, built in, construction year, year of construction",
        "quadrat": "quadrat no, quadrat number, quadrat id, quad, q, plot, plot no, plot number",
        "presence": "present, presence absence, pattern, occupied, occupancy, detected, count, abundance",
    }
)
# In order of preference, for a table that has more than one kind.
_NUMBERED = [
    re.compile(rf"(?:{prefix})(\d{{1,4}})", re.ASCII)
    for prefix in ("q|quad|quadrat|quadrant|quadratno", "plot|presence", "")
]


@dataclass(frozen=True)
class SurveyColumns:
    """Wide form has `scores`; long form has `quadrat` and `presence`; bit strings have only `presence`."""

    group: int | None
    road: int | None
    age: int | None
    built: int | None
    scores: Sequence[int]
    quadrat: int | None
    presence: int | None


def quadrat_number(text: str) -> int | None:
    """Return the 3 of `3`, `Q3` or `Quadrat 03`; None if the text numbers no quadrat."""
    key = heading_key(text) if not re.search(r"^-|\d\D+\d", text) else ""
    return next((int(match[1]) for form in _NUMBERED if (match := form.fullmatch(key))), None)


def _header_score(cells: Sequence[str]) -> int:
    has_quadrats = any(_NUMBERED[0].fullmatch(heading_key(cell)) for cell in cells)
    return len(_VOCABULARY.roles(cells)) + (1 if has_quadrats else 0)


SURVEY = TableKind("survey", _header_score, "group,road,age,q1,q2,q3")


def find_columns(table: Table) -> SurveyColumns | None:
    """Find each column by its heading, or record the faults and return None."""
    before = table.faults.count
    group, road = _name_columns(table)
    age, built = _VOCABULARY.column(table, "age"), _VOCABULARY.column(table, "built")
    scores = _score_columns(table)
    quadrat = None if scores else _VOCABULARY.column(table, "quadrat")
    presence = None if scores else _VOCABULARY.column(table, "presence")
    if age is not None:
        check_units(table, age, "years")
    elif built is None:
        _lacks(table, "ages", "head a column `age`, or `built` for years")
    if not scores and presence is None:
        _lacks(table, "presence", "head the quadrats q1, q2, ..., or one column `presence`")
    elif quadrat is not None and road is None:
        _lacks(table, "roads", "a table with a row for each quadrat needs a column `road`")
    if table.faults.count > before:
        return None
    table.note_ignored([c for c in (group, road, age, built, quadrat, presence, *scores) if c is not None])
    return SurveyColumns(group, road, age, built, scores, quadrat, presence)


def _lacks(table: Table, what: str, remedy: str) -> None:
    table.faults.add(table.place(table.header), f"no {what} among {listed(table.header.cells)}; {remedy}")


def _name_columns(table: Table) -> tuple[int | None, int | None]:
    """Find the group's column and the road's. A `site` is whichever of the two the table lacks."""
    group, road = _VOCABULARY.column(table, "group"), _VOCABULARY.column(table, "road")
    if road is None:
        return group, _VOCABULARY.column(table, "site")
    if group is None and (site := _VOCABULARY.column(table, "site")) is not None:
        remark = f"{table.heading(site)} is taken as the group, and {table.heading(road)} as the road"
        table.faults.notice(table.place(table.header), remark)
        return site, road
    return group, road


def _score_columns(table: Table) -> list[int]:
    """Find the quadrats' columns, in the order of their numbers."""
    keys = [heading_key(heading) for heading in table.header.cells]
    for form in _NUMBERED:
        numbered = sorted(
            (int(m[1]), column) for column, key in enumerate(keys) if (m := form.fullmatch(key))
        )
        if numbered and (form is _NUMBERED[0] or len(numbered) > 1):
            _check_numbering(table, numbered, keys)
            return [column for _, column in numbered]
    return []


def _check_numbering(table: Table, numbered: Sequence[tuple[int, int]], keys: Sequence[str]) -> None:
    place, first = table.place(table.header), min(numbered[0][0], 1)
    if len(numbered) > MAX_QUADRATS:
        table.faults.add(
            place, f"{len(numbered)} quadrats are past the limit of {MAX_QUADRATS}; merge neighbours"
        )
        return
    for expected, (number, column) in enumerate(numbered, first):
        if number != expected:
            problem = (
                f"repeats quadrat {number}" if number < expected else f"has no quadrat {expected} before it"
            )
            remedy = "number the quadrats 1, 2, 3, ..., and give distances in transect.positions"
            table.faults.add(place, f"{table.heading(column)} {problem}; {remedy}")
            return
    # A slip in the last heading would otherwise shorten the transect unseen.
    following, column = numbered[-1][0] + 1, numbered[-1][1] + 1
    if column == len(keys) or column in (taken for _, taken in numbered):
        return
    if re.fullmatch(rf"[a-z]{{0,8}}0?{following}|q\D?", keys[column]):
        table.faults.add(
            place, f"{table.heading(column)} may be a quadrat; call it q{following}, or rename it"
        )
