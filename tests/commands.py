"""Running `tdabc` as a user would: in this process where that is enough, else in one of its own."""

import json
import os
import subprocess
import sys
import time

import h5py
import numpy as np
from click.testing import CliRunner

from tdabc_cli.cli.main import main
from tests.builders import CASES, ROOT

TINY = CASES / "tiny/config.yaml"
_PATIENCE_SECONDS = 300  # a guard against hanging, with room for a first compile


def tdabc(*arguments, exit_code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def as_json(*arguments, exit_code=0):
    return json.loads(tdabc(*arguments, "--format", "json", exit_code=exit_code).stdout)


def sampler(**settings):
    """`--set` flags for the sampler."""
    return [word for key, value in settings.items() for word in ("--set", f"sampler.{key}={value}")]


def start(*arguments, prelude="", env=None, **options):
    """A real process. `prelude` is Python to run first."""
    program = f"{prelude}\nfrom tdabc_cli.cli.main import main\nmain()"
    return subprocess.Popen(
        [sys.executable, "-c", program, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(ROOT)} | (env or {}),
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options,
    )


def finish(process, exit_code=0):
    """Wait for it, and return its standard error."""
    _, errors = process.communicate(timeout=_PATIENCE_SECONDS)
    assert process.returncode == exit_code, errors
    assert "Traceback" not in errors
    return errors


def wait_until(condition):
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def assert_same_chain(path, other_path):
    """Bit for bit: the draws, the snapshots, the acceptance counts and the log likelihoods."""
    with h5py.File(path) as file, h5py.File(other_path) as other:
        assert set(file) == set(other)
        for group in set(file) - {"provenance"}:
            for name, dataset in file[group].items():
                np.testing.assert_array_equal(dataset[()], other[group][name][()], err_msg=f"{group}/{name}")
