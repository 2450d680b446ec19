"""A chain as the commands and the Python API see it, whether its run is finished or not."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.model.config import Config, OwnModel, RoadModel
from tdabc_cli.model.parameters import RoadDraws, sampled_names, units_of
from tdabc_cli.store.journal import Journal, JournalSource
from tdabc_cli.store.reader import FileSource
from tdabc_cli.store.snapshots import Snapshot
from tdabc_cli.store.source import Source


class Chain:
    """Posterior draws. `names` lists the sampled parameters, and `chain[name]` is a (chain, draw) array."""

    def __init__(self, path: Path, source: Source, notices: tuple[str, ...] = ()) -> None:
        self.path = path
        self.notices = notices
        self.config: Config | None = source.config
        self.version = source.version
        self.finished = isinstance(source, FileSource)
        self.names = tuple(sampled_names(source.config.model) if source.config else source.names)
        self.chains, self.draws = source.shape
        self._source = source

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values(name)

    def values(self, name: str, step: int = 1) -> np.ndarray:
        if name not in self._source.names:
            raise KeyError(f"{name} is not among {', '.join(self.names)}")
        with reading(self.path):
            return self._source.values(name, step)

    def units(self, name: str) -> str:
        return units_of(name, self.config.model if self.config else None)

    def step_for(self, most: int) -> int:
        """The least thinning that leaves about `most` draws in all, or fewer."""
        return max(math.ceil(self.chains * self.draws / most), 1)

    def sample(self, count: int) -> dict[str, np.ndarray]:
        """Up to `count` evenly spaced draws of every stored parameter, the chains end to end."""
        step = max(self.chains * self.draws // count, 1)
        columns = {name: self.values(name, step).ravel() for name in self._source.names}
        return {
            name: x[np.linspace(0, len(x) - 1, min(count, len(x))).astype(int)] for name, x in columns.items()
        }

    def road_model(self) -> RoadModel:
        if self.config is None:
            raise InputError(f"{self.path} holds only draws. This command needs a chain from `tdabc run`.")
        if isinstance(self.config.model, OwnModel):
            raise InputError(
                f"{self.path} is a chain of the model in {self.config.model.file.path}. "
                "This command is for the built-in road model only."
            )
        return self.config.model

    def road_draws(self, count: int) -> RoadDraws:
        return RoadDraws.from_columns(self.road_model(), self.sample(count))

    @property
    def acceptance(self) -> dict[str, tuple[int, int]]:
        """Proposals and acceptances after burn-in, for each move that was used."""
        started = [checkpoint for checkpoint in self._source.checkpoints if checkpoint.state]
        if not started:
            return {}
        totals = np.sum([checkpoint.state["tally"] for checkpoint in started], axis=0).tolist()
        return {
            move: (tried, taken)
            for move, (tried, taken) in zip(started[0].moves, totals, strict=True)
            if tried
        }

    def snapshots(self) -> dict[tuple[int, int], Snapshot]:
        """By chain and draw. An unfinished run shows only as many draws as its slowest chain has."""
        placed: dict[tuple[int, int], Snapshot] = {}
        with reading(self.path):
            for stream in range(len(self._source.checkpoints)):
                row, start = self._source.place_of(stream)
                placed |= {(row, start + s.draw): s for s in self._source.snapshots(stream)}
        return {place: snapshot for place, snapshot in placed.items() if place[1] < self.draws}


def load_chain(path: str | os.PathLike[str] = "chain.h5") -> Chain:
    """Open a chain file, or what its unfinished run has saved so far."""
    path = Path(path)
    if path.is_dir() and path.suffix != ".partial" or not path.name:
        raise InputError(f"{path} is a folder. Name a chain file.")
    journal = Journal(path.with_suffix("") if path.is_dir() else path)
    if not path.is_file() and journal.exists():
        try:
            return _unfinished(path, journal)
        except InputError:
            if not path.is_file():  # else the run ended just now
                raise
    if not path.is_file():
        raise InputError(f"{path} does not exist. `tdabc run CONFIG -o {path}` writes it.")
    with reading(path):
        source = FileSource(path)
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
    except (
        OSError,
        KeyError,
        ValueError,
        TypeError,
        RuntimeError,
        EOFError,
        OverflowError,
        BadZipFile,
    ) as error:
        raise InputError(f"{path} is truncated or damaged ({error}). {remedy}") from None


def _unfinished(path: Path, journal: Journal) -> Chain:
    with reading(journal.folder):
        source = JournalSource(journal)
    settings = source.config.sampler
    share = sum(checkpoint.iterations for checkpoint in source.checkpoints) / (
        settings.chains * settings.iterations
    )
    state = f"{path} is an unfinished run, in progress or interrupted at {math.floor(100 * share)}%"
    if source.shape[1] == 0:
        raise InputError(f"{state}, and has no draws past burn-in yet. Try later, or `tdabc run --resume`.")
    return Chain(path, source, (f"{state}: these results use the {source.shape[1]:,} draws a chain so far.",))
