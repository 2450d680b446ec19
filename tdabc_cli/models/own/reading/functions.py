"""These checks find the mistakes in a model file's functions and moves that show before it is compiled."""

import builtins
import types
from collections.abc import Collection
from typing import Any, NamedTuple

from tdabc_cli.models.own.declarations import FUNCTIONS, MOST_CHANGED, MOVE_FUNCTIONS, ModelFile, Move
from tdabc_cli.models.own.program.script import own_functions
from tdabc_cli.models.own.program.usage import Usage
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.wording import nearest, quoted, suggestion

MOST_TAKEN = 16  # points, by one move

_COUNTS = ("mean_count", "log_count_probability")
_GLOBAL_GENERATORS = ("random", "numpy.random")


class Script(NamedTuple):
    """This holds a model file that has been run, and the faults found in it."""

    path: str
    module: types.ModuleType
    usage: Usage
    faults: Faults

    def fault(self, where: str | int | None, problem: str) -> None:
        """Record a fault at a line, or where a global name is given its value."""
        line = self.usage.line_binding(where) if isinstance(where, str) else where
        self.faults.add(Place(self.path, line), problem)


def check_functions(script: Script, file: ModelFile) -> None:
    """Record what is wrong with the functions' names, arguments and globals, and with MOVES."""
    defined = own_functions(script.module)
    roles = {name: FUNCTIONS[name] for name in defined if name in file.roles}
    roles |= _move_roles(script, defined, file)
    _check_present(script, defined, file)
    _check_unused(script, defined, roles)
    fields = {"theta": tuple(file.parameters), "site": file.covariates, "row": file.extra}
    for name, arguments in roles.items():
        _check_arguments(script, name, defined[name].__code__, arguments, fields)
    for line, name in script.usage.assignments_to(tuple(fields)):
        script.fault(line, f"{name} must not be changed; put the value in a variable of its own")
    for line, parts in script.usage.globals_used(roles):
        if problem := _global_problem(script.module, parts):
            script.fault(line, problem)


def _check_present(script: Script, defined: Collection[str], file: ModelFile) -> None:
    needed = ["draw_point", "log_point_density"] if file.coordinates else []
    if "simulate" not in defined and not file.has_likelihood:
        either = f"{_heading('simulate')}, or def {_heading('log_likelihood')}"
        script.fault(None, f"has no function simulate; add def {either}")
    if file.derived:
        needed.append("derived")
    if file.extra:
        needed.append("extra_log_likelihood")
    for name in needed:
        if name not in defined:
            script.fault(None, f"has no function {name}; add def {_heading(name)}")
    if sum(name in defined for name in _COUNTS) != 1:
        poisson, other = map(_heading, _COUNTS)
        script.fault(None, f"needs one function for the count: {poisson} if it is Poisson, or else {other}")
    if not file.extra and ("extra_log_likelihood" in defined or "simulate_extra" in defined):
        script.fault(None, 'has functions for extra data; name its columns, as in EXTRA = ["rate"]')


def _check_unused(script: Script, defined: dict[str, types.FunctionType], roles: Collection[str]) -> None:
    """Report functions that nothing calls: a misspelt `summarize` would change the posterior in silence."""
    for name in defined.keys() - script.usage.names_read() - set(roles):
        place = Place(script.path, defined[name].__code__.co_firstlineno)
        if name == "derived":
            script.faults.notice(
                place, 'nothing calls derived; name its figures, as in DERIVED = ["occupied"]'
            )
        elif near := nearest(name, FUNCTIONS.keys() - defined.keys()):
            script.faults.add(place, f"nothing calls {name}; did you mean {near}? If not, remove it")
        else:
            script.faults.notice(place, f"nothing calls {name}, and it is not in MOVES")


def _check_arguments(
    script: Script,
    name: str,
    code: types.CodeType,
    wanted: tuple[str, ...],
    fields: dict[str, tuple[str, ...]],
) -> None:
    given = code.co_varnames[: code.co_argcount]
    swapped = any(ours != theirs and theirs in wanted for ours, theirs in zip(wanted, given, strict=False))
    if len(given) != len(wanted) or swapped:
        script.fault(code.co_firstlineno, f"{name} takes ({', '.join(given)}); make it ({', '.join(wanted)})")
        return
    for position, argument in enumerate(wanted):
        known = fields.get(argument)
        for field, line in (script.usage.fields(name, position) or {}).items():
            if known is not None and field not in known:
                home = {"theta": "PARAMETERS", "site": "COVARIATES", "row": "EXTRA"}[argument]
                remedy = suggestion(field, known) if nearest(field, known) else f"add it to {home}"
                script.fault(line, f"{argument} has no {quoted(field)}; {remedy}")


def _move_roles(
    script: Script, defined: dict[str, types.FunctionType], file: ModelFile
) -> dict[str, tuple[str, ...]]:
    """Check MOVES, and return the arguments that each of its functions must take, by name."""
    moves = vars(script.module).get("MOVES", [])
    if not (isinstance(moves, list | tuple) and all(isinstance(move, Move) for move in moves)):
        script.fault("MOVES", "MOVES is not of the right form; write a list of Move(...)")
        return {}
    names = {id(vars(script.module)[name]): name for name in defined}
    roles: dict[str, tuple[str, ...]] = {}
    for move in moves:
        if problem := _move_problem(move, moves, names) or _changes_problem(move, moves, file):
            script.fault("MOVES", f"the move {names.get(id(move.map), repr(move.map))} {problem}")
        roles |= {
            names[id(function)]: arguments
            for part, arguments in MOVE_FUNCTIONS.items()
            if id(function := getattr(move, part)) in names
        }
    return roles


def _move_problem(move: Move, moves: Collection[Move], names: Collection[int]) -> str | None:
    optional = (function for function in (move.draw, move.log_density) if function is not None)
    if any(id(function) not in names for function in (move.map, move.reverse, *optional)):
        return "names something that is no function of this file; define each with def, and give it unquoted"
    if (move.draw is None) != (move.log_density is None):
        return "needs both draw and log_density for its auxiliary variables, or neither"
    if not (isinstance(move.takes, int) and 0 <= move.takes <= MOST_TAKEN):
        return f"takes {move.takes!r} points; give a whole number from 0 to {MOST_TAKEN}"
    if sum(other.map is move.map for other in moves) > 1:
        return "is listed twice; keep one"
    if not any(other.map is move.reverse and other.reverse is move.map for other in moves):
        return f"has no reverse; add Move({move.reverse.__name__}, takes=..., reverse={move.map.__name__})"
    return None


def _changes_problem(move: Move, moves: Collection[Move], file: ModelFile) -> str | None:
    if not isinstance(move.changes, list | tuple) or not all(isinstance(name, str) for name in move.changes):
        return 'must list the parameters that it changes, as in changes=["rate"]'
    for name in move.changes:
        if name not in file.parameters:
            return f"changes {quoted(name)}, which is no parameter; {suggestion(name, list(file.parameters))}"
    if len(set(move.changes)) < len(move.changes) or len(move.changes) > MOST_CHANGED:
        return f"must name each parameter that it changes once, and at most {MOST_CHANGED}"
    reverse = next(other for other in moves if other.map is move.reverse)
    if not isinstance(reverse.changes, list | tuple) or list(reverse.changes) != list(move.changes):
        return "and its reverse must change the same parameters; give both the same `changes`"
    return None


def _global_problem(module: types.ModuleType, parts: list[str]) -> str | None:
    value: Any = types.SimpleNamespace(**vars(builtins) | vars(module))
    for depth, part in enumerate(parts, 1):
        name = ".".join(parts[:depth])
        if not hasattr(value, part):
            remedy = "check its spelling, or import it" if depth == 1 else "check its spelling"
            return f"{name} is not defined; {remedy}"
        value = getattr(value, part)
        if not isinstance(value, types.ModuleType):
            break
    if isinstance(value, list | dict | set):
        return f"{name} is a {type(value).__name__}, which cannot be compiled; make it a tuple or an array"
    owner = getattr(value, "__self__", value)  # the functions of both modules are methods of a hidden one
    if type(owner).__module__.startswith(_GLOBAL_GENERATORS):
        return f"{name} ignores the run's seed; draw from the argument rng instead"
    return None


def _heading(name: str) -> str:
    return f"{name}({', '.join(FUNCTIONS[name])})"
