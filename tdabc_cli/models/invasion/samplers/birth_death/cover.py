"""Weigh a change to one road's cover, the union of its blocks, against the data."""

import math
from typing import Protocol

from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline
from tdabc_cli.models.invasion.process.bits import count_of
from tdabc_cli.models.invasion.process.roads import log_kernel
from tdabc_cli.models.invasion.samplers.birth_death.state import Site


class Covered(Protocol):
    """This is what matching needs of a site, however its introductions are held."""

    @property
    def road(self) -> Record:
        """Give the road's ROAD record."""

    @property
    def held(self) -> Record:
        """Give a record with the patterns `covered` and `missed`."""

    @property
    def detection(self) -> float:
        """Give the chance that a covered quadrat is scored present."""


@inline
def covered_without(site: Site, slot: int, other_slot: int) -> int:
    """Return the road's cover without the introductions in two slots, which may be the same."""
    covered = 0
    for k in range(site.held.count):
        covered |= site.introductions[k].block if k != slot and k != other_slot else 0
    return covered


@inline
def log_match(site: Covered, covered: int) -> float:
    """Return the log weight of the data simulated from this cover, up to a constant."""
    road = site.road
    if not road.must_equal or site.detection == 1:
        return log_kernel(road, covered & ~site.held.missed)
    # Only one set of misses can match, so it is weighed and not simulated.
    if road.observed & ~covered:
        return -math.inf
    return count_of(covered & ~road.observed) * math.log1p(-site.detection)


@inline
def match_ratio(site: Site, covered: int) -> float:
    """Return the kernel at a candidate's cover, over the kernel now."""
    if covered == site.held.covered:
        return 1.0
    candidate = log_match(site, covered)
    if candidate == -math.inf:
        return 0.0
    change = candidate - log_match(site, site.held.covered)
    return 1.0 if change == 0 else math.exp(change)


@inline
def accept_cover(rng: Generator, site: Site, covered: int, ratio: float) -> bool:
    """Accept a candidate with probability min(1, ratio). The caller then changes the introductions."""
    accepted = ratio >= 1 or (ratio > 0 and rng.random() < ratio)
    if accepted:
        site.held.covered = covered
    return accepted
