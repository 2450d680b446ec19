"""A survey's rows from a table: a column for each quadrat, a column of bit strings, or long form."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

import yaml

from tdabc_cli.models.invasion.reading.ages import read_times
from tdabc_cli.models.invasion.reading.columns import SurveyColumns, find_columns
from tdabc_cli.models.invasion.reading.covariates import check_one_a_road, read_covariate
from tdabc_cli.models.invasion.reading.long_form import gather_visits
from tdabc_cli.models.invasion.reading.numbering import read_quadrats
from tdabc_cli.models.invasion.reading.presence import read_patterns, read_scores
from tdabc_cli.models.invasion.reading.roads import Road, SurveyDesign, check_road_count
from tdabc_cli.models.invasion.reading.suggestion import as_field, likely_mappings
from tdabc_cli.models.invasion.reading.vocabulary import ROLES, SURVEY
from tdabc_cli.models.invasion.survey import UNSAMPLED
from tdabc_cli.models.sections import ONLY_GROUP
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.tables.doubts import is_summary
from tdabc_cli.reading.tables.mapping import (
    TableMapping,
    caution_pooled_species,
    read_mapped,
    read_mapping,
    species_rows,
)
from tdabc_cli.reading.tables.table import Table, value_key
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import counted, listed, quoted

_KEYS = ("species", "unlisted", "age", "built", "year")
_UNLISTED = {"absent": 0, "unsampled": UNSAMPLED}
_MAX_WIDTH = 10_000  # so that a suggested mapping stays on one line


def read_table_roads(field: Field, folder: Path, design: SurveyDesign) -> list[Road]:
    """Read a row for each visit to a road from the table that `field` names or maps; none after a fault."""
    wanted = "a table's file name, or type the roads under `groups`"
    mapping = read_mapping(field, folder, wanted, ROLES, _KEYS)
    rows = _read(mapping, design) if mapping else []
    if mapping and (rows is None or _has_twins(rows) or (rows and not any(row.scores for row in rows))):
        _suggest(mapping, folder, design, is_shapeless=rows is None)
    return rows or []


def _read(mapping: TableMapping, design: SurveyDesign) -> list[Road] | None:
    """Read the rows, or return None if the table's shape is not understood."""
    table = read_mapped(mapping, SURVEY)
    columns = find_columns(table, mapping, design) if table else None
    if table is None or columns is None:
        return None
    if not table.account_for(columns.used):
        return []
    return _read_rows(table, columns, mapping, design)


def _has_twins(rows: Sequence[Road]) -> bool:
    return len({(row.road_key, row.age, row.year, row.visit) for row in rows}) < len(rows)


def _suggest(mapping: TableMapping, folder: Path, design: SurveyDesign, is_shapeless: bool) -> None:
    """Advise the first likely mapping that reads the table, or else the likeliest as a place to start."""
    advice, design = None, replace(design, covariates={})
    for plain in likely_mappings(mapping, folder):
        text = yaml.safe_dump(
            plain, default_flow_style=True, sort_keys=False, allow_unicode=True, width=_MAX_WIDTH
        )
        trial = read_mapping(field := as_field(plain), folder, "", ROLES, _KEYS)
        rows = _read(trial, design) if trial else None
        if rows and not field.faults.count and not _has_twins(rows):
            advice = f"this mapping reads the table, so check it and put it in the config: survey: {text}"
            break
        if is_shapeless and not advice and "columns" in plain and "columns" not in mapping.given:
            advice = f"this mapping may read the table, once you correct it: survey: {text}"
    if advice:
        mapping.field.faults.advise(" ".join(advice.split("\n")).strip())


def _read_rows(
    table: Table, columns: SurveyColumns, mapping: TableMapping, design: SurveyDesign
) -> list[Road] | None:
    table = _without_padding(table, columns)
    count = len(table.rows)
    groups = [ONLY_GROUP] * count if columns.group is None else table.names(columns.group)
    names = [str(i + 1) for i in range(count)] if columns.road is None else table.names(columns.road)
    roads = [(group.casefold(), name.casefold()) for group, name in zip(groups, names, strict=True)]
    if not check_road_count(len(set(roads)), Place(table.source), table.faults):
        return []
    if not _names_tell_roads_apart(table, columns, roads):
        return None
    _check_row_labels(table, columns)
    indices, spots = read_quadrats(table, columns, roads, design.layout) if columns.is_long else ([], None)
    revisited = len(set(zip(roads, indices, strict=True) if indices else roads)) < count
    ages, years = read_times(table, columns, mapping.given, design, revisited)
    if revisited and columns.built is not None and columns.age is None:
        check_one_a_road(table, columns.built, roads, list(map(value_key, table.names(columns.built))))
    if revisited and columns.year is None and columns.visit is None:
        _caution_shared_names(table, columns, roads, ages)
    visits = [""] * count if columns.visit is None or not revisited else table.names(columns.visit)
    covariates = [read_covariate(table, column, roads) for column in columns.covariates]
    wanted = species_rows(table, columns.species, mapping)
    fields = (
        *(map(table.place, table.rows), groups, names, ages, _scores(table, columns, design, wanted)),
        *(years, visits, list(zip(*covariates, strict=True)) or [()] * count, indices or [None] * count),
        [[spot] for spot in spots] if spots else [None] * count,
    )
    rows = [Road(*values) for values in zip(*fields, strict=True)]
    if wanted:
        rows = _one_species(table, rows, wanted)
    elif columns.species is not None and "species" not in mapping.given:
        caution_pooled_species(table, columns.species, mapping)
        _refuse_species_side_by_side(table, columns.species, rows)
    unlisted = _unlisted(mapping, columns)
    if not columns.is_long:
        return rows
    visits_made = gather_visits(table, rows, design.layout.quadrats, unlisted)
    looks = {(row.road_key, row.age, row.year, row.visit, row.quadrat) for row in rows}
    return None if len(looks) < len(rows) and None not in indices else visits_made


def _refuse_species_side_by_side(table: Table, column: int, rows: Sequence[Road]) -> None:
    """Name the cause where one look has a row for each of several species."""
    looks = [(row.road_key, row.age, row.year, row.visit, row.quadrat) for row in rows]
    names = table.names(column)
    if len(set(zip(looks, names, strict=True))) > len(set(looks)):
        problem = f"{table.heading(column)} holds {listed(list(dict.fromkeys(names)))} for the same quadrats"
        table.faults.add(table.place(table.header), f"{problem}; choose one, or a list, in survey.species")


def _without_padding(table: Table, columns: SurveyColumns) -> Table:
    """Skip rows with neither a place nor a score, which pad a short road to the length of the longest."""
    telling = [c for c in (columns.position, columns.offset, columns.presence) if c is not None]
    if columns.presence is None or len(telling) < 2:
        return table
    rows = [row for row in table.rows if not all(table.is_missing(row.cells[c]) for c in telling)]
    if not 0 < len(rows) < len(table.rows):
        return table
    remark = f"skipped: {counted(len(table.rows) - len(rows), 'row')} with no place and no score"
    table.faults.notice(Place(table.source), remark)
    return table.with_rows(rows)


def _unlisted(mapping: TableMapping, columns: SurveyColumns) -> int | None:
    field = mapping.given.get("unlisted")
    choice = field.choice(tuple(_UNLISTED)) if field else None
    if field and choice == "absent":
        if not columns.is_long:
            field.refuse("that is for a table with a row for each quadrat, so write 0 in the cells instead")
        elif columns.position is not None or columns.offset is not None:
            field.refuse("a quadrat with no row would have no position, so give each a row")
    return _UNLISTED.get(choice or "")


def _scores(
    table: Table, columns: SurveyColumns, design: SurveyDesign, wanted: Sequence[bool] | None
) -> list[list[int] | None]:
    """Read each row's scores. Another species' row shows only that its quadrats were searched."""
    own = table.with_rows([row for i, row in enumerate(table.rows) if wanted[i]]) if wanted else table
    if columns.presence is not None and not columns.is_long:
        scores = read_patterns(table, columns.presence, design.layout.quadrats)
    elif not columns.is_long:
        scores = read_scores(table, columns.scores)
    else:
        found = iter(
            [[1]] * len(own.rows) if columns.presence is None else read_scores(own, [columns.presence])
        )
        telling = [column for column in (columns.species, columns.presence) if column is not None]
        return [
            next(found)
            if not wanted or wanted[i]
            else [UNSAMPLED if all(table.is_missing(row.cells[c]) for c in telling) else 0]
            for i, row in enumerate(table.rows)
        ]
    return [
        found if not wanted or wanted[i] or found is None else [min(score, 0) for score in found]
        for i, found in enumerate(scores)
    ]


def _one_species(table: Table, rows: Sequence[Road], wanted: Sequence[bool]) -> list[Road]:
    """Leave one row for each look. The species' own rows decide it, and the others only if it has none."""
    looks: dict[Hashable, tuple[bool, Road]] = {}
    for row, is_wanted in zip(rows, wanted, strict=True):
        key = row.road_key, row.age, row.year, row.visit, row.quadrat
        was_wanted, first = looks.setdefault(key, (is_wanted, row))
        if first.layout != row.layout:
            problem = f"this quadrat lies elsewhere on line {first.place.line}; give it one place"
            table.faults.add(row.place, problem, cause="one place")
        elif is_wanted and not was_wanted:
            looks[key] = True, row
        elif is_wanted == was_wanted and first.scores != row.scores and first.scores and row.scores:
            looks[key] = is_wanted, first._replace(scores=list(map(max, first.scores, row.scores)))
    return [row for _, row in looks.values()]


def _names_tell_roads_apart(table: Table, columns: SurveyColumns, roads: Sequence[Hashable]) -> bool:
    """Refuse roads that are numbered afresh within each site, which would pass for revisits."""
    if columns.site is None or columns.road is None or "road" in table.named:
        return True
    labels = [row.cells[columns.quadrat] if columns.quadrat is not None else "" for row in table.rows]
    looks = list(zip(roads, labels, strict=True))
    if len(set(zip(looks, table.names(columns.site), strict=True))) == len(set(looks)):
        return True
    problem = (
        f"one name in {table.heading(columns.road)} stands under more than one {table.heading(columns.site)}"
    )
    table.faults.add(table.place(table.header), f"{problem}; name the road by both, in survey.columns.road")
    return False


def _caution_shared_names(
    table: Table, columns: SurveyColumns, roads: Sequence[Hashable], ages: Sequence[float | None]
) -> None:
    """Caution where an unused column suggests that the rows of one name are different roads."""
    visits = len(set(zip(roads, ages, strict=True)))
    for column in sorted(set(range(len(table.header.cells))) - set(columns.used) - table.spent):
        names = table.names(column)
        if len(set(roads)) < visits == len(set(zip(roads, names, strict=True))) and len(set(names)) < visits:
            table.faults.caution(
                table.place(table.header),
                f"rows with one road's name are read as revisits, but {table.heading(column)} tells them "
                "apart; name it in survey.columns, as the `visit`, the `group` or a part of the `road`",
            )
            return


def _check_row_labels(table: Table, columns: SurveyColumns) -> None:
    """Refuse rows of totals, whose sums would pass for an age and counts, and remark on commented rows."""
    if (road := columns.road) is not None:
        totals = set(filter(is_summary, {row.cells[road] for row in table.rows}))
        for row in table.rows:
            if row.cells[road] in totals:
                table.refuse(row, road, "that looks like a summary of other rows, so delete it, or rename it")
    marked = [row for row in table.rows if row.cells[0].startswith("#")]
    if 0 < len(marked) < len(table.rows):
        remark = f"{quoted(marked[0].cells[0])} is read as data; to leave a row out, delete it"
        table.faults.notice(table.place(marked[0]), remark)
