"""The Python API's `run` samples a config and returns its chain."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tdabc_cli.diagnostics.convergence import meets_target
from tdabc_cli.engine.runner import Run
from tdabc_cli.models.kinds import config_from_mapping, load_chain, load_config, restore_config
from tdabc_cli.store.chain import Chain


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] = "chain.h5",
    *,
    resume: bool = False,
    force: bool = False,
    jobs: int | None = None,
) -> Chain:
    """Sample as `tdabc run` does, and return the chain that is written to `output`.

    `config` is a config file, or a mapping with the same keys whose paths are relative to the working
    directory. `resume` goes on with an unfinished run or extends a finished one, `force` replaces an existing
    chain, and `jobs` is the number of cores (all by default). Bad input raises `InputError`, and likely slips
    are issued as warnings.
    """
    loaded = config_from_mapping(config, Path()) if isinstance(config, Mapping) else load_config(Path(config))
    for text in (*loaded.notices, *loaded.cautions, *loaded.model.warnings()):
        warnings.warn(text, stacklevel=2)
    Run(loaded, Path(output), restore_config, meets_target, resume, force, jobs).execute()
    return load_chain(output)
