"""Running those of a study's replicates that its folder lacks."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace

from tdabc_cli.errors import InputError
from tdabc_cli.sampling.resume import settled
from tdabc_cli.sampling.signals import run_until_signalled
from tdabc_cli.store.record import differences
from tdabc_cli.store.study_folder import Design, Replicate, StudyFolder

Dispatch = Callable[[Design, list[int]], Iterator[Replicate]]


def conduct(
    design: Design,
    folder: StudyFolder,
    count: int,
    dispatch: Dispatch,
    on_progress: Callable[[int, int], None],
) -> list[Replicate]:
    """Replicates 1 to `count`, each saved as it ends."""

    def work(stop: threading.Event) -> None:
        with folder.locked():
            agreed = _open(design, folder)
            missing = sorted(
                set(range(1, count + 1)) - {replicate.number for replicate in folder.replicates()}
            )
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


def _open(design: Design, folder: StudyFolder) -> Design:
    if not folder.exists():
        design = replace(design, config=settled(design.config))
        folder.begin(design)
        return design
    before = folder.design()
    changes = differences(before.config, settled(design.config, before.config))
    changes += ["the true values are not the same"] * (design.truth != before.truth)
    if changes:
        raise InputError(
            *changes, f"{folder.path} holds another study. Undo the change, or choose another -o."
        )
    return before
