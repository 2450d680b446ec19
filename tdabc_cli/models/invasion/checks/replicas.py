"""The checks ask two things of the model: surveys simulated at given draws, and the chance of such surveys.

A pattern has a bit for each of a row's sampled quadrats, in order along the road and then away from it.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tdabc_cli.config import AbcSettings
from tdabc_cli.models.invasion.checks.chances import pattern_log_chances
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import RATES, InvasionDraws
from tdabc_cli.models.invasion.process.bits import pack
from tdabc_cli.models.invasion.process.roads import road_records

_EXACT = AbcSettings("pattern")
_BATCH = 16  # the most introductions drawn on a road before looking whether it is full


class Replicas:
    """This serves any design. It scores a survey at a time, through the model's own likelihood."""

    most_surveys = 2_000
    most_scored = 400  # by `log_chances`

    def __init__(self, model: InvasionModel) -> None:
        self.model, self.survey = replace(model, abc=_EXACT), model.survey
        rows = self.survey.rows
        self._order = np.lexsort((rows.offsets, rows.positions, ~self.survey.sampled), axis=1)
        self.bits = np.argsort(self._order, axis=1)  # of each (row, quadrat), in its row's pattern
        self.quadrats = self.survey.sampled.sum(axis=1)
        self.observed, self.full = self._pack(self.survey.presence == 1), self._pack(self.survey.sampled)

    def simulate(self, rng: np.random.Generator, thetas: np.ndarray) -> np.ndarray:
        """Simulate a survey at each row of thetas, and return the patterns as (draw, row)."""
        from tdabc_cli.models.invasion.process.looks import simulate_presence

        tables = simulate_presence(rng, self.survey, self.model.effects, thetas)
        return np.array([self._pack(table == 1) for table in tables])

    def log_chances(self, theta: np.ndarray, patterns: np.ndarray) -> np.ndarray:
        """Give the log chance at theta of each road's record in (survey, row) patterns, as (survey, road)."""
        draw = dict(zip(self.model.parameters, theta[:, None], strict=True))
        chances = []
        for survey in patterns:
            presence = np.where(self.survey.sampled, survey[:, None] >> self.bits & 1, self.survey.presence)
            model = replace(self.model, survey=replace(self.survey, presence=presence.astype(np.int8)))
            chances.append(model.pointwise(draw)["presence"][0])
        return np.array(chances)

    def _pack(self, flags: np.ndarray) -> np.ndarray:
        return pack(np.take_along_axis(flags, self._order, axis=1))


class PlainReplicas(Replicas):
    """This serves the paper's design, many surveys at a time."""

    most_surveys = 20_000
    most_scored = 4_000

    @cached_property
    def _roads(self) -> np.ndarray:
        return road_records(self.model)

    def simulate(self, rng: np.random.Generator, thetas: np.ndarray) -> np.ndarray:
        from tdabc_cli.models.invasion.process.simulator import simulate_patterns

        return simulate_patterns(rng, self._roads, thetas)

    def log_chances(self, theta: np.ndarray, patterns: np.ndarray) -> np.ndarray:
        return pattern_log_chances(self._roads, theta, patterns)


class UncompiledReplicas(PlainReplicas):
    """This simulates the paper's design in NumPy. It is slower, but a run need not compile a simulator."""

    def arrivals(self, thetas: np.ndarray) -> np.ndarray:
        """Give as (draw, road) the introductions expected within ν × age of the transect, since building."""
        draws, ages, transect = InvasionDraws(thetas), self.survey.ages, self.survey.transect
        length = np.ptp(transect.positions) + transect.width + 2 * draws.nu[:, None] * ages
        growth = draws.trend[:, None] * ages
        fading = np.divide(-np.expm1(-growth), growth, out=np.ones_like(growth), where=growth != 0)
        return thetas[:, RATES + self.survey.group_index] * length * ages * fading

    def simulate(self, rng: np.random.Generator, thetas: np.ndarray) -> np.ndarray:
        covered, sampled = self._covered(rng, thetas), self.survey.sampled
        detection = InvasionDraws(thetas).detection[:, None]
        patterns, bits = np.zeros_like(covered), np.maximum(sampled.cumsum(axis=1) - 1, 0)
        for q in range(sampled.shape[1]):
            found = covered >> q & sampled[:, q]
            if (detection < 1).any():
                found &= rng.random(found.shape) < detection
            patterns |= found << bits[:, q]
        return patterns

    def _covered(self, rng: np.random.Generator, thetas: np.ndarray) -> np.ndarray:
        """Draw the quadrats reached, as (draw, road) words with a bit for every quadrat of the transect."""
        draws, near = InvasionDraws(thetas), np.array(self.survey.transect.positions)
        far = near + self.survey.transect.width
        before = pack(np.tri(len(near) + 1, len(near), -1, bool))  # the pattern of the first k quadrats
        remaining = rng.poisson(np.minimum(self.arrivals(thetas), 1e15)).ravel()
        covered, active = np.zeros(len(remaining), np.int64), np.flatnonzero(remaining)
        while active.size:
            counts = np.minimum(remaining[active], _BATCH)
            draw, road = np.divmod(active, len(self.quadrats))
            ages = self.survey.ages[road]
            farthest = np.repeat(draws.nu[draw] * ages, counts)
            share = rng.random(len(farthest))  # of the road's age, since the introduction
            if draws.trend.any():  # the rate s years ago is λ exp(−trend × s)
                growth = np.repeat(draws.trend[draw] * ages, counts)
                np.divide(-np.log1p(share * np.expm1(-growth)), growth, out=share, where=growth != 0)
            x = near[0] - farthest + rng.random(len(share)) * (far[-1] - near[0] + 2 * farthest)
            reach = share * farthest
            blocks = before.take(_count_under(near, x + reach)) & ~before.take(_count_under(far, x - reach))
            covered[active] |= np.bitwise_or.reduceat(blocks, counts.cumsum() - counts)
            remaining[active] -= counts
            active = active[(remaining[active] > 0) & (covered[active] != before[-1])]
        return covered.reshape(len(thetas), -1)


def _count_under(edges: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Do as `np.searchsorted` does, and several times as fast for so few edges."""
    counts = np.zeros(len(places), np.uint8)
    for edge in edges:
        counts += (edge < places).view(np.uint8)
    return counts


def replicas_of(model: InvasionModel) -> Replicas:
    """Pick the fastest that serves the model."""
    return PlainReplicas(model) if model.is_plain else Replicas(model)


def spread_evenly(thetas: np.ndarray, start: int, end: int) -> np.ndarray:
    """Pick the draws for surveys `start` to `end`, so that any stretch of surveys covers the posterior."""
    golden = (np.sqrt(5) - 1) / 2
    return thetas[(np.arange(start, end) * golden % 1 * len(thetas)).astype(int)]
