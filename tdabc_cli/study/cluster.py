"""A study's replicates are run on a Dask cluster."""

import logging
import pkgutil
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

from tdabc_cli import __version__
from tdabc_cli.errors import InputError, TdabcError
from tdabc_cli.study.folder import Replicate, StudyDesign
from tdabc_cli.study.replicate import run_replicate

_CONNECT_SECONDS = 15
_SAVED = "Finished replicates are saved; run the study again for the rest."
_KILLED = (
    "Each worker that ran it died, perhaps for want of memory. "
    "To try it again, delete its file in the study's replicates folder."
)


def on_cluster(design: StudyDesign, numbers: list[int], address: str) -> Iterator[Replicate]:
    """Run the numbered replicates through the Dask scheduler at `address`, and yield each as it ends.

    Dask runs a lost worker's replicates again on another. One that keeps killing workers counts as failed.
    """
    with _connected(address) as client:
        _require_same_version(client)
        # Dask blames all that a dying worker held, even in its queue, so each suspect is tried alone.
        suspects = []
        for number, replicate in _run(client, design, numbers):
            if replicate:
                yield replicate
            else:
                suspects.append(number)
        for suspect in suspects:
            for number, replicate in _run(client, design, [suspect]):
                yield replicate or Replicate(number, failure=_KILLED)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """Yield a client, and turn whatever goes wrong with it into one line."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install tdabc with its `cluster` extra.") from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what is reported here
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = _in_time(lambda: distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
    except ValueError as error:
        raise InputError(f"--scheduler {address} is no address ({error}). Give tcp://HOST:PORT.") from None
    except OSError:
        raise TdabcError(f"No Dask scheduler answered at {address} within {_CONNECT_SECONDS} s.") from None
    except Exception as error:  # such as tls:// without its certificates
        raise TdabcError(f"Cannot connect to a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield client
        except TdabcError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise TdabcError(f"Lost the Dask scheduler at {address}. {_SAVED}") from None
            raise TdabcError(f"The cluster failed: {error!r}. {_SAVED}") from None


def _in_time(connect: Callable[[], Any]) -> Any:
    """Raise TimeoutError where Dask would wait for ever, as at its own dashboard's port."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(connect())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(_CONNECT_SECONDS)


def _require_same_version(client: Any) -> None:
    """Ask the scheduler, which unpickles each task, and the workers, once there are any."""
    question = pkgutil.resolve_name, "tdabc_cli:__version__"  # which needs no tdabc to unpickle
    try:
        found = client.run_on_scheduler(*question)
    except ImportError as error:
        found = error
    if found != __version__:
        raise TdabcError(_mismatch("the scheduler", found, __version__))
    # Wait for a worker, as a replicate would silently end one that cannot unpickle it. A task does the
    # waiting, since some clusters start workers only on demand.
    client.submit(*question, pure=False).exception()
    for worker, found in client.run(*question, on_error="return").items():
        if isinstance(found, str | ImportError) and found != __version__:  # a lost worker gives neither
            raise TdabcError(_mismatch(f"the worker {worker}", found, __version__))


def _mismatch(who: str, found: str | ImportError, wanted: str) -> str:
    has = f"has tdabc {found}" if isinstance(found, str) else "cannot import tdabc"
    return f"On the cluster, {who} {has}. Install tdabc {wanted} for the scheduler and every worker."


def _run(client: Any, design: StudyDesign, numbers: list[int]) -> Iterator[tuple[int, Replicate | None]]:
    """Yield each number with its replicate, or with None if Dask gave it up because workers died."""
    import distributed

    futures = client.map(_run_remotely, numbers, design=design, version=__version__, pure=False)
    number_of = {future.key: number for future, number in zip(futures, numbers, strict=True)}
    for future in distributed.as_completed(futures, loop=client.loop):
        try:
            replicate = future.result()
        except distributed.KilledWorker:
            replicate = None
        yield number_of[future.key], replicate


def _run_remotely(number: int, design: StudyDesign, version: str) -> Replicate:
    if version != __version__:  # a worker may join after the first check
        raise TdabcError(_mismatch("a worker", __version__, version))
    try:
        return run_replicate(design, number)
    except Exception as error:
        problem = repr(error)  # only the words travel, as Dask loses a task whose traceback it cannot send
    raise TdabcError(f"Replicate {number} failed on the cluster: {problem}. {_SAVED}")
