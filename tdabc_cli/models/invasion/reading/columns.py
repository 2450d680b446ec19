"""Which column of a survey table is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from tdabc_cli.models.invasion.reading.presence import read_amount
from tdabc_cli.models.invasion.reading.roads import YEAR, SurveyDesign
from tdabc_cli.models.invasion.survey import MAX_QUADRATS
from tdabc_cli.reading.faults import Faults
from tdabc_cli.reading.numerals import cell_readings
from tdabc_cli.reading.tables.dates import read_years
from tdabc_cli.reading.tables.file import TableKind
from tdabc_cli.reading.tables.headings import Vocabulary, heading_key, named_column, without_prefix
from tdabc_cli.reading.tables.mapping import TableMapping
from tdabc_cli.reading.tables.sheet import ROW_NAMES
from tdabc_cli.reading.tables.table import Table
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import listed

ROLES = (
    *("group", "road", "age", "built", "year", "visit"),
    *("quadrat", "quadrats", "presence", "position", "offset", "species"),
)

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
# These count only where the table has none of the above for the role, and the earlier before the later.
_FURTHER = (
    Vocabulary(
        {
            "presence": "occurrence status, detection, found, pa, pres",
            "built": "date built, built date, construction date",
            "quadrat": "plot id, subplot",
            "year": "survey year, year surveyed, year of survey, visit year, sampling year, sample year, yr",
            "visit": "visit no, visit number, visit id, repeat, occasion",
            "position": "distance along road, along road",
            "offset": "distance from road, distance to road",
            "species": "species name, scientific name, taxon, taxon name, species code, sp, spp",
        }
    ),
    Vocabulary(
        {
            "presence": "individual count, organism quantity, cover, percent cover, pct cover, cover pct",
            "year": "date, survey date, visit date, event date, sampling date, sample date, date surveyed",
            "species": "common name, vernacular name",
        }
    ),
)
_FAMILY = re.compile(r"([^\W\d]+)(\d{1,2})")  # such as y.1 to y.6
_R_STEMS = ("y", "x", "v")  # of unmarked, read.csv and as.data.frame
_DISTANCE = re.compile(r"\d\s*(k?m|metres?|meters?|ft)\b|(?<![a-z])dist(ance)?(?![a-z])", re.IGNORECASE)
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


def quadrat_number(text: str) -> int | None:
    """Return the 3 of `3`, `Q3` or `Quadrat 03`; None if the text numbers no quadrat."""
    key = heading_key(text) if not re.search(r"^-|\d\D+\d", text) else ""
    return next((int(match[1]) for form in _NUMBERED if (match := form.fullmatch(key))), None)


def _header_score(cells: Sequence[str]) -> int:
    def score(headings: Sequence[str]) -> int:
        has_quadrats = any(_NUMBERED[0].fullmatch(heading_key(heading)) for heading in headings)
        return len(_VOCABULARY.roles(headings)) + (1 if has_quadrats else 0)

    return max(score(cells), score(list(map(without_prefix, cells))))


SURVEY = TableKind("survey", _header_score, "group,road,age,q1,q2,q3")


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
    return columns


def _best_labelled(table: Table, given: Mapping[str, Field]) -> Table:
    """Drop the prefixes of form apps, but only if the headings do not serve as they are."""

    def fault_count(trial: Table) -> int:
        _columns(trial := replace(trial, faults=Faults()), given, None)
        return trial.faults.count

    bare = replace(table, labels=list(map(without_prefix, table.headings)))
    return (
        bare
        if list(bare.headings) != list(table.headings) and fault_count(bare) < fault_count(table)
        else table
    )


def _columns(table: Table, given: Mapping[str, Field], design: SurveyDesign | None) -> SurveyColumns:
    group, road, site = _name_columns(table)
    age, built = _VOCABULARY.column(table, "age"), _VOCABULARY.column(table, "built")
    if age is None and built is None:
        built = _further(table, "built")
    if age is None and built is None and not given.keys() & {"age", "built"}:
        _lacks(table, "ages", "head a column `age`, or `built` for years")
    scores, quadrat, presence = _presence_columns(table)
    position, offset = (
        None if scores else _place(table, role, quadrat, presence) for role in ("position", "offset")
    )
    named = design.covariates if design else {}
    columns = SurveyColumns(
        *(group, road, age, built, scores, quadrat, presence),
        *(_year(table, needed=age is None and not (design and design.year)), _further(table, "visit")),
        *(position, offset, _further(table, "species"), site),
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
    if not is_long and (scores := _score_columns(table)):
        return scores, None, None
    quadrat, presence = _VOCABULARY.column(table, "quadrat"), _VOCABULARY.column(table, "presence")
    if not is_long and quadrat is None and (scores := _family(table, presence)):
        return scores, None, None
    if presence is None:
        presence = _further(table, "presence")
    if quadrat is None and presence is not None and not _holds_patterns(table, presence):
        quadrat = _further(table, "quadrat")
    return [], quadrat, presence


def _holds_patterns(table: Table, column: int) -> bool:
    """Say whether a column may hold whole roads' patterns, rather than one quadrat's score."""
    cells = {row.cells[column] for row in table.rows}
    if any(read_amount(cell) is None for cell in cells) or (
        any(len(cell) > 2 for cell in cells if cell.isdigit()) and not re.search("[2-9]", "".join(cells))
    ):
        return True
    keys = [c for role in ("group", "road", "site", "age") for c in _VOCABULARY.columns(table, role)]
    has_road = bool(_VOCABULARY.columns(table, "road") or _VOCABULARY.columns(table, "site"))
    keys += [c for role in ("year", "visit") if (c := _further(table, role)) is not None]
    if not has_road:
        return all(not cell.isalpha() or table.is_missing(cell) for cell in cells)
    return 2 * len({tuple(row.cells[c] for c in keys) for row in table.rows}) > len(table.rows)


def columns_for(table: Table, role: str) -> list[int]:
    """List the columns whose headings suit a role, the likeliest first."""
    return [column for words in (_VOCABULARY, *_FURTHER) for column in words.columns(table, role)]


def _further(table: Table, role: str) -> int | None:
    return next((column for words in _FURTHER for column in words.columns(table, role)), None)


def _year(table: Table, needed: bool) -> int | None:
    """Find the years of the visits. An unreadable column is passed over, unless it is needed."""
    column = _further(table, "year")
    if column is None or needed or "year" in table.named:
        return column
    read_years(trial := replace(table, faults=Faults()), column, YEAR)
    if not trial.faults.count:
        return column
    if (
        _VOCABULARY.columns(table, "age")
        and len({row.cells[column][:4] for row in table.rows if row.cells[column][:4].isdigit()}) < 2
    ):
        return None  # the ages say all that it could, and it is listed as not used
    doubt = f"{table.heading(column)} is not used, as not every cell is a year or a date"
    table.faults.caution(table.place(table.header), f"{doubt}; to see which, name it in survey.columns.year")
    return None


def _place(table: Table, role: str, quadrat: int | None, presence: int | None) -> int | None:
    """Find the positions or offsets, unless the column is rather a description or the quadrat's number."""
    column = _further(table, role)
    if column is None or role in table.named:
        return column
    if (
        quadrat is None
        and presence is not None
        and any(len(row.cells[presence]) > 1 for row in table.rows)
        and _holds_patterns(table, presence)
    ):
        return None
    is_numeric = any(map(cell_readings, {row.cells[column] for row in table.rows}))
    if is_numeric and (quadrat is None or any(row.cells[column] != row.cells[quadrat] for row in table.rows)):
        return column
    doubt = f"{table.heading(column)} is not used, as it does not look like metres"
    table.faults.caution(table.place(table.header), f"{doubt}; if it is, name it in survey.columns.{role}")
    return None


def numbered_runs(table: Table) -> dict[str, list[int]]:
    """Find each run of columns headed by one word and 1, 2, 3, ..., under that word."""
    families: dict[str, dict[int, int]] = {}
    for column, heading in enumerate(table.headings):
        if match := _FAMILY.fullmatch(heading_key(heading)):
            families.setdefault(match[1], {})[int(match[2])] = column
    return {
        stem: [found[number] for number in sorted(found)]
        for stem, found in families.items()
        if len(found) > 1 and sorted(found) == list(range(1, len(found) + 1))
    }


def _family(table: Table, summary: int | None) -> list[int]:
    """Find one run of numbered columns that hold scores. It must agree with a `summary` of each road."""
    runs = numbered_runs(table)
    stem = next((stem for stem in _R_STEMS if stem in runs), next(iter(runs)) if len(runs) == 1 else None)
    if stem is None or (summary is None and stem not in _R_STEMS):
        return []
    if summary is not None:
        found = {
            text: (read_amount(text) or 0) > 0
            for text in {row.cells[c] for row in table.rows for c in (summary, *runs[stem])}
        }
        if any(
            len(row.cells[summary]) > 2
            and row.cells[summary].isdigit()
            or found[row.cells[summary]] != any(found[row.cells[c]] for c in runs[stem])
            for row in table.rows
        ):
            return []
    first, last = table.heading(runs[stem][0]), table.heading(runs[stem][-1])
    table.faults.notice(table.place(table.header), f"{first} to {last} are taken as the quadrats, in order")
    return runs[stem]


def _caution_distances(table: Table, columns: SurveyColumns) -> None:
    """Caution that distances in the table are passed over, as they may run along the road or away from it."""
    spare = (
        [c for c in range(len(table.header.cells)) if c not in columns.used]
        if columns.is_long
        else columns.scores
    )
    if found := [table.header.cells[c] for c in spare if _DISTANCE.search(table.header.cells[c])]:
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
    group, road = _VOCABULARY.column(table, "group"), _VOCABULARY.column(table, "road")
    if road is None:
        site = _VOCABULARY.column(table, "site")
        return group, 0 if site is None and table.headings[0] == ROW_NAMES else site, None
    if group is None and (site := _VOCABULARY.column(table, "site")) is not None:
        remark = f"{table.heading(site)} is taken as the group, and {table.heading(road)} as the road"
        table.faults.notice(table.place(table.header), remark)
        return site, road, None
    return group, road, next(iter(_VOCABULARY.columns(table, "site")), None)


def _score_columns(table: Table) -> list[int]:
    """Find the quadrats' columns, in the order of their numbers."""
    keys = [heading_key(heading) for heading in table.headings]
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
