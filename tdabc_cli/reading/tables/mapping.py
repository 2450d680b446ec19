"""A config's mapping says how to read a table as it stands: its sheet, joins, rows, columns and codes.

A reader calls `read_mapping` and then `read_mapped`, and finds its columns with a `Vocabulary`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.names import name_key
from tdabc_cli.reading.tables.dates import calendar_year
from tdabc_cli.reading.tables.doubts import without_summaries
from tdabc_cli.reading.tables.file import TableKind, read_table
from tdabc_cli.reading.tables.headings import named_column
from tdabc_cli.reading.tables.join import Join, joined
from tdabc_cli.reading.tables.sheet import Row
from tdabc_cli.reading.tables.table import MISSING, Table, value_key
from tdabc_cli.reading.yaml.fields import Field, named_file
from tdabc_cli.wording import counted, listed, nearest, quoted

_KEYS = ("file", "sheet", "join", "where", "columns", "missing")
_NAME_ROLES = ("group", "road", "site", "plot", "visit")  # several headings may make one name
_LIST_ROLES = ("quadrats",)
_NO_SPECIES = MISSING | {"none", "nil", "nothing", "absent", "0", "-"}


@dataclass(frozen=True)
class TableMapping:
    """A mapping holds what the config says about one table. A bare file name gives one with no keys."""

    field: Field
    path: Path
    given: Mapping[str, Field]  # every key, with those that only the caller understands
    sheet: str | None
    joins: Sequence[Join]
    where: Mapping[str, Field]  # by heading
    columns: Mapping[str, Field]  # by role


def read_mapping(
    field: Field, folder: Path, wanted: str, roles: Sequence[str], keys: Sequence[str] = ()
) -> TableMapping | None:
    """Read a file's name or a mapping, or record the faults and return None.

    `roles` are those that `columns` may name, `keys` are the caller's own, and `wanted` completes "give ...".
    """
    if not field.is_mapping:
        path = named_file(field, folder, wanted)
        return TableMapping(field, path, {}, None, (), {}, {}) if path else None
    before = field.faults.count
    given = field.section((*_KEYS, *keys), {role: f"{field.key}.columns.{role}" for role in roles})
    if "file" not in given:
        field.fault("names no file; add `file: NAME`")
        return None
    path = named_file(given["file"], folder, wanted)
    sheet = given["sheet"].text("a sheet's name") if "sheet" in given else None
    joins = [_join(item, folder, path) for item in _one_or_more(given.get("join"))]
    where = (given["where"].entries() or {}) if "where" in given else {}
    columns = given["columns"].section(roles) if "columns" in given else {}
    for entry in (*where.values(), *columns.values(), given.get("missing"), given.get("species")):
        texts(entry)
    if path is None or field.faults.count > before:
        return None
    where = {heading: entry for heading, entry in where.items() if not entry.node.is_null}
    return TableMapping(field, path, given, sheet, [join for join in joins if join], where, columns)


def texts(field: Field | None) -> list[str]:
    """Read one value or a list of them, as written."""
    if field and field.node.value == []:
        field.fault("is an empty list; give a value, or remove the key")
    found = [item.text("one value, or a list of values") for item in _one_or_more(field)]
    return [text for text in found if text is not None]


def read_mapped(mapping: TableMapping, kind: TableKind) -> Table | None:
    """Read the table, join the others to it, keep the rows wanted and mark the columns named."""
    faults = mapping.field.faults
    headings = [heading for field in mapping.columns.values() for heading in texts(field)]
    headings += [*mapping.where, *(mine for join in mapping.joins for mine in join.on)]
    known = set(map(name_key, headings))
    scored = replace(kind, score=lambda cells: kind.score(cells) + len(known & set(map(name_key, cells))))
    table = read_table(mapping.path, scored, faults, mapping.sheet, [join.sheet for join in mapping.joins])
    if table is None:
        return None
    before, own = faults.count, len(table.header.cells)
    # Rows that are not wanted need no partner in a joined table, so each filter acts as soon as it can.
    waiting = dict(mapping.where)
    for join in mapping.joins:
        whole, present = table, set(map(name_key, table.header.cells))
        for heading in [heading for heading in waiting if name_key(heading) in present]:
            table = _filtered(table, heading, waiting.pop(heading))
        if (table := joined(table, join, whole.rows, "unlisted" in mapping.given)) is None:
            return None
    for heading, field in waiting.items():
        table = _filtered(table, heading, field)
    table = _with_roles(table, mapping.columns, own)
    if faults.count > before or not (table := without_summaries(table)).rows:
        return None
    return replace(table, missing_codes=frozenset(map(value_key, texts(mapping.given.get("missing")))))


def species_rows(table: Table, column: int | None, mapping: TableMapping) -> list[bool] | None:
    """Mark the rows of the species that the mapping names; None if it names none, or after a fault."""
    field = mapping.given.get("species")
    if field is None:
        return None
    if column is None:
        field.fault(f"needs a column of species; name it in {mapping.field.key}.columns.species")
        return None
    names = table.names(column)
    keys = {name: value_key(name) for name in dict.fromkeys(names)}
    for name in texts(field):
        if value_key(name) not in keys.values():
            field.fault(f"has {quoted(name)}, which is in no row that is kept; {_choices(name, list(keys))}")
    wanted = set(map(value_key, texts(field)))
    return [keys[name] in wanted for name in names]


def caution_pooled_species(table: Table, column: int, mapping: TableMapping) -> None:
    """Caution that several species are taken as one, where the mapping chooses none."""
    names = {name_key(name): name for name in dict.fromkeys(table.names(column))}
    if len(found := [name for key, name in names.items() if key not in _NO_SPECIES]) > 1:
        table.faults.caution(
            table.place(table.header),
            f"{table.heading(column)} holds {listed(found)}, which are fitted as one species; "
            f"choose one, or list them all, in {mapping.field.key}.species",
        )


def _one_or_more(field: Field | None) -> list[Field]:
    if field is None:
        return []
    return (field.items("a list") or []) if field.is_list else [field]


def _join(field: Field, folder: Path, main: Path | None) -> Join | None:
    given = field.section(("file", "sheet", "on")) if field.is_mapping else {"file": field}
    if "file" not in given and "sheet" not in given:
        field.fault("names no table; add `file: NAME`, or `sheet: NAME` for one in the same workbook")
    path = named_file(given["file"], folder, "a table's file name") if "file" in given else main
    sheet = given["sheet"].text("a sheet's name") if "sheet" in given else None
    if "on" in given and given["on"].is_mapping:
        on = {mine: theirs.text("a heading") or "" for mine, theirs in (given["on"].entries() or {}).items()}
    else:
        on = {heading: heading for heading in texts(given.get("on"))}
    return Join(field, path, sheet, on) if path else None


def _filtered(table: Table, heading: str, field: Field) -> Table:
    """Keep the rows whose cell is one of the field's values. A year also selects the dates in it."""
    column = named_column(table, heading, field)
    if column is None or not table.rows:
        return table
    cells = list(dict.fromkeys(row.cells[column] for row in table.rows))
    kept: set[str] = set()
    for value in texts(field):
        key = value_key(value)
        found = {cell for cell in cells if key in (value_key(cell), calendar_year(cell))}
        if not found:
            field.fault(f"has {quoted(value)}, which is in no row that is kept; {_choices(value, cells)}")
        kept |= found
    rows = [row for row in table.rows if row.cells[column] in kept]
    if len(rows) < len(table.rows):
        left_out = counted(len(table.rows) - len(rows), "row")
        table.faults.notice(
            Place(table.source), f"{field.key} leaves out {left_out}, and keeps {len(rows):,}"
        )
    return replace(table, rows=rows, spent=table.spent | {column})


def _choices(value: str, found: Sequence[str]) -> str:
    near = None if value.isdigit() else nearest(value, found[:1000])
    return f"did you mean {quoted(near)}?" if near else f"the column has {listed(found)}"


def _with_roles(table: Table, columns: Mapping[str, Field], own: int) -> Table:
    """Record the named columns, and bar them and the joined ones from taking a role by their headings."""
    if not columns:
        return table
    named: dict[str, tuple[int, ...]] = {}
    taken: set[int] = set()
    for role, field in columns.items():
        found = [c for heading in texts(field) if (c := named_column(table, heading, field)) is not None]
        taken.update(found)
        if len(set(found)) < len(found):
            field.fault("names a column twice; name it once")
        elif len(found) > 1 and role in _NAME_ROLES:
            table, found = _with_joint_name(table, found), [len(table.header.cells)]
        elif len(found) > 1 and role not in _LIST_ROLES:
            field.refuse("give one heading")
        named[role] = tuple(found)
    labels = [name if c < own and c not in taken else "" for c, name in enumerate(table.header.cells)]
    return replace(table, named=named, labels=labels)


def _with_joint_name(table: Table, parts: Sequence[int]) -> Table:
    """Add a column that holds the parts joined by hyphens."""
    seen: dict[str, list[str]] = {}
    rows = []
    for row in table.rows:
        cells = [row.cells[column] for column in parts]
        name = "-".join(cells)
        if not all(cells):
            table.refuse(row, parts[cells.index("")], "it is part of a name, so fill it in")
        elif seen.setdefault(name, cells) != cells:
            problem = f"{listed(cells)} and {listed(seen[name])} both make the name {quoted(name)}"
            table.faults.add(table.place(row), f"{problem}; rename one")
        rows.append(Row(row.line, [*row.cells[: len(table.header.cells)], name]))
    heading = "-".join(table.header.cells[column] for column in parts)
    header = Row(table.header.line, [*table.header.cells, heading])
    return replace(table, header=header, rows=rows, spent=table.spent | set(parts))
