"""A site's latent points, such as a road's introductions, are gathered over a chain's snapshots."""

from dataclasses import dataclass

import numpy as np

from tdabc_cli.store.chain import Chain
from tdabc_cli.store.snapshots import NOT_LISTED

_MOST_UNLISTED = 0.05  # of the snapshots


@dataclass(frozen=True, eq=False)
class SitePoints:
    """This holds one site's points, from every snapshot that lists them."""

    points: np.ndarray  # (point, coordinate)
    snapshot: np.ndarray  # of each point
    counts: np.ndarray  # by snapshot


class LatentPoints:
    """This holds a chain's snapshots, each with its place among the draws."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        placed = chain.snapshots()
        self._places, self._snapshots = list(placed), list(placed.values())

    def __len__(self) -> int:
        return len(self._snapshots)

    def values(self, name: str) -> np.ndarray:
        """Return a parameter's value at each snapshot."""
        rows, draws = np.transpose(self._places)
        return self._chain[name][rows, draws]

    def busiest(self) -> list[int]:
        """Return the sites' indices, from the one with most points listed."""
        totals = np.maximum([snapshot.counts for snapshot in self._snapshots], 0).sum(axis=0)
        return np.argsort(-totals, kind="stable").tolist()

    def is_listed(self, site: int) -> bool:
        """Say whether 95% of the snapshots or more list this site's points, and so are a fair sample."""
        return (
            bool(self) and np.mean([s.counts[site] == NOT_LISTED for s in self._snapshots]) <= _MOST_UNLISTED
        )

    def everywhere(self) -> tuple[np.ndarray, int]:
        """Give every snapshot's points at the sites that are fairly listed, and count the other sites."""
        counts = np.array([snapshot.counts for snapshot in self._snapshots])
        listed = (counts == NOT_LISTED).mean(axis=0) <= _MOST_UNLISTED
        points = [s.points[np.repeat(listed, np.maximum(s.counts, 0))] for s in self._snapshots]
        return np.concatenate(points), int((~listed).sum())

    def on(self, site: int) -> SitePoints:
        """Gather a site's points, leaving out the snapshots in which it was too crowded to list."""
        listed = {
            i: points for i, s in enumerate(self._snapshots) if (points := s.points_on(site)) is not None
        }
        counts = np.array([len(points) for points in listed.values()])
        return SitePoints(np.concatenate(list(listed.values())), np.repeat(list(listed), counts), counts)
