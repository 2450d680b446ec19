"""This module holds the state of a chain that knows each road's introductions only by its stretches.

Take the first quadrat of a run. Of the introductions that touch it, the one that ends soonest covers a
stretch from there. Go on from the next quadrat, to the end of the run. Only the cover and the cuts between
stretches are held, and the rest is integrated out. The one that ends last would serve as well, but it says
several times as much about nu, and so holds it back.
"""

from typing import NamedTuple

import numpy as np

from tdabc_cli.engine.jit import Record, inline, macro
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATES, TREND

ROAD_STATE = np.dtype(
    [
        ("covered", "i8"),
        ("cuts", "i8"),  # the quadrats at which a stretch begins inside a run
        ("missed", "i8"),  # quadrats in which the species is overlooked, if it is there
        ("log_weight", "f8"),  # of the stretches and gaps; current only while theta is being moved
        ("trial_covered", "i8"),
        ("trial_cuts", "i8"),
        ("trial_log_weight", "f8"),
    ]
)

GROUP_TOTALS = np.dtype(
    [
        ("area", "f8"),  # that bears on one quadrat, summed over the roads
        ("trial_area", "f8"),
        ("log_ratio", "f8"),  # the roads' part of it
        ("log_prior_ratio", "f8"),
        ("accepted", "i8"),
    ]
)

# As many as the tuned moves have, and "misses" in the same place, so that their tallies have one shape.
MOVE_NAMES = ("nu", "trend", "rate", "leap", "shuffle", "rebuild", "flip", "swap", "shift", "misses")
NU_MOVE, TREND_MOVE, RATE_MOVE, LEAP, SHUFFLE, REBUILD, FLIP, SWAP, SHIFT = range(len(MOVE_NAMES) - 1)


class State(NamedTuple):
    """The state is theta, every road's stretches, and what the moves keep."""

    theta: np.ndarray
    roads: np.ndarray  # ROAD_STATE
    trial: np.ndarray  # a candidate theta, as working space
    totals: np.ndarray  # GROUP_TOTALS, as working space
    proposals: np.ndarray  # PROPOSAL, for NU_MOVE, TREND_MOVE and then each group's rate
    tally: np.ndarray


class Site(NamedTuple):
    """A site is one road at one value of theta."""

    road: Record
    held: Record
    rate: float
    nu: float
    pace: float  # 1 / (2 nu)
    trend: float
    detection: float


@macro
def site_at(road: Record, held: Record, theta: np.ndarray) -> Site:
    """Return a road at theta. Changes to its `held` change the state."""
    nu = theta[NU]
    return Site(road, held, theta[RATES + road.group], nu, 0.5 / nu, theta[TREND], theta[DETECTION])


@inline
def joints_of(covered: int) -> int:
    """Return the quadrats at which a run may be cut: those that are covered, as is the one before."""
    return covered & covered << 1
