"""A resolved config and its data are stored as JSON values, so no later command needs the original files.

The helpers for parameters' names, such as `lambda[east]`, are here too.
"""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from tdabc_cli.config import Config
from tdabc_cli.errors import InputError

FORMAT = 2

Plain = dict[str, Any]
Restore = Callable[[Plain, Plain], Config]  # from recorded settings and data; it picks the kind of model


class StoredArray(NamedTuple):
    """This describes an array of a chain file, in netCDF's terms."""

    path: str  # GROUP/NAME
    dimensions: tuple[str, ...]
    values: np.ndarray | tuple[str, ...]
    units: str = ""
    comment: str = ""


def check_format(path: object, version: int) -> None:
    """Refuse a file whose format is newer than this release reads."""
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this tdabc reads formats up to {FORMAT}. Upgrade tdabc."
        )


def settings_of(config: Config) -> Plain:
    """Give the resolved config, under the keys of a config file."""
    return {**config.model.settings(), "sampler": asdict(config.sampler)}


def differences(old: Config, new: Config, ignoring: tuple[str, ...] = ()) -> list[str]:
    """Return a line for each setting or column of data that changed, but for dotted keys in `ignoring`."""
    if type(old.model) is not type(new.model):
        return [f"model: was {old.model.title}, is now {new.model.title}"]
    before, after = (_flatten(settings_of(config) | config.model.data()) for config in (old, new))
    gained = (key for key in new.model.gainable_keys if before.get(key) is None)
    ignoring = (*ignoring, *new.model.incidental_keys, *gained)
    return [
        f"{key}: {_change(before.get(key), after.get(key), key.endswith('.source'))}"
        for key in before | after
        if before.get(key) != after.get(key) and key not in ignoring
    ]


def _flatten(plain: Plain, prefix: str = "") -> Plain:
    flat: Plain = {}
    for key, value in plain.items():
        if isinstance(value, dict) and "dist" not in value:
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _change(old: Any, new: Any, are_lines: bool = False) -> str:
    if not (isinstance(old, list) and isinstance(new, list)):
        return f"was {'not set' if old is None else old}, is now {'not set' if new is None else new}"
    if len(old) != len(new):
        return f"had {len(old):,} {'lines' if are_lines else 'entries'}, now has {len(new):,}"
    index = next(i for i in range(len(old)) if old[i] != new[i])
    return f"{'line' if are_lines else 'entry'} {index + 1} {_change(old[index], new[index])}"


def variable_of(name: str) -> str:
    """Return `lambda` for `lambda[east]`."""
    return name.partition("[")[0]


def label_of(name: str) -> str:
    """Return `east` for `lambda[east]`."""
    return name.partition("[")[2].removesuffix("]")


def by_variable(names: Iterable[str]) -> dict[str, list[str]]:
    """Gather parameters' names under their variables, in order."""
    gathered: dict[str, list[str]] = {}
    for name in names:
        gathered.setdefault(variable_of(name), []).append(name)
    return gathered
