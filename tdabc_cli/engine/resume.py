"""Decide what a run starts from: nothing, an unfinished run, or a finished chain to extend."""

import secrets
from dataclasses import dataclass, replace
from pathlib import Path

from tdabc_cli.config import Config
from tdabc_cli.errors import InputError
from tdabc_cli.store.chain import reading
from tdabc_cli.store.journal import Journal, JournalSource
from tdabc_cli.store.reader import FileSource, is_chain_file
from tdabc_cli.store.record import Restore, differences
from tdabc_cli.store.source import Source
from tdabc_cli.wording import shell_word


@dataclass(frozen=True)
class StartingPoint:
    """A run starts from a config and any earlier draws, which may already be all that was asked for."""

    config: Config  # with its seed and burn-in settled
    previous: Source | None = None
    complete: bool = False


def check_output(output: Path) -> None:
    """Raise InputError if `output` exists and is neither a chain file nor empty, as `mktemp` leaves one."""
    if output.is_dir() or not output.name:
        raise InputError(
            f"{output} is a folder. Name the chain file, as in -o {shell_word(output / 'chain.h5')}."
        )
    if output.exists() and not (is_chain_file(output) or _is_empty(output)):
        raise InputError(
            f"{output} is no chain file: it was not written by tdabc. Move it, or choose another -o."
        )


def _is_empty(path: Path) -> bool:
    return path.is_file() and not path.stat().st_size


def find_starting_point(
    config: Config, output: Path, restore: Restore, resume: bool, force: bool
) -> StartingPoint:
    """Return what a run into `output` starts from, changing nothing on disk.

    Raise InputError if earlier work is there and neither flag is given, or if it cannot be resumed with
    this config. `restore` rebuilds the config that the earlier run recorded.
    """
    journal = Journal(output)
    if resume and force:
        raise InputError("--resume and --force contradict each other. Give one.")
    is_there = output.exists() and not (resume and _is_empty(output))
    if force or not (journal.exists() or is_there):
        return StartingPoint(with_seed_and_burn_in(config))
    if not resume:
        found = f"An unfinished run of {output}" if journal.exists() else str(output)
        raise InputError(
            f"{found} exists. Pass --resume to go on with it, --force to replace it, or another -o."
        )
    with reading(journal.folder if journal.exists() else output):
        previous = JournalSource(journal, restore) if journal.exists() else FileSource(output, restore)
    if previous.config is None:
        raise InputError(f"{output} was not written by tdabc, so it cannot be resumed. Choose another -o.")
    return _continuing(with_seed_and_burn_in(config, previous.config), previous.config, previous, output)


def with_seed_and_burn_in(config: Config, first_run: Config | None = None) -> Config:
    """Return the config with a seed and a burn-in: its own, else the first run's, else new ones."""
    own = config.sampler
    seed = first_run.sampler.seed if first_run else secrets.randbits(32)
    burn_in = first_run.sampler.burn_in if first_run else own.discarded
    seed, burn_in = seed if own.seed is None else own.seed, burn_in if own.burn_in is None else own.burn_in
    model = config.model.continuing(first_run.model) if first_run else config.model
    return replace(config, model=model, sampler=replace(own, seed=seed, burn_in=burn_in))


def _continuing(config: Config, before: Config, previous: Source, output: Path) -> StartingPoint:
    if changes := differences(before, config, ignoring=("sampler.iterations", "sampler.target_ess")):
        raise InputError(
            *(f"{change}." for change in changes),
            f"{output} was run with other settings or data, so it cannot be resumed. Undo the change, "
            "or pass --force in place of --resume to start again.",
        )
    old, new = before.sampler, config.sampler
    done = max(checkpoint.iterations for checkpoint in previous.checkpoints)
    if isinstance(previous, FileSource):
        reached = old.target_ess if done < old.iterations else None
        on_target = bool(reached and new.target_ess and new.target_ess <= reached)
        return StartingPoint(config, previous, complete=done >= new.iterations or on_target)
    if new.iterations < (least := max(done, new.discarded + 1)):
        raise InputError(f"sampler.iterations is too low for the run in {output}. Give at least {least}.")
    return StartingPoint(config, previous)
