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
_YEARS = (
    r"y|yrs?|years?|a|annum|ans?|années?|jahren?|jahr|años?|anos?|anni|anno|år|jaar|ya"
    r"|vuo(si|tta)|rok|лет|год|年"
)
_OTHER_UNITS = (
    r"[kcm]m|(kilo|centi|milli|deci)met(re|er)s?|ft|feet|foot|inch(es)?|yards?|yds?|mi|miles?"
    r"|(month|week|day|decade|hour|fortnight|quarter|semester)s?|(mo|mth|mnth|mnt|wk|dy)s?|centur(y|ies)"
    r"|monat(en?)?|wochen?|tag(en?)|mois|semaines?|jours?|mes(es|i)?|semanas?|d[ií]as?|maanden|weken|dagen"
)
# These are units only where they stand alone, as in `(d)` or `(m/season)`: they may be initials, or prose.
_LIKELY_UNITS = r"[dhs]|dm|k[ya]|(mon|hr|chain|pace|season|generation)s?"
_UNIT = re.compile(f"{_METRES}|{_YEARS}|{_OTHER_UNITS}|{_LIKELY_UNITS}|per|in")
_ALLOWED_UNITS = {"metres": _METRES, "years": _YEARS, "metres a year": f"{_METRES}|{_YEARS}"}
_REMARK = re.compile(
    r"\d+|at|in|per|approx\w*|ca|est|estimated?|rounded|known|measured|observed|calculated|derived|raw|gis|maps?|records"
    r"|min|max|mean|average|total|annual|yearly|radial|linear|front|road|site|stand|field|transect|survey"
)
_SCALED = re.compile(rf"[(\[]x? ?10+ ?({_METRES}|{_YEARS})\b")  # as in `age (10 yr)`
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

    A unit that is known to be another is refused. A remark in brackets that may hide one gets a caution.
    """
    heading, place = table.header.cells[column], table.place(table.header)
    allowed = re.compile(_ALLOWED_UNITS[units])
    words = _words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_prefix(heading)))
    remarks = list(map(_words, _BRACKETED.findall(heading)))
    claimed = [word for word in words if re.fullmatch(_OTHER_UNITS, word)]
    claimed += [word for remark in remarks if all(map(_UNIT.fullmatch, remark)) for word in remark]
    claimed += filter(_UNIT.fullmatch, _words(_BRACKETED.sub(" ", without_prefix(heading)))[-1:])
    if units == "metres a year":
        claimed += re.findall(r"\b(?:m|metres?|meters?) ?(?:/|per ) ?(\w+)", heading.casefold())
    is_stated = any(re.fullmatch(_METRES if units == "metres" else _YEARS, word) for word in words)
    is_obscure = any(not (allowed.fullmatch(w) or _REMARK.fullmatch(w)) for remark in remarks for w in remark)
    if not all(allowed.fullmatch(word) or word in ("per", "in") for word in claimed):
        table.faults.add(
            place, f"{table.heading(column)} is not in {units}; convert the column, and its heading"
        )
    elif (is_obscure and not is_stated) or _SCALED.search(heading):
        table.faults.caution(
            place, f"{table.heading(column)} is read in {units}; if it is, say just that in the heading"
        )


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())
