"""Notices and progress, on standard error."""

import sys
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 10.0

OnProgress = Callable[[int, int], None]  # work done, work in all


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer the terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)


def notice(*texts: str) -> None:
    """Print each text on standard error."""
    for text in texts:
        # sys.stderr is looked up each time, as a progress bar stands in for it.
        print(*map(printable, text.split("\n")), sep="\n", file=sys.stderr, flush=True)


def warn(*texts: str) -> None:
    """Print each text on standard error, as a warning."""
    notice(*(f"warning: {text}" for text in texts))


@contextmanager
def progress(label: str, quiet: bool = False) -> Iterator[OnProgress]:
    """Yield a function to call as work advances: a bar on a terminal, a line now and then in a log."""
    if quiet:
        yield lambda done, total: None
    elif sys.stderr.isatty():
        with _bar(label) as update:
            yield update
    else:
        yield _log_lines(label)


@contextmanager
def _bar(label: str) -> Iterator[OnProgress]:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label)

    def update(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()  # not before, so that earlier notices stand clear of it

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def _log_lines(label: str) -> OnProgress:
    started = time.monotonic()
    due = started
    finished = False

    def update(done: int, total: int) -> None:
        nonlocal due, finished
        now = time.monotonic()
        if not finished and (now >= due or done >= total):
            notice(f"{label}: {done / max(total, 1):.0%} ({done:,} of {total:,}), {now - started:.0f} s")
            due, finished = now + _LOG_SECONDS, done >= total

    return update
