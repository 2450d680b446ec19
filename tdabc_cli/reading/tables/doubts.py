"""Some rows and numbers pass for data and are not: summaries of other rows, and codes for a missing value."""

import re
from collections.abc import Iterable
from itertools import takewhile

from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.numerals import cell_readings
from tdabc_cli.reading.tables.sheet import Row
from tdabc_cli.reading.tables.table import MISSING, Table
from tdabc_cli.wording import quoted

_SUMMARY = re.compile(
    r"(.*\W)?(sub-?)?totals?|((grand|overall|sample|group|site) )?mean"
    r"|(totals?|sum|mean|average) (for|of) .*|sum|average|avg|overall|variance"
    r"|(st|std|standard)\.? ?(dev|deviation|err|error)\.?|(mean|average) (rate|age|spread)"
)
_MAYBE_SUMMARY = re.compile(
    r"(.*\W)?(mean|average|avg|sum)|median|s\.?d\.?|sem|min(imum)?|max(imum)?|count|var|cv"
)
_NOTES = re.compile(r"(notes?|comments?|remarks?)", re.IGNORECASE)
_SUMMARY_BESIDE_ANOTHER = ("n", "se", "s.e.", "range", "all")  # alone, the first two are compass points
_CODE = re.compile(r"-?(99+|9+8|9+0|88+|77+)(\.9+)?|255|-32768")
_CODE_GAP = 4  # a code is so many times the size of any other value
_SURE_CODE = 999


def without_summaries(table: Table) -> Table:
    """Refuse the rows that sum up others, and caution about one that may.

    A label that many neighbouring rows share is rather a group's name.
    """
    leading = {cell for row in table.rows for cell in row.cells[:3]}
    suspects = {cell for cell in leading if _is_suspect(cell.casefold().rstrip(":"))}
    labels = {i: label for i, row in enumerate(table.rows) if suspects and (label := _label(row, suspects))}
    labels = {i: label for i, label in labels.items() if label not in (labels.get(i - 1), labels.get(i + 1))}
    refused = {i for i, label in labels.items() if is_summary(label) and not _may_be_remark(table, i, label)}
    refused |= {i for i, label in labels.items() if i == len(table.rows) - 1 and label.casefold() == "median"}
    for step, order in ((-1, sorted(labels)), (1, sorted(labels, reverse=True))):
        for i in order:
            if i + step in refused:
                refused.add(i)
    for i in sorted(refused):
        remedy = "looks like a summary of others; delete it, rename it, or leave it out with `where`"
        table.faults.add(table.place(table.rows[i]), f"the row {quoted(labels[i])} {remedy}", cause=remedy)
    doubtful = (i for i in labels if i not in refused and labels[i].casefold() not in _SUMMARY_BESIDE_ANOTHER)
    if (first := next(doubtful, None)) is not None:
        doubt = f"the row {quoted(labels[first])} is read as data; if it sums up others, delete it"
        table.faults.caution(table.place(table.rows[first]), doubt)
    return table.with_rows([row for i, row in enumerate(table.rows) if i not in refused])


def is_summary(label: str) -> bool:
    """Say whether a row's name is surely that of a total, a mean or the like."""
    return bool(_SUMMARY.fullmatch(label.casefold().rstrip(":")))


def _is_suspect(label: str) -> bool:
    return label in _SUMMARY_BESIDE_ANOTHER or bool(
        _SUMMARY.fullmatch(label) or _MAYBE_SUMMARY.fullmatch(label)
    )


def _may_be_remark(table: Table, index: int, label: str) -> bool:
    """Say whether a label is a note on a named row, or the "average" of a habitat that is rated."""
    cells = table.rows[index].cells
    if any(
        _NOTES.fullmatch(heading) and cell == label
        for heading, cell in zip(table.header.cells, cells, strict=False)
    ):
        return all(cells[:3])
    first, name = (*cells, "")[:2]
    is_name = name[:1].isalpha() and name.casefold() not in MISSING and not _is_suspect(name.casefold())
    return first.casefold() == "average" and is_name


def _label(row: Row, suspects: set[str]) -> str | None:
    """Find a suspect among the cells that name the row, which are those before its first number."""
    names = [cell for cell in takewhile(lambda cell: not cell_readings(cell), row.cells[:3]) if cell]
    # Further in, "average" is as likely to rate a habitat.
    return next(
        (
            name
            for i, name in enumerate(names)
            if name in suspects and (not i or name.casefold() != "average")
        ),
        None,
    )


def likely_codes(values: Iterable[float | None]) -> list[float]:
    """List the values, such as 99 and -999, that are written as codes are and stand apart from the rest."""
    found = {value for value in values if value is not None}
    codes = {value for value in found if _CODE.fullmatch(f"{value:.10g}")}
    largest = max((abs(value) for value in found - codes), default=1.0)
    return sorted(
        code
        for code in codes
        if abs(code) > _CODE_GAP * largest
        or (code <= -_SURE_CODE and min(found - codes, default=0) > code / 2)
    )


def caution_codes(table: Table, column: int, values: Iterable[float | None], key: str) -> None:
    """Caution about likely codes among a column's numbers. `key` is the table's own in the config."""
    if codes := ", ".join(f"{code:g}" for code in likely_codes(values)):
        doubt = f"{table.heading(column)} has {codes}, which is read as a measurement but stands apart"
        remedy = f"if it marks a missing value, set {key}.missing to [{codes}]"
        table.faults.caution(Place(table.source), f"{doubt}; {remedy}")
