"""Files are written so that a crash never leaves half of one.

Windows refuses to remove, rename or replace a file that any program has open. Readers, virus scanners and
sync clients mostly let go in a moment, so a refusal is tried again.
"""

import errno
import os
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

_PATIENCE_SECONDS = 5.0
_PAUSE_SECONDS = 0.05
_REFUSALS = (errno.EACCES, errno.EBUSY)  # the second is how Linux reports one from a Windows share


class InUse(PermissionError):
    """A file could not be replaced or removed, even after a wait."""


def move(source: Path, target: Path) -> None:
    """Rename a file over any that is at `target`. Raise InUse if that is refused for long."""
    _patiently(lambda: source.replace(target), target)


def remove(path: Path) -> None:
    """Delete a file if it exists. Raise InUse if that is refused for long."""
    _patiently(lambda: path.unlink(missing_ok=True), path)


def move_together(names: Sequence[str], scratch: Path, folder: Path, outdated: Sequence[str] = ()) -> None:
    """Move the named files from `scratch` to `folder`: all of them, or none if one there is in use.

    The files that they replace, and those in `outdated`, end in `scratch`, for the caller to delete.
    """
    with ExitStack() as undo:
        for name in (*names, *outdated):
            old, aside = folder / name, scratch / f"{name}.old"
            if old.is_file():
                _patiently(partial(old.replace, aside), old)
                undo.callback(move, aside, old)
        for name in names:
            move(scratch / name, folder / name)
            undo.callback(remove, folder / name)
        undo.pop_all()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` when the block ends, so a reader never sees part of it."""
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.new")  # a name that no file of the user's has
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        move(draft, path)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):  # neither means anything to the user
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):  # a failure here would hide the first
            remove(draft)


def replace_file(path: Path, content: bytes) -> None:
    """Write a file atomically: a reader sees the old content or the new, never a mixture."""
    with replacing(path) as file:
        file.write(content)


def _patiently(action: Callable[[], object], path: Path) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            action()
            return
        except OSError as error:
            if error.errno not in _REFUSALS:
                raise
            if time.monotonic() >= deadline:
                problem = "it is open in another program, or read-only. Close it there, or allow writing."
                raise InUse(error.errno, problem, str(path)) from None
        time.sleep(_PAUSE_SECONDS)
