"""YAML as a bounded tree that keeps each value's line and its text as written.

Nothing is typed here. Whether `001100`, `no` or `1e-5` is a pattern, a name or a number depends on its key.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.text_file import MEGABYTE, decode, read_bytes
from tdabc_cli.wording import quoted

MAX_BYTES = 10 * MEGABYTE
MAX_DEPTH = 20
MAX_VALUES = 2_000_000  # with every alias expanded

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")
}


class Node(NamedTuple):
    """A node is a scalar's text, a list or a mapping, with the place where it was written."""

    value: "str | list[Node] | dict[str, Node]"
    place: Place
    is_null: bool = False
    abuts_previous: bool = False  # only a comma parts it from the item before, as in [8,33]


class _Unreadable(Exception):
    """The arguments are the place and the problem."""


def load_yaml(path: Path, faults: Faults) -> Node | None:
    """Read a YAML file as a tree, or record a fault and return None."""
    data = read_bytes(path, MAX_BYTES, faults)
    text = None if data is None else decode(data, str(path), faults)
    return None if text is None else parse_yaml(text, Place(str(path), 1), faults)


def parse_yaml(text: str, start: Place, faults: Faults) -> Node | None:
    """Parse the text's one document, or return None. If `start` has no line, neither have the nodes."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # indentation pasted from a web page
    composer = _Composer(yaml.parse(text, Loader=_PARSER), start, faults)
    try:
        return composer.document()
    except _Unreadable as error:
        faults.add(*error.args)
    except yaml.MarkedYAMLError as error:
        faults.add(composer.place(error.problem_mark), _syntax_problem(error, text))
    except (yaml.YAMLError, UnicodeError):
        odd = next((c for c in text if not c.isprintable() and c not in "\n\t"), "")
        line = text.count("\n", 0, text.find(odd)) + 1 if start.line else None
        faults.add(Place(start.source, line), f"YAML cannot hold the character {quoted(odd)}; remove it")
    return None


def tree_from_plain(plain: Any, place: Place, faults: Faults) -> Node | None:
    """Make a tree of Python mappings, sequences and scalars; None if it is past a file's bounds."""
    size = 0

    def convert(value: Any, depth: int) -> Node:
        nonlocal size
        size += 1
        _check_bounds(place, depth, size)
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, Mapping):
            return Node({str(key): convert(item, depth + 1) for key, item in value.items()}, place)
        if isinstance(value, list | tuple | range):
            return Node([convert(item, depth + 1) for item in value], place)
        if value is None:
            return Node("null", place, is_null=True)
        return Node(str(os.fspath(value) if isinstance(value, os.PathLike) else value), place)

    try:
        return convert(plain, 0)
    except _Unreadable as error:
        faults.add(*error.args)
        return None


def _check_bounds(place: Place, depth: int, size: int) -> None:
    if depth > MAX_DEPTH:
        raise _Unreadable(place, f"nested deeper than the limit of {MAX_DEPTH} levels; check the brackets")
    if size > MAX_VALUES:
        raise _Unreadable(
            place,
            f"more than the limit of {MAX_VALUES:,} values, aliases expanded; put large data in a table",
        )


def _syntax_problem(error: yaml.MarkedYAMLError, text: str) -> str:
    lines = text.split("\n")
    line = lines[min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)]
    remedy = "check the indentation, brackets and quotes"
    if "\t" in line:
        remedy = "use spaces, not tabs"
    elif error.context_mark and error.problem_mark and error.context_mark.line != error.problem_mark.line:
        remedy += f" from line {error.context_mark.line + 1} on"
    return f"not valid YAML at {quoted(line.strip())} ({error.problem}); {remedy}"


class _Composer:
    """A composer builds nodes from the parser's events, so that a limit stops the reading at once."""

    def __init__(self, events: Iterator[Any], start: Place, faults: Faults) -> None:
        self._events = events
        self._start = start
        self._faults = faults
        self._anchors: dict[str, tuple[Node, int]] = {}  # each with its expanded size
        self._size = 0

    def place(self, mark: Any) -> Place:
        return Place(self._start.source, mark.line + 1) if mark and self._start.line else self._start

    def document(self) -> Node:
        root = Node("", self._start, is_null=True)
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), 0)
                if root.is_null:
                    root = node
                elif not node.is_null:
                    raise _Unreadable(node.place, "a second YAML document begins; remove the '---' above it")
        return root

    def _node(self, event: Any, depth: int) -> Node:
        place, size_before = self.place(event.start_mark), self._size
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, place, depth)
        self._size += 1
        _check_bounds(place, depth, self._size)
        if event.tag not in _PLAIN_TAGS:
            raise _Unreadable(
                place, f"the tag {quoted(event.tag)} is not read; remove it, or quote the value"
            )
        if isinstance(event, yaml.ScalarEvent):
            node = Node(event.value, place, not event.style and event.value in _NULLS)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self._items(depth + 1), place)
        else:
            node = Node(self._entries(depth + 1), place)
        if event.anchor:
            self._anchors[event.anchor] = node, self._size - size_before
        return node

    def _alias(self, event: Any, place: Place, depth: int) -> Node:
        if event.anchor not in self._anchors:
            raise _Unreadable(
                place, f"the alias {quoted(event.anchor)} has no complete anchor above it; add one"
            )
        node, size = self._anchors[event.anchor]
        self._size += size
        _check_bounds(place, depth, self._size)
        return node

    def _items(self, depth: int) -> list[Node]:
        items = []
        previous_end = -2
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            node = self._node(event, depth)
            items.append(
                node._replace(abuts_previous=True) if event.start_mark.index == previous_end + 1 else node
            )
            previous_end = event.end_mark.index
        return items

    def _entries(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key, node = self._node(event, depth), self._node(next(self._events), depth)
            if not isinstance(key.value, str):
                raise _Unreadable(
                    key.place, "a key is a list or a mapping; remove the extra brackets, or quote it"
                )
            if key.value in entries:
                first = entries[key.value].place.line
                where = f" (first on line {first})" if first else ""
                self._faults.add(key.place, f"the key {quoted(key.value)} is given twice{where}; keep one")
            else:
                entries[key.value] = Node(node.value, key.place, node.is_null)
        return _with_merged(entries)


def _with_merged(entries: dict[str, Node]) -> dict[str, Node]:
    """Resolve YAML's merge key: `<<: *other` supplies the keys that the mapping does not give itself."""
    if merged := entries.pop("<<", None):
        for source in merged.value if isinstance(merged.value, list) else [merged]:
            if not isinstance(source.value, dict):
                raise _Unreadable(merged.place, "'<<' merges only mappings; give it the alias of one")
            entries |= {key: node for key, node in source.value.items() if key not in entries}
    return entries
