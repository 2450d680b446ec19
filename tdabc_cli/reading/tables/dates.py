"""Years and dates, as spreadsheets and form apps write them. A date is a year with a fraction."""

import calendar
import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from tdabc_cli.reading.numerals import Range
from tdabc_cli.reading.tables.table import MISSING, Table

_TIME = r"(?:[T ,]+\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:-(\d\d?)|[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)){_TIME}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}", re.ASCII)
_NAMED_MONTH = re.compile(r"(?:(\d\d?)[- ])?([a-z]{3,9})\.?[- ](?:(\d\d?),? )?(\d{4})", re.ASCII)
# Darwin Core gives a visit of several days as an interval. Within one year, its first day serves.
_SPAN = re.compile(r"((\d{4})-\d\d-\d\d)/(?:\2-)?(?:\d\d-)?\d\d", re.ASCII)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MID_MONTH = 15


class Years(NamedTuple):
    """A column's years, with None where one is missing or at fault, and which of them were dates."""

    values: list[float | None]
    dated: list[bool]


def parse_date(text: str, day_first: bool = True) -> float | None:
    """Return a date as its year plus the fraction that has passed; None if the text is no date."""
    if span := _SPAN.fullmatch(text):
        text = span[1]
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = [*(int(part) for part in match.groups() if part), _MID_MONTH][:3]
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, match.groups())
        if not day_first:
            day, month = month, day
    elif (match := _NAMED_MONTH.fullmatch(text.casefold())) and match[2][:3] in _MONTHS:
        year, month, day = (
            int(match[4]),
            _MONTHS.index(match[2][:3]) + 1,
            int(match[1] or match[3] or _MID_MONTH),
        )
    else:
        return None
    try:
        passed = (date(year, month, day) - date(year, 1, 1)).days
    except ValueError:
        return None
    return year + passed / (366 if calendar.isleap(year) else 365)


def calendar_year(text: str) -> str | None:
    """Return the year that a date lies in, as text; None if the text is no date."""
    value = parse_date(text) or parse_date(text, day_first=False)
    return None if value is None else str(int(value))


def read_years(
    table: Table, column: int, allowed: Range, may_be_missing: bool = False, days_matter: bool = True
) -> Years:
    """Read a column of years, dates or both. If days matter, a doubt about their order is recorded."""
    texts = {row.cells[column] for row in table.rows}
    day_first = _is_day_first(table, column, texts, days_matter)
    dates = {text: value for text in texts if (value := parse_date(text, day_first)) and value in allowed}
    plain = table.with_rows([row for row in table.rows if row.cells[column] not in dates])
    remedy = "give a year, or a date as in 2006-07-31"
    numbers = iter(plain.numbers(column, allowed, may_be_missing, remedy))
    values = [dates.get(row.cells[column]) or next(numbers) for row in table.rows]
    return Years(values, [row.cells[column] in dates for row in table.rows])


def _is_day_first(table: Table, column: int, texts: Iterable[str], days_matter: bool) -> bool:
    """Go by the order under which more cells are dates, with a caution if no cell decides it."""
    either = sorted(text for text in texts if text.casefold() not in MISSING and _YEAR_LAST.fullmatch(text))
    readings = [(parse_date(text), parse_date(text, day_first=False)) for text in either]
    lead = sum(bool(day) - bool(month) for day, month in readings)
    if days_matter and not lead and any(day != month for day, month in readings):
        doubt = f"{table.heading(column)} has dates such as {either[0]}, which are read with the day first"
        table.faults.caution(table.place(table.header), f"{doubt}; write them as in 2006-07-31")
    return lead >= 0
