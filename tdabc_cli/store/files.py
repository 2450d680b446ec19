"""Files are written so that a crash never leaves half of one, and two programs never write at once."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from tdabc_cli.errors import InputError


@contextmanager
def sole_writer(folder: Path, shown_as: str) -> Iterator[None]:
    """Make the folder and hold its lock, which the system drops if the process dies.

    If another process has the lock, raise an InputError that names `shown_as`.
    """
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another tdabc is writing {shown_as}. Wait for it, or choose another -o.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


def replace_file(path: Path, content: bytes) -> None:
    """Write a file atomically: a reader sees the old content or the new, never a mixture."""
    draft = path.with_name(path.name + ".new")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
