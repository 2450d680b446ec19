"""Counts, lists and users' own words, as messages show them."""

import difflib
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterable, Sequence

_MAX_QUOTED = 50
_MAX_LISTED = 6


def quoted(text: str) -> str:
    """Quote a user's value for a message, on one line, and cut if it is long."""
    return repr(text if len(text) <= _MAX_QUOTED else text[:_MAX_QUOTED] + "...")


def listed(names: Iterable[str]) -> str:
    """Quote the first few of a user's names for a message, and count the rest."""
    return first_few(map(quoted, names), _MAX_LISTED)


def shell_word(path: object) -> str:
    """Quote a path, if need be, for a command that the user is to paste into sh or cmd.exe."""
    if sys.platform != "win32":
        return shlex.quote(str(path))
    # cmd.exe expands %NAME% even between quotes, and a backslash before a quote must be doubled.
    return "^%".join(
        part if re.fullmatch(r"[\w.:\\/-]*", part) else '"' + re.sub(r"(\\+)$", r"\1\1", part) + '"'
        for part in str(path).split("%")
    )


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 road" or "1,200 roads"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that a misspelt word was likely meant to be, if any is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word[:_MAX_QUOTED].casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, choices: Sequence[str]) -> str:
    """Return the remedy for a word that is not among the choices."""
    if near := nearest(word, choices):
        return f"did you mean {quoted(near)}?"
    return f"use one of {', '.join(choices)}"


def first_few(values: Iterable[object], most: int = 8) -> str:
    """Join the first few values for a message, and count the rest."""
    texts = [str(value) for value in values]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return (", ".join(texts[:most]) or "none") + more


def shortened(name: str, most: int = 28) -> str:
    """Fit a name on one line of `most` letters' width. Both ends stay, as similar names differ there."""
    name = "".join(c if c.isprintable() else " " for c in name)
    if any(unicodedata.east_asian_width(c) in "WF" for c in name):
        most = most * 3 // 5
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-((most - 1) // 2) :]}"
