"""A survey's roads from a table: a column for each quadrat, a column of bit strings, or long form."""

from collections.abc import Sequence
from pathlib import Path

from tdabc_cli.models.invasion.reading import roads
from tdabc_cli.models.invasion.reading.columns import SURVEY, SurveyColumns, find_columns
from tdabc_cli.models.invasion.reading.long_form import gather_roads
from tdabc_cli.models.invasion.reading.presence import SCORE_REMEDY, read_count, read_patterns
from tdabc_cli.models.invasion.reading.roads import Road, SurveyDesign
from tdabc_cli.models.sections import ONLY_GROUP
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.tables.table import MISSING, Table, read_table
from tdabc_cli.wording import quoted

_AGE_ROUNDING = 1.0  # years by which an age and a year built may differ


def read_table_roads(path: Path, design: SurveyDesign, faults: Faults) -> list[Road]:
    """Read the roads of a survey table in any of its forms; none if its columns cannot be found."""
    table = read_table(path, SURVEY, faults)
    columns = find_columns(table) if table else None
    if table is None or columns is None:
        return []
    if columns.quadrat is None and not roads.check_road_count(len(table.rows), Place(table.source), faults):
        return []
    count = len(table.rows)
    groups = [ONLY_GROUP] * count if columns.group is None else table.names(columns.group)
    names = [str(i + 1) for i in range(count)] if columns.road is None else table.names(columns.road)
    ages, scores = _ages(table, columns, design), _scores(table, columns, design)
    _note_commented_rows(table)
    if columns.road is not None:
        _refuse_subtotals(table, columns.road)
    rows = list(map(Road, map(table.place, table.rows), groups, names, ages, scores))
    if columns.quadrat is None:
        return rows
    return gather_roads(table, columns.quadrat, rows, design.layout.quadrats)


def _scores(table: Table, columns: SurveyColumns, design: SurveyDesign) -> list[list[int] | None]:
    if columns.presence is None:
        return _cell_scores(table, columns.scores)
    if columns.quadrat is None:
        return read_patterns(table, columns.presence, design.layout.quadrats)
    return _cell_scores(table, [columns.presence])


def _cell_scores(table: Table, columns: Sequence[int]) -> list[list[int] | None]:
    texts = {row.cells[column] for row in table.rows for column in columns}
    counts = {text: count for text in texts if (count := read_count(text)) is not None}
    if (largest := max(counts.values(), default=0)) > 1:
        remark = f"counts up to {largest:g} are read as present; only NA or a blank means not sampled"
        table.faults.notice(Place(table.source), remark)
    score_of = {text: min(count, 1) for text, count in counts.items()}
    scores: list[list[int] | None] = []
    for row in table.rows:
        try:
            scores.append([score_of[row.cells[column]] for column in columns])
        except KeyError:
            scores.append(None)
            for column in columns:
                if row.cells[column] not in score_of:
                    table.refuse(row, column, SCORE_REMEDY)
    return scores


def _ages(table: Table, columns: SurveyColumns, design: SurveyDesign) -> list[float | None]:
    if columns.age is not None and (columns.built is None or design.year is None):
        return table.numbers(columns.age, roads.AGE)
    assert columns.built is not None  # find_columns has seen one of the two
    if not design.year_is_given:
        problem = f"{table.heading(columns.built)} gives years, not ages; add survey_year to the config"
        table.faults.add(table.place(table.header), problem)
    years = table.numbers(columns.built, roads.YEAR, may_be_missing=columns.age is not None)
    derived = [
        roads.age_from_built(built, design.year, table.place(row), table.faults)
        for row, built in zip(table.rows, years, strict=True)
    ]
    return derived if columns.age is None else _ages_given_twice(table, columns.age, columns.built, derived)


def _ages_given_twice(
    table: Table, age: int, built: int, derived: Sequence[float | None]
) -> list[float | None]:
    """Take each row's `age`, or else the one from `built`. Where it has both they must agree."""
    ages = []
    stated = table.numbers(age, roads.AGE, may_be_missing=True)
    for row, given, implied in zip(table.rows, stated, derived, strict=True):
        if given is not None and implied is not None and abs(given - implied) > _AGE_ROUNDING:
            table.refuse(
                row, age, f"{table.heading(built)} and survey_year make it {implied:g}, so correct one"
            )
        elif row.cells[age].casefold() in MISSING and row.cells[built].casefold() in MISSING:
            table.refuse(row, age, "give the road's age, or the year it was built")
        ages.append(implied if given is None else given)
    return ages


def _refuse_subtotals(table: Table, road: int) -> None:
    """Refuse rows of totals, whose sums would pass for an age and counts."""
    for row in table.rows:
        if row.cells[road].casefold() in ("total", "totals", "subtotal"):
            table.refuse(row, road, "that looks like a sum of other rows, so delete it, or rename it")


def _note_commented_rows(table: Table) -> None:
    marked = [row for row in table.rows if row.cells[0].startswith("#")]
    if 0 < len(marked) < len(table.rows):
        remark = f"{quoted(marked[0].cells[0])} is read as data; to leave a row out, delete it"
        table.faults.notice(table.place(marked[0]), remark)
