"""The Python API: run a config, load a chain."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tdabc_cli.analysis.convergence import meets_target
from tdabc_cli.inputs.config import config_from_mapping, load_config
from tdabc_cli.model.identifiability import prior_warnings
from tdabc_cli.sampling.runner import Run
from tdabc_cli.store.chain import Chain, load_chain


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] = "chain.h5",
    *,
    resume: bool = False,
    force: bool = False,
    jobs: int | None = None,
) -> Chain:
    """Sample as `tdabc run` does, from a config file or a mapping with the same keys."""
    loaded = config_from_mapping(config, Path()) if isinstance(config, Mapping) else load_config(Path(config))
    for text in (*loaded.notices, *prior_warnings(loaded.model)):
        warnings.warn(text, stacklevel=2)
    Run(loaded, Path(output), meets_target, resume, force, jobs).execute()
    return load_chain(output)
