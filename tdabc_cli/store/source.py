"""A reader sees a finished chain file and an unfinished run through this one interface."""

import io
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tdabc_cli.config import Config
from tdabc_cli.results import Caution
from tdabc_cli.store.snapshots import Snapshot

BLOCK_VALUES = 1 << 19  # moved at a time, so that memory does not grow with a chain's length


@dataclass(frozen=True)
class Checkpoint:
    """This holds all that one stream needs to go on from where it stopped."""

    iterations: int
    draws: int
    generator: dict[str, Any]  # the bit generator's state
    moves: tuple[str, ...]
    state: dict[str, np.ndarray]
    snapshot_bytes: int = 0  # of the chain's snapshot log, in an unfinished run

    def to_bytes(self) -> bytes:
        """Pack the checkpoint as a NumPy .npz archive, with no pickles."""
        facts = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "state"}
        arrays: dict[str, Any] = {**self.state, "facts": json.dumps(facts, default=np.ndarray.tolist)}
        archive = io.BytesIO()
        np.savez(archive, **arrays)
        return archive.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Checkpoint":
        """Unpack what `to_bytes` gave."""
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            state = dict(archive)
        facts = json.loads(str(state.pop("facts")))
        return cls(**facts | {"moves": tuple(facts["moves"]), "state": state})


class Source(ABC):
    """A source gives stored draws. A stream is a chain as it was run: rejection's are shown as one chain."""

    config: Config | None  # None for a file that another program wrote
    version: str | None
    names: list[str]  # every stored scalar
    shape: tuple[int, int]  # chains, draws
    checkpoints: list[Checkpoint]  # one for each stream
    cautions: tuple[Caution, ...] | None = None  # None if they were not worked out when it was written
    close: Callable[[], object]  # lets go of its files, which Windows needs before they are removed

    @abstractmethod
    def values(self, name: str, step: int) -> np.ndarray:
        """Read every step-th draw of one name, as (chain, draw)."""

    @abstractmethod
    def blocks(self, stream: int) -> Iterator[np.ndarray]:
        """Yield a stream's draws in order, in blocks of (draw, name)."""

    @abstractmethod
    def snapshots(self, stream: int) -> list[Snapshot]:
        """Read a stream's snapshots in order. Their draws count from the stream's start."""

    def stated_units(self, name: str) -> str:
        """Return the units that the file itself gives a parameter, or "" if it gives none."""
        return ""

    def place_of(self, stream: int) -> tuple[int, int]:
        """Return the chain, and the draw in it, at which a stream begins."""
        if self.shape[0] == len(self.checkpoints):
            return stream, 0
        return 0, sum(checkpoint.draws for checkpoint in self.checkpoints[:stream])

    @property
    def block_rows(self) -> int:
        """Return the number of draws in a full block."""
        return max(BLOCK_VALUES // len(self.names), 256)
