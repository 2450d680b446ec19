"""Snapshots: every road's introductions at one draw."""

from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

NOT_LISTED = -1  # the count of a road with too many introductions to store
_MOST_SNAPSHOTS = 256  # a chain
_SNAPSHOT_SITES = 100_000  # a chain, over all its snapshots


def snapshot_stride(draws: int, sites: int) -> int:
    """A power of two, so that a longer run's snapshots are among those that a shorter one would take."""
    most = min(max(_SNAPSHOT_SITES // max(sites, 1), 2), _MOST_SNAPSHOTS)
    return 1 << (max(draws - 1, 0) // most).bit_length()


@dataclass(frozen=True, eq=False)
class Snapshot:
    position: int  # among the chain's kept iterations; the same as `draw`, except for rejection
    draw: int
    counts: np.ndarray  # by road
    points: np.ndarray  # (introduction, coordinate), road after road

    def points_on(self, road: int) -> np.ndarray | None:
        if self.counts[road] == NOT_LISTED:
            return None
        start = np.maximum(self.counts[:road], 0).sum()
        return self.points[start : start + self.counts[road]]

    def write(self, file: BinaryIO) -> None:
        header = [self.position, self.draw, len(self.counts), *self.points.shape]
        file.write(np.concatenate([header, self.counts]).astype("<i8").tobytes())
        file.write(self.points.astype("<f8").tobytes())

    @classmethod
    def read(cls, file: BinaryIO) -> "Snapshot":
        position, draw, roads, rows, columns = np.frombuffer(file.read(5 * 8), "<i8").tolist()
        counts = np.frombuffer(file.read(roads * 8), "<i8")
        return cls(
            position, draw, counts, np.frombuffer(file.read(rows * columns * 8), "<f8").reshape(rows, columns)
        )
