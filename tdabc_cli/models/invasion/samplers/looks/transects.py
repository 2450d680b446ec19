"""A survey's quadrats become looks, each beside an endless straight road of its own along the x axis."""

from collections.abc import Iterator

import numpy as np

from tdabc_cli.models.invasion.samplers.looks.design import (
    LOOK,
    Design,
    bisected,
    midpoints,
    pieces_between,
)
from tdabc_cli.models.invasion.survey import Survey

FINENESS = 0.25  # a piece's greatest length over its distance from the nearest quadrat off the road
_BEYOND_THE_ENDS = 16.0 ** np.arange(2, 9)  # m, at which a road is cut; the last is four million km
_ROADS_APART = 1e15  # m, on a third axis, so that one tree finds the nearest look on each road
_BLOCK = 500_000  # pairs


class Transects(Design):
    """The road is cut at every quadrat's edges, so distances to quadrats on the road are exactly linear."""

    widest_step = 1.5

    def __init__(self, survey: Survey, fineness: float = FINENESS) -> None:
        rows, roads, width = survey.rows, len(survey.names), survey.transect.width
        row, quadrat = np.nonzero(survey.sampled)
        looks = np.zeros(len(row), LOOK)
        looks["x"], looks["y"] = rows.positions[row, quadrat] + width / 2, rows.offsets[row, quadrat]
        looks["half_width"], looks["time"], looks["road"] = width / 2, -rows.lag[row], rows.road[row]
        spots = np.column_stack([looks["road"], -looks["y"], looks["x"]])
        place = np.unique(spots, axis=0, return_inverse=True)[1].ravel()
        labels = survey.labels
        names = [
            f"quadrat {q + 1} of road {labels[rows.road[r]]} at age {survey.ages[r]:g}"
            for r, q in zip(row, quadrat, strict=True)
        ]
        super().__init__(looks, survey.presence[row, quadrat] == 1, place, names, roads)

        self.built = built = np.zeros(roads)  # by road
        built[rows.road] = -rows.lag - survey.ages
        self._first, self._last = np.full(roads, np.inf), np.full(roads, -np.inf)
        np.minimum.at(self._first, looks["road"], looks["x"] - width / 2)
        np.maximum.at(self._last, looks["road"], looks["x"] + width / 2)
        unseen = np.isinf(self._first)  # such a road is still needed, for a forecast
        self._first[unseen] = self._last[unseen] = 0.0
        self.pieces = _finer_near_offsets(self._cut_at_edges(looks, built), looks, fineness)

        self.most_cuts = int(np.bincount(self.looks["road"]).max(initial=0) + 2) ** 2
        found = self.looks[: self.presences]
        ages = found["time"] - built[found["road"]]
        needed = np.abs(found["y"][ages > 0]) / ages[ages > 0]
        # From above, a chain must split every long patch on its way down. From below they merge freely.
        steps = np.diff(np.unique(looks["x"]))
        creeping = (np.median(steps) if len(steps) else 1.0) / (2 * max(-built.min(), 1))
        self.least_nu = float(max(needed.max(initial=0), creeping))

    def candidates(self, nu: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        low, high = self.extents(nu * (self.looks["time"].max(initial=0) - self.pieces["built"]))
        near = np.flatnonzero(high > low)
        by_road = np.argsort(self.looks["road"], kind="stable")
        starts = np.searchsorted(self.looks["road"][by_road], np.arange(len(self.found) + 1))
        road = self.pieces["road"]
        for block in np.array_split(near, np.diff(starts)[road[near]].sum() // _BLOCK + 1):
            counts = np.diff(starts)[road[block]]
            within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            yield np.repeat(block, counts), by_road[np.repeat(starts[road[block]], counts) + within]

    def extents(self, reach: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        x, road, length = self.pieces["x"], self.pieces["road"], self.pieces["length"]
        low, high = (self._first[road] - reach - x) / length, (self._last[road] + reach - x) / length
        return np.clip(low, 0, 1), np.clip(high, 0, 1)

    def coordinates(self, x: np.ndarray, y: np.ndarray, time: np.ndarray) -> np.ndarray:
        return np.column_stack([x, -time])

    def _cut_at_edges(self, looks: np.ndarray, built: np.ndarray) -> np.ndarray:
        beyond = np.hstack([self._first[:, None] - _BEYOND_THE_ENDS, self._last[:, None] + _BEYOND_THE_ENDS])
        road = np.concatenate(
            [looks["road"], looks["road"], np.repeat(np.arange(len(built)), beyond.shape[1])]
        )
        x = np.concatenate(
            [looks["x"] - looks["half_width"], looks["x"] + looks["half_width"], beyond.ravel()]
        )
        order = np.lexsort((x, road))
        road, points = road[order], np.column_stack([x[order], np.zeros(len(x))])
        joined = np.flatnonzero(road[:-1] == road[1:])
        return pieces_between(points[joined], points[joined + 1], built[road[joined]], road[joined])


def _finer_near_offsets(pieces: np.ndarray, looks: np.ndarray, fineness: float) -> np.ndarray:
    """Cut the pieces further where the distance to a quadrat off the road curves."""
    off = looks[looks["y"] != 0]
    if not len(off):
        return pieces
    from scipy.spatial import KDTree

    edges = [off["x"] - off["half_width"], off["x"] + off["half_width"]]
    tree = KDTree(np.vstack([np.column_stack([x, off["y"], off["road"] * _ROADS_APART]) for x in edges]))

    finest = (
        np.median(np.abs(off["y"])) / 4
    )  # errors are in proportion to distance, so nearer ones matter little

    def longest(some: np.ndarray) -> np.ndarray:
        nearest = tree.query(np.column_stack([midpoints(some), some["road"] * _ROADS_APART]))[0]
        return fineness * np.maximum(nearest, finest)

    return bisected(pieces, longest)
