"""What a finished chain file and an unfinished run have in common, to a reader."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from tdabc_cli.model.config import Config
from tdabc_cli.store.checkpoint import Checkpoint
from tdabc_cli.store.snapshots import Snapshot

BLOCK_VALUES = 1 << 19  # moved at a time, so that memory does not grow with a chain's length


class Source(ABC):
    """Stored draws. A stream is a chain as it was run: rejection's streams are shown as one chain."""

    config: Config | None  # None for a file that another program wrote
    version: str | None
    names: list[str]  # every stored scalar
    shape: tuple[int, int]  # chains, draws
    checkpoints: list[Checkpoint]  # one for each stream

    @abstractmethod
    def values(self, name: str, step: int) -> np.ndarray:
        """Every step-th draw, as (chain, draw)."""

    @abstractmethod
    def blocks(self, stream: int) -> Iterator[np.ndarray]:
        """A stream's draws in order, as (draw, name)."""

    @abstractmethod
    def snapshots(self, stream: int) -> list[Snapshot]: ...

    def place_of(self, stream: int) -> tuple[int, int]:
        """The chain, and the draw in it, at which a stream begins."""
        if self.shape[0] == len(self.checkpoints):
            return stream, 0
        return 0, sum(checkpoint.draws for checkpoint in self.checkpoints[:stream])

    @property
    def block_rows(self) -> int:
        return max(BLOCK_VALUES // len(self.names), 256)
