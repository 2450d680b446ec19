"""These are the headings by which the columns of a survey table are known."""

import re
from collections.abc import Sequence

from tdabc_cli.reading.tables.file import TableKind
from tdabc_cli.reading.tables.headings import Vocabulary, heading_key, without_prefix
from tdabc_cli.reading.tables.table import Table

ROLES = (
    *("group", "road", "age", "built", "year", "visit"),
    *("quadrat", "quadrats", "presence", "position", "offset", "species"),
)

VOCABULARY = Vocabulary(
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
            "year": "survey year, year surveyed, year of survey, visit year, sampling year, sample year, yr, "
            "year sampled, year visited, census year",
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
DISTANCE = re.compile(
    r"\d\s*(k?m|metres?|meters?|ft)\b|(?<![a-z])dist(?!urb|ri|inct)|distance|^(m|metres?|meters?)(?![a-z])(?![./])",
    re.IGNORECASE,
)
# In order of preference, for a table that has more than one kind.
NUMBERED = [
    re.compile(rf"(?:{prefix})(\d{{1,4}})", re.ASCII)
    for prefix in ("q|quad|quadrat|quadrant|quadratno", "plot|presence", "")
]


def quadrat_number(text: str) -> int | None:
    """Return the 3 of `3`, `Q3` or `Quadrat 03`; None if the text numbers no quadrat."""
    key = heading_key(text) if not re.search(r"^-|\d\D+\d", text) else ""
    return next((int(match[1]) for form in NUMBERED if (match := form.fullmatch(key))), None)


def _header_score(cells: Sequence[str]) -> int:
    def score(headings: Sequence[str]) -> int:
        has_quadrats = any(NUMBERED[0].fullmatch(heading_key(heading)) for heading in headings)
        return len(VOCABULARY.roles(headings)) + (1 if has_quadrats else 0)

    return max(score(cells), score(list(map(without_prefix, cells))))


SURVEY = TableKind("survey", _header_score, "group,road,age,q1,q2,q3")


def columns_for(table: Table, role: str) -> list[int]:
    """List the columns whose headings suit a role, the likeliest first."""
    return [column for words in (VOCABULARY, *_FURTHER) for column in words.columns(table, role)]


def further_column(table: Table, role: str) -> int | None:
    """Find the likeliest column for a role among the further headings. A tie is no fault."""
    return next((column for words in _FURTHER for column in words.columns(table, role)), None)
