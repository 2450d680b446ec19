"""Declare compiled code, and choose where it is cached.

Compiled code allocates nothing, so Numba's reference counting is switched off: it would otherwise cost an
atomic operation for every array in every call.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array, whose fields compiled code reads as attributes

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (tdabc_cli[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_numba_settings: Any = numba.config


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    dispatcher = cached(numba.njit(nogil=True, **_OPTIONS)(function), function.__module__)
    if load := getattr(dispatcher._cache, "_load_overload", None):
        dispatcher._cache.load_overload = partial(_load_lightly, load)
    return dispatcher


def _load_lightly(load: Callable[..., Any], signature: Any, context: Any) -> Any:
    """Load cached code without importing the whole compiler and SciPy, as Numba's own loader slowly does."""
    rtsys.initialize(context)
    return load(signature, context)


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return numba.njit(**_INNER_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a `routine` that is small and hot enough to copy into its callers."""
    return numba.njit(forceinline=True, **_INNER_OPTIONS)(function)


def macro(function: Function) -> Function:
    """Compile an `inline` that is expanded before typing.

    It must be, to return records in a tuple. It also saves compile time on the way down to a large routine,
    which Numba optimises again in every function above it.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def cached(dispatcher: Any, module: str) -> Any:
    """Keep a dispatcher's machine code in the `cache_folder` of the module that made it, if there is one."""
    if folder := cache_folder(module):
        usual, _numba_settings.CACHE_DIR = _numba_settings.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            _numba_settings.CACHE_DIR = usual
    return dispatcher


@cache
def cache_folder(module: str) -> Path | None:
    """Find a writable folder named for a module and all it imports, as Numba misses a callee's changes."""
    digest = hashlib.sha256(f"{numba.__version__} {_numba_settings.BOUNDSCHECK}".encode())
    waiting, seen = [module], set()
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            source, imported = _source_and_imports(name)
            digest.update(source)
            waiting += imported
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("tdabc")
    folder = Path(base, digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    """Read a module of this package, and list the names at its top that may be further modules."""
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = []
    for parent, names in _IMPORT.findall(source.decode()):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\b[a-z]\w*", names))]
    return source, imported


@contextmanager
def announcing_compile(notify: Callable[[str], None]) -> Iterator[None]:
    """Say so once, if anything in the block has to be compiled rather than loaded."""
    pending = ["Compiling. This takes up to a minute, and only the first time."]

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            if pending:
                notify(pending.pop())

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
