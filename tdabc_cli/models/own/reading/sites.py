"""This module reads the sites' table and any extra data, whose columns the model file names."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tdabc_cli.models.own.declarations import ModelFile, SiteData
from tdabc_cli.models.sections import MAX_SITES, ONLY_GROUP
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.names import name_key, name_problem
from tdabc_cli.reading.numerals import ANY
from tdabc_cli.reading.tables.doubts import caution_codes
from tdabc_cli.reading.tables.file import TableKind
from tdabc_cli.reading.tables.headings import heading_key
from tdabc_cli.reading.tables.mapping import read_mapped, read_mapping
from tdabc_cli.reading.tables.sheet import Row
from tdabc_cli.reading.tables.table import Table
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import listed, nearest, quoted

_WORDS = dict.fromkeys(("yes", "true", "present"), "1") | dict.fromkeys(("no", "false", "absent"), "0")


def read_sites(field: Field, folder: Path, file: ModelFile) -> SiteData | None:
    """Read the sites from a file in `folder` or from typed rows, or record faults and return None."""
    before = field.faults.count
    found = _table(field, folder, (*file.covariates, *file.observed), optional=("group", "site"))
    if found is None:
        return None
    table, columns = found
    if len(table.rows) > MAX_SITES:
        problem = f"has {len(table.rows):,} sites, past the limit of {MAX_SITES:,}; analyse it in parts"
        table.faults.add(Place(table.source), problem)
        return None
    spellings = _names(table, columns.get("group"), [ONLY_GROUP] * len(table.rows))
    names = _names(table, columns.get("site"), [str(i + 1) for i in range(len(table.rows))])
    groups: dict[str, tuple[int, str]] = {}
    indices = [groups.setdefault(name_key(name), (len(groups), name))[0] for name in spellings]
    _check_distinct(table, indices, names)
    covariates = _numbers(table, [columns[name] for name in file.covariates], field.key)
    observed = _numbers(table, [columns[name] for name in file.observed], field.key, may_be_missing=True)
    group_names = tuple(name for _, name in groups.values())
    sites = SiteData(group_names, tuple(names), np.array(indices), covariates, observed)
    return sites if field.faults.count == before else None


def read_extra(field: Field, folder: Path, file: ModelFile) -> np.ndarray | None:
    """Read the extra data as (row, column), or return None if there is no table with those columns.

    Faults go to `field.faults`, and a bad cell is one even though an array comes back.
    """
    found = _table(field, folder, file.extra)
    if found is None:
        return None
    table, columns = found
    return _numbers(table, [columns[name] for name in file.extra], field.key)


def _table(
    field: Field, folder: Path, needed: Sequence[str], optional: Sequence[str] = ()
) -> tuple[Table, dict[str, int]] | None:
    """Return the table, and the column of each name that it has."""
    keys = {heading_key(name) for name in (*optional, *needed)}
    kind = TableKind(field.key, lambda cells: len(keys & set(map(heading_key, cells))), ",".join(needed[:8]))
    if field.is_list:
        table = _typed_table(field)
    else:
        wanted = "a table's file name, or a list of rows as in [{age: 8, total: 3}]"
        mapping = read_mapping(field, folder, wanted, (*optional, *needed))
        table = read_mapped(mapping, kind) if mapping else None
    if table is None:
        return None
    before = table.faults.count
    found = {name: _column(table, name, name in needed) for name in (*optional, *needed)}
    columns = {name: column for name, column in found.items() if column is not None}
    if len(set(columns.values())) < len(columns):
        problem = "one column fits two names; head each exactly as the model does"
        table.faults.add(table.place(table.header), problem)
    if table.faults.count > before:
        return None
    return (table, columns) if table.account_for(list(columns.values())) else None


def _typed_table(field: Field) -> Table | None:
    """Make a table of the rows typed into the config, each a mapping."""
    before = field.faults.count
    items = field.items("a list of rows") or []
    rows = [
        {key: entry.text("a number") or "" for key, entry in (item.entries() or {}).items()} for item in items
    ]
    header = list(dict.fromkeys(key for row in rows for key in row))
    if not items:
        field.fault("has no rows; add the data")
    for item, row in zip(items, rows, strict=True):
        if item.is_mapping and (lacking := [key for key in header if key not in row]):
            item.fault(f"lacks {listed(lacking)}, which another row has; add it (NA marks a missing value)")
    if field.faults.count > before:
        return None
    body = [
        Row(item.place.line or 1, [row[key] for key in header]) for item, row in zip(items, rows, strict=True)
    ]
    return Table(field.place.source, Row(body[0].line, header), body, ".", field.faults)


def _column(table: Table, name: str, needed: bool) -> int | None:
    if name in table.named:
        return table.named[name][0]
    headings, place = table.headings, table.place(table.header)
    columns = [column for column, heading in enumerate(headings) if heading_key(heading) == heading_key(name)]
    columns = [column for column in columns if name_key(headings[column]) == name_key(name)] or columns
    if len(columns) > 1:
        rivals = listed([headings[column] for column in columns])
        table.faults.add(place, f"{rivals} could each be `{name}`; give that name to one only")
    elif not columns and needed:
        near = nearest(name, headings)
        remedy = (
            f"is it {quoted(near)}? Name it in `columns`"
            if near
            else f"the table has {listed(table.header.cells)}"
        )
        table.faults.add(place, f"no column {quoted(name)}, which the model file names; {remedy}")
    return columns[0] if columns else None


def _names(table: Table, column: int | None, default: list[str]) -> list[str]:
    if column is None:
        return default
    names = table.names(column)
    for row, name in zip(table.rows, names, strict=True):
        if problem := name_problem(name):
            table.faults.add(table.place(row), f"{table.heading(column)} {problem}")
    return names


def _check_distinct(table: Table, groups: list[int], names: list[str]) -> None:
    seen: dict[tuple[int, str], Row] = {}
    for row, group, name in zip(table.rows, groups, names, strict=True):
        if (first := seen.setdefault((group, name_key(name)), row)) is not row:
            problem = f"the site {quoted(name)} is given twice (first on line {first.line})"
            table.faults.add(table.place(row), f"{problem}; rename or delete one")


def _numbers(table: Table, columns: list[int], key: str, may_be_missing: bool = False) -> np.ndarray:
    """Read the columns as (row, column), with 1 and 0 for words such as yes and no, and NaN if missing."""
    for column in columns:
        table.blank_codes(column)
        for row in table.rows:
            row.cells[column] = _WORDS.get(row.cells[column].casefold(), row.cells[column])
    values = [table.numbers(column, ANY, may_be_missing) for column in columns]
    for column, numbers in zip(columns, values, strict=True):
        caution_codes(table, column, numbers, key)
    return np.array(values, float).reshape(len(columns), len(table.rows)).T.copy()
