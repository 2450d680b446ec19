"""Which column of a survey table is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from tdabc_cli.models.invasion.reading.presence import read_amount
from tdabc_cli.models.invasion.reading.roads import YEAR, SurveyDesign
from tdabc_cli.models.invasion.reading.vocabulary import (
    DISTANCE,
    ROLES,
    VOCABULARY,
    columns_for,
    further_column,
)
from tdabc_cli.models.invasion.reading.wide_form import quadrat_columns, run_of_scores
from tdabc_cli.reading.faults import Faults
from tdabc_cli.reading.numerals import cell_readings
from tdabc_cli.reading.tables.dates import calendar_year, read_years
from tdabc_cli.reading.tables.headings import Vocabulary, named_column, without_prefix
from tdabc_cli.reading.tables.mapping import TableMapping
from tdabc_cli.reading.tables.sheet import ROW_NAMES
from tdabc_cli.reading.tables.table import Table
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import listed

_PLACES = Vocabulary({"position": "position", "offset": "offset"})
_ANY_YEAR = re.compile(r"year|yr|date", re.IGNORECASE)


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
    year: int | None
    visit: int | None
    position: int | None
    offset: int | None
    species: int | None
    site: int | None  # one that is neither the group nor the road
    covariates: Sequence[int]

    @property
    def used(self) -> list[int]:
        """List the columns that have a role."""
        single = [getattr(self, role) for role in ROLES if role != "quadrats"]
        return [column for column in (*single, *self.scores, *self.covariates) if column is not None]

    @property
    def is_long(self) -> bool:
        """Say whether a row is of one quadrat."""
        return (self.quadrat, self.position, self.offset) != (None, None, None)


def find_columns(table: Table, mapping: TableMapping, design: SurveyDesign) -> SurveyColumns | None:
    """Find each column by the config or its heading, or record the faults and return None."""
    before = table.faults.count
    columns = _columns(table := _best_labelled(table, mapping.given), mapping.given, design)
    for role in ("age", "built", "year"):
        if role in mapping.given and getattr(columns, role) is not None:
            mapping.given[role].fault(
                f"is given as well as the column {table.heading(getattr(columns, role))}; remove one"
            )
    if "age" in mapping.given and ("built" in mapping.given or columns.built is not None):
        mapping.given["age"].fault("is given as well as the year built; remove one")
    if table.faults.count > before:
        return None
    if not design.layout.is_stated and columns.position is None and columns.offset is None:
        _caution_distances(table, columns)
    if columns.age is None and columns.year is None and not mapping.given.keys() & {"age", "year"}:
        _caution_years(table, columns)
    return columns


def _best_labelled(table: Table, given: Mapping[str, Field]) -> Table:
    """Drop the prefixes of form apps, but only if the headings do not serve as they are."""

    def fault_count(trial: Table) -> int:
        _columns(trial := replace(trial, faults=Faults()), given, None)
        return trial.faults.count

    bare = replace(table, labels=list(map(without_prefix, table.headings)))
    if list(bare.headings) != list(table.headings) and fault_count(bare) < fault_count(table):
        return bare
    return table


def _columns(table: Table, given: Mapping[str, Field], design: SurveyDesign | None) -> SurveyColumns:
    group, road, site = _name_columns(table)
    age, built = VOCABULARY.column(table, "age"), VOCABULARY.column(table, "built")
    if age is None and built is None:
        built = further_column(table, "built")
    if age is None and built is None and not given.keys() & {"age", "built"}:
        _lacks(table, "ages", "head a column `age`, or `built` for years")
    scores, quadrat, presence = _presence_columns(table)
    position, offset = (
        None if scores else _place(table, role, road, quadrat, presence) for role in ("position", "offset")
    )
    named = design.covariates if design else {}
    columns = SurveyColumns(
        *(group, road, age, built, scores, quadrat, presence),
        *(_year(table, needed=age is None and not (design and design.year)), further_column(table, "visit")),
        *(position, offset, further_column(table, "species"), site),
        [c for name, field in named.items() if (c := named_column(table, name, field)) is not None],
    )
    if scores and (clash := table.named.keys() & {"quadrat", "presence", "position", "offset"}):
        problem = f"columns.{min(clash)} is for a table with a row for each quadrat"
        table.faults.add(table.place(table.header), f"{problem}; remove it, or columns.quadrats")
    elif not scores and presence is None and not (columns.is_long and "species" in given):
        _lacks(table, "presence", "head the quadrats q1, q2, ..., or one column `presence`")
    elif columns.is_long and road is None:
        _lacks(table, "roads", "a table with a row for each quadrat needs a column `road`")
    elif not scores and not columns.is_long and presence is not None and not _holds_patterns(table, presence):
        _lacks(table, "quadrats", "a table with a row for each quadrat needs a column `quadrat`")
    return columns


def _presence_columns(table: Table) -> tuple[Sequence[int], int | None, int | None]:
    """Find the columns of the wide form, or else the quadrat's and the presence's."""
    if "quadrats" in table.named:
        return table.named["quadrats"], None, None
    is_long = bool(table.named.keys() & {"quadrat", "presence", "position", "offset"})
    if not is_long and (scores := quadrat_columns(table)):
        return scores, None, None
    quadrat, presence = VOCABULARY.column(table, "quadrat"), VOCABULARY.column(table, "presence")
    if not is_long and quadrat is None and (scores := run_of_scores(table, presence)):
        return scores, None, None
    if presence is None:
        presence = further_column(table, "presence")
    if quadrat is None and presence is not None and not _holds_patterns(table, presence):
        quadrat = further_column(table, "quadrat")
    return [], quadrat, presence


def _holds_patterns(table: Table, column: int) -> bool:
    """Say whether a column may hold whole roads' patterns, rather than one quadrat's score."""
    cells = {row.cells[column] for row in table.rows}
    if any(read_amount(cell) is None for cell in cells) or (
        any(len(cell) > 2 for cell in cells if cell.isdigit()) and not re.search("[2-9]", "".join(cells))
    ):
        return True
    keys = [c for role in ("group", "road", "site", "age") for c in VOCABULARY.columns(table, role)]
    has_road = bool(VOCABULARY.columns(table, "road") or VOCABULARY.columns(table, "site"))
    keys += [c for role in ("year", "visit") if (c := further_column(table, role)) is not None]
    if not has_road:
        return all(not cell.isalpha() or table.is_missing(cell) for cell in cells)
    return 2 * len({tuple(row.cells[c] for c in keys) for row in table.rows}) > len(table.rows)


def _year(table: Table, needed: bool) -> int | None:
    """Find the years of the visits. An unreadable column is passed over, unless it is needed."""
    column = further_column(table, "year")
    if column is None or needed or "year" in table.named:
        return column
    read_years(trial := replace(table, faults=Faults()), column, YEAR)
    if not trial.faults.count:
        return column
    years = {match[0] for row in table.rows if (match := re.search(r"\d{4}", row.cells[column]))}
    if len(years) < 2 and VOCABULARY.columns(table, "age"):
        return None  # the ages say all that it could, and it is listed as not used
    doubt = f"{table.heading(column)} is not used, as not every cell is a year or a date"
    table.faults.caution(table.place(table.header), f"{doubt}; to see which, name it in survey.columns.year")
    return None


def _place(
    table: Table, role: str, road: int | None, quadrat: int | None, presence: int | None
) -> int | None:
    """Find the positions or offsets, unless the column is rather a description or the quadrat's number."""
    column = further_column(table, role)
    if column is None or role in table.named:
        return column
    if (
        quadrat is None
        and presence is not None
        and any(len(row.cells[presence]) > 1 for row in table.rows)
        and _holds_patterns(table, presence)
    ):
        return None
    if quadrat is not None and not _PLACES.roles([table.headings[column]]):
        # The quadrats are placed without it, so a heading that only suggests the role does not move them.
        doubt = f"{table.heading(column)} is not used; to place the quadrats by it"
        table.faults.caution(table.place(table.header), f"{doubt}, name it in survey.columns.{role}")
        return None
    is_numeric = any(map(cell_readings, {row.cells[column] for row in table.rows}))
    if is_numeric and (quadrat is None or _may_place(table, column, role, road, quadrat)):
        return column
    doubt = f"{table.heading(column)} is not used, as it does not look like metres"
    table.faults.caution(table.place(table.header), f"{doubt}; if it is, name it in survey.columns.{role}")
    return None


def _may_place(table: Table, column: int, role: str, road: int | None, quadrat: int) -> bool:
    """Say whether a column is more than the quadrat's number, or a road's class such as its slope."""
    if all(row.cells[column] == row.cells[quadrat] for row in table.rows):
        return False
    if role == "offset" or road is None or further_column(table, "offset") is not None:
        return True
    roads, places, quadrats = (
        len({(row.cells[road], row.cells[c]) for row in table.rows}) for c in (road, column, quadrat)
    )
    return places > roads or quadrats == roads


def _caution_years(table: Table, columns: SurveyColumns) -> None:
    """Caution about an unused column of differing years, as ages are then counted to the config's one."""
    for column, heading in enumerate(table.headings):
        if column in columns.used or column in table.spent or not _ANY_YEAR.search(heading):
            continue
        years = {calendar_year(cell) or cell for cell in {row.cells[column] for row in table.rows}}
        if (
            column not in columns_for(table, "year")
            and sum(y.isdecimal() and int(y) in YEAR for y in years) > 1
        ):
            doubt = f"{table.heading(column)} is not used; if it dates the visits"
            table.faults.caution(table.place(table.header), f"{doubt}, name it in survey.columns.year")


def _caution_distances(table: Table, columns: SurveyColumns) -> None:
    """Caution that distances in the table are passed over, as they may run along the road or away from it."""
    unused = sorted(set(range(len(table.header.cells))) - set(columns.used))
    unused = [
        c for c in unused if c not in (further_column(table, "position"), further_column(table, "offset"))
    ]
    spare = unused if columns.is_long else columns.scores
    if found := [table.header.cells[c] for c in spare if DISTANCE.search(table.header.cells[c])]:
        keys = "survey.columns.position" if columns.is_long else "transect.positions"
        other = "survey.columns.offset" if columns.is_long else "transect.offsets"
        table.faults.caution(
            table.place(table.header),
            f"the distances in {listed(found)} are not used, and the quadrats are taken to be 10 m apart; "
            f"set {keys} if they run along the road, or {other} if they run away from it",
        )


def _lacks(table: Table, what: str, remedy: str) -> None:
    table.faults.add(table.place(table.header), f"no {what} among {listed(table.header.cells)}; {remedy}")


def _name_columns(table: Table) -> tuple[int | None, int | None, int | None]:
    """Find the group's column, the road's and any spare site's. A `site` is whichever the table lacks."""
    group, road = VOCABULARY.column(table, "group"), VOCABULARY.column(table, "road")
    if road is None:
        site = VOCABULARY.column(table, "site")
        return group, 0 if site is None and table.headings[0] == ROW_NAMES else site, None
    if group is None and (site := VOCABULARY.column(table, "site")) is not None:
        remark = f"{table.heading(site)} is taken as the group, and {table.heading(road)} as the road"
        table.faults.notice(table.place(table.header), remark)
        return site, road, None
    return group, road, next(iter(VOCABULARY.columns(table, "site")), None)
