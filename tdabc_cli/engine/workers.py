"""Advance a run's chains on several threads, saving as they go. Compiled code releases the GIL."""

import signal
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from tdabc_cli.engine.stream import Stream
from tdabc_cli.errors import Stopped
from tdabc_cli.store.journal import Journal
from tdabc_cli.store.source import Checkpoint

TURN_SECONDS = 2.0  # a chain runs this long, is saved, and gives way to the next
_GRACE_SECONDS = 1.5


@dataclass
class Workers:
    """Up to `jobs` threads take turns at the streams, and append their draws to the journal."""

    streams: list[Stream]
    saved: list[Checkpoint]
    journal: Journal
    columns: int
    jobs: int
    stop: threading.Event
    on_chunk: Callable[[], None]

    def advance_to(self, goal: int) -> None:
        """Return when every chain is saved at iteration `goal`, or saved wherever `stop` found it."""
        waiting = deque(stream for stream in self.streams if stream.iterations < goal)
        failures: list[BaseException] = []

        def halted() -> bool:
            return bool(failures) or self.stop.is_set()

        def work() -> None:
            try:
                while not halted() and (stream := _take(waiting)):
                    self._take_turn(stream, goal, halted)
                    if stream.iterations < goal:
                        waiting.append(stream)
            except BaseException as failure:
                failures.append(failure)

        threads = [threading.Thread(target=work, daemon=True) for _ in range(min(self.jobs, len(waiting)))]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if failures:
            raise failures[0]

    def _take_turn(self, stream: Stream, goal: int, halted: Callable[[], bool]) -> None:
        # The first turn is short, so that a reader soon finds draws of every chain.
        ends = time.monotonic() + TURN_SECONDS / (1 if stream.iterations else 4)
        with self.journal.appending(stream.index, self.saved[stream.index], self.columns) as log:
            while stream.iterations < goal and not halted() and time.monotonic() < ends:
                rows, snapshot = stream.advance_with_snapshot(goal)
                log.add_draws(rows)
                if snapshot:
                    log.add_snapshot(snapshot)
                self.on_chunk()
            self.saved[stream.index] = log.commit(stream.checkpoint())


def _take(waiting: deque[Stream]) -> Stream | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def run_until_signalled(work: Callable[[threading.Event], None], message: str) -> None:
    """Do the work on a thread of its own. On a signal set its event, let it save, and raise Stopped."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        work(stop)  # only the main thread can have handlers
        return
    caught: list[int] = []
    failures: list[BaseException] = []

    def guarded() -> None:
        try:
            work(stop)
        except BaseException as failure:
            failures.append(failure)

    thread = threading.Thread(target=guarded, daemon=True)
    # A program that embeds Python, as R does, may have handlers in C, which Python could not put back.
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) is not None]
    previous = [signal.signal(number, lambda got, _: caught.append(got)) for number in numbers]
    try:
        thread.start()
        while thread.is_alive() and not caught:
            thread.join(0.05)
        if caught:
            stop.set()
            thread.join(_GRACE_SECONDS)
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
    if failures:
        raise failures[0]
    if caught:
        raise Stopped(caught[0], message)
