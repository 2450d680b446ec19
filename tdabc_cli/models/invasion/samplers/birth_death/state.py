"""This module holds a birth-death chain's state, and the edits to one road's list of introductions."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, macro
from tdabc_cli.engine.sampler import NoRoom
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATES, TREND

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
    """A birth-death chain's state is theta, every road's introductions, and what the moves keep."""

    theta: np.ndarray
    roads: np.ndarray  # ROAD_STATE
    introductions: np.ndarray  # INTRODUCTION (road, slot), with a spare row at the end for candidates
    totals: np.ndarray  # GROUP_TOTALS, as working space
    proposals: np.ndarray  # PROPOSAL, for NU_MOVE and TREND_MOVE
    tally: np.ndarray


class Site(NamedTuple):
    """A site is one road and all that a move on it may know."""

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
    """Return road r at the present theta. Changes to its `held` and `introductions` change the state."""
    road, held, theta = roads[r], state.roads[r], state.theta
    rate = theta[RATES + road.group]
    return Site(
        road, held, state.introductions[r], rate, theta[NU], theta[TREND], theta[DETECTION], rate * held.area
    )


@inline
def put(introductions: np.ndarray, slot: int, block: int, x: float, s: float) -> None:
    """Write an introduction into a slot, leaving the count alone. Raise NoRoom if there is no such slot."""
    if slot >= len(introductions):
        raise NoRoom
    introduction = introductions[slot]
    introduction.block, introduction.x, introduction.s = block, x, s


@inline
def remove(site: Site, slot: int) -> None:
    """Remove an introduction by moving the last one into its slot. The cover is left alone."""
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
    """Draw an integer uniformly from 0 to count - 1."""
    return int(rng.random() * count)
