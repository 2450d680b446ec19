"""Rebuild a road for a trial theta, and weigh it against the road as it is.

Several roads are simulated at the trial theta, and one is chosen by its importance weight. The ratio is their
summed weight over that of as many at the present theta, of which the present road is one (Andrieu, Doucet
and Holenstein 2010).
"""

import math

from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.metropolis import accept
from tdabc_cli.models.invasion.process.bits import block_of, count_of, first_of, runs_of
from tdabc_cli.models.invasion.samplers.birth_death.stretches.state import Site
from tdabc_cli.models.invasion.samplers.birth_death.stretches.weights import (
    mean_count_on_gaps,
    next_in,
    trace_run,
    without_first,
)


@routine
def rebuild_road(rng: Generator, now: Site, then: Site, tries: int, shuffles: int) -> float:
    """Set a road's `trial_covered` and `trial_cuts`, and return its part of the log ratio.

    Each run is simulated `tries` times. If `shuffles` is 0 the cover stays. Otherwise that many are drawn
    with the same runs and count, which the data must be unable to tell apart.
    """
    held, old, new = now.held, -math.inf, -math.inf
    for turn in range(max(shuffles, 1)):
        covered = held.covered if turn == 0 else _shuffled(rng, now.road, held.covered)
        old = _log_sum(old, _build(rng, now, covered, tries, turn == 0)[1])
        covered = held.covered if shuffles == 0 else _shuffled(rng, now.road, held.covered)
        cuts, weight = _build(rng, then, covered, tries, False)
        new = _log_sum(new, weight)
        if turn == 0 or accept(rng, weight - new):
            held.trial_covered, held.trial_cuts = covered, cuts
    return new - old


@routine
def _build(rng: Generator, site: Site, covered: int, tries: int, present: bool) -> tuple[int, float]:
    """Return cuts for a cover, and their log weight. If `present`, each run's first try is the road's own."""
    left, cuts, total = covered & ~(covered << 1), 0, -mean_count_on_gaps(site, covered, site.road.full)
    while left != 0:
        start = first_of(left)
        left = without_first(left)
        gap = next_in(site.road, ~covered, start)
        chosen, summed = 0, -math.inf
        for turn in range(tries if gap > start + 1 else 1):
            made, weight = trace_run(rng, site, start, gap, site.held.cuts, turn > 0 or not present)
            summed = _log_sum(summed, weight)
            if turn == 0 or accept(rng, weight - summed):
                chosen = made
        cuts, total = cuts | chosen, total + summed - (math.log(tries) if gap > start + 1 else 0.0)
    return cuts, total


@routine
def _shuffled(rng: Generator, road: Record, covered: int) -> int:
    """Draw uniformly from the covers that have as many runs and quadrats as this one.

    The runs take distinct places among the gaps, and share out the quadrats. Both are drawn in one pass, by
    selection sampling.
    """
    runs, count, shuffled, first = runs_of(covered), count_of(covered), 0, 0
    for places in range(road.quadrats - count + 1, 0, -1):
        if rng.random() * places < runs:
            length = 1
            while length < count and rng.random() * (count - length) >= runs - 1:
                length += 1
            shuffled |= block_of(first, first + length - 1)
            first, runs, count = first + length, runs - 1, count - length
        first += 1
    return shuffled


@inline
def _log_sum(one: float, other: float) -> float:
    low, high = min(one, other), max(one, other)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))
