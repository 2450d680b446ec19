"""Measure from plots to the roads: the nearest one, and the slowest spread that could have come from any."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from tdabc_cli.models.invasion.plots.survey import Network, Plots
from tdabc_cli.models.invasion.samplers.looks.design import (
    LOOK,
    bisected,
    least_distances,
    midpoints,
    pieces_between,
)

_PIECE = 50.0  # m at most, so that no part of a piece is far from its middle
_FIRST_CANDIDATES = 8
_CLOSE_ENOUGH = 0.005  # of a distance; it ends the search at once for a point far from every road


class Nearest(NamedTuple):
    """This holds each point's nearest road, and its distance in metres."""

    road: np.ndarray
    distance: np.ndarray


class RoadFinder:
    """A finder answers questions of distance about one network."""

    def __init__(self, network: Network) -> None:
        starts, ends, road = network.stretches
        stretches = pieces_between(starts, ends, network.built[road], road)
        self._pieces = bisected(stretches, lambda pieces: np.full(len(pieces), _PIECE))

    def nearest(self, points: np.ndarray) -> Nearest:
        """Find the nearest road to each of (point, 2), whenever it was built."""
        return _nearest(self._pieces, points)

    def needed_nu(self, plots: Plots) -> np.ndarray:
        """Give the least spread, in m/yr, that reaches each presence in time. It is 0 for the other rows."""
        rows, built = np.flatnonzero(plots.presence == 1), self._pieces["built"]
        needed = np.where(plots.presence == 1, np.inf, 0.0)
        for year in np.unique(built):
            later = rows[plots.years[rows] > year]
            distance = _nearest(self._pieces[built == year], plots.points[later]).distance
            pace = np.maximum(distance - plots.radius, 0) / (plots.years[later] - year)
            needed[later] = np.minimum(needed[later], pace)
        return needed


def _nearest(pieces: np.ndarray, points: np.ndarray) -> Nearest:
    """Try ever more of the pieces whose middles are nearest, until no other could be nearer."""
    tree, looks = KDTree(midpoints(pieces)), np.zeros((len(points), 1), LOOK)
    looks["x"], looks["y"] = points[:, :1], points[:, 1:]
    found = Nearest(np.zeros(len(points), np.int64), np.zeros(len(points)))
    unsure, count = np.arange(len(points)), _FIRST_CANDIDATES
    while len(unsure):
        middles, index = tree.query(points[unsure], list(range(1, min(count, len(pieces)) + 1)))
        distances = least_distances(pieces[index], looks[unsure])
        best = np.arange(len(unsure)), distances.argmin(axis=1)
        found.road[unsure], found.distance[unsure] = pieces["road"][index[best]], distances[best]
        could_be_nearer = middles[:, -1] - _PIECE / 2 < (1 - _CLOSE_ENOUGH) * distances[best]
        unsure, count = unsure[could_be_nearer & (count < len(pieces))], 4 * count
    return found
