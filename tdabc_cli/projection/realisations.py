"""Many realisations, each with its own draw of the rates, give the distribution of the invaded area."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from tdabc_cli.models.scenario import Scenario
from tdabc_cli.projection.area import invaded_area
from tdabc_cli.projection.introductions import Discs, Introductions, Network, draw_introductions
from tdabc_cli.projection.strips import cut_into_strips
from tdabc_cli.reading.layers.file import single_parts

OnProgress = Callable[[int, int], None]

_SIDES = 32
_BATCH = 2000  # neighbours along the roads are united first, so few vertices are held at once

_ANGLES = np.linspace(0, 2 * math.pi, _SIDES, endpoint=False)
# A little larger than the inscribed polygon, so that its area is the circle's.
_UNIT_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) * math.sqrt(
    _ANGLES[1] / math.sin(_ANGLES[1])
)


@dataclass(frozen=True, eq=False)
class Realisations:
    """Each of `count` realisations has its own random stream, so any can be made again without keeping it."""

    network: Network
    habitat: shapely.Geometry | None
    scenario: Scenario
    years: Sequence[int]  # ascending
    count: int
    seed: int

    def areas(self, on_progress: OnProgress = lambda done, total: None) -> np.ndarray:
        """Return the invaded square metres, as (realisation, year)."""
        on_progress(0, self.count)
        strips = None if self.habitat is None else cut_into_strips(self.habitat)
        areas = np.empty((self.count, len(self.years)))
        for index in range(self.count):
            rng = self._generator(index)
            introductions = self._introductions(index, rng)
            areas[index] = [invaded_area(introductions.discs(year), strips, rng) for year in self.years]
            on_progress(index + 1, self.count)
        # Once the habitat is full, the error of measurement must not make it shrink or overflow.
        most = np.inf if self.habitat is None else self.habitat.area
        return np.minimum(np.maximum.accumulate(areas, axis=1), most)

    def polygons(
        self, index: int, on_progress: OnProgress = lambda done, total: None
    ) -> dict[int, np.ndarray]:
        """Return one realisation's invaded patches, by year."""
        introductions = self._introductions(index, self._generator(index))
        patches: dict[int, np.ndarray] = {}
        on_progress(0, len(self.years))
        for year in self.years:
            patches[year] = invaded_polygons(introductions.discs(year), self.habitat)
            on_progress(len(patches), len(self.years))
        return patches

    def _generator(self, index: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,)))

    def _introductions(self, index: int, rng: np.random.Generator) -> Introductions:
        scenario, groups = self.scenario, self.network.roads.group_index
        draw = int((index + 0.5) * len(scenario.nu) / self.count)
        if groups is None:
            groups = np.full(len(self.network.start), rng.integers(scenario.rates.shape[1]))
        rates, nu = scenario.rates[draw, groups], float(scenario.nu[draw])
        return draw_introductions(self.network, rates, nu, scenario.clock(draw), self.years[-1], rng)


def median_realisation(areas: np.ndarray) -> int:
    """Return the index of the realisation with the median area in the last year."""
    return int(np.argsort(areas[:, -1], kind="stable")[len(areas) // 2])


def invaded_polygons(discs: Discs, habitat: shapely.Geometry | None) -> np.ndarray:
    """Return the separate patches of the union of the discs, cut to the habitat."""
    centres = np.column_stack([discs.x, discs.y])
    batches = [slice(start, start + _BATCH) for start in range(0, len(centres), _BATCH)]
    invaded = shapely.union_all([_union(centres[batch], discs.radius[batch]) for batch in batches])
    if habitat is not None:
        invaded = shapely.intersection(invaded, habitat)
    return single_parts(np.array([invaded]), dimension=2)[0]


def _union(centres: np.ndarray, radius: np.ndarray) -> shapely.Geometry:
    return shapely.union_all(shapely.polygons(centres[:, None] + radius[:, None, None] * _UNIT_DISC))
