"""Disks on which `flock` fails, by emulation."""

import errno
import os
import signal
from pathlib import Path

import pytest

from tdabc_cli.errors import InputError
from tdabc_cli.store.locks import sole_writer
from tests.commands import TINY, sampler, start, tdabc, wait_until

fcntl = pytest.importorskip("fcntl")
pytestmark = pytest.mark.usefixtures("here")

RUN = ("run", TINY, "--quiet", "--resume", *sampler(iterations=2000, burn_in=200))
NO_LOCKS = """
import errno, fcntl
def flock(*_):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = flock
"""


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, 524])
def test_a_disk_without_locks_still_has_one_writer(number, monkeypatch):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    with sole_writer(Path("chain.h5.partial"), "chain.h5"):
        assert f"Another tdabc (process {os.getpid()} on " in tdabc(*RUN, exit_code=2).stderr
        with pytest.raises(InputError), sole_writer(Path("chain.h5.partial"), "chain.h5"):
            pass
    tdabc(*RUN)
    assert [path.name for path in Path().iterdir()] == ["chain.h5"]


def test_a_machine_without_locks_keeps_off_a_run_of_one_that_has_them(monkeypatch):
    folder = Path("chain.h5.partial")
    with sole_writer(folder, "chain.h5"), monkeypatch.context() as patch:
        patch.setattr("tdabc_cli.store.locks._has_locks", lambda _: False)
        assert f"delete {folder / 'lock'} and" in tdabc(*RUN, exit_code=2).stderr
        assert [path.name for path in folder.iterdir()] == ["lock"]


def test_the_marker_that_a_kill_leaves_is_named():
    marker = Path("chain.h5.partial/lock.held")
    process = start(*RUN, *sampler(iterations=10**10), prelude=NO_LOCKS)
    try:
        wait_until(lambda: Path("chain.h5.partial/run.json").exists() or process.poll() is not None)
    finally:
        process.kill()
        process.communicate()
    errors = tdabc(*RUN, exit_code=2).stderr
    assert f"process {process.pid} on " in errors
    assert f"delete {marker}" in errors
    marker.unlink()
    tdabc(*RUN, *sampler(iterations=10**10), "--dry-run")


def test_a_signal_leaves_no_marker_though_a_replicate_is_still_running():
    Path("truth.yaml").write_text("{nu: 12, sigma2: 30, lambda: 5e-5}")
    flags = ("--truth", "truth.yaml", "--replicates", 1, "-o", "out", *sampler(iterations=10**10, thin=10**5))
    process = start("study", TINY, "--quiet", *flags, prelude=NO_LOCKS)
    try:
        wait_until(lambda: Path("out/study.json").exists() or process.poll() is not None)
        assert Path("out/lock.held").exists()
        process.stderr.close()  # as when the same signal ends `| tee log`
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 143
    finally:
        process.kill()
        process.stdout.close()
    assert not Path("out/lock.held").exists()
