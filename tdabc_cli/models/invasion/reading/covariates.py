"""Covariates are the columns that the priors name. Each has one value a road."""

from collections.abc import Hashable, Sequence

from tdabc_cli.reading.numerals import ANY, cell_readings
from tdabc_cli.reading.tables.doubts import likely_codes
from tdabc_cli.reading.tables.table import MISSING, Table, value_key
from tdabc_cli.wording import quoted

_REMEDY = "a covariate needs a value for every road, so fill it in, or leave the road out with `where`"


def read_covariate(table: Table, column: int, roads: Sequence[Hashable]) -> list[float | str]:
    """Read each row's value: numbers if most of the cells are, and otherwise text. `roads` is by row."""
    names = table.names(column)
    codes = {code for code in table.missing_codes if code.startswith("-") or not cell_readings(code)}
    blank = {name for name in set(names) if name.casefold() in MISSING or value_key(name) in codes}
    for row, name in zip(table.rows, names, strict=True):
        if name in blank:
            table.refuse(row, column, _REMEDY)
    if blank:
        return [0.0] * len(names)
    if doubtful := sorted(name for name in set(names) if value_key(name) in table.missing_codes):
        doubt = f"{table.heading(column)} has {quoted(doubtful[0])}, which is read as its value"
        table.faults.caution(table.place(table.header), f"{doubt}, as `missing` is only for the quadrats")
    numeric = {name for name in set(names) if cell_readings(name)}
    values: list[float | str]
    if 2 * sum(name in numeric for name in names) > len(names):
        values = [number or 0.0 for number in table.numbers(column, ANY)]
        if codes_found := [code for code in likely_codes(map(float, values)) if code < 0]:
            doubt = (
                f"{table.heading(column)} has {codes_found[0]:g}, which is read as its value but stands apart"
            )
            table.faults.caution(table.place(table.header), f"{doubt}; if it is a code, {_REMEDY}")
    else:
        spellings: dict[str, str] = {}
        values = [spellings.setdefault(name.casefold(), name) for name in names]
    check_one_a_road(table, column, roads, values)
    return values


def check_one_a_road(table: Table, column: int, roads: Sequence[Hashable], values: Sequence[object]) -> None:
    """Refuse a value that differs between the rows of one road."""
    firsts: dict[Hashable, int] = {}
    for index, road in enumerate(roads):
        if values[first := firsts.setdefault(road, index)] != values[index]:
            other = table.rows[first]
            remedy = (
                f"the same road has {quoted(other.cells[column])} on line {other.line}, so give it one value"
            )
            table.refuse(table.rows[index], column, remedy, cause=f"one {column} a road")
