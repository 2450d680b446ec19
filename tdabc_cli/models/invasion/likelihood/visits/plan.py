"""Arrange a survey for the recursion, and give the recursion room to work."""

import threading
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from tdabc_cli.engine.sampler import NoRoom
from tdabc_cli.errors import TdabcError
from tdabc_cli.models.invasion.effects import RoadEffects
from tdabc_cli.models.invasion.likelihood.lanes import aligned_zeros
from tdabc_cli.models.invasion.likelihood.visits.vectors import LANES
from tdabc_cli.models.invasion.survey import Survey

MOST_NODES = 32 * LANES  # of the quadrature over a road's own effect
RATE, FOUND, MISSED, RESULT = range(4)  # the rows of Workspace.lanes

_FIRST_CELLS, _MOST_CELLS = 2**13, 2**24
_TABLE_SLOTS = 2**10

# One quadrat at one age of its road. Repeats there are merged, and counted as `found` or `missed`.
# `asked` is 0, or numbers from 1 the road's looks for which a forecast is wanted.
LOOK = np.dtype([("age", "f8"), ("near", "f8"), ("found", "i8"), ("missed", "i8"), ("asked", "i8")])
ROAD = np.dtype(
    [
        ("index", "i8"),  # in the survey
        ("start", "i8"),  # of its looks
        ("end", "i8"),
        ("survey_age", "f8"),  # its age in the survey's year, when the rate is lambda
        ("steady_age", "f8"),  # from which a trend stops
        ("as_before", "i8"),  # whether it has the ages and layout of the road before, and so its cells
    ]
)
# What the sweep does next: fold in a slab's cells, or open or close a look's window.
STEP = np.dtype([(name, "i4") for name in ("kind", "place", "pending", "low", "high", "first")])


class Plan(NamedTuple):
    """A plan holds a survey's looks, with roads of one design together."""

    roads: np.ndarray  # ROAD
    looks: np.ndarray  # LOOK
    width: float
    effects: RoadEffects


class Tape(NamedTuple):
    """A tape holds the steps of one road's sweep and the areas of its cells, at one nu and trend."""

    steps: np.ndarray  # STEP
    cells: np.ndarray  # each cell's index into `areas`
    areas: np.ndarray
    sizes: np.ndarray  # how many steps, cells and areas are in use
    table: np.ndarray  # a hash table of indices into `areas`
    lists: np.ndarray  # int64 (3, look): looks by opening, by threshold, and those that are open
    keys: np.ndarray  # (2, look): where each opens, and its threshold negated


class Workspace(NamedTuple):
    """A workspace holds the recursion's scratch arrays. The flat ones hold floats or vectors."""

    lanes: np.ndarray  # (row, lane)
    none: np.ndarray  # the chance that a cell holds no introduction, by area
    some: np.ndarray
    mass: np.ndarray  # by row and rank
    rows: np.ndarray  # where each row starts in `mass`
    beyond: np.ndarray  # by rank
    totals: np.ndarray  # by look
    masks: np.ndarray  # vector k is 0 in lane k and 1 elsewhere; the last is all 1
    nodes: np.ndarray  # (z or log height, node)


def look_records(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Return the road of each sampled quadrat, and a LOOK for it."""
    rows, (row, quadrat) = survey.rows, np.nonzero(survey.sampled)
    looks = np.zeros(len(row), LOOK)
    looks["age"], looks["near"] = survey.ages[row], rows.positions[row, quadrat]
    looks["found"] = survey.presence[row, quadrat]
    looks["missed"] = 1 - looks["found"]
    return rows.road[row], looks


def plan_of(survey: Survey, effects: RoadEffects, asked: tuple[np.ndarray, np.ndarray] | None = None) -> Plan:
    """Plan a survey whose quadrats lie on the road. `asked` adds looks, as `look_records` gives them."""
    road, looks = look_records(survey)
    if asked:
        road, looks = np.concatenate([road, asked[0]]), np.concatenate([looks, asked[1]])
    road, looks = _merged(road, looks)
    count, rows = len(survey.names), survey.rows
    roads, starts = np.zeros(count, ROAD), np.searchsorted(road, np.arange(count + 1))
    roads["index"], roads["start"], roads["end"] = np.arange(count), starts[:-1], starts[1:]
    roads["survey_age"][rows.road] = survey.ages + rows.lag
    roads["steady_age"][rows.road] = survey.ages + rows.lag + survey.years_to_last_look
    looks["near"] -= looks["near"][starts[road]]
    places = np.column_stack([looks["age"], looks["near"]])
    designs: dict[tuple, int] = {}
    design = np.array(
        [
            designs.setdefault((places[start:end].tobytes(), age), len(designs))
            for start, end, age in roads[["start", "end", "survey_age"]].tolist()
        ]
    )
    order = np.argsort(design, kind="stable")
    roads = roads[order]
    roads["as_before"][1:] = np.diff(design[order]) == 0
    return Plan(roads, looks, float(survey.transect.width), effects)


def _merged(road: np.ndarray, looks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort looks by road, position and age, and merge those at one place and time."""
    order = np.lexsort((looks["age"], looks["near"], road))
    road, looks = road[order], looks[order]
    is_new = np.ones(len(road), bool)
    is_new[1:] = (np.diff(road) != 0) | (np.diff(looks["age"]) != 0) | (np.diff(looks["near"]) != 0)
    merged = looks[is_new]
    for name in ("found", "missed", "asked"):
        merged[name] = np.bincount(is_new.cumsum() - 1, looks[name], len(merged))
    return road[is_new], merged


Result = TypeVar("Result")


class Room:
    """This keeps a tape and a workspace for each thread, and enlarges them when they fill."""

    def __init__(self, plan: Plan) -> None:
        spans = plan.roads[["start", "end"]].tolist()
        self._looks = max(end - start for start, end in spans) + 1
        # Each visit has one window open, or two where quadrats touch.
        self._rows = 2 * max(len(set(plan.looks["age"][start:end].tolist())) for start, end in spans) + 2
        self._thread = threading.local()

    def run(self, task: Callable[[Tape, Workspace], Result]) -> Result:
        """Call `task`, again with more room for as long as it raises `NoRoom`."""
        if not hasattr(self._thread, "arrays"):
            self._thread.arrays = self._allocate(_FIRST_CELLS)
        while True:
            try:
                return task(*self._thread.arrays)
            except NoRoom:
                self._thread.arrays = self._allocate(2 * len(self._thread.arrays[0].cells))

    def _allocate(self, cells: int) -> tuple[Tape, Workspace]:
        if cells > _MOST_CELLS:
            raise TdabcError(
                "A road has too many visits for the exact likelihood. Leave some out with `where`."
            )
        looks, rows = self._looks, self._rows
        tape = Tape(
            np.empty(cells, STEP),
            np.empty(cells, np.int32),
            np.empty(cells),
            np.zeros(3, np.int64),
            np.zeros(_TABLE_SLOTS, np.int32),
            np.empty((3, looks), np.int64),
            np.empty((2, looks)),
        )
        none, some, mass, beyond, totals = (
            aligned_zeros((size * LANES,)) for size in (cells, cells, rows * looks, looks, looks)
        )
        masks = 1 - np.eye(LANES + 1, LANES).ravel()
        lanes, nodes = aligned_zeros((RESULT + 1, LANES)), np.empty((2, MOST_NODES))
        return tape, Workspace(lanes, none, some, mass, np.arange(rows), beyond, totals, masks, nodes)
