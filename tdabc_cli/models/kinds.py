"""The one place that picks a kind of model: for a config that is read, or for a record that is restored."""

import gc
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tdabc_cli.config import Config, SamplerSettings
from tdabc_cli.models.interface import Model
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.plots.model import MapModel
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.priors import override_rules
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.reading.yaml.overrides import apply_override
from tdabc_cli.reading.yaml.tree import Node, load_yaml, tree_from_plain
from tdabc_cli.store.chain import Chain, open_chain
from tdabc_cli.store.record import Plain

# Each is chosen by its `key`. With none of those, it is an invasion seen on transects.
KINDS: list[type[Model]] = [OwnModel, MapModel]


def kind_for(keys: Collection[str]) -> type[Model]:
    """Pick the kind of model for a config or record with these top-level keys."""
    return next((kind for kind in KINDS if kind.key in keys), InvasionModel)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause garbage collection, which doubles the time to read a large survey and finds no cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def load_config(path: Path, overrides: Sequence[str] = ()) -> Config:
    """Read a config file, with `--set KEY=VALUE` overrides. One `InputError` carries every fault."""
    faults = Faults()
    return _read(load_yaml(path, faults), overrides, path.parent, faults)


@_collector_paused()
def config_from_mapping(mapping: Mapping[str, Any], folder: Path) -> Config:
    """Read a config given as Python values, whose paths are relative to `folder`."""
    faults = Faults()
    return _read(tree_from_plain(mapping, Place("config"), faults), (), folder, faults)


def restore_config(settings: Plain, data: Plain) -> Config:
    """Rebuild the config that a chain file, a journal or a study's folder records."""
    return Config(kind_for(settings).restore(settings, data), SamplerSettings(**settings["sampler"]))


def load_chain(path: str | os.PathLike[str] = "chain.h5") -> Chain:
    """Open a chain file, or what its unfinished run has saved so far."""
    return open_chain(Path(path), restore_config)


def _read(root: Node | None, overrides: Sequence[str], folder: Path, faults: Faults) -> Config:
    if root is None:
        raise faults.error()
    for override in overrides:
        root = apply_override(root, override, override_rules(_kind_of(root)), faults)
    whole = Field(root, "", faults)
    if not whole.is_mapping:
        whole.refuse("a config is YAML, with lines such as `survey: survey.csv`")
        raise faults.error()
    return _kind_of(root).read(whole, folder)


def _kind_of(root: Node) -> type[Model]:
    entries = root.value if isinstance(root.value, dict) else {}
    return kind_for([key for key, node in entries.items() if not node.is_null])
