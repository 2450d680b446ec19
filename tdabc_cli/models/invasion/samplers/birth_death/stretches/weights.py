"""Weigh a road's stretches under the prior, and simulate them.

No introduction touches a gap, which is a quadrat that is not covered. Of the others, let m(l) be the number
expected to touch quadrat q and end at l. A stretch that begins at q ends at l with the chance
exp(-m(q) - ... - m(l - 1)) (1 - exp(-m(l))). Different stretches draw on disjoint parts of the horizon, so
their chances multiply.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.models.invasion.process.bits import block_of, count_of, first_of, last_of
from tdabc_cli.models.invasion.process.geometry import NO_NEIGHBOUR, shape_area
from tdabc_cli.models.invasion.samplers.birth_death.stretches.state import Site

_SMALL = 1e-30  # chances are multiplied down to this, since a log for each would cost more than all the rest


@inline
def mean_count(site: Site, before: int, first: int, last: int, beyond: int) -> float:
    """Return how many introductions are expected to touch `first` and `last`, but not `before` or `beyond`.

    `before` may be -1, and `beyond` the number of quadrats: there is then none to avoid on that side.
    """
    road = site.road
    left = road.near[first] - road.near[before] if before >= 0 else NO_NEIGHBOUR
    right = road.near[beyond] - road.near[last] if beyond < road.quadrats else NO_NEIGHBOUR
    shape = road.near[last] - road.near[first] - road.width, min(left, right), max(left, right)
    return site.rate * shape_area(shape, road.age, site.nu, site.pace, site.trend)


@inline
def without_first(pattern: int) -> int:
    """Return a pattern less its first quadrat. Subtracting 1 would overflow at the last of 64."""
    return pattern ^ 1 << first_of(pattern)


@inline
def next_in(road: Record, pattern: int, quadrat: int) -> int:
    """Return a pattern's first quadrat after this one, or the number of quadrats if it has none."""
    later = pattern & road.full & -2 << quadrat
    return first_of(later) if later != 0 else road.quadrats


@inline
def previous_in(pattern: int, quadrat: int) -> int:
    """Return a pattern's last quadrat before this one, or -1 if it has none."""
    earlier = pattern & ~(-1 << quadrat)
    return last_of(earlier) if earlier != 0 else -1


@inline
def cover_chance(site: Site, start: int, first: int, gap: int) -> float:
    """Return the chance that an introduction within the run from `start` up to `gap` touches `first`."""
    return _chance_of_any(mean_count(site, start - 1, first, first, gap))


@routine
def log_weight(site: Site, covered: int, cuts: int, near: int) -> float:
    """Return the log prior chance of this cover and these cuts.

    Factors that do not involve the quadrats in `near` may be left out. They cancel between two states that
    differ nowhere else.
    """
    road = site.road
    logs, product = -mean_count_on_gaps(site, covered, near), 1.0
    left, ends = cuts | covered & ~(covered << 1), cuts | ~covered
    while left != 0:
        first = first_of(left)
        left = without_first(left)
        before, after = previous_in(~covered, first), next_in(road, ends, first)
        if near & block_of(max(before, 0), min(after, road.quadrats - 1)):
            if after > first + 1:
                logs -= mean_count(site, before, first, first, after - 1)
            product *= _chance_of_any(mean_count(site, before, first, after - 1, after))
            if product < _SMALL:
                logs, product = logs + np.log(product), 1.0
    return logs + np.log(product)


@routine
def mean_count_on_gaps(site: Site, covered: int, near: int) -> float:
    """Return how many introductions are expected to touch a gap. `near` is as for `log_weight`."""
    road, total = site.road, 0.0
    gaps = left = road.full & ~covered
    if road.evenly_spaced and gaps & gaps << 1:
        total = count_of(gaps & gaps << 1) * mean_count(site, 0, 1, 1, road.quadrats)
        left &= ~(gaps << 1)
    while left != 0:
        gap = first_of(left)
        left = without_first(left)
        before = previous_in(gaps, gap)
        if near & block_of(max(before, 0), gap):
            total += mean_count(site, before, gap, gap, road.quadrats)
    return total


@inline
def draw_stretch(rng: Generator, site: Site, start: int, first: int, gap: int, chance: float) -> int:
    """Simulate a stretch from `first`, given that there is one, and return the quadrat after it.

    `chance` is its `cover_chance`. In the order of their ends the introductions arrive as a Poisson process,
    and the stretch ends where the first one falls.
    """
    after = first + 1
    if after < gap:
        arrival = -math.log(1 - rng.random() * chance)
        while after < gap and mean_count(site, start - 1, first, first, after) <= arrival:
            after += 1
    return after


@routine
def trace_run(rng: Generator, site: Site, start: int, gap: int, cuts: int, afresh: bool) -> tuple[int, float]:
    """Go through the run from `start` up to `gap` by its stretches: simulated `afresh`, or else as in `cuts`.

    Return the run's cuts and their log importance weight. The simulation is made to cover each quadrat that
    it comes to, so the weight is the product of the chances that it would have done so by itself.
    """
    first, made = start, 0
    logs, product = 0.0, 1.0
    while first < gap:
        chance = cover_chance(site, start, first, gap)
        made, product = made | 1 << first, product * chance
        if product < _SMALL:
            logs, product = logs + np.log(product), 1.0
        if afresh:
            first = draw_stretch(rng, site, start, first, gap, chance)
        else:
            first = next_in(site.road, cuts, first)
    return made & ~(1 << start), logs + np.log(product)


@inline
def _chance_of_any(mean: float) -> float:
    return 1 - math.exp(-mean) if mean > 1e-4 else mean * (1 - mean * (0.5 - mean / 6))  # quicker than expm1
