"""Keep compiled code on disk, in files named for all that it depends on.

Numba's own cache misses a change in a callee's file, fails for good on a damaged file, and stops a run
when its disk is full. Here anything that goes wrong only costs a compilation.
"""

import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (tdabc_cli[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Compiled code takes nothing from these, so a change in them, or in what they import, leaves it good.
_NEVER_COMPILED = re.compile(r"tdabc_cli\.(reading\..*|config|results|wording|.*\.(model|interface|record))")
_CHECKSUM_BYTES = 32


class CodeCache(NullCache):
    """A dispatcher's cache, with a file for each signature and each kind of processor."""

    def __init__(self, function: Callable[..., Any], module: str, allocates: bool) -> None:
        """Key the files on the sources of `module`. Code that `allocates` nothing is quicker to load."""
        self._name, self._allocates = function.__qualname__, allocates
        self._sources = _sources_digest(module)  # now, as they may be replaced while the program runs

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        if self._allocates:
            target_context.refresh()  # imports the whole compiler and SciPy
        rtsys.initialize(target_context)
        try:
            content = self._path(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() != checksum:
            return None
        return CompileResult._rebuild(target_context, *pickle.loads(code))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            return  # it holds addresses of this process
        path, code = self._path(sig, cres.codegen), dumps(cres._reduce())
        draft = path.with_suffix(f".{secrets.token_hex(8)}")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, sig: Any, codegen: Any) -> Path:
        settings: Any = numba.config
        tools = sys.version_info[:2], numba.__version__, np.__version__, settings.BOUNDSCHECK
        key = repr((self._name, str(sig), codegen.magic_tuple(), tools, self._sources))
        folder = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("tdabc")
        return Path(folder, f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.code")


@cache
def _sources_digest(module: str) -> str:
    """Digest a module, and all of this package that it imports at its top, however indirectly."""
    digest, waiting, seen = hashlib.sha256(module.encode()), [module], set()
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            source, imported = _source_and_imports(name)
            digest.update(source)
            waiting += [other for other in imported if not _NEVER_COMPILED.fullmatch(other)]
    return digest.hexdigest()


@cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    """Read a module, and list the names imported at its top that may be further modules."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = []
    for parent, names in _IMPORT.findall(source.decode()):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\b[a-z]\w*", names))]
    return source, imported
