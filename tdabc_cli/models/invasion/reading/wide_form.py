"""Wide form: a numbered column for each quadrat."""

import re
from collections.abc import Sequence

from tdabc_cli.models.invasion.reading.presence import read_amount
from tdabc_cli.models.invasion.reading.vocabulary import NUMBERED
from tdabc_cli.models.invasion.survey import MAX_QUADRATS
from tdabc_cli.reading.tables.headings import heading_key
from tdabc_cli.reading.tables.table import Table

_FAMILY = re.compile(r"([^\W\d]+)(\d{1,2})")  # such as y.1 to y.6
_R_STEMS = ("y", "x", "v")  # of unmarked, read.csv and as.data.frame


def quadrat_columns(table: Table) -> list[int]:
    """Find the quadrats' columns, in the order of their numbers."""
    keys = [heading_key(heading) for heading in table.headings]
    for form in NUMBERED:
        numbered = sorted(
            (int(m[1]), column) for column, key in enumerate(keys) if (m := form.fullmatch(key))
        )
        if numbered and (form is NUMBERED[0] or len(numbered) > 1):
            _check_numbering(table, numbered, keys)
            return [column for _, column in numbered]
    return []


def _check_numbering(table: Table, numbered: Sequence[tuple[int, int]], keys: Sequence[str]) -> None:
    place, first = table.place(table.header), min(numbered[0][0], 1)
    if len(numbered) > MAX_QUADRATS:
        table.faults.add(
            place, f"{len(numbered)} quadrats are past the limit of {MAX_QUADRATS}; merge neighbours"
        )
        return
    for expected, (number, column) in enumerate(numbered, first):
        if number != expected:
            problem = (
                f"repeats quadrat {number}" if number < expected else f"has no quadrat {expected} before it"
            )
            remedy = "number the quadrats 1, 2, 3, ..., and give distances in transect.positions"
            table.faults.add(place, f"{table.heading(column)} {problem}; {remedy}")
            return
    # A slip in the last heading would otherwise shorten the transect unseen.
    following, column = numbered[-1][0] + 1, numbered[-1][1] + 1
    if column == len(keys) or column in (taken for _, taken in numbered):
        return
    if re.fullmatch(rf"[a-z]{{0,8}}0?{following}|q\D?", keys[column]):
        table.faults.add(
            place, f"{table.heading(column)} may be a quadrat; call it q{following}, or rename it"
        )


def numbered_runs(table: Table) -> dict[str, list[int]]:
    """Find each run of columns headed by one word and 1, 2, 3, ..., under that word."""
    families: dict[str, dict[int, int]] = {}
    for column, heading in enumerate(table.headings):
        if match := _FAMILY.fullmatch(heading_key(heading)):
            families.setdefault(match[1], {})[int(match[2])] = column
    return {
        stem: [found[number] for number in sorted(found)]
        for stem, found in families.items()
        if len(found) > 1 and sorted(found) == list(range(1, len(found) + 1))
    }


def _sums_up(table: Table, summary: int, run: Sequence[int]) -> bool:
    """Say whether a column is no pattern, and is present just where one of the run is."""
    texts = {row.cells[column] for row in table.rows for column in (summary, *run)}
    found = {text: (read_amount(text) or 0) > 0 for text in texts}
    if any(re.fullmatch(r"\d{3,}", row.cells[summary]) for row in table.rows):
        return False
    return all(found[row.cells[summary]] == any(found[row.cells[c]] for c in run) for row in table.rows)


def run_of_scores(table: Table, summary: int | None) -> list[int]:
    """Find one run of numbered columns that hold scores. It must agree with a `summary` of each road."""
    runs = numbered_runs(table)
    stem = next((stem for stem in _R_STEMS if stem in runs), next(iter(runs)) if len(runs) == 1 else None)
    if stem is None or (summary is None and stem not in _R_STEMS):
        return []
    if summary is not None and not _sums_up(table, summary, runs[stem]):
        return []
    first, last = table.heading(runs[stem][0]), table.heading(runs[stem][-1])
    table.faults.notice(table.place(table.header), f"{first} to {last} are taken as the quadrats, in order")
    return runs[stem]
