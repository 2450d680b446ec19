"""Measured spread rates from a table: the rates themselves, or two visits' distances."""

from collections.abc import Sequence
from pathlib import Path

from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.numerals import Range
from tdabc_cli.reading.tables.headings import Vocabulary, check_units
from tdabc_cli.reading.tables.table import Table, TableKind, read_table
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
_SPREAD = TableKind("spread", lambda cells: len(_VOCABULARY.roles(cells)), "`rate`, or `first,second,years`")


def read_spread_table(path: Path, faults: Faults) -> list[float] | None:
    """Read the rates in m/yr, less rows with a missing value; None if any is at fault."""
    before = faults.count
    table = read_table(path, _SPREAD, faults)
    if table is None:
        return None
    column = _VOCABULARY.column(table, "rate")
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
    check_units(table, column, "metres a year")
    table.note_ignored([column])
    return table.numbers(column, RATE, may_be_missing=True)


def _rates_from_visits(table: Table) -> list[float | None]:
    columns = {role: column for role in _VISITS if (column := _VOCABULARY.column(table, role)) is not None}
    if missing := [role for role in _VISITS if role not in columns]:
        problem = f"no column {' or '.join(missing)} among {listed(table.header.cells)}"
        table.faults.add(table.place(table.header), f"{problem}; give {_SPREAD.example_header}")
        return []
    table.note_ignored(list(columns.values()))
    values = []
    for role, (allowed, units) in _VISITS.items():
        check_units(table, columns[role], units)
        values.append(table.numbers(columns[role], allowed, may_be_missing=True))
    return [_rate(table, table.place(row), visit) for row, *visit in zip(table.rows, *values, strict=True)]


def _rate(table: Table, place: Place, visit: Sequence[float | None]) -> float | None:
    first, second, years = visit
    if first is None or second is None or years is None:
        return None
    rate = (second - first) / years
    if rate not in RATE:
        table.faults.add(place, f"the rate comes to {rate:g} m/yr; check the distances and the years")
    return rate
