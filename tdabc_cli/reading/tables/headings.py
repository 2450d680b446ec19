"""A table's headings are matched to the columns wanted, whatever their case, spacing and units."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from tdabc_cli.reading.names import name_key
from tdabc_cli.reading.tables.table import Table
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import listed, nearest, quoted

_MAX_HEADING = 80
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_METRES = r"m|metres?|meters?|mètres?|metros?"
_YEARS = r"y|yrs?|years?|a|annum|ans?|années?|jahren?|jahr|años?|anos?|anni|år|jaar|ya"
_OTHER_UNITS = (
    r"[kcmd]m|(kilo|centi|milli|deci)met(re|er)s?|ft|feet|foot|inch(es)?|yards?|yds?|mi|miles?|chains?|paces?"
    r"|(month|week|day|decade|hour|season|generation)s?|(mo|mon|mth|mnth|wk|hr)s?|d|h|s|centur(y|ies)|ky|ka"
)
_UNIT = re.compile(f"{_METRES}|{_YEARS}|{_OTHER_UNITS}|per|in")
_ALLOWED_UNITS = {"metres": _METRES, "years": _YEARS, "metres a year": f"{_METRES}|{_YEARS}"}
_REMARK = re.compile(
    r"\d+|approx\w*|ca|est|estimated?|rounded|known|measured|observed|calculated|derived|raw|gis|maps?|records"
    r"|min|max|mean|average|total|annual|yearly|radial|linear|front|road|site|stand|field|transect|survey"
)
# ODK and Kobo put a question's groups before it, Epicollect its number, and Darwin Core a namespace.
_FORM_PREFIX = re.compile(r"^\d+_(?=[^\W\d])|^(?:\w+[-/:])+(?=[^\W\d])")


def without_prefix(heading: str) -> str:
    """Drop what a form app puts before a question's name: `a-road`, `a/road` and `2_road` are `road`."""
    return _FORM_PREFIX.sub("", heading[:_MAX_HEADING])


def named_column(table: Table, heading: str, field: Field) -> int | None:
    """Find the column that the config names in `field`, as exactly as it can, or record a fault."""
    headings = table.header.cells
    for key in (str, name_key, heading_key, lambda text: heading_key(without_prefix(text))):
        columns = [column for column, text in enumerate(headings) if text and key(text) == key(heading)]
        # A joined table may repeat a heading of the first, which then wins.
        columns = [column for column in columns if column not in table.origins] or columns
        if len(columns) > 1:
            field.fault(f"names {quoted(heading)}, which heads {len(columns)} columns; rename all but one")
        if columns:
            return columns[0]
    near = nearest(heading, headings)
    remedy = f"did you mean {quoted(near)}?" if near else f"it has {listed(headings)}"
    field.fault(f"names {quoted(heading)}, which is no column of {table.source}; {remedy}")
    return None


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

    def columns(self, table: Table, role: str) -> list[int]:
        """List the columns that could have this role. The config's choice wins, then the role's name."""
        if role in table.named:
            return list(table.named[role])
        columns = [column for column, heading in enumerate(table.headings) if self.role(heading) == role]
        return [column for column in columns if heading_key(table.headings[column]) == role] or columns

    def column(self, table: Table, role: str) -> int | None:
        """Find the column with this role, if any. A tie is a fault."""
        columns = self.columns(table, role)
        if len(columns) > 1:
            rivals = listed([table.header.cells[column] for column in columns])
            problem = f"{rivals} could each be `{role}`; give that name to one only, or choose in `columns`"
            table.faults.add(table.place(table.header), problem)
        return columns[0] if columns else None


def check_units(table: Table, column: int, units: str) -> None:
    """Refuse a heading such as `age (mths)`. `units` is "metres", "years" or "metres a year".

    A lone word in brackets, or one after "per", must be a known spelling of them. A longer remark that names
    no unit gets a caution.
    """
    heading, place = table.header.cells[column], table.place(table.header)
    allowed = re.compile(_ALLOWED_UNITS[units])
    remarks = [[w for w in _words(text) if not _REMARK.fullmatch(w)] for text in _BRACKETED.findall(heading)]
    bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_prefix(heading))
    words = _words(bare)
    # A lone letter is an initial unless it ends the heading.
    claimed = [
        w for w in words if _UNIT.fullmatch(w) and w not in ("per", "in") and (w[1:] or w in ("m", words[-1]))
    ]
    claimed += [remark[0] for remark in remarks if len(remark) == 1]
    if units == "metres a year":
        claimed += re.findall(r"\b(?:m|metres?|meters?) ?(?:/|per ) ?(\w+)", heading.casefold())
    if not all(map(allowed.fullmatch, claimed)):
        table.faults.add(
            place, f"{table.heading(column)} is not in {units}; convert the column, and its heading"
        )
    elif any(remarks) and not claimed:
        table.faults.caution(
            place, f"{table.heading(column)} is read in {units}; if it is, say so in the heading"
        )


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())
