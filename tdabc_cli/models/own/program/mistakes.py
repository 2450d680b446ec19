"""A failure to compile or run a model file becomes a short message at the user's own line."""

import re
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.models.own.declarations import ModelFile
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.program.adapters import BadReturn
from tdabc_cli.models.own.program.plain import reproduce_error
from tdabc_cli.models.own.program.script import described, line_of, mistake, own_functions, run_script
from tdabc_cli.models.own.program.usage import Usage

_RUN_ERRORS = (BadReturn, LookupError, ValueError, ArithmeticError, AssertionError, RuntimeError, TypeError)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_SUBSET = "Numba compiles only numbers, tuples, lists, math and most of NumPy"
# What Numba says, and what that means.
_MEANINGS = {
    r"Unknown attribute '(\w+)' of type Record|Field '(\w+)' was not found": r"'\1\2' is not declared; "
    "check PARAMETERS, COVARIATES and EXTRA",
    r"Unknown attribute '(\w+)' of type NumPyRandomGenerator": r"rng.\1 cannot be compiled; "
    "build the draw from rng.random, rng.integers, rng.normal or the like",
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": r"\2.\1 is misspelt, or "
    f"cannot be compiled; {_SUBSET}",
    r"Untyped global name '(\w+)'": r"\1 cannot be used here; make a constant a tuple or an array. "
    + _SUBSET,
    r"setitem\(readonly|Cannot modify readonly": "this array must not be changed; work on a .copy()",
    r"(?:get|set)item\(.*array\(.*\), (?:float64|.*Tuple\([^)]*float64)": "an index is not a whole number; "
    "use int()",
    r"Can't unify return type": "the function returns different kinds of value; make every return alike",
    r"Cannot unify (.+?) and (.+?) for '(\w+)": r"\3 holds both \1 and \2; keep to one type",
    r">>> ([^\n]+)": rf"cannot compile \1; {_SUBSET}",
}
_RETURNS = {
    "move_map": "three things: the new points, the reverse move's u (an empty tuple if none), "
    "and the log Jacobian",
    "move_map_with_theta": "four things: the new points, the new values of the parameters that it changes, "
    "the reverse move's u (an empty tuple if none), and the log Jacobian",
    **dict.fromkeys(
        ("draw_point", "derived", "simulate", "summarize", "simulate_extra", "move_draw"),
        "a number, or a tuple or array of numbers",
    ),
}


def compile_mistake(file: ModelFile, role: str, function: types.FunctionType, error: Exception) -> InputError:
    """Translate Numba's error in compiling `function`, for the adapter `role`, into plain words."""
    text = _COLOUR.sub("", str(error))
    # Numba shows a file by whichever path is shortest, and gives the innermost function's place first.
    name = re.escape(Path(file.path).name)
    place = re.search(rf'(?<![\w.]){name}(?:", line | \()(\d+)', text)
    first_line = function.__code__.co_firstlineno
    if place is None and "adapters.py" in text and "type(CPUDispatcher" not in text:
        problem = f"{function.__name__} must return {_RETURNS.get(role, 'one number')}, whichever way it ends"
        return mistake(file.path, file.source, first_line, problem)
    return mistake(file.path, file.source, int(place[1]) if place else first_line, _meaning(text))


def _meaning(text: str) -> str:
    for pattern, meaning in _MEANINGS.items():
        if match := re.search(pattern, text):
            return match.expand(meaning)
    said = (line.strip() for line in text.split("\n") if line.strip() and not line.startswith("Failed in"))
    return f"this cannot be compiled: {next(said, 'no reason given')[:200]}"


@contextmanager
def explaining(model: OwnModel, theta: np.ndarray) -> Iterator[None]:
    """Trace to its line whatever the model's compiled functions raise. `theta` is about where they were."""
    try:
        yield
    except _RUN_ERRORS as error:
        file = model.file
        found = error if isinstance(error, BadReturn) else reproduce_error(model, theta, type(error))
        if isinstance(found, BadReturn):
            role, problem = found.args
            function = own_functions(run_script(file.path, file.source)).get(role)
            line = function.__code__.co_firstlineno if function else Usage(file.source).line_binding("MOVES")
            raise mistake(file.path, file.source, line, f"{role} {problem}") from None
        if found:
            raise mistake(file.path, file.source, line_of(found, file.path), described(found)) from None
        raise InputError(f"{file.path}: one of its functions raised {described(error)}") from None
