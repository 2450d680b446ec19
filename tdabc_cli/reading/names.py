"""Names of groups and roads, which differ only if they differ by more than case and spacing."""

import unicodedata

MAX_NAME_LENGTH = 200
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\u00ad"))


def tidy(text: str) -> str:
    """Return the text with single spaces, none at its ends, and one spelling of each accent."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def name_key(name: str) -> str:
    """Return a key that is equal for names that differ only in case and spacing."""
    return tidy(name).casefold()


def name_problem(name: str) -> str | None:
    """Say why a tidied name cannot serve, with the remedy; None if it can."""
    if not name:
        return "is empty; fill it in"
    if len(name) > MAX_NAME_LENGTH:
        return f"is longer than {MAX_NAME_LENGTH} characters; shorten it"
    if not name.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        return "holds a control character; retype it"
    return None
