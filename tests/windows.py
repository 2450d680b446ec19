"""Windows' rule that an open file cannot be removed, renamed or replaced, for this process on Linux."""

import errno
import os
from contextlib import suppress
from pathlib import Path

DESCRIPTORS = Path("/proc/self/fd")


def open_files():
    found = set()
    for descriptor in DESCRIPTORS.iterdir():
        with suppress(OSError):
            found.add(descriptor.readlink())
    return found


def refuse_open_files(monkeypatch):
    """Apply the rule, and return a list that gains the name of each file refused."""
    refused = []

    def guard(name):
        original = getattr(os, name)

        def guarded(*paths, dir_fd=None):
            folder = Path() if dir_fd is None else DESCRIPTORS / str(dir_fd)
            for path in ((folder / path).resolve() for path in paths):
                if any(held.is_relative_to(path) for held in open_files()):
                    refused.append(path.name)
                    raise PermissionError(errno.EACCES, "Used by another process", str(path))
            return original(*paths) if dir_fd is None else original(*paths, dir_fd=dir_fd)

        monkeypatch.setattr(os, name, guarded)

    for name in ("unlink", "remove", "rename", "replace"):
        guard(name)
    return refused
