"""Advancing a run's chains on several threads, saving as they go. Compiled code releases the GIL."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from tdabc_cli.sampling.stream import Stream
from tdabc_cli.store.checkpoint import Checkpoint
from tdabc_cli.store.journal import Journal

TURN_SECONDS = 2.0  # a chain runs this long, is saved, and gives way to the next


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class Workers:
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
