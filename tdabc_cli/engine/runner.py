"""Take a run from start to finished file: the chains, their checkpoints, and when to stop."""

import errno
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tdabc_cli.config import Config, SamplerSettings
from tdabc_cli.engine.cores import available_cores
from tdabc_cli.engine.jit import announcing_compile
from tdabc_cli.engine.resume import StartingPoint, check_output, find_starting_point
from tdabc_cli.engine.sampler import Sampler, SamplingFailed
from tdabc_cli.engine.stream import Stream
from tdabc_cli.engine.workers import Workers, run_until_signalled
from tdabc_cli.errors import InputError, TdabcError
from tdabc_cli.results import Caution
from tdabc_cli.store.chain import Chain
from tdabc_cli.store.files import InUse, move, remove
from tdabc_cli.store.journal import Journal, JournalSource
from tdabc_cli.store.reader import FileSource
from tdabc_cli.store.record import Restore
from tdabc_cli.store.snapshots import snapshot_stride
from tdabc_cli.store.writer import finish_chain, write_chain

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Run:
    """A run samples a config's posterior into the chain file `output`, on `jobs` threads or every core."""

    config: Config
    output: Path
    restore: Restore
    meets_target: Callable[[Chain, int], bool]  # whether the draws so far have that ESS, and agree
    resume: bool = False
    force: bool = False
    jobs: int | None = None
    on_notice: Callable[[str], None] = lambda text: None
    on_progress: Callable[[int, int], None] = lambda done, total: None
    assess: Callable[[Chain], list[Caution]] | None = None  # gives the cautions that the file is to store

    def execute(self) -> None:
        """Sample and write the chain file. On SIGINT or SIGTERM, save the work and raise Stopped."""
        check_output(self.output)
        saved = f"Stopped. The work so far is saved: pass --resume to finish {self.output}."
        try:
            with announcing_compile(self.on_notice):
                run_until_signalled(self._work, saved)
        except InUse as error:
            if not Journal(self.output).exists():
                raise
            raise TdabcError(
                f"{error.filename}: {error.strerror} The draws are saved: pass --resume to finish."
            ) from None
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            raise TdabcError(
                f"Cannot write {self.output}: {error.strerror}. The last checkpoint is safe. "
                "Make room on the disk, then pass --resume."
            ) from None

    def _work(self, stop: threading.Event) -> None:
        journal = Journal(self.output)
        with journal.locked():
            start = find_starting_point(self.config, self.output, self.restore, self.resume, self.force)
            if start.complete:
                self.on_notice(f"{self.output} is complete, so there is nothing to do.")
                return
            try:
                sampler = start.config.model.sampler(start.config.sampler)
                with closing(start.previous) if start.previous else nullcontext():
                    opened = self._open(journal, start, stop)
                if opened and self._sample(journal, sampler, stop):
                    self._publish(journal, sampler, stop)
            except SamplingFailed:
                journal.clear()
                raise
            except InputError:
                if journal.is_blank():  # else it would stand in the way of the corrected config
                    journal.clear()
                raise

    def _open(self, journal: Journal, start: StartingPoint, stop: threading.Event) -> bool:
        """Begin the journal, with any earlier draws in it. Return False if stopped first."""
        previous = start.previous
        if not isinstance(previous, JournalSource):
            journal.clear()
            if previous and not _run_unless_stopped(journal.copy_from(previous), stop):
                return False
        journal.begin(start.config)
        if previous:
            done = min(checkpoint.iterations for checkpoint in previous.checkpoints)
            self.on_notice(f"Resuming from iteration {done:,}.")
        elif self.config.sampler.seed is None:
            self.on_notice(f"Drew the seed {start.config.sampler.seed}; the chain file records it.")
        return True

    def _sample(self, journal: Journal, sampler: Sampler, stop: threading.Event) -> bool:
        """Advance the chains to the last iteration or the target ESS. Return False if stopped first."""
        run = JournalSource(journal, self.restore)
        run.close()  # only its config and checkpoints are wanted
        settings = run.config.sampler
        streams = [Stream(sampler, run.config, index, saved) for index, saved in enumerate(run.checkpoints)]
        total = settings.chains * settings.iterations

        def report() -> None:
            self.on_progress(sum(stream.iterations for stream in streams), total)

        jobs = self.jobs or available_cores()
        workers = Workers(streams, run.checkpoints, journal, len(run.names), jobs, stop, report)
        checks = set(_target_checks(settings))
        furthest = max(stream.iterations for stream in streams)
        for goal in sorted(g for g in {*checks, *sampler.reviews, settings.iterations} if g >= furthest):
            workers.advance_to(goal)
            if stop.is_set():
                return False
            if goal in sampler.reviews or goal == settings.iterations:
                sampler.review([stream.state for stream in streams])
            if goal == settings.iterations:
                break
            if goal in checks and self._on_target(journal, settings.target_ess or 0):
                self.on_notice(
                    f"Reached the target of {settings.target_ess:,} effective draws at iteration {goal:,}."
                )
                break
        return True

    def _on_target(self, journal: Journal, target_ess: int) -> bool:
        with closing(JournalSource(journal, self.restore)) as run:
            return self.meets_target(Chain(self.output, run), target_ess)

    def _publish(self, journal: Journal, sampler: Sampler, stop: threading.Event) -> None:
        try:
            with closing(JournalSource(journal, self.restore)) as run:
                positions = run.config.sampler.draws_after(run.checkpoints[0].iterations)
                stride = snapshot_stride(positions, sampler.snapshot_sites)
                written = _run_unless_stopped(write_chain(journal.draft, run, stride), stop)
            if written:
                finish_chain(journal.draft, lambda: self._cautions_of(journal.draft))
                move(journal.draft, self.output)
                remove(journal.head)  # the run is over, and `locked` clears the rest
        finally:
            remove(journal.draft)

    def _cautions_of(self, draft: Path) -> list[Caution] | None:
        if self.assess is None:
            return None
        with closing(FileSource(draft, self.restore)) as source:
            try:
                return self.assess(Chain(self.output, source))
            except Exception:  # it must not cost the draws; whatever asks for the cautions meets it again
                return None


def sample_in_memory(config: Config) -> dict[str, np.ndarray]:
    """Return the (chain, draw) arrays that a run of `iterations` would store, with no file or threads."""
    settings, sampler = config.sampler, config.model.sampler(config.sampler)
    streams = [Stream(sampler, config, index) for index in range(settings.chains)]
    blocks: list[list[np.ndarray]] = [[] for _ in streams]
    for goal in sorted({min(goal, settings.iterations) for goal in (*sampler.reviews, settings.iterations)}):
        for stream, kept in zip(streams, blocks, strict=True):
            while stream.iterations < goal:
                kept.append(stream.advance(goal))
        sampler.review([stream.state for stream in streams])
    rows, names = np.concatenate([block for kept in blocks for block in kept]), config.model.stored_names
    chains = 1 if settings.method == "rejection" else settings.chains
    return {name: rows[:, column].reshape(chains, -1) for column, name in enumerate(names)}


def _target_checks(settings: SamplerSettings) -> Iterator[int]:
    """Yield the iterations at which the ESS is examined. They are fixed, so timing changes no draw."""
    if settings.target_ess:
        draws = max(settings.target_ess // settings.chains, 500)
        while (iterations := settings.discarded + draws * settings.stride) < settings.iterations:
            yield iterations
            draws = draws * 3 // 2


def _run_unless_stopped(steps: Iterator[None], stop: threading.Event) -> bool:
    """Take every step unless told to stop first, and return whether all were taken."""
    return not any(stop.is_set() for _ in steps)
