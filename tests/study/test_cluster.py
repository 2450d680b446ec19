"""Real Dask processes, all on 127.0.0.1."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from tests.builders import ROOT
from tests.commands import TINY, as_json, finish, sampler, start, tdabc, wait_until

pytestmark = pytest.mark.usefixtures("here")

STUDY = ("study", TINY, "--truth", "truth.yaml", "--quiet", *sampler(chains=1, iterations=2000, burn_in=200))
PRIVATE = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
DIES_AT_2 = """
import os
from tdabc_cli.study import cluster
from tdabc_cli.study.replicate import run_replicate as usual
cluster.run_replicate = lambda design, number: os._exit(9) if number == 2 else usual(design, number)
"""


@pytest.fixture(autouse=True)
def truth(here):
    (here / "truth.yaml").write_text("{nu: 12, sigma2: 30, lambda: 5e-5}")


@contextmanager
def dask(program, *arguments, preload="", **env):
    command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments, *PRIVATE]
    process = subprocess.Popen(
        command + (["--preload", preload + "\n"] if preload else []),
        cwd=ROOT,
        env=os.environ | env,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # its own group, which holds a nanny's worker too
        process.wait()


@contextmanager
def scheduler(**options):
    found = Path("scheduler.json").absolute()
    with dask("scheduler", "--port", "0", "--scheduler-file", found, **options) as process:
        wait_until(lambda: found.exists() and found.read_text().endswith("}"))
        yield process, json.loads(found.read_text())["address"]


def worker(address, *flags, **options):
    return dask("worker", address, "--nthreads", "1", *flags, **options)


def saved(folder):
    return {path.name: json.loads(path.read_text()) for path in Path(folder, "replicates").glob("*.json")}


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed():
    flags = [*STUDY, *sampler(iterations=100_000), "--replicates", 16]
    local = as_json(*flags, "-o", "local")
    with scheduler() as (_, address):
        with worker(address, "--no-nanny"):
            study = start(*flags, "-o", "remote", "--scheduler", address)
            wait_until(lambda: len(saved("remote")) >= 2 or study.poll() is not None)
        assert study.poll() is None
        with worker(address, "--no-nanny"):
            finish(study)
    assert as_json(*flags, "-o", "remote") == local


@pytest.mark.slow
def test_a_replicate_that_kills_workers_fails_alone():
    flags = [*STUDY, "--replicates", 3]
    tdabc(*flags, "-o", "local")
    # The one worker is handed all three at once, so Dask blames the others too.
    settings = {"ALLOWED_FAILURES": "0", "WORKER_SATURATION": "inf"}
    env = {f"DASK_DISTRIBUTED__SCHEDULER__{key}": value for key, value in settings.items()}
    with scheduler(**env) as (_, address), worker(address, preload=DIES_AT_2):
        found = as_json(*flags, "-o", "remote", "--scheduler", address)
    (failure,) = found["failures"]
    assert failure["replicate"] == 2
    assert "Each worker that ran it died" in failure["reason"]
    assert saved("remote") | {"000002.json": None} == saved("local") | {"000002.json": None}


@pytest.mark.slow
def test_an_error_with_a_deep_traceback_is_reported():
    endless = "from tdabc_cli.study import cluster as c; c.run_replicate = lambda *a: c.run_replicate(*a)"
    with scheduler() as (_, address), worker(address, "--no-nanny", preload=endless):
        errors = finish(start(*STUDY, "--replicates", 1, "-o", "out", "--scheduler", address), 1)
    assert "Replicate 1 failed on the cluster: RecursionError" in errors


def marking_tasks(here):
    """A scheduler's preload, which makes the file `submitted` when it is given a task."""
    return f"""
from distributed import SchedulerPlugin
class Mark(SchedulerPlugin):
    def transition(self, *_, **__):
        open({str(here / "submitted")!r}, "w").close()
def dask_setup(scheduler):
    scheduler.add_plugin(Mark())
"""


@pytest.mark.parametrize("number", [signal.SIGKILL, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)])
def test_a_lost_scheduler_gives_one_line(number, here):
    with scheduler(preload=marking_tasks(here)) as (process, address), ExitStack() as cleanup:
        study = start(*STUDY, "--replicates", 2, "-o", "out", "--scheduler", address)
        cleanup.callback(study.kill)
        wait_until(lambda: Path("submitted").exists() or study.poll() is not None)
        process.send_signal(number)
        (line,) = finish(study, 1).splitlines()
    assert line.startswith(f"error: Lost the Dask scheduler at {address}. Finished replicates are saved")


def test_a_scheduler_without_tdabc_is_named_before_any_work():
    with scheduler(preload="import sys; sys.modules['tdabc_cli'] = None") as (_, address):
        errors = tdabc(*STUDY, "--replicates", 1, "-o", "out", "--scheduler", address, exit_code=1).stderr
    assert "the scheduler cannot import tdabc" in errors


@pytest.mark.slow
def test_a_worker_without_tdabc_is_named_though_it_comes_late(here):
    with scheduler(preload=marking_tasks(here)) as (_, address), ExitStack() as cleanup:
        study = start(*STUDY, "--replicates", 2, "-o", "out", "--scheduler", address)
        cleanup.callback(study.kill)
        wait_until(lambda: Path("submitted").exists() or study.poll() is not None)
        with worker(address, "--no-nanny", preload="import sys; sys.modules['tdabc_cli'] = None"):
            assert "cannot import tdabc" in finish(study, 1)


@pytest.mark.slow
def test_a_worker_of_another_version_is_named():
    import distributed

    other = "import tdabc_cli; tdabc_cli.__version__ = '0.0.1'"
    with scheduler() as (_, address), worker(address, "--no-nanny", preload=other):
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=300)
        errors = tdabc(*STUDY, "--replicates", 1, "-o", "out", "--scheduler", address, exit_code=1).stderr
    assert "the worker tcp://127.0.0.1:" in errors
    assert "has tdabc 0.0.1" in errors


def test_tls_without_certificates_gives_one_line():
    flags = ("--replicates", 1, "-o", "out", "--scheduler", "tls://127.0.0.1:0")
    assert "Cannot connect to a Dask scheduler" in tdabc(*STUDY, *flags, exit_code=1).stderr


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer(listens, monkeypatch):
    monkeypatch.setattr("tdabc_cli.study.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listens:
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        errors = tdabc(*STUDY, "--replicates", 1, "-o", "out", "--scheduler", address, exit_code=1).stderr
    assert "No Dask scheduler answered" in errors
