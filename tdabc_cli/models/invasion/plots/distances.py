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

_PIECE = 50.0  # m at most, so that the nearest piece is among those whose middles are nearest
_CANDIDATES = 8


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
    ranks = list(range(1, min(_CANDIDATES, len(pieces)) + 1))
    near = pieces[KDTree(midpoints(pieces)).query(points, ranks)[1]]
    looks = np.zeros((len(points), 1), LOOK)
    looks["x"], looks["y"] = points[:, :1], points[:, 1:]
    distances = least_distances(near, looks)
    best = np.arange(len(points)), distances.argmin(axis=1)
    return Nearest(near["road"][best], distances[best])
