"""Where replicates run: on this machine's cores, or on a Dask cluster. Each is yielded as it ends."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed

from tdabc_cli import __version__
from tdabc_cli.analysis.study.replicate import run_replicate
from tdabc_cli.errors import InputError, TdabcError
from tdabc_cli.store.study_folder import Design, Replicate

_CONNECT_SECONDS = 15


def on_threads(design: Design, numbers: list[int], jobs: int) -> Iterator[Replicate]:
    pool = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([pool.submit(run_replicate, design, number) for number in numbers]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def on_cluster(design: Design, numbers: list[int], address: str) -> Iterator[Replicate]:
    """Dask runs a lost worker's replicates again on another."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install tdabc with its `cluster` extra.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address} is no address ({error}). Give tcp://HOST:PORT.") from None
    except OSError:
        raise TdabcError(f"No Dask scheduler answered at {address} within {_CONNECT_SECONDS} s.") from None
    with client:
        futures = client.map(_run_remotely, numbers, design=design, version=__version__, pure=False)
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # whatever a worker raises comes here
                raise TdabcError(
                    f"The cluster failed: {error!r}. "
                    "Finished replicates are saved; run the study again for the rest."
                ) from None


def _run_remotely(number: int, design: Design, version: str) -> Replicate:
    if version != __version__:
        raise TdabcError(f"a worker has tdabc {__version__}, and this machine has {version}")
    return run_replicate(design, number)
