"""This module runs a model file's text as a module, and traces a failure back to its line."""

import hashlib
import traceback
import types
from pathlib import Path
from typing import Any

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.models.own.program.imports import importing_from, names_used

_texts_run: set[str] = set()


def has_been_run(source: str) -> bool:
    """Say whether this process has run the text."""
    return source in _texts_run


def run_script(path: str, source: str, name: str = "tdabc_model") -> types.ModuleType:
    """Run the text as a new module, or raise InputError at the line that fails."""
    module = types.ModuleType(name)
    module.__file__ = path
    try:
        with importing_from(Path(path).absolute().parent):
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise mistake(path, source, error.lineno, f"this is not valid Python: {error.msg}") from None
    except (Exception, SystemExit) as error:
        problem = described(error)
        if isinstance(error, ModuleNotFoundError):
            problem += "; install it, or put it beside this file"
        raise mistake(path, source, line_of(error, path), problem) from None
    _texts_run.add(source)
    return module


def own_functions(module: types.ModuleType) -> dict[str, types.FunctionType]:
    """Return the functions that the file itself defines, by name, less any Numba decorator."""
    plain = {name: getattr(value, "py_func", value) for name, value in vars(module).items()}
    return {
        name: function
        for name, function in plain.items()
        if isinstance(function, types.FunctionType) and function.__globals__ is vars(module)
    }


def constants_digest(module: types.ModuleType) -> str:
    """Return a hash of the global values that the file's functions use.

    Compiling freezes them, and one that is read from another file can change with no edit.
    """
    own = own_functions(module)
    used = {name for function in own.values() for name in names_used(function.__code__)}
    constants = sorted(used & vars(module).keys() - own.keys())
    values = [(name, _content(vars(module)[name])) for name in constants]
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def mistake(path: str, source: str, line: int | None, problem: str) -> InputError:
    """Make an error that quotes the line, counted from 1, if the source has it."""
    lines = source.split("\n")
    if line is None or not 0 < line <= len(lines):
        return InputError(f"{path}: {problem}")
    return InputError(f"{path}, line {line}: {problem}\n    {lines[line - 1].strip()}")


def line_of(error: BaseException, path: str) -> int | None:
    """Return the innermost line of the file that the error passed through, if any."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == path]
    return lines[-1] if lines else None


def described(error: BaseException) -> str:
    """Return the error's type and message, as in `KeyError: 'rate'`."""
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _content(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_content(item) for item in value]
    if isinstance(value, np.ndarray | np.generic | int | float | complex | str):
        array = np.asarray(value)
        return array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).hexdigest()
    if hasattr(value, "py_func"):  # compiled in another module
        code = value.py_func.__code__
        return code.co_code, code.co_names, _content(code.co_consts)
    return None
