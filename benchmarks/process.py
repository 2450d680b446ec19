"""Timing whole `tdabc` processes."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float  # peak resident memory
    output: str


def measure(*arguments: object, **environment: str) -> Measured:
    """Exit code 3, a failed verdict, is a result like any other here."""
    command = [sys.executable, "-m", "tdabc_cli", *map(str, arguments)]
    # An installed package has its bytecode.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=output, stderr=errors, env=env) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        if os.waitstatus_to_exitcode(status) not in (0, 3):
            sys.exit(f"{' '.join(command)} failed:\n{errors.read()}")
        return Measured(
            seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, output.read()
        )


def median_of(repeats: int, *arguments: object) -> Measured:
    return sorted((measure(*arguments) for _ in range(repeats)), key=lambda run: run.seconds)[repeats // 2]
