"""Many realisations, each with its own draw of the rates, give the distribution of the invaded area."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, repeat

import numpy as np
import shapely

from tdabc_cli.models.scenario import Clock, Past, Scenario
from tdabc_cli.projection.area import invaded_areas
from tdabc_cli.projection.arrivals import Period, periods
from tdabc_cli.projection.introductions import Discs, Introductions, Network, draw_introductions
from tdabc_cli.projection.strips import cut_into_strips
from tdabc_cli.reading.layers.file import single_parts

OnProgress = Callable[[int, int], None]

_SWEEPS = 10  # of the sampler, between realisations given the plots
_SIDES = 32
_BATCH = 2000  # neighbours along the roads are united first, so few vertices are held at once

_ANGLES = np.linspace(0, 2 * math.pi, _SIDES, endpoint=False)
# A little larger than the inscribed polygon, so that its area is the circle's.
_UNIT_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) * math.sqrt(
    _ANGLES[1] / math.sin(_ANGLES[1])
)


@dataclass(frozen=True, eq=False)
class Realisations:
    """Each of `count` realisations has its own random stream, so any can be made again without keeping it.

    Given plots, what came before the last look is drawn by the sampler, from one stream for all.
    """

    network: Network
    habitat: shapely.Geometry | None
    scenario: Scenario
    years: Sequence[int]  # ascending
    count: int
    seed: int
    arrivals: Mapping[int, float] = field(default_factory=dict)  # the factor on λ from each year on

    def areas(self, on_progress: OnProgress = lambda done, total: None) -> np.ndarray:
        """Return the invaded square metres, as (realisation, year)."""
        return self.areas_by_region([], on_progress)[0, 0]

    def areas_by_region(
        self, zones: Sequence[shapely.Geometry], on_progress: OnProgress = lambda done, total: None
    ) -> np.ndarray:
        """Return the invaded square metres, as (region, future, realisation, year).

        The regions are the habitat and then each of `zones`, which may be empty. The futures are the one
        asked for and, if arrivals change, the one in which they do not.
        """
        on_progress(0, self.count)
        strips = {0: None if self.habitat is None else cut_into_strips(self.habitat)} | {
            region: cut_into_strips(zone, 1 / len(zones)) for region, zone in enumerate(zones, 1) if zone.area
        }
        areas = np.zeros((1 + len(zones), 1 + bool(self.arrivals), self.count, len(self.years)))
        for index, past in enumerate(self._pasts(_SWEEPS)):
            rng = self._generator(index)
            futures = self._futures(index, rng, past)
            discs = [[future.discs(year) for future in futures] for year in self.years]
            for region, land in strips.items():
                areas[region, :, index] = np.transpose([invaded_areas(sets, land, rng) for sets in discs])
            on_progress(index + 1, self.count)
        # Once the habitat is full, the error of measurement must not make it shrink or overflow.
        most = np.array([np.inf if land is None else land.area for land in (self.habitat, *zones)])
        return np.minimum(np.maximum.accumulate(areas, axis=-1), most[:, None, None, None])

    def polygons(
        self, index: int, on_progress: OnProgress = lambda done, total: None
    ) -> dict[int, np.ndarray]:
        """Return one realisation's invaded patches, by year."""
        past = next(islice(self._pasts(_SWEEPS), index, None))
        introductions = self._futures(index, self._generator(index), past)[0]
        patches: dict[int, np.ndarray] = {}
        on_progress(0, len(self.years))
        for year in self.years:
            patches[year] = invaded_polygons(introductions.discs(year), self.habitat)
            on_progress(len(patches), len(self.years))
        return patches

    def invasions(self, sweeps: int) -> Iterator[Introductions]:
        """Yield each realisation's introductions. Given plots, they are so many `sweeps` apart."""
        for index, past in enumerate(self._pasts(sweeps)):
            yield self._futures(index, self._generator(index), past)[0]

    def _pasts(self, sweeps: int) -> Iterator[Past | None]:
        fitted = self.scenario.fitted
        return islice(fitted.pasts(self.seed, sweeps) if fitted else repeat(None), self.count)

    def _generator(self, index: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,)))

    def _drawn_rates(self, index: int, rng: np.random.Generator) -> tuple[Network, np.ndarray, float, Clock]:
        """Settle the years built, each line's λ, ν and the trend."""
        scenario, network, groups = self.scenario, self.network, self.network.roads.group_index
        draw = int((index + 0.5) * len(scenario.nu) / self.count)
        if groups is None:
            groups = np.full(len(network.start), rng.integers(scenario.rates.shape[1]))
        if np.any(network.roads.leeway):
            network = network.dated(rng.random(network.roads.feature.max() + 1))
        rates, roads = scenario.rates[draw, groups], network.roads
        if scenario.differences:
            assert roads.covariates is not None
            rates *= scenario.differences.factors(draw, roads.covariates, rng)[roads.feature]
        return network, rates, float(scenario.nu[draw]), scenario.clock(draw)

    def _futures(self, index: int, rng: np.random.Generator, past: Past | None) -> list[Introductions]:
        """Draw the introductions and, if arrivals change, their pair with no change; see `arrivals`."""
        if past and (fitted := self.scenario.fitted):
            roads = self.network.roads
            network = self.network.built_in(np.maximum(roads.built, fitted.years.max()))
            rates, nu, clock = past.rates[roads.feature], past.nu, Clock()
            shared = [Introductions(past.x, past.y, past.year, nu)]
        else:
            (network, rates, nu, clock), shared = self._drawn_rates(index, rng), []

        def arrivals(period: Period, factor: float) -> Introductions:
            opened = network.built_in(np.maximum(network.roads.built, period.start))
            until = min(period.end, self.years[-1])
            return draw_introductions(opened, factor * rates, nu, clock, until, rng)

        spans = periods(self.arrivals)
        shared += [arrivals(period, min(period.factor, 1)) for period in spans]
        if not self.arrivals:
            return [Introductions.joined(shared)]
        added = [arrivals(period, period.factor - 1) for period in spans if period.factor > 1]
        stopped = [arrivals(period, 1 - period.factor) for period in spans if period.factor < 1]
        return [Introductions.joined(shared + added), Introductions.joined(shared + stopped)]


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
