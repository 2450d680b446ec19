"""Each row's age and year, from the columns or constants that give them."""

import math
from collections.abc import Mapping, Sequence

from tdabc_cli.models.invasion.reading.columns import SurveyColumns
from tdabc_cli.models.invasion.reading.roads import AGE, YEAR, SurveyDesign, age_from_built
from tdabc_cli.reading.numerals import parse_number
from tdabc_cli.reading.tables.dates import Years, parse_date, read_years
from tdabc_cli.reading.tables.headings import check_units
from tdabc_cli.reading.tables.table import MISSING, Table
from tdabc_cli.reading.yaml.fields import Field

Values = list[float | None]

_AGE_ROUNDING = 1.0  # years by which an age and a year built may differ


def read_times(
    table: Table, columns: SurveyColumns, given: Mapping[str, Field], design: SurveyDesign, revisited: bool
) -> tuple[Values, Values]:
    """Return the ages in years, and the years of the visits, which are None where the table has none."""
    count = len(table.rows)
    seen = _years(table, columns.year, given.get("year"), days_matter=revisited)
    if (
        seen
        and not revisited
        and (_is_one_season(seen, design.year) or _are_years_built(table, columns, seen))
    ):
        seen = None
    years: Values = seen.values if seen else [None] * count
    if columns.age is not None:
        check_units(table, columns.age, "years")
    has_age = columns.age is not None or "age" in given
    lacks_ages = columns.age is not None and any(
        table.is_missing(row.cells[columns.age]) for row in table.rows
    )
    if has_age and (columns.built is None or not (design.year or (seen and lacks_ages))):
        if columns.age is None:
            return [given["age"].number(AGE)] * count, years
        return table.numbers(columns.age, AGE), years
    built = _years(table, columns.built, given.get("built"), may_be_missing=has_age)
    assert built is not None  # find_columns has seen an age or a year built
    if not seen and not design.year_is_given:
        problem = "the year built gives no age by itself; add survey_year to the config, or a column `year`"
        table.faults.add(table.place(table.header), problem)
    if seen and design.year and columns.age is None and not given.keys() & {"year", "columns"}:
        _caution_other_year(table, seen, design.year)
    derived = _since_built(table, built, seen or Years([design.year] * count, [False] * count))
    if columns.age is None or columns.built is None:
        return derived, years
    return _ages_given_twice(table, columns.age, columns.built, derived), years


def _years(
    table: Table,
    column: int | None,
    constant: Field | None,
    may_be_missing: bool = False,
    days_matter: bool = False,
) -> Years | None:
    if constant is not None:
        date = parse_date(str(constant.node.value))
        return Years([date or constant.number(YEAR)] * len(table.rows), [bool(date)] * len(table.rows))
    return None if column is None else read_years(table, column, YEAR, may_be_missing, days_matter)


def _is_one_season(seen: Years, survey_year: float | None) -> bool:
    """Say whether the rows only give days within the year that the config states."""
    return survey_year is not None and all(
        year is not None and math.floor(year) == math.floor(survey_year) for year in seen.values
    )


def _caution_other_year(table: Table, seen: Years, survey_year: float) -> None:
    """Caution where the table's years all gainsay the config's, as the dates of data entry would."""
    if all(year is not None and math.floor(year) != math.floor(survey_year) for year in seen.values):
        doubt = f"ages are counted to the table's own years, none of which is survey_year, {survey_year:g}"
        remedy = "if they date the visits, name their column in survey.columns.year, and if not, rename it"
        table.faults.caution(table.place(table.header), f"{doubt}; {remedy}")


def _are_years_built(table: Table, columns: SurveyColumns, seen: Years) -> bool:
    """Say whether a column `year` only repeats the years built, or makes one sum with every age."""
    if columns.year is None or "year" in table.named or len(set(seen.values)) < 2:
        return False
    if columns.age is None:
        built = columns.built
        is_copy = built is not None and all(row.cells[built] == row.cells[columns.year] for row in table.rows)
        if is_copy:
            remark = f"{table.heading(columns.year)} is not used, as it repeats the year built"
            table.faults.notice(table.place(table.header), remark)
        return is_copy
    ages = [parse_number(row.cells[columns.age]) or 0.0 for row in table.rows]
    if len({(year or 0.0) + age for year, age in zip(seen.values, ages, strict=True)}) > 1:
        return False
    remark = f"{table.heading(columns.year)} is taken as the year built, as it falls with each year of age"
    table.faults.notice(table.place(table.header), remark)
    return True


def _since_built(table: Table, built: Years, seen: Years) -> Values:
    ages = []
    for row, start, is_date, year, on_date in zip(table.rows, *built, *seen, strict=True):
        # A bare year has no season, so a date is held against it by its own year.
        if start and year and is_date and not on_date and year.is_integer():
            start = math.floor(start)  # noqa: PLW2901
        ages.append(age_from_built(start, year, table.place(row), table.faults))
    return ages


def _ages_given_twice(table: Table, age: int, built: int, derived: Sequence[float | None]) -> Values:
    """Take each row's `age`, or else the one from `built`. Where it has both they must agree."""
    ages = []
    stated = table.numbers(age, AGE, may_be_missing=True)
    for row, given, implied in zip(table.rows, stated, derived, strict=True):
        if given is not None and implied is not None and abs(given - implied) > _AGE_ROUNDING:
            remedy = f"{table.heading(built)} and the survey's year make it {implied:g}, so correct one"
            table.refuse(row, age, remedy, cause="age and built")
        elif row.cells[age].casefold() in MISSING and row.cells[built].casefold() in MISSING:
            table.refuse(row, age, "give the road's age, or the year it was built")
        ages.append(implied if given is None else given)
    return ages
