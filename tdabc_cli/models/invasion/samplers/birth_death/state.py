"""A birth-death chain's state, and how a change to one road is held against the data."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, macro
from tdabc_cli.engine.sampler import NoRoom
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATES, TREND
from tdabc_cli.models.invasion.process.bits import count_of
from tdabc_cli.models.invasion.process.roads import log_kernel

# The tuned moves integrate x and s out, and keep only the block up to date.
INTRODUCTION = np.dtype([("block", "i8"), ("x", "f8"), ("s", "f8")])

ROAD_STATE = np.dtype(
    [
        ("count", "i8"),
        ("covered", "i8"),  # the union of the introductions' blocks
        ("missed", "i8"),  # quadrats in which the species is overlooked, if it is there
        ("share", "f8"),  # of the arrivals that are listed; see redraw.py
        ("area", "f8"),  # of the horizon
        ("trial_area", "f8"),
    ]
)

GROUP_TOTALS = np.dtype(
    [("count", "i8"), ("exposure", "f8"), ("trial_exposure", "f8"), ("factor", "f8"), ("floor", "f8")]
)

MOVE_NAMES = ("nu", "trend", "birth", "death", "relocate", "resize", "split", "merge", "redraw", "misses")
NU_MOVE, TREND_MOVE, BIRTH, DEATH, RELOCATE, RESIZE, SPLIT, MERGE, REDRAW, MISSES = range(len(MOVE_NAMES))


class State(NamedTuple):
    theta: np.ndarray
    roads: np.ndarray  # ROAD_STATE
    introductions: np.ndarray  # INTRODUCTION (road, slot), with a spare row at the end for candidates
    totals: np.ndarray  # GROUP_TOTALS, as working space
    proposals: np.ndarray  # PROPOSAL, for NU_MOVE and TREND_MOVE
    tally: np.ndarray


class Site(NamedTuple):
    """One road and all that a move on it may know."""

    road: Record
    held: Record
    introductions: np.ndarray
    rate: float
    nu: float
    trend: float
    detection: float
    expected: float  # lambda |H|


@macro
def site_of(roads: np.ndarray, state: State, r: int) -> Site:
    road, held, theta = roads[r], state.roads[r], state.theta
    rate = theta[RATES + road.group]
    return Site(
        road, held, state.introductions[r], rate, theta[NU], theta[TREND], theta[DETECTION], rate * held.area
    )


@inline
def put(introductions: np.ndarray, slot: int, block: int, x: float, s: float) -> None:
    if slot >= len(introductions):
        raise NoRoom
    introduction = introductions[slot]
    introduction.block, introduction.x, introduction.s = block, x, s


@inline
def remove(site: Site, slot: int) -> None:
    site.held.count -= 1
    site.introductions[slot] = site.introductions[site.held.count]


@inline
def replace_all(site: Site, spare: np.ndarray, count: int) -> None:
    """Take the first `count` blocks of `spare` as the road's introductions."""
    for slot in range(count):
        site.introductions[slot].block = spare[slot].block
    site.held.count = count


@inline
def pick(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@inline
def covered_without(site: Site, slot: int, other_slot: int) -> int:
    covered = 0
    for k in range(site.held.count):
        covered |= site.introductions[k].block if k != slot and k != other_slot else 0
    return covered


@inline
def log_match(site: Site, covered: int) -> float:
    """The log weight of the data simulated from this cover, up to a constant."""
    road = site.road
    if not road.must_equal or site.detection == 1:
        return log_kernel(road, covered & ~site.held.missed)
    # Only one set of misses can match, so it is weighed and not simulated.
    if road.observed & ~covered:
        return -math.inf
    return count_of(covered & ~road.observed) * math.log1p(-site.detection)


@inline
def match_ratio(site: Site, covered: int) -> float:
    """The kernel at a candidate's cover, over the kernel now."""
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
