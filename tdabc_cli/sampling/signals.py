"""Answering SIGINT and SIGTERM promptly, even while the compiler is running."""

import signal
import threading
from collections.abc import Callable

from tdabc_cli.errors import Stopped

_GRACE_SECONDS = 1.5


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
    numbers = (signal.SIGINT, signal.SIGTERM)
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
