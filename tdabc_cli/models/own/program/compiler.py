"""A model file is compiled once for each text: the machine code is kept on disk, and its addresses here."""

import hashlib
import sys
import threading
import types
from contextlib import suppress
from typing import Any, NamedTuple

import numba
import numpy as np

from tdabc_cli.engine.jit import cached
from tdabc_cli.errors import InputError
from tdabc_cli.models.own.declarations import FUNCTIONS, MOST_CHANGED, MOVE_FUNCTIONS, ModelFile, Move
from tdabc_cli.models.own.program import adapters
from tdabc_cli.models.own.program.calling import ALLOCATING, GENERATOR, compiled_address
from tdabc_cli.models.own.program.imports import imports_digest
from tdabc_cli.models.own.program.mistakes import compile_mistake
from tdabc_cli.models.own.program.script import constants_digest, own_functions, run_script
from tdabc_cli.models.own.program.usage import Usage
from tdabc_cli.models.own.recording import recorder
from tdabc_cli.models.own.recording.rewriting import RECORDER, recording_copies
from tdabc_cli.models.own.recording.syntax import DIRECT, coordinate_kinds
from tdabc_cli.models.own.recording.tape import recorder_address

ABSENT = 0  # the address of a function that the file does not define
MOVE = np.dtype(
    [
        *((field, "i8") for field in (*MOVE_FUNCTIONS, "takes", "reverse", "changes")),
        ("columns", "i8", (MOST_CHANGED,)),  # of the parameters that it changes
    ]
)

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
    log_likelihood: int
    derived: int
    recorded_simulate: int
    recorded_draw_point: int
    record_draw: int


class Program(NamedTuple):
    """This holds a compiled model file, and what its text shows about its functions."""

    functions: Functions
    moves: np.ndarray  # of MOVE; `reverse` is an index
    move_names: tuple[str, ...]
    reads: dict[str, set[str]]  # the parameters that each function may read
    is_random: bool  # whether the simulator may use its generator
    coordinate_kinds: list[int]  # as `coordinate_kinds` gives them
    compiled: list[Any]  # the dispatchers, which own the machine code


def program_of(file: ModelFile) -> Program:
    """Return the compiled file, which is made once in a process. A mistake in it raises InputError."""
    key = hashlib.sha256(repr((file.source, file.constants, file.imports, file.roles)).encode()).hexdigest()[
        :24
    ]
    with _lock:
        if key not in _programs:
            _programs[key] = _Compiler(file, key).program()
        return _programs[key]


class _Compiler:
    def __init__(self, file: ModelFile, key: str) -> None:
        self._file = file
        self._module = run_script(file.path, file.source, f"tdabc_model_{key}")
        if constants_digest(self._module) != file.constants:
            raise InputError(
                f"{file.path} gives its constants other values each time that it is run. "
                "Keep random numbers and the time out of them."
            )
        self._defined = own_functions(self._module)
        imports = imports_digest(self._module, list(self._defined.values()))
        if file.imports and imports != file.imports:
            raise InputError(f"A module that {file.path} imports has changed. Undo the change, or run again.")
        self._key = f"{key}_{imports}"
        sys.modules[self._module.__name__] = self._module  # where Numba looks for the functions' globals
        self._names = {id(value): name for name, value in vars(self._module).items()}
        for name in self._defined:
            self._jit(name, self._defined[name])
        self._usage = Usage(file.source)
        self._definitions = self._usage.definitions(self._defined)
        self._types = _argument_types(file)
        self._compiled: list[Any] = []

    def program(self) -> Program:
        file, moves = self._file, getattr(self._module, "MOVES", [])
        addresses = {role: self._address(role, role) if role in file.roles else ABSENT for role in FUNCTIONS}
        is_random = not file.has_likelihood and self._usage.fields("simulate", 0) != {}
        kinds = coordinate_kinds(self._definitions.get("draw_point"), len(file.coordinates))
        simulate = self._recording_address("simulate") if is_random else ABSENT
        draw_point = self._recording_address("draw_point") if DIRECT in kinds else ABSENT
        functions = Functions(
            **addresses,
            recorded_simulate=simulate,
            recorded_draw_point=draw_point,
            record_draw=recorder_address() if simulate or draw_point else ABSENT,
        )
        rows = np.array([self._move_row(move, moves) for move in moves], MOVE)
        reads = {role: self._parameters_read(role) for role in FUNCTIONS}
        names = tuple(self._names[id(move.map)] for move in moves)
        return Program(functions, rows, names, reads, is_random, kinds, self._compiled)

    def _jit(self, name: str, function: types.FunctionType) -> None:
        setattr(self._module, name, numba.njit(boundscheck=True, forceinline=True, **ALLOCATING)(function))

    def _parameters_read(self, role: str) -> set[str]:
        if role not in self._defined or role not in self._file.roles or "theta" not in FUNCTIONS[role]:
            return set()
        fields = self._usage.fields(role, FUNCTIONS[role].index("theta"))
        return set(self._file.parameters if fields is None else fields)

    def _move_row(self, move: Move, moves: list[Move]) -> tuple:
        addresses = []
        for part in MOVE_FUNCTIONS:
            role = "move_map_with_theta" if part == "map" and move.changes else f"move_{part}"
            function = getattr(move, part)
            addresses.append(ABSENT if function is None else self._address(role, self._names[id(function)]))
        columns = [list(self._file.parameters).index(name) for name in move.changes]
        reverse = [other.map for other in moves].index(move.reverse)
        return *addresses, move.takes, reverse, len(columns), columns + [0] * (MOST_CHANGED - len(columns))

    def _address(self, role: str, name: str) -> int:
        """Compile the adapter `role` around the user's function `name`, and return its address."""
        if name not in self._defined:
            return ABSENT
        try:
            return self._adapted(role, name)
        except Exception as error:  # Numba raises many kinds, not all of them its own
            raise compile_mistake(self._file, role, self._defined[name], error) from None

    def _recording_address(self, name: str) -> int:
        """Compile a copy of a function that records its draws. Return ABSENT if none will compile."""
        setattr(self._module, RECORDER, recorder)
        for folds in (True, False) if name in self._definitions else ():
            with suppress(Exception):  # the function itself has compiled, so it can run from a held seed
                copies: Any = recording_copies(self._definitions, name, folds)
                exec(compile(copies, self._file.path, "exec", dont_inherit=True), vars(self._module))
                for copy in copies.body:
                    self._jit(copy.name, getattr(self._module, copy.name))
                return self._adapted(f"recorded_{name}", copies.body[0].name)
        return ABSENT

    def _adapted(self, role: str, name: str) -> int:
        template = getattr(adapters, role)
        namespace = vars(adapters) | {"given": getattr(self._module, name)}
        adapter = types.FunctionType(template.__code__, namespace)
        adapter.__qualname__ = f"{role}_{name}_{self._key}"  # which names its file in the cache
        dispatcher = cached(numba.njit(**ALLOCATING)(adapter), __name__)
        self._compiled.append(dispatcher)
        arguments = tuple(self._types[key] for key in template.__annotations__ if key != "return")
        return compiled_address(dispatcher, arguments)


def _argument_types(file: ModelFile) -> dict[str, Any]:
    """Return Numba's type for each name that an adapter's argument may have."""

    def record(names: Any) -> Any:
        return numba.from_dtype(np.dtype([(name, "f8") for name in names]))

    def array(dimensions: int, readonly: bool) -> Any:
        return numba.types.Array(numba.float64, dimensions, "C", readonly=readonly)

    return {
        **dict.fromkeys(("rng", "held"), GENERATOR),
        **dict.fromkeys(("count", "function", "tape"), numba.int64),
        "theta": record(file.parameters),
        "site": record(file.covariates),
        "row": record(file.extra),
        "points": array(2, readonly=True),
        **dict.fromkeys(("u", "data"), array(1, readonly=True)),
        **dict.fromkeys(("out", "new", "back"), array(1, readonly=False)),
    }
