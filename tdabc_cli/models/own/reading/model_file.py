"""A user's model file is run here, to learn the names that it declares."""

import types
from pathlib import Path
from typing import Any

from tdabc_cli.errors import InputError
from tdabc_cli.models.own.declarations import ModelFile, Parameter
from tdabc_cli.models.own.program.imports import imports_digest
from tdabc_cli.models.own.program.script import constants_digest, own_functions, run_script
from tdabc_cli.models.own.program.usage import Usage
from tdabc_cli.models.own.reading.functions import Script, check_functions
from tdabc_cli.reading.faults import Faults
from tdabc_cli.reading.text_file import MEGABYTE, decode, read_bytes
from tdabc_cli.wording import quoted

_EXAMPLES = {
    "PARAMETERS": '{"rate": Parameter(low=0)}',
    "COORDINATES": '["x", "y"]',
    "OBSERVED": '["total"]',
    "COVARIATES": '["age"]',
    "EXTRA": '["rate"]',
    "DERIVED": '["occupied"]',
}
_CHAIN_DIMENSIONS = ("chain", "draw", "group")
_NAMING_COLUMNS = ("site", "group")


def read_model_file(path: Path, faults: Faults) -> ModelFile | None:
    """Run a model file and return its declarations, or add to `faults` and return None.

    A file that cannot be run raises InputError at once, with the faults so far.
    """
    data = read_bytes(path, MEGABYTE, faults)
    source = None if data is None else decode(data, str(path), faults)
    if source is None:
        return None
    try:
        module = run_script(str(path), source)
    except InputError as error:
        raise InputError(*faults.error().faults, *error.faults) from None
    script, before = Script(str(path), module, Usage(source), faults), faults.count
    defined = own_functions(module)
    file = ModelFile(
        path=str(path),
        source=source,
        constants=constants_digest(module),
        parameters=_parameters(script),
        coordinates=_names(script, "COORDINATES", required=True),
        covariates=_names(script, "COVARIATES", reserved=_NAMING_COLUMNS),
        observed=_names(script, "OBSERVED", required=True, reserved=_NAMING_COLUMNS),
        extra=_names(script, "EXTRA"),
        derived=()
        if _is_helper(script, "DERIVED")
        else _names(script, "DERIVED", reserved=_CHAIN_DIMENSIONS),
        has_likelihood="log_likelihood" in defined
        and not ("simulate" in defined and _is_helper(script, "log_likelihood")),
        imports=imports_digest(module, list(defined.values())),
    )
    for name in set(file.derived or ()) & set(file.parameters):
        script.fault("DERIVED", f"{quoted(name)} is in PARAMETERS too; choose another name")
    for name in set(file.covariates) & set(file.observed):
        script.fault("OBSERVED", f"{quoted(name)} is in COVARIATES too; keep it in one of them")
    if faults.count == before:
        check_functions(script, file)
    return file if faults.count == before else None


def _is_helper(script: Script, name: str) -> bool:
    """Say whether the simulator or the summary uses a name, which is then theirs and not tdabc's."""
    return any(parts[0] == name for _, parts in script.usage.globals_used(["simulate", "summarize"]))


def _declared(script: Script, key: str, kind: type | types.UnionType, required: bool) -> Any:
    value = vars(script.module).get(key)
    if isinstance(value, kind) and (value or not required or key == "COORDINATES"):
        return value
    if required or value is not None:
        problem = "is missing" if value is None else "is not of the right form"
        script.fault(key, f"{key} {problem}; write it as in {key} = {_EXAMPLES[key]}")
    return None


def _names(script: Script, key: str, required: bool = False, reserved: tuple[str, ...] = ()) -> tuple:
    names = tuple(_declared(script, key, list | tuple, required) or ())
    return names if _check_names(script, key, names, reserved) else ()


def _check_names(script: Script, key: str, names: tuple, reserved: tuple[str, ...]) -> bool:
    before, seen = script.faults.count, set()
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()):
            script.fault(key, f"{name!r} in {key} is no name; use letters, digits and underscores, in quotes")
        elif name.casefold() in reserved:
            problem = "is a name that tdabc keeps for itself; choose another"
            script.fault(key, f"{quoted(name)} in {key} {problem}")
        elif name.casefold() in seen:
            script.fault(key, f"{quoted(name)} is in {key} twice; keep one")
        seen.add(str(name).casefold())
    return script.faults.count == before


def _parameters(script: Script) -> dict[str, Parameter]:
    declared = _declared(script, "PARAMETERS", dict, required=True) or {}
    _check_names(script, "PARAMETERS", tuple(declared), _CHAIN_DIMENSIONS)
    parameters = {}
    for name, given in declared.items():
        if not isinstance(given, Parameter):
            problem = "is no Parameter(...); its prior belongs in the config"
        elif not (
            all(isinstance(x, int | float) for x in (given.low, given.high)) and given.low < given.high
        ):
            problem = "has no range; give numbers, with low below high"
        elif str(name).endswith("_by_group"):
            problem = "would clash with a key of the priors; choose another name"
        else:
            low, high, units = float(given.low), float(given.high), str(given.units)
            parameters[name] = Parameter(low=low, high=high, units=units, per_group=bool(given.per_group))
            continue
        script.fault("PARAMETERS", f"{name!r} in PARAMETERS {problem}")
    return parameters
