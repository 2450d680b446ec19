"""Measured spread rates from a table: the rates themselves, or two visits' distances."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.numerals import Range
from tdabc_cli.reading.tables.doubts import caution_codes
from tdabc_cli.reading.tables.file import TableKind
from tdabc_cli.reading.tables.headings import Vocabulary, check_units, without_prefix
from tdabc_cli.reading.tables.mapping import caution_pooled_species, read_mapped, read_mapping, species_rows
from tdabc_cli.reading.tables.table import Table
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import counted, listed

RATE = Range(-1_000_000, 1_000_000)  # a difference of two noisy distances may be negative

_DISTANCE = Range(0, 1_000_000)
_YEARS = Range(0, 1000, excludes_low=True)
_VISITS = {"first": (_DISTANCE, "metres"), "second": (_DISTANCE, "metres"), "years": (_YEARS, "years")}
_VOCABULARY = Vocabulary(
    {
        "rate": "rates, spread, spread rate, spread rates, rate of spread, speed",
        "first": "first visit, first distance, visit 1, distance 1",
        "second": "second visit, second distance, visit 2, distance 2",
        "years": "years between, years apart, years elapsed, interval",
    }
)
_SPECIES = Vocabulary({"species": "species name, scientific name, taxon"})


def _header_score(cells: Sequence[str]) -> int:
    return len(_VOCABULARY.roles([*cells, *map(without_prefix, cells)]))


_SPREAD = TableKind("spread", _header_score, "`rate`, or `first,second,years`")


def read_spread_table(field: Field, folder: Path) -> list[float] | None:
    """Read the rates in m/yr, less rows with a missing value; None if any is at fault."""
    faults, before = field.faults, field.faults.count
    wanted = "a table's file name, or a list of rates as in [8.3, 16.7]"
    mapping = read_mapping(field, folder, wanted, ("rate", *_VISITS, "species"), ("species",))
    table = read_mapped(mapping, _SPREAD) if mapping else None
    if mapping is None or table is None:
        return None
    if not _VOCABULARY.roles(table.headings):
        table = replace(table, labels=list(map(without_prefix, table.headings)))
    species = next(iter(_SPECIES.columns(table, "species")), None)
    if (kept := species_rows(table, species, mapping)) and species is not None:
        table = replace(table, rows=list(compress(table.rows, kept)), spent=table.spent | {species})
    elif species is not None:
        caution_pooled_species(table, species, mapping)
    column = (
        None
        if table.named.keys() & _VISITS.keys() and "rate" not in table.named
        else _VOCABULARY.column(table, "rate")
    )
    rates = _rates_from_visits(table) if column is None else _given_rates(table, column)
    if faults.count > before:
        return None
    known = [rate for rate in rates if rate is not None]
    if not known:
        faults.add(Place(table.source), "holds no rate; fill it in, or remove `spread` from the config")
        return None
    if len(known) < len(rates):
        remark = (
            f"a missing value leaves out {counted(len(rates) - len(known), 'row')}, starting with this one"
        )
        faults.notice(table.place(table.rows[rates.index(None)]), remark)
    return known


def _given_rates(table: Table, column: int) -> list[float | None]:
    return _measurements(table, column, RATE, "metres a year") if table.account_for([column]) else []


def _measurements(table: Table, column: int, allowed: Range, units: str) -> list[float | None]:
    check_units(table, column, units)
    table.blank_codes(column)
    values = table.numbers(column, allowed, may_be_missing=True)
    caution_codes(table, column, values, "spread")
    return values


def _rates_from_visits(table: Table) -> list[float | None]:
    columns = {role: column for role in _VISITS if (column := _VOCABULARY.column(table, role)) is not None}
    if missing := [role for role in _VISITS if role not in columns]:
        problem = f"no column {' or '.join(missing)} among {listed(table.header.cells)}"
        table.faults.add(table.place(table.header), f"{problem}; give {_SPREAD.example_header}")
        return []
    if not table.account_for(list(columns.values())):
        return []
    values = [_measurements(table, columns[role], *kind) for role, kind in _VISITS.items()]
    return [_rate(table, table.place(row), visit) for row, *visit in zip(table.rows, *values, strict=True)]


def _rate(table: Table, place: Place, visit: Sequence[float | None]) -> float | None:
    first, second, years = visit
    if first is None or second is None or years is None:
        return None
    rate = (second - first) / years
    if rate not in RATE:
        table.faults.add(place, f"the rate comes to {rate:g} m/yr; check the distances and the years")
    return rate
