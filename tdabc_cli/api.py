"""The Python API samples a config or opens a chain, and logs its cautions.

They are logged, and not issued as Python warnings, so that a script run with `-W error` still gets its chain.
"""

import logging
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tdabc_cli.diagnostics.convergence import meets_target
from tdabc_cli.models import kinds
from tdabc_cli.models.cautions import assess, cautions_of
from tdabc_cli.models.kinds import config_from_mapping, load_config, restore_config
from tdabc_cli.store.chain import Chain

_LOG = logging.getLogger("tdabc_cli")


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
    chain, and `jobs` is the number of cores (all by default). Bad input raises `InputError`, likely slips
    in it are issued as warnings, and the chain's cautions are logged.
    """
    from tdabc_cli.engine.runner import Run  # it imports Numba, which `load_chain` does without

    loaded = config_from_mapping(config, Path()) if isinstance(config, Mapping) else load_config(Path(config))
    foreseen = (*loaded.notices, *loaded.cautions, *loaded.model.warnings())
    for text in foreseen:
        warnings.warn(text, stacklevel=2)
    Run(loaded, Path(output), restore_config, meets_target, resume, force, jobs, assess=assess).execute()
    chain = kinds.load_chain(output)
    for caution in cautions_of(chain):
        if caution.text not in foreseen:
            _LOG.warning(caution.text)
    return chain


def load_chain(path: str | os.PathLike[str] = "chain.h5") -> Chain:
    """Open a chain file, or what its unfinished run has saved so far. Stored cautions are logged."""
    chain = kinds.load_chain(path)
    for text in (*chain.notices, *(caution.text for caution in chain.stored_cautions or ())):
        _LOG.warning(text)
    return chain
