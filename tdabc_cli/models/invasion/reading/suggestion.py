"""When a survey table is refused for its shape, these are the mappings most likely to read it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations
from pathlib import Path
from typing import Any

from tdabc_cli.models.invasion.reading.presence import read_amount
from tdabc_cli.models.invasion.reading.roads import YEAR
from tdabc_cli.models.invasion.reading.vocabulary import DISTANCE, columns_for
from tdabc_cli.models.invasion.reading.wide_form import numbered_runs
from tdabc_cli.models.invasion.survey import MAX_QUADRATS
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.numerals import cell_readings, parse_number
from tdabc_cli.reading.tables.file import TableKind, read_table
from tdabc_cli.reading.tables.headings import without_prefix
from tdabc_cli.reading.tables.join import form_link
from tdabc_cli.reading.tables.mapping import TableMapping, read_mapped, read_mapping, texts
from tdabc_cli.reading.tables.table import Table
from tdabc_cli.reading.tables.workbook import sheet_names
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.reading.yaml.tree import Node, tree_from_plain

Plain = dict[str, Any]

_MAX_TABLES = 4  # sheets or neighbouring files that are tried
_MAX_BYTES = 5_000_000  # a larger file would make the refusal slow
_ROAD = re.compile("parent|locat|locality", re.IGNORECASE)  # as Darwin Core heads it
_ANY_HEADER = TableKind("survey", lambda cells: sum(bool(c) and not cell_readings(c) for c in cells), "")


def as_field(plain: Plain) -> Field:
    """Make a mapping into the `survey` of a config, whose faults go unreported."""
    faults, place = Faults(), Place("the mapping")
    return Field(tree_from_plain(plain, place, faults) or Node({}, place), "survey", faults)


def likely_mappings(mapping: TableMapping, folder: Path) -> Iterator[Plain]:
    """Yield mappings that keep what the config says, and add sheets, joins and columns."""
    if mapping.path.stat().st_size > _MAX_BYTES:
        return
    stated = _plain(mapping.field.node)
    stated = stated if isinstance(stated, dict) else {"file": stated}
    for source in _sources(stated, mapping.path):
        if source != stated:
            yield source
        bare = {key: value for key, value in source.items() if key in ("file", "sheet", "join", "where")}
        trial = read_mapping(as_field(bare), folder, "", ())
        if trial and (table := read_mapped(trial, _ANY_HEADER)):
            named = {role: texts(field) for role, field in mapping.columns.items()}
            columns = {
                r: names[0] if len(names) == 1 else names for r, names in (_guess(table) | named).items()
            }
            if columns.keys() & {"presence", "quadrats"}:
                has_age = (columns.keys() | source.keys()) & {"age", "built"}
                yield {**source, "columns": columns, **({} if has_age else {"age": "YEARS"})}


def _plain(node: Node) -> Any:
    if isinstance(node.value, dict):
        return {key: _plain(item) for key, item in node.value.items() if not item.is_null}
    return list(map(_plain, node.value)) if isinstance(node.value, list) else node.value


def _sources(stated: Plain, path: Path) -> Iterator[Plain]:
    """Yield the table as stated, and then joined with each other sheet or neighbouring file."""
    yield stated
    if "join" in stated:
        return
    if sheets := sheet_names(path)[:_MAX_TABLES]:
        for mine, theirs in permutations(sheets, 2):
            join = {"file": stated["file"], "sheet": theirs, **_link(path, mine, path, theirs)}
            yield {**stated, "sheet": mine, "join": [join]}
        return
    others = (p for p in sorted(path.parent.glob(f"*{path.suffix}")) if p != path and p.is_file())
    for other in islice((p for p in others if path.suffix and p.stat().st_size <= _MAX_BYTES), _MAX_TABLES):
        name = Path(stated["file"]).with_name(other.name).as_posix()
        yield {**stated, "join": [{"file": name, **_link(path, None, other, None)}]}
        yield {**stated, "file": name, "join": [{"file": stated["file"], **_link(other, None, path, None)}]}


def _link(path: Path, sheet: str | None, other: Path, other_sheet: str | None) -> Plain:
    mine, theirs = (read_table(p, _ANY_HEADER, Faults(), s) for p, s in ((path, sheet), (other, other_sheet)))
    link = form_link(mine.header.cells, theirs.header.cells) if mine and theirs else None
    return {"on": link} if link else {}


def _guess(table: Table) -> dict[str, list[str]]:
    """Give roles to the columns by their headings, and then by what they hold."""
    table = replace(table, labels=list(map(without_prefix, table.header.cells)))
    roles = ("group", "road", "site", "age", "built", "year", "visit", "quadrat", "presence", "species")
    found = {
        role: columns[:1] for role in (*roles, "position", "offset") if (columns := columns_for(table, role))
    }
    values = {c: {row.cells[c] for row in table.rows} for c, name in enumerate(table.header.cells) if name}

    def spare() -> list[int]:
        return [c for c in values if not any(c in taken for taken in found.values())]

    def assign(role: str, candidates: Sequence[int]) -> None:
        if role not in found and candidates:
            found[role] = [candidates[0]]

    scores = [c for c in values if all(read_amount(v) is not None for v in values[c])]
    runs = [run for run in numbered_runs(table).values() if set(run) <= set(scores)]
    if runs and "quadrat" not in found:
        found["quadrats"] = max(runs, key=len)
        found.pop("presence", None)
    if not found.keys() & {"age", "built"}:
        assign(
            "age",
            [c for c in spare() if re.search(r"(?<![a-z])[aâ]ge|Age|[Aa]lter|[Ee]dad", table.headings[c])],
        )
    if "age" not in found:
        assign("built", [c for c in spare() if all((parse_number(v) or 0) in YEAR for v in values[c])])
    if not found.keys() & {"presence", "quadrats"}:
        binary = [c for c in spare() if c in scores and 0 in map(read_amount, values[c])]
        found |= {"quadrats": binary} if len(binary) > 2 else {"presence": binary[-1:]} if binary else {}
    if "road" not in found:
        names = [c for c in spare() if len(values[c]) > 1]
        if "quadrats" not in found:  # in long form a road's name repeats, and a record's does not
            names.sort(key=lambda c: (len(values[c]) == len(table.rows), not _ROAD.search(table.headings[c])))
        assign("road", found.pop("site", names))
    if "road" in found:
        _tell_rows_apart(table, found, spare())
    if site := found.pop("site", None):
        found.setdefault("group", site)
    return {role: [table.header.cells[c] for c in columns] for role, columns in found.items()}


def _tell_rows_apart(table: Table, found: dict[str, list[int]], spare: Sequence[int]) -> None:
    """Add the column without which two rows are one look: the quadrat, or part of the road's name."""

    def count(columns: Sequence[int]) -> int:
        return len({tuple(row.cells[c] for c in columns) for row in table.rows})

    roles = ("group", "road", "year", "visit", "quadrat", "species", "position", "offset")
    key = [c for role in roles for c in found.get(role, ())]
    if count(key) == len(table.rows):
        return
    telling = [c for c in (*found.get("site", ()), *spare) if count([*key, c]) == len(table.rows)]
    numbered = [c for c in telling if c in spare and table.rows[0].cells[c][-1:].isdigit()]
    if (
        numbered
        and not found.keys() & {"quadrat", "quadrats"}
        and len(table.rows) <= MAX_QUADRATS * count(key)
    ):
        column = min(numbered, key=lambda c: table.headings[c] != "eventID")
        heading = table.headings[column]
        is_away = re.search("(from|to).?(the)?.?(road|edge)", heading, re.IGNORECASE)
        found[("offset" if is_away else "position") if DISTANCE.search(heading) else "quadrat"] = [column]
        return
    if names := [c for c in telling if c in found.get("site", ()) or count([c]) < len(table.rows)]:
        found["road"].insert(0, names[0])
        found.pop("site", None)
