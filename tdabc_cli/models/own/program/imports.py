"""A model file may import the user's own modules. What it takes from them is compiled into it."""

import hashlib
import sys
import threading
import types
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

import numpy as np

_LIBRARIES = {"numpy", "numba", "scipy", "tdabc_cli", *sys.stdlib_module_names}
_lock = threading.RLock()
_imported: dict[str, tuple[Path, Path, bytes | None]] = {}  # by name: the model's folder, the file, its text


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Let the block import modules from a folder, and load again any of the user's that have changed."""
    with _lock:
        if any(home != folder or _text(file) != text for home, file, text in _imported.values()):
            while _imported:
                sys.modules.pop(_imported.popitem()[0], None)
        before, writes_none = set(sys.modules), sys.dont_write_bytecode
        sys.path.append(str(folder))
        sys.dont_write_bytecode = True  # Python's own cache misses an edit within the second
        invalidate_caches()
        try:
            yield
        finally:
            sys.dont_write_bytecode = writes_none
            if str(folder) in sys.path:
                sys.path.remove(str(folder))
            for name in sys.modules.keys() - before:
                file = Path(getattr(sys.modules[name], "__file__", None) or "")
                is_installed = {"site-packages", "dist-packages"} & set(file.parts)
                if file.suffix == ".py" and not is_installed and not _is_library(name):
                    _imported[name] = folder, file, _text(file)


def imports_digest(module: types.ModuleType, functions: list[types.FunctionType]) -> str:
    """Hash the code and values that a file's functions reach in other modules. It is "" if there are none."""
    seen: set[Any] = set(functions)
    found = [
        (name, _content(value, names, seen))
        for function in functions
        for names in [names_used(function.__code__)]
        for name in sorted(names & vars(module).keys())
        if _is_foreign(value := vars(module)[name], module)
    ]
    return hashlib.sha256(repr(found).encode()).hexdigest()[:16] if found else ""


def names_used(code: types.CodeType) -> set[str]:
    """Return the global names and attributes that some code, or any function within it, uses."""
    inner = (names_used(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*inner)


def _is_foreign(value: Any, module: types.ModuleType) -> bool:
    if isinstance(value, types.ModuleType):
        return not _is_library(value.__name__)
    function = _function_of(value)
    return bool(
        function and function.__globals__ is not vars(module) and not _is_library(function.__module__)
    )


def _content(value: Any, names: set[str], seen: set[Any]) -> Any:
    """Describe a value in full. Of a module, only the attributes in `names` count."""
    if isinstance(value, tuple):
        return [_content(item, names, seen) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, _content(value.co_consts, names, seen)
    if isinstance(value, types.ModuleType):
        if _is_library(value.__name__) or (visit := (value, frozenset(names))) in seen:
            return value.__name__
        seen.add(visit)
        return _attributes(vars(value), names, seen)
    if function := _function_of(value):
        if function in seen or _is_library(function.__module__):
            return function.__qualname__
        seen.add(function)
        used, cells = (
            names_used(function.__code__),
            [cell.cell_contents for cell in function.__closure__ or ()],
        )
        parts = function.__code__, function.__defaults__, *cells
        return _content(parts, used, seen), _attributes(function.__globals__, used, seen)
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return value if isinstance(value, int | float | complex | str) else getattr(value, "__name__", None)


def _attributes(namespace: dict[str, Any], names: set[str], seen: set[Any]) -> list[Any]:
    return [(name, _content(namespace[name], names, seen)) for name in sorted(names & namespace.keys())]


def _function_of(value: Any) -> types.FunctionType | None:
    """Return the Python function behind a plain, a jitted or a vectorised one."""
    value = getattr(value, "_dispatcher", value)
    value = getattr(value, "py_func", value)
    return value if isinstance(value, types.FunctionType) else None


def _is_library(name: str | None) -> bool:
    return (name or "").partition(".")[0] in _LIBRARIES


def _text(file: Path) -> bytes | None:
    return file.read_bytes() if file.is_file() else None
