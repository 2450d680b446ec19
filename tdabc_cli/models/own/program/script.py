"""Running a model file's text as a module, and tracing a failure back to its line."""

import hashlib
import traceback
import types
from typing import Any

import numpy as np

from tdabc_cli.errors import InputError


def run_script(path: str, source: str, name: str = "tdabc_model") -> types.ModuleType:
    module = types.ModuleType(name)
    module.__file__ = path
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise mistake(path, source, error.lineno, f"this is not valid Python: {error.msg}") from None
    except (Exception, SystemExit) as error:
        remedy = "; install it, or copy what you need into this file" * isinstance(error, ModuleNotFoundError)
        raise mistake(path, source, line_of(error, path), described(error) + remedy) from None
    return module


def own_functions(module: types.ModuleType) -> dict[str, types.FunctionType]:
    """Those that the file itself defines, less any Numba decorator."""
    plain = {name: getattr(value, "py_func", value) for name, value in vars(module).items()}
    return {
        name: function
        for name, function in plain.items()
        if isinstance(function, types.FunctionType) and function.__globals__ is vars(module)
    }


def constants_digest(module: types.ModuleType) -> str:
    """Compiling freezes global values, and one that is read from another file can change with no edit."""
    own = own_functions(module)
    used = {name for function in own.values() for name in _names_used(function.__code__)}
    values = [
        (name, _content(vars(module)[name])) for name in sorted(used & vars(module).keys() - own.keys())
    ]
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def mistake(path: str, source: str, line: int | None, problem: str) -> InputError:
    lines = source.split("\n")
    if line is None or not 0 < line <= len(lines):
        return InputError(f"{path}: {problem}")
    return InputError(f"{path}, line {line}: {problem}\n    {lines[line - 1].strip()}")


def line_of(error: BaseException, path: str) -> int | None:
    """The innermost line of the file that the error passed through."""
    lines = [
        line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == path
    ]
    return lines[-1] if lines else None


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _names_used(code: types.CodeType) -> set[str]:
    inner = (_names_used(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*inner)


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
