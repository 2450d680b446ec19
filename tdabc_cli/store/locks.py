"""Two programs never write to one folder at once.

The system's lock is used where there is one, as it ends with its process. Some shared disks have none (NFS
without its lock daemon, Lustre without `flock`). There a marker file stands in, which a kill leaves behind.
"""

import errno
import os
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from tdabc_cli.errors import InputError
from tdabc_cli.store.files import remove

_ENOTSUPP = 524  # Linux's own number, which network file systems let out and `errno` does not name
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, _ENOTSUPP)
_markers: set[Path] = set()  # those that this process holds


@contextmanager
def sole_writer(folder: Path, shown_as: str, name: str = "lock") -> Iterator[None]:
    """Make the folder and hold its lock. If another process has it, raise an InputError naming `shown_as`.

    The file `name` is emptied and removed, so in a user's folder it must be one that only tdabc would use.
    """
    folder.mkdir(parents=True, exist_ok=True)
    marker = folder / "lock.held"
    if marker.exists():  # even where this machine has locks, as the holder's may not
        raise _marked(marker, shown_as)
    has_locks = _has_locks(folder)
    if not has_locks and (folder / name).exists():  # a machine that has locks may hold it
        raise _marked(folder / name, shown_as)
    with _locked(folder / name, shown_as) if has_locks else _marking(marker, shown_as):
        yield


def drop_markers() -> None:
    """Remove this process's marker files, just before it exits without waiting for its threads."""
    for marker in list(_markers):
        _drop(marker)


def _has_locks(folder: Path) -> bool:
    """Try a lock on a scratch file, as some releases of filelock take any failure for a lock that is held."""
    if sys.platform != "win32":
        import fcntl

        descriptor, name = tempfile.mkstemp(prefix="lock.", dir=folder)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
        finally:
            os.close(descriptor)
            remove(Path(name))
    return True


@contextmanager
def _locked(path: Path, shown_as: str) -> Iterator[None]:
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another tdabc is writing {shown_as}. Wait for it, or choose another -o.") from None
    try:
        yield
    finally:
        try:
            path.unlink()  # while it is held, lest it be the next writer's by then
        except OSError:
            lock.release()
            with suppress(OSError):  # Windows removes it only once closed, and so never a next writer's
                path.unlink()
        else:
            lock.release()


@contextmanager
def _marking(marker: Path, shown_as: str) -> Iterator[None]:
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        raise _marked(marker, shown_as) from None
    _markers.add(marker)
    try:
        marker.write_text(f"process {os.getpid()} on {socket.gethostname()}", encoding="utf-8")
        yield
    finally:
        _drop(marker)


def _drop(marker: Path) -> None:
    with suppress(KeyError, OSError):
        _markers.remove(marker)
        remove(marker)


def _marked(marker: Path, shown_as: str) -> InputError:
    holder = ""
    with suppress(OSError):
        holder = marker.read_text(encoding="utf-8", errors="replace")[:200].strip()
    return InputError(
        f"Another tdabc{f' ({holder})' if holder else ''} is writing {shown_as}, or was killed while it did. "
        f"Wait for it, or if it has ended, delete {marker} and try again."
    )
