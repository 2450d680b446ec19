"""The replicates that a study's folder lacks are run on this machine's cores or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace

from tdabc_cli.engine.resume import with_seed_and_burn_in
from tdabc_cli.engine.workers import run_until_signalled
from tdabc_cli.errors import InputError
from tdabc_cli.store.record import differences
from tdabc_cli.study.folder import Replicate, StudyDesign, StudyFolder
from tdabc_cli.study.replicate import run_replicate

Dispatch = Callable[[StudyDesign, list[int]], Iterator[Replicate]]


def run_study(
    design: StudyDesign,
    folder: StudyFolder,
    count: int,
    dispatch: Dispatch,
    on_progress: Callable[[int, int], None],
) -> list[Replicate]:
    """Run those of replicates 1 to `count` that the folder lacks, saving each as it ends, and return all.

    `dispatch` is `on_threads` or `on_cluster` with its last argument bound. `on_progress` is given the
    number done and `count`. A folder that holds a different study is an `InputError`.
    """

    def work(stop: threading.Event) -> None:
        with folder.locked():
            agreed = _begin_or_resume(design, folder)
            saved = {replicate.number for replicate in folder.replicates()}
            missing = [number for number in range(1, count + 1) if number not in saved]
            if not missing:
                return
            on_progress(count - len(missing), count)
            for done, replicate in enumerate(dispatch(agreed, missing), count - len(missing) + 1):
                folder.save(replicate)
                on_progress(done, count)
                if stop.is_set():
                    return

    run_until_signalled(work, "Stopped. Finished replicates are saved: run the same command for the rest.")
    return [replicate for replicate in folder.replicates() if replicate.number <= count]


def _begin_or_resume(design: StudyDesign, folder: StudyFolder) -> StudyDesign:
    if not folder.exists():
        design = replace(design, config=with_seed_and_burn_in(design.config))
        folder.begin(design)
        return design
    before = folder.design()
    changes = differences(before.config, with_seed_and_burn_in(design.config, before.config))
    used = [name for name, scalar in design.config.model.parameters.items() if scalar.role != "unused"]
    if any((design.truth or {}).get(name) != (before.truth or {}).get(name) for name in used):
        changes.append("the true values are not the same")
    if changes:
        raise InputError(
            *changes, f"{folder.path} holds another study. Undo the change, or choose another -o."
        )
    return before


def on_threads(design: StudyDesign, numbers: list[int], jobs: int) -> Iterator[Replicate]:
    """Run the numbered replicates on `jobs` threads, and yield each as it ends."""
    pool = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([pool.submit(run_replicate, design, number) for number in numbers]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
