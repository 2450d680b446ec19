"""Typed values from a YAML tree. Each reader gives None, and records a fault, if the value will not do."""

import os
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.numerals import ANY, Range, as_ascii, parse_number
from tdabc_cli.reading.yaml.tree import Node
from tdabc_cli.wording import nearest, quoted, suggestion

_DIGIT_SPACER = re.compile(r"(?<=\d)_(?=\d)")
_POINT_FOR_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.000")
_MAX_SUGGESTIONS = 50  # each costs a search, and no more faults than this are shown


class Field(NamedTuple):
    """A node under its dotted key."""

    node: Node
    key: str
    faults: Faults

    @property
    def place(self) -> Place:
        """Return where the value was written."""
        return self.node.place

    @property
    def is_mapping(self) -> bool:
        """Say whether the value is a mapping."""
        return isinstance(self.node.value, dict)

    @property
    def is_list(self) -> bool:
        """Say whether the value is a list."""
        return isinstance(self.node.value, list)

    def fault(self, problem: str) -> None:
        """Record a fault whose sentence begins with this field's key."""
        self.faults.add(self.place, f"{self.key or 'the top level'} {problem}")

    def refuse(self, remedy: str) -> None:
        """Record a fault that shows this field's value."""
        value = self.node.value
        shown = quoted(value) if isinstance(value, str) else "a list" if self.is_list else "a mapping"
        self.fault(f"is {shown if value != '' else 'empty'}; {remedy}")

    def text(self, wanted: str) -> str | None:
        """Read a scalar's text, stripped. `wanted` completes the remedy "give ..."."""
        if isinstance(self.node.value, str):
            return self.node.value.strip()
        self.refuse(f"give {wanted}")
        return None

    def choice(self, choices: Sequence[str]) -> str | None:
        """Read one of `choices`, in any case, and with hyphens or spaces for underscores."""
        text = self.text(f"one of {', '.join(choices)}")
        if text is None:
            return None
        if (word := re.sub(r"[- ]", "_", text.casefold())) in choices:
            return word
        self.refuse(suggestion(text, choices))
        return None

    def number(self, allowed: Range = ANY) -> float | None:
        """Read a finite number that lies in `allowed`."""
        text = self._numeral()
        value = parse_number(text)
        if value is None:
            self.refuse("use a decimal point, and no commas" if "," in text else "give a finite number")
        elif value not in allowed:
            self.refuse(f"it must be {allowed}")
            return None
        return value

    def integer(self, allowed: Range) -> int | None:
        """Read a whole number that lies in `allowed`. It may be written as 1e6 or 1_000_000."""
        text = self._numeral()
        exact = None if parse_number(text) is None else Decimal(text)  # a float would round a long seed
        if exact is None or exact != exact.to_integral_value() or _POINT_FOR_THOUSANDS.fullmatch(text):
            self.refuse("give a whole number, with no separators")
            return None
        if int(exact) not in allowed:
            self.refuse(f"it must be {allowed}")
            return None
        return int(exact)

    def items(self, wanted: str) -> "list[Field] | None":
        """Read a list as a field for each item. `wanted` completes the remedy "give ..."."""
        if not isinstance(self.node.value, list):
            self.refuse(f"give {wanted}")
            return None
        return [Field(node, f"{self.key} item {i}", self.faults) for i, node in enumerate(self.node.value, 1)]

    def numbers(self, allowed: Range = ANY) -> list[float] | None:
        """Read a list of numbers that all lie in `allowed`."""
        items = self.items("a list of numbers, as in [0, 4.5, 12]")
        if items is None:
            return None
        if _looks_like_decimal_commas([item.node for item in items]):
            self.fault("may hold decimal commas; use decimal points, and a space after every comma")
            return None
        values = [value for item in items if (value := item.number(allowed)) is not None]
        return values if len(values) == len(items) else None

    def entries(self) -> "dict[str, Field] | None":
        """Read a mapping with keys of the user's choosing."""
        if not isinstance(self.node.value, dict):
            self.refuse("give `key: value` pairs, with a space after each colon")
            return None
        prefix = f"{self.key}." if self.key else ""
        return {key: Field(node, prefix + key[:60], self.faults) for key, node in self.node.value.items()}

    def section(self, known: Sequence[str], elsewhere: Mapping[str, str] | None = None) -> "dict[str, Field]":
        """Read a mapping with known keys, less those set to null, and record a fault for any other key.

        `elsewhere` gives misplaced keys' true paths. A value that is no mapping gives an empty result.
        """
        section = {}
        for key, field in (self.entries() or {}).items():
            if key not in known:
                within = f" in {self.key}" if self.key else ""
                remedy = _key_remedy(key, known, elsewhere or {}) if self.may_suggest else "remove it"
                self.faults.add(field.place, f"unknown key {quoted(key)}{within}; {remedy}")
            elif not field.node.is_null:
                section[key] = field
            elif field.node.value == "":
                self.faults.notice(field.place, f"{field.key} has no value, and is taken as absent")
        return section

    @property
    def may_suggest(self) -> bool:
        """Say whether the faults are still few enough to search for the word that was meant."""
        return self.faults.count < _MAX_SUGGESTIONS

    def _numeral(self) -> str:
        text = self.node.value if isinstance(self.node.value, str) else ""
        return _DIGIT_SPACER.sub("", as_ascii(text.strip()))


def _key_remedy(key: str, known: Sequence[str], elsewhere: Mapping[str, str]) -> str:
    if key.isdigit():
        return "a comma has split a number: use a decimal point, and no commas"
    if ":" in key or "=" in key:
        return "write `key: value`, with a space after the colon"
    if key in elsewhere:
        return f"it belongs at {elsewhere[key]}"
    if "." in key and key.partition(".")[0] in known:
        return "in a file, nest keys by indenting them"
    if not nearest(key, known) and (near := nearest(key, elsewhere)):
        return f"did you mean {elsewhere[near]}?"
    return suggestion(key, known)


def _looks_like_decimal_commas(items: list[Node]) -> bool:
    """Detect a list such as [8,33, 16,67]: four numbers to YAML, and two to whoever wrote it."""
    abutting = [item for item in items[1:] if item.abuts_previous]
    all_whole = all(isinstance(item.value, str) and "." not in item.value for item in items)
    return all_whole and 0 < len(abutting) < len(items) - 1 and len({item.place for item in items}) == 1


def named_file(field: Field, folder: Path, wanted: str) -> Path | None:
    """Return the file that a field names relative to `folder`, or record a fault and return None."""
    name = field.text(wanted)
    if name is None:
        return None
    # Unlike Path's, these two functions never raise, whatever the name holds.
    for spelling in (name, name.replace("\\", "/")):  # the second for a config written on Windows
        path = folder / (os.path.expanduser(spelling) if spelling.startswith("~/") else spelling)  # noqa: PTH111
        if os.path.exists(path) and not path.is_dir():  # noqa: PTH110
            return path
    if not name or parse_number(name) is not None:
        field.refuse(f"give {wanted}")
    elif near := nearest(path.name, _file_names(path.parent)):
        field.refuse(f"there is no such file, but {quoted(near)} is in that folder")
    else:
        field.refuse(
            f"there is no such file, and paths are relative to the config's folder, {folder.absolute()}"
        )
    return None


def _file_names(folder: Path) -> list[str]:
    try:
        return [entry.name for entry in folder.iterdir() if entry.is_file()]
    except (OSError, ValueError):
        return []
