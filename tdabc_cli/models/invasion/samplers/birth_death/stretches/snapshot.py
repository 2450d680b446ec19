"""Draw all of a road's introductions, given its stretches."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.engine.sampler import MOST_LISTED
from tdabc_cli.models.invasion.process.bits import block_of, first_of
from tdabc_cli.models.invasion.process.geometry import draw_in_cell, draw_introduction, horizon_area
from tdabc_cli.models.invasion.process.target import Target
from tdabc_cli.models.invasion.samplers.birth_death.stretches.state import Site, State, joints_of, site_at
from tdabc_cli.models.invasion.samplers.birth_death.stretches.weights import (
    mean_count,
    next_in,
    previous_in,
    without_first,
)
from tdabc_cli.store.snapshots import NOT_LISTED

_MOST_SIMULATED = 10 * MOST_LISTED


def complete_introductions(rng: Generator, target: Target, state: State) -> tuple[np.ndarray, np.ndarray]:
    """Return each road's number of introductions, and their (x, s) rows end to end.

    A road with over MOST_LISTED has the count NOT_LISTED, and no rows.
    """
    counts, kept = np.zeros(len(target.roads), np.int64), [np.empty((0, 2))]
    points, r = np.empty((4 * MOST_LISTED, 2)), 0
    while r < len(counts):
        r, filled = _fill_roads(rng, target, state, r, counts, points)
        kept.append(points[:filled].copy())
    return counts, np.concatenate(kept)


@kernel
def _fill_roads(
    rng: Generator, target: Target, state: State, r: int, counts: np.ndarray, points: np.ndarray
) -> tuple[int, int]:
    """Fill in roads from number r while another must fit, and return the next road and the rows used."""
    filled = 0
    while r < len(counts) and filled + MOST_LISTED <= len(points):
        site = site_at(target.roads[r], state.roads[r], state.theta)
        counts[r] = _fill_road(rng, site, points[filled : filled + MOST_LISTED]) if site.held.covered else 0
        r, filled = r + 1, filled + max(counts[r], 0)
    return r, filled


@inline
def _fill_road(rng: Generator, site: Site, points: np.ndarray) -> int:
    """Draw those that span each stretch, at least one; then the prior's that touch no start and no gap."""
    road, covered = site.road, site.held.covered
    starts, count = site.held.cuts | ~joints_of(covered), 0  # of the stretches and the gaps
    expected = site.rate * horizon_area(road, site.nu, site.trend)
    if expected > _MOST_SIMULATED:
        return NOT_LISTED
    left = starts & covered
    while left != 0:
        first = first_of(left)
        left = without_first(left)
        before, after = previous_in(~covered, first), next_in(road, starts, first)
        mean = mean_count(site, before, first, after - 1, after)
        arrival = -math.log1p(rng.random() * math.expm1(-mean))
        while True:
            if count == len(points):
                return NOT_LISTED
            share, start = rng.random() * mean, first
            while start > before + 1 and share >= mean_count(site, start - 1, first, after - 1, after):
                start -= 1
            x, s = draw_in_cell(rng, road, block_of(start, after - 1), site.nu, site.trend)
            points[count, 0], points[count, 1] = x, s
            count, arrival = count + 1, arrival + rng.standard_exponential()
            if arrival >= mean:
                break
    arrival = rng.standard_exponential()
    while arrival < expected:
        block, x, s = draw_introduction(rng, road, site.nu, site.trend)
        if not block & starts:
            if count == len(points):
                return NOT_LISTED
            points[count, 0], points[count, 1] = x, s
            count += 1
        arrival += rng.standard_exponential()
    return count
