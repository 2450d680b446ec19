"""A model file is compiled once for each text: the machine code is kept on disk, and its addresses here."""

import hashlib
import sys
import threading
import types
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np

from tdabc_cli.engine.jit import cached
from tdabc_cli.errors import InputError
from tdabc_cli.models.own.declarations import FUNCTIONS, MOVE_FUNCTIONS, ModelFile, Move
from tdabc_cli.models.own.program import adapters
from tdabc_cli.models.own.program.mistakes import compile_mistake
from tdabc_cli.models.own.program.script import constants_digest, own_functions, run_script
from tdabc_cli.models.own.program.usage import Usage

ABSENT = 0  # the address of a function that the file does not define
MOVE = np.dtype([(field, "i8") for field in (*MOVE_FUNCTIONS, "takes", "reverse")])

# Users' functions may allocate, and their indices are always checked.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_lock = threading.Lock()
_programs: dict[str, "Program"] = {}


class Functions(NamedTuple):
    """This holds the address of each adapter, or ABSENT."""

    mean_count: int
    log_count_probability: int
    draw_point: int
    log_point_density: int
    simulate: int
    summarize: int
    extra_log_likelihood: int
    simulate_extra: int


class Program(NamedTuple):
    """This holds a compiled model file, and what its text shows about its functions."""

    functions: Functions
    moves: np.ndarray  # of MOVE; `reverse` is an index
    move_names: tuple[str, ...]
    reads: dict[str, set[str]]  # the parameters that each function may read
    is_random: bool  # whether the simulator may use its generator
    compiled: list[Any]  # the dispatchers, which own the machine code


def program_of(file: ModelFile) -> Program:
    """Return the compiled file, which is made once in a process. A mistake in it raises InputError."""
    key = hashlib.sha256(repr((file.source, file.constants)).encode()).hexdigest()[:24]
    with _lock:
        if key not in _programs:
            _programs[key] = _Compiler(file, key).program()
        return _programs[key]


class _Compiler:
    def __init__(self, file: ModelFile, key: str) -> None:
        self._file, self._key = file, key
        self._module = run_script(file.path, file.source, f"tdabc_model_{key}")
        if constants_digest(self._module) != file.constants:
            raise InputError(
                f"{file.path} gives its constants other values each time that it is run. "
                "Keep random numbers and the time out of them."
            )
        sys.modules[self._module.__name__] = self._module  # where Numba looks for the functions' globals
        self._names = {id(value): name for name, value in vars(self._module).items()}
        self._defined = own_functions(self._module)
        for name, function in self._defined.items():
            setattr(self._module, name, numba.njit(boundscheck=True, forceinline=True, **_OPTIONS)(function))
        self._types = _argument_types(file)
        self._compiled: list[Any] = []

    def program(self) -> Program:
        usage, moves = Usage(self._file.source), getattr(self._module, "MOVES", [])
        functions = Functions(*(self._address(role, role) for role in Functions._fields))
        maps = [move.map for move in moves]
        rows = [(*self._move_addresses(move), move.takes, maps.index(move.reverse)) for move in moves]
        reads = {role: self._parameters_read(usage, role) for role in FUNCTIONS}
        names = tuple(self._names[id(function)] for function in maps)
        is_random = usage.fields("simulate", 0) != {}
        return Program(functions, np.array(rows, MOVE), names, reads, is_random, self._compiled)

    def _parameters_read(self, usage: Usage, role: str) -> set[str]:
        if role not in self._defined or "theta" not in FUNCTIONS[role]:
            return set()
        fields = usage.fields(role, FUNCTIONS[role].index("theta"))
        return set(self._file.parameters if fields is None else fields)

    def _move_addresses(self, move: Move) -> Iterator[int]:
        for part in MOVE_FUNCTIONS:
            function = getattr(move, part)
            yield ABSENT if function is None else self._address(f"move_{part}", self._names[id(function)])

    def _address(self, role: str, name: str) -> int:
        """Compile the adapter `role` around the user's function `name`, and return its address."""
        if name not in self._defined:
            return ABSENT
        template = getattr(adapters, role)
        namespace = vars(adapters) | {"given": getattr(self._module, name)}
        adapter = types.FunctionType(template.__code__, namespace)
        adapter.__qualname__ = f"{role}_{name}_{self._key}"  # which names its file in the cache
        dispatcher = cached(numba.njit(**_OPTIONS)(adapter), __name__)
        arguments = tuple(self._types[key] for key in template.__annotations__ if key != "return")
        try:
            dispatcher.compile(numba.float64(*arguments))
        except Exception as error:  # Numba raises many kinds, not all of them its own
            raise compile_mistake(self._file, role, self._defined[name], error) from None
        self._compiled.append(dispatcher)
        result = dispatcher.overloads[arguments]
        return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def _argument_types(file: ModelFile) -> dict[str, Any]:
    """Return Numba's type for each name that an adapter's argument may have."""

    def record(names: Any) -> Any:
        return numba.from_dtype(np.dtype([(name, "f8") for name in names]))

    def array(dimensions: int, readonly: bool) -> Any:
        return numba.types.Array(numba.float64, dimensions, "C", readonly=readonly)

    return {
        "rng": numba.typeof(np.random.default_rng(0)),
        "count": numba.int64,
        "theta": record(file.parameters),
        "site": record(file.covariates),
        "row": record(file.extra),
        "points": array(2, readonly=True),
        **dict.fromkeys(("u", "data"), array(1, readonly=True)),
        **dict.fromkeys(("out", "new", "back"), array(1, readonly=False)),
    }
