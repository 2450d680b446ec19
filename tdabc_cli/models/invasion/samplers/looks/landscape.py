"""Plots become looks among roads that may run anywhere in the plane."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from tdabc_cli.models.invasion.samplers.looks.design import Design, bisected, midpoints

FINENESS = 0.3  # a piece's greatest length over its distance from the nearest plot
_FINEST = 1.0  # m; pieces grow no finer for a plot that is nearer the road, unless plots are closer still
_BLOCK = 2_000  # pieces


class Landscape(Design):
    """A piece is short beside its distance from any plot, so that distances along it are nearly linear."""

    widest_step = 0.4
    most_cuts = 24

    def __init__(
        self,
        looks: np.ndarray,
        present: np.ndarray,
        names: Sequence[str],
        stretches: np.ndarray,
        roads: int,
        needed_nu: np.ndarray,
        year: float,
        fineness: float = FINENESS,
    ) -> None:
        """Take LOOK and PIECE records, the least nu that reaches each look, and the survey's year."""
        spots, place = np.unique(np.column_stack([looks["x"], looks["y"]]), axis=0, return_inverse=True)
        # What reaches a hard place tends to reach the easy ones about it, so the hardest found the teams.
        # Going road by road, as the pieces do, keeps a large map's sweep within the processor's cache.
        hardness, road = np.zeros(len(spots)), np.zeros(len(spots), np.int64)
        np.maximum.at(hardness, place.ravel(), np.where(present, needed_nu, 0))
        road[place.ravel()] = looks["road"]
        rank = np.argsort(np.lexsort((-hardness, road)))
        super().__init__(looks, present, rank[place.ravel()], names, roads)

        tree, radius = KDTree(spots), float(looks["radius"].max())
        spacing = float(np.median(tree.query(spots, [2])[0]))
        finest = min(_FINEST, spacing / 10)

        def longest(pieces: np.ndarray) -> np.ndarray:
            nearest = tree.query(midpoints(pieces))[0]
            return fineness * np.maximum(np.minimum(nearest, np.abs(nearest - radius)), finest)

        self.pieces, self._radius, self._year = bisected(stretches, longest), radius, year
        self._tree = KDTree(np.column_stack([self.looks["x"], self.looks["y"]]))
        self._nearest = tree.query(midpoints(self.pieces))[0]
        creeping = min(spacing, 100) / (10 * max(-self.pieces["built"].min(), 1))
        self.least_nu = float(max(hardness.max(), creeping))

    def candidates(self, nu: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        ages = self.looks["time"].max() - self.pieces["built"]
        radii = nu * ages + self._radius + self.pieces["length"]
        near = np.flatnonzero((ages > 0) & (self._nearest < radii))
        for block in np.array_split(near, len(near) // _BLOCK + 1):
            found = self._tree.query_ball_point(
                midpoints(self.pieces[block]), radii[block], return_sorted=True
            )
            yield np.repeat(block, list(map(len, found))), np.fromiter(chain.from_iterable(found), np.int64)

    def extents(self, reach: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(len(self.pieces)), np.ones(len(self.pieces))

    def coordinates(self, x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
        return np.column_stack([x, y, self._year + time])
