"""Real processes, killed, starved of disk and run twice at once."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest

from tdabc_cli.engine.workers import run_until_signalled
from tdabc_cli.errors import InputError
from tdabc_cli.models.kinds import load_chain
from tests.commands import TINY, as_json, assert_same_chain, finish, sampler, start, tdabc, wait_until

pytestmark = pytest.mark.usefixtures("here")

RUN = ("run", TINY, "--quiet")
LENGTH = sampler(iterations=300_000, burn_in=2000)
ENDLESS = sampler(iterations=10**10, burn_in=1000, thin=50)
# Checkpoints many times a second, so that kills land inside them too.
BUSY = "import tdabc_cli.engine.workers as workers; workers.TURN_SECONDS = 0.01"
JOURNAL = Path("chain.h5.partial")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "chain.h5"
    tdabc(*RUN, *LENGTH, "-o", path)
    return path


@pytest.fixture
def endless():
    process = start(*RUN, *ENDLESS, prelude=BUSY)
    try:
        wait_until(lambda: saved_draws() > 100)
        yield process
    finally:
        process.kill()
        process.communicate()


def saved_draws():
    try:
        return load_chain().draws
    except InputError:
        return 0


def start_and_kill(flags, delay):
    (JOURNAL / "lock").unlink(missing_ok=True)
    process = start(*RUN, *flags, prelude=BUSY)
    wait_until(lambda: (JOURNAL / "lock").exists() or process.poll() is not None)
    time.sleep(delay)
    process.kill()
    process.communicate()


def test_kills_at_random_moments_change_no_draw(unbroken):
    tdabc(*RUN, *LENGTH, *sampler(iterations=20_000))
    for delay in np.random.default_rng(1).uniform(0, 0.8, 6):
        start_and_kill([*LENGTH, "--resume"], delay)
        assert load_chain().draws in (18_000, 298_000)
    tdabc(*RUN, *LENGTH, "--resume")
    assert_same_chain("chain.h5", unbroken)
    assert not JOURNAL.exists()


def test_a_kill_while_the_file_is_written_leaves_none(unbroken):
    process = start(*RUN, *LENGTH)
    wait_until((JOURNAL / "chain.draft").exists)
    process.kill()
    process.communicate()
    assert load_chain().draws == 298_000
    tdabc(*RUN, *LENGTH, "--resume")
    assert_same_chain("chain.h5", unbroken)


def test_a_forced_run_that_is_killed_spares_the_old_chain():
    tdabc(*RUN, *sampler(iterations=2000, burn_in=100))
    before = Path("chain.h5").read_bytes()
    start_and_kill([*ENDLESS, "--force"], 0.8)
    assert Path("chain.h5").read_bytes() == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_exits(endless, number):
    endless.send_signal(number)
    assert "--resume" in finish(endless, 128 + number)
    stopped = load_chain()
    assert "--resume" in tdabc(*RUN, *ENDLESS, exit_code=2).stderr
    length = [*ENDLESS, *sampler(iterations=stopped.draws * 50 + 200_000)]
    tdabc(*RUN, *length, "--resume")
    tdabc(*RUN, *length, "-o", "unbroken.h5")
    np.testing.assert_array_equal(load_chain()["nu"], load_chain("unbroken.h5")["nu"])


def test_an_empty_file_is_nothing_to_resume():
    Path("chain.h5").touch()
    tdabc(*RUN, *sampler(iterations=300, burn_in=100), "--resume")
    assert load_chain().draws == 200


def test_the_signal_handlers_of_a_program_that_embeds_python_are_left_alone(monkeypatch):
    def replace(*_):
        pytest.fail("Python cannot put back a handler that was set in C")

    done = []
    with monkeypatch.context() as patch:
        patch.setattr(signal, "getsignal", lambda _: None)
        patch.setattr(signal, "signal", replace)
        run_until_signalled(done.append, "Stopped.")
    assert done


def test_readers_are_welcome_during_a_run_and_a_second_writer_is_not(endless):
    for flag in ("--resume", "--force"):
        assert "Another tdabc is writing" in tdabc(*RUN, *ENDLESS, flag, exit_code=2).stderr
    assert "unfinished run" in tdabc("summarize").stderr
    wait_until(lambda: saved_draws() > 1000)
    assert as_json("diagnose")["finished"] is False
    assert endless.poll() is None


# A limit on a file's size fails writes as a full disk does. The first stops a log, the second the chain file.
@pytest.mark.parametrize("most_bytes", [3_000_000, 20_000_000])
def test_a_full_disk_loses_nothing(unbroken, most_bytes):
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes}, {most_bytes}))"
    errors = finish(start(*RUN, *LENGTH, prelude=f"{BUSY}\n{limit}"), 1)
    assert "Make room" in errors
    assert not Path("chain.h5").exists()
    assert saved_draws() > 0
    tdabc(*RUN, *LENGTH, "--resume")
    assert_same_chain("chain.h5", unbroken)
