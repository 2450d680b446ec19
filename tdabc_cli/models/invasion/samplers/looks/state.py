"""This module holds a chain's state, what it is sampled against, and the space in which a sweep works."""

from typing import NamedTuple

import numpy as np

from tdabc_cli.models.invasion.effects import RoadEffects
from tdabc_cli.models.invasion.process.target import Target

# A look's label is its team, named by the team's first look, or else one of these.
BARRED = -1  # no introduction reaches it
IGNORED = -2  # it would miss the species, so any may
NOBODY = 2**31 - 1  # follows the last look of a team

MOVE_NAMES = ("nu", "trend", "birth_or_death", "redraw", "lambda", "road_effect", "non_centred", "centred")
NU_MOVE, TREND_MOVE, BIRTH_OR_DEATH, REDRAW, RATE_MOVE, ROAD_MOVE, NON_CENTRED, CENTRED = range(8)

# How an element of theta is moved: as it is, by its logarithm or by its logit.
LINEAR, LOG, LOGIT = range(3)
# The kinds of step in theta and z; see rates.py.
ALONE, POOL, SHIFT, TILT, STRETCH = range(5)
STEP = np.dtype([("kind", "i8"), ("index", "i8")])

# Depths are areas in metre-years, weighted by the trend, and counted from the strip's floor up in time.
STRIP = np.dtype(
    [
        ("piece", "i4"),
        ("road", "i4"),
        ("begin", "i4"),  # of its entries
        ("end", "i4"),
        ("low", "f8"),  # its ends, as fractions of the piece
        ("high", "f8"),
        ("deepest", "f8"),  # of its entries
        ("void", "f8"),  # the teams rule out any introduction before this depth
        ("top", "f8"),  # one between `void` and this would reach all of `team`
        ("first", "f8"),  # the depth of its earliest introduction, or infinity
        ("team", "i4"),
        ("joined", "i4"),  # how many of the team that introduction reaches, while teams form
    ]
)
ENTRY = np.dtype([("look", "i4"), ("strip", "i4"), ("depth", "f8")])  # reached if `first` is under `depth`
SHARE = np.dtype([("team", "i8"), ("area", "f8")])  # of a team's region, on one road
ROAD_AREAS = np.dtype([("floor", "f8"), ("void", "f8"), ("begin", "i8"), ("end", "i8")])  # of its shares

LINE = np.dtype([("look", "i8"), ("start", "f8"), ("end", "f8")])  # years after a piece was built
CONTENDER = np.dtype([("team", "i8"), ("next", "i8"), ("depth", "f8")])
CHANGE = np.dtype([("strip", "i8"), ("first", "f8")])
LOOK_WORK = np.dtype(
    [
        ("cover", "i4"),  # the strips that reach it
        ("next", "i4"),  # in its team
        ("begin", "i4"),  # in `by_look`
        ("end", "i4"),
        # The rest are of the team that it founds.
        ("size", "i4"),
        ("last", "i4"),
        ("mass", "f8"),  # the expected introductions in the team's region
        ("part", "f8"),
    ]
)
ROAD_WORK = np.dtype([("rate", "f8"), ("seen", "i8"), ("missed", "i8")])


class State(NamedTuple):
    """Between sweeps a chain holds no introductions: only which presences share one."""

    theta: np.ndarray
    z: np.ndarray  # each road's standard normal effect; zeros without `road_sd`
    labels: np.ndarray  # int32 by look
    proposals: np.ndarray  # PROPOSAL: for nu, the trend, each group's rate, then each of the steps
    tally: np.ndarray


class Roads(NamedTuple):
    """This holds how theta and z set each road's rate and detection."""

    target: Target  # the priors and the spread rates
    scales: np.ndarray  # LINEAR, LOG or LOGIT, by element of theta
    steps: np.ndarray  # STEP
    effects: RoadEffects
    members: np.ndarray  # the roads, in order of group
    group_starts: np.ndarray  # group g has members[group_starts[g] : group_starts[g + 1]]
    can_miss: bool


class Layout(NamedTuple):
    """This holds a `Design` for compiled code, which has the same names."""

    looks: np.ndarray
    pieces: np.ndarray
    presences: int
    found: np.ndarray
    overlooked: np.ndarray
    most_cuts: int
    widest_step: float


class Table(NamedTuple):
    """A table holds the strips at one nu and trend, and the areas that the teams mark out in them."""

    size: np.ndarray  # one element: the strips in use
    strips: np.ndarray  # STRIP
    entries: np.ndarray  # ENTRY, by strip and then by look
    shares: np.ndarray  # SHARE
    roads: np.ndarray  # ROAD_AREAS


class Work(NamedTuple):
    """This is working space. Nothing in it passes from one call of the sampler to the next."""

    looks: np.ndarray  # LOOK_WORK
    roads: np.ndarray  # ROAD_WORK
    by_look: np.ndarray  # the indices of the entries, by look and then by strip
    lines: np.ndarray  # LINE
    cuts: np.ndarray
    contenders: np.ndarray  # CONTENDER
    changes: np.ndarray  # CHANGE
    touched: np.ndarray  # teams
    theta: np.ndarray  # a candidate
    z: np.ndarray
    labels: np.ndarray


def new_table(layout: Layout, room: int) -> Table:
    """Make a table with room for so many entries."""
    strips, entries, shares = np.empty(room, STRIP), np.empty(room, ENTRY), np.empty(room, SHARE)
    return Table(np.zeros(1, np.int64), strips, entries, shares, np.zeros(len(layout.found), ROAD_AREAS))


def new_work(layout: Layout, parameters: int, room: int) -> Work:
    """Make the working space that goes with tables of so many entries."""
    looks, roads = len(layout.looks) + 1, len(layout.found)
    return Work(
        np.zeros(looks, LOOK_WORK),
        np.zeros(roads, ROAD_WORK),
        np.empty(room, np.int32),
        np.empty(looks, LINE),
        np.empty(layout.most_cuts + 2 * looks + 4),
        np.empty(looks, CONTENDER),
        np.empty(room, CHANGE),
        np.empty(looks, np.int64),
        np.empty(parameters),
        np.empty(roads),
        np.empty(looks - 1, np.int32),
    )
