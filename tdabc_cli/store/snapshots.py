"""A snapshot holds every site's latent points, such as each road's introductions, at one draw."""

from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

NOT_LISTED = -1  # the count of a site with too many points to store
_MOST_SNAPSHOTS = 256  # a chain
_SNAPSHOT_SITES = 100_000  # a chain, over all its snapshots


def snapshot_stride(draws: int, sites: int) -> int:
    """Return the number of kept iterations between a chain's snapshots.

    It is a power of two, so that a longer run's snapshots are among those that a shorter one would take.
    """
    most = min(max(_SNAPSHOT_SITES // max(sites, 1), 2), _MOST_SNAPSHOTS)
    return 1 << (max(draws - 1, 0) // most).bit_length()


@dataclass(frozen=True, eq=False)
class Snapshot:
    """This holds the latent points of every site at one draw."""

    position: int  # among the chain's kept iterations; the same as `draw`, except for rejection
    draw: int
    counts: np.ndarray  # by site
    points: np.ndarray  # (point, coordinate), site after site

    def points_on(self, site: int) -> np.ndarray | None:
        """Return a site's points as (point, coordinate), or None if they were too many to list."""
        if self.counts[site] == NOT_LISTED:
            return None
        start = np.maximum(self.counts[:site], 0).sum()
        return self.points[start : start + self.counts[site]]

    def write(self, file: BinaryIO) -> None:
        """Append a header of five integers, the counts and the points, as little-endian 64-bit numbers."""
        header = [self.position, self.draw, len(self.counts), *self.points.shape]
        file.write(np.concatenate([header, self.counts]).astype("<i8").tobytes())
        file.write(self.points.astype("<f8").tobytes())

    @classmethod
    def read(cls, file: BinaryIO) -> "Snapshot":
        """Read the next snapshot that `write` put in the file."""
        position, draw, sites, rows, columns = np.frombuffer(file.read(5 * 8), "<i8").tolist()
        counts = np.frombuffer(file.read(sites * 8), "<i8")
        points = np.frombuffer(file.read(rows * columns * 8), "<f8").reshape(rows, columns)
        return cls(position, draw, counts, points)
