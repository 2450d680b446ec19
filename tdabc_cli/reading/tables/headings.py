"""A table's headings are matched to the columns wanted, whatever their case, spacing and units."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from tdabc_cli.reading.tables.table import Table
from tdabc_cli.wording import listed

_MAX_HEADING = 80
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_OWN_UNITS = r"m|metres?|meters?|y|yrs?|years?|a|per|in"
_OTHER_UNITS = (
    r"[kcm]m|kilomet(re|er)s?|centimet(re|er)s?|ft|feet|yards?|mi|miles?|(month|week|day|decade)s?|mos?"
)
_UNIT = re.compile(f"{_OWN_UNITS}|{_OTHER_UNITS}")


def heading_key(heading: str) -> str:
    """Keep a heading's letters and digits, less any remark in brackets: `Quadrat 1 (0 m)` is `quadrat1`."""
    return "".join(_words(_BRACKETED.sub(" ", heading[:_MAX_HEADING])))


class Vocabulary:
    """The usual headings for each role that a column can have. A role's own name is one of them."""

    def __init__(self, synonyms: Mapping[str, str]) -> None:
        """Take each role's synonyms as one string, parted by commas."""
        self._roles = {
            heading_key(name): role for role, names in synonyms.items() for name in (role, *names.split(","))
        }

    def role(self, heading: str) -> str | None:
        """Return the role that a heading names, if any, ignoring units at its end."""
        words = _words(_BRACKETED.sub(" ", heading[:_MAX_HEADING]))
        while words and "".join(words) not in self._roles:
            if not _UNIT.fullmatch(words.pop()):
                return None
        return self._roles["".join(words)] if words else None

    def roles(self, headings: Sequence[str]) -> set[str]:
        """Return the roles that these headings name."""
        return {role for heading in headings if (role := self.role(heading))}

    def column(self, table: Table, role: str) -> int | None:
        """Find the column with this role, if any. Its own name wins over synonyms, and a tie is a fault."""
        headings = table.header.cells
        columns = [column for column, heading in enumerate(headings) if self.role(heading) == role]
        columns = [column for column in columns if heading_key(headings[column]) == role] or columns
        if len(columns) > 1:
            rivals = listed([headings[column] for column in columns])
            table.faults.add(
                table.place(table.header), f"{rivals} could each be `{role}`; give that name to one only"
            )
        return columns[0] if columns else None


def check_units(table: Table, column: int, units: str) -> None:
    """Refuse a heading such as `age (months)`, whose numbers would be taken in the wrong unit."""
    if any(re.fullmatch(_OTHER_UNITS, word) for word in _words(table.header.cells[column])):
        problem = f"{table.heading(column)} is not in {units}; convert the column, and its heading"
        table.faults.add(table.place(table.header), problem)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())
