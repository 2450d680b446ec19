"""A second table's columns are added to the rows that share its key."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tdabc_cli.reading.names import name_key
from tdabc_cli.reading.tables import sheet
from tdabc_cli.reading.tables.file import TableKind, read_table
from tdabc_cli.reading.tables.headings import named_column
from tdabc_cli.reading.tables.sheet import Row
from tdabc_cli.reading.tables.table import Table, value_key
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import counted, listed

Key = tuple[str, ...]

# A repeat's heading for its parent, and the parent's for itself, in Kobo, ODK, Survey123 and Epicollect.
_FORM_LINKS = {
    "_parent_index": "_index",
    "parent_key": "key",
    "parentglobalid": "globalid",
    "parentrowid": "uniquerowid",
    "ec5_branch_owner_uuid": "ec5_uuid",
    "ec5_parent_uuid": "ec5_uuid",
}


class Join(NamedTuple):
    """A join names another table, and the headings that match; none means all that the two share."""

    field: Field
    path: Path
    sheet: str | None
    on: Mapping[str, str]  # from the first table's heading to this one's


def form_link(mine: Sequence[str], theirs: Sequence[str]) -> dict[str, str]:
    """Return the pair of headings by which a form app ties a repeat to its parent, if the tables have one."""
    parents = {name_key(heading): heading for heading in theirs}
    return next(({h: parents[key]} for h in mine if (key := _FORM_LINKS.get(name_key(h))) in parents), {})


def joined(table: Table, join: Join, unfiltered: Sequence[Row], lists_only_finds: bool) -> Table | None:
    """Give each row the cells of its one partner, or record the faults and return None.

    A partner of none of the `unfiltered` rows is reported: as a doubt if the table may list only finds.
    """
    before = table.faults.count
    shared = set(map(name_key, join.on.values() or filter(None, table.header.cells)))
    wanted = shared | {_FORM_LINKS[key] for key in shared & _FORM_LINKS.keys()}
    example = f"{listed(join.on.values() or table.header.cells)}, or else set `on: {{MINE: THEIRS}}`"
    kind = TableKind("joined", lambda cells: len(wanted & set(map(name_key, cells))), example)
    other = read_table(join.path, kind, table.faults, join.sheet)
    if other is None:
        return None
    # Each of a form app's tables numbers its own rows under the same heading, so its link comes first.
    on = join.on or form_link(table.header.cells, other.header.cells)
    if not on and form_link(other.header.cells, table.header.cells):
        join.field.fault("names a form's repeat; make that the table that is read, and join its parent to it")
        return None
    on = on or {name: name for name in other.header.cells if name_key(name) in shared}
    mine = [c for name in on if (c := named_column(table, name, join.field)) is not None]
    theirs = [c for name in on.values() if (c := named_column(other, name, join.field)) is not None]
    added = [column for column in range(len(other.header.cells)) if column not in theirs]
    width = len(table.header.cells)
    if len(table.rows) * (width + len(added)) > sheet.MAX_CELLS:
        join.field.fault(f"makes a table that {sheet.TOO_LARGE}")
    if table.faults.count > before:
        return None
    partners = _by_key(other, theirs)
    rows, places, unreadable = [], {}, dict(table.unreadable)
    for row, key in zip(table.rows, _keys(table.rows, mine), strict=True):
        if partner := partners.get(key):
            rows.append(Row(row.line, row.cells[:width] + [partner.cells[column] for column in added]))
            places[row.line] = other.place(partner)
            for index, column in enumerate(added if other.unreadable else (), width):
                if problem := other.unreadable.get((partner.line, column)):
                    unreadable[row.line, index] = problem
        else:
            remedy = "add its row there, leave this one out with `where`, or match other columns with `on`"
            problem = f"{other.source} has no row whose {listed(on.values())} is {_shown(row, mine)}"
            table.faults.add(table.place(row), f"{problem}; {remedy}", cause=remedy)
    if table.faults.count > before:
        return None
    used = set(_keys(unfiltered, mine))
    if spare := [row for key, row in partners.items() if key not in used]:
        report = table.faults.caution if lists_only_finds else table.faults.notice
        report(
            other.place(spare[0]),
            f"{table.source} has nothing for {counted(len(spare), 'row')}, first {_shown(spare[0], theirs)}, "
            "so they are left out; give a row there to each that was searched",
        )
    return replace(
        table,
        header=Row(table.header.line, table.header.cells + [other.header.cells[c] for c in added]),
        rows=rows,
        unreadable=unreadable,
        spent=table.spent | set(mine),
        origins={**table.origins, **dict.fromkeys(range(width, width + len(added)), places)},
    )


def _keys(rows: Sequence[Row], columns: Sequence[int]) -> list[Key]:
    written = list(zip(*([row.cells[column] for row in rows] for column in columns), strict=True))
    keys = {cells: tuple(map(value_key, cells)) for cells in set(written)}
    return [keys[cells] for cells in written]


def _by_key(table: Table, columns: Sequence[int]) -> dict[Key, Row]:
    rows: dict[Key, Row] = {}
    for row, key in zip(table.rows, _keys(table.rows, columns), strict=True):
        if (first := rows.setdefault(key, row)).cells != row.cells:
            remedy = "a joined table has one row for each key, so make the longer table `file`, or set `on`"
            problem = f"{_shown(row, columns)} is on line {first.line} too"
            table.faults.add(table.place(row), f"{problem}; {remedy}", cause=remedy)
    return rows


def _shown(row: Row, columns: Sequence[int]) -> str:
    return listed(row.cells[column] for column in columns)
