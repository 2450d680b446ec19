"""The commands and the Python API see a chain in this form, whether its run is finished or not."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING
from zipfile import BadZipFile

import numpy as np

from tdabc_cli.config import Config
from tdabc_cli.errors import InputError
from tdabc_cli.store.journal import Journal, JournalSource
from tdabc_cli.store.reader import FileSource
from tdabc_cli.store.record import Restore
from tdabc_cli.store.snapshots import Snapshot
from tdabc_cli.store.source import Source
from tdabc_cli.wording import shell_word

if TYPE_CHECKING:
    from tdabc_cli.models.interface import Model

_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, EOFError, OverflowError, BadZipFile)


class Chain:
    """A chain holds posterior draws.

    `names` lists the sampled parameters, and `chain[name]` is a (chain, draw) array.
    """

    def __init__(self, path: Path, source: Source, notices: tuple[str, ...] = ()) -> None:
        self.path = path
        self.notices = notices
        self.config: Config | None = source.config
        self.model = source.config.model if source.config else None  # None for another program's file
        self.version = source.version
        self.stored_cautions = source.cautions
        self.finished = isinstance(source, FileSource)
        self.names = tuple(self.model.sampled_names if self.model else source.names)
        self.chains, self.draws = source.shape
        self._source = source

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values(name)

    def values(self, name: str, step: int = 1) -> np.ndarray:
        """Read every step-th draw of a stored parameter, as (chain, draw).

        An unknown name raises KeyError.
        """
        if name not in self._source.names:
            raise KeyError(f"{name} is not among {', '.join(self.names)}")
        with reading(self.path):
            return self._source.values(name, step)

    def units(self, name: str) -> str:
        """Return a parameter's units, or "" if it has none or they are unknown."""
        if self.model is None:
            return self._source.stated_units(name)
        return self.model.parameters[name].units if name in self.model.parameters else ""

    def step_for(self, most: int) -> int:
        """Return the least thinning that leaves about `most` draws in all, or fewer."""
        return max(math.ceil(self.chains * self.draws / most), 1)

    def sample(self, count: int) -> dict[str, np.ndarray]:
        """Return up to `count` evenly spaced draws of every stored parameter, the chains end to end."""
        step = max(self.chains * self.draws // count, 1)
        columns = {name: self.values(name, step).ravel() for name in self._source.names}
        return {
            name: x[np.linspace(0, len(x) - 1, min(count, len(x))).astype(int)] for name, x in columns.items()
        }

    def require_model(self) -> "Model":
        """Return the model, or refuse a file that another program wrote."""
        if self.model is None:
            raise InputError(f"{self.path} holds only draws. This command needs a chain from `tdabc run`.")
        return self.model

    @property
    def acceptance(self) -> dict[str, tuple[int, int]]:
        """Count the proposals and acceptances after burn-in, for each move that was used."""
        started = [checkpoint for checkpoint in self._source.checkpoints if checkpoint.state]
        if not started:
            return {}
        totals = np.sum([checkpoint.state["tally"] for checkpoint in started], axis=0).tolist()
        moves = zip(started[0].moves, totals, strict=True)
        return {move: (proposed, accepted) for move, (proposed, accepted) in moves if proposed}

    @property
    def states(self) -> list[dict[str, np.ndarray]]:
        """Return the arrays of each stream's last state, by field."""
        return [checkpoint.state for checkpoint in self._source.checkpoints if checkpoint.state]

    def snapshots(self) -> dict[tuple[int, int], Snapshot]:
        """Return the snapshots by (chain, draw). An unfinished run's go only as far as its slowest chain."""
        placed: dict[tuple[int, int], Snapshot] = {}
        with reading(self.path):
            for stream in range(len(self._source.checkpoints)):
                row, start = self._source.place_of(stream)
                placed |= {(row, start + s.draw): s for s in self._source.snapshots(stream)}
        return {place: snapshot for place, snapshot in placed.items() if place[1] < self.draws}


def open_chain(path: Path, restore: Restore) -> Chain:
    """Open a chain file, or what its unfinished run has saved so far.

    `path` names the file or its .partial folder. One that is missing, damaged or without draws raises
    InputError.
    """
    if path.is_dir() and path.suffix != ".partial" or not path.name:
        raise InputError(f"{path} is a folder. Name a chain file.")
    journal = Journal(path.with_suffix("") if path.is_dir() else path)
    if not path.is_file() and journal.exists():
        try:
            return _unfinished(path, journal, restore)
        except InputError:
            if not path.is_file():  # else the run ended just now
                raise
    if not path.is_file():
        raise InputError(f"{path} does not exist. `tdabc run CONFIG -o {shell_word(path)}` writes it.")
    with reading(path):
        source = FileSource(path, restore)
    if 0 in source.shape:
        raise InputError(f"{path} holds no draws.")
    newer = (
        f"An unfinished run will replace {path}, which is shown here. To see that run, name {journal.folder}."
    )
    return Chain(path, source, (newer,) if journal.exists() else ())


@contextmanager
def reading(path: Path, remedy: str = "Restore it from a copy, or run again with --force.") -> Iterator[None]:
    """Turn whatever a damaged file provokes into one clear message."""
    try:
        yield
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied.") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is truncated or damaged ({error}). {remedy}") from None


def _unfinished(path: Path, journal: Journal, restore: Restore) -> Chain:
    with reading(journal.folder):
        source = JournalSource(journal, restore)
    settings, done = source.config.sampler, sum(checkpoint.iterations for checkpoint in source.checkpoints)
    share = done / (settings.chains * settings.iterations)
    state = f"{path} is an unfinished run, in progress or interrupted at {math.floor(100 * share)}%"
    if source.shape[1] == 0:
        raise InputError(f"{state}, and has no draws past burn-in yet. Try later, or `tdabc run --resume`.")
    return Chain(path, source, (f"{state}: these results use the {source.shape[1]:,} draws a chain so far.",))
