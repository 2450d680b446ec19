"""Compute a survey's exact likelihood: for each road, the kernel's mean over all its possible patterns."""

from typing import NamedTuple

import numpy as np

from tdabc_cli.config import AbcSettings
from tdabc_cli.engine.jit import Record, inline, kernel, macro, routine
from tdabc_cli.models.invasion.likelihood import lanes, recursion
from tdabc_cli.models.invasion.likelihood.automaton import DEAD, automaton_for, automaton_key
from tdabc_cli.models.invasion.likelihood.lanes import ActiveLanes, Workspace, fill_strip, new_workspace
from tdabc_cli.models.invasion.likelihood.recursion import Automata
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.geometry import NO_NEIGHBOUR

_MAX_LANES = 128
_WORKSPACE_VALUES = 1_000_000
_UNDERFLOW = 1e-280
_PACE = SIGMA2  # the likelihood has no use for that row of the points

# Roads alike in layout and in what was observed. They share one pass of the recursion.
KIND = np.dtype([("layer", "i8"), ("first_term", "i8"), ("end_term", "i8")])
# Roads of one kind, group and age, which add the same amount to the same row of the result.
TERM = np.dtype([("road", "i8"), ("row", "i8"), ("copies", "f8")])


class Plan(NamedTuple):
    """A plan is a survey arranged for `fill_log_likelihood`, with like roads together."""

    roads: np.ndarray
    kinds: np.ndarray
    terms: np.ndarray
    automata: Automata
    most_states: int  # in any layer of any automaton
    precise: bool = True  # if not, a road below 1e-280 counts as 1e-280, which saves time


def plan_likelihood(roads: np.ndarray, abc: AbcSettings, rows: np.ndarray) -> Plan:
    """Plan sums of the roads' log likelihoods. Road r counts toward row rows[r]."""
    alike: dict[tuple, dict[tuple, list[int]]] = {}
    columns = (roads[name].tolist() for name in ("quadrats", "observed", "group", "age"))
    for r, (quadrats, observed, group, age, row) in enumerate(zip(*columns, rows.tolist(), strict=True)):
        if age > 0:
            kind = roads["near"][r, :quadrats].tobytes(), automaton_key(abc, quadrats, observed)
            alike.setdefault(kind, {}).setdefault((row, group, age), []).append(r)
    layers, automata = _join_automata(abc, list(dict.fromkeys(key for _, key in alike)))
    kinds: list[tuple] = []
    terms: list[tuple] = []
    for (_, key), members in alike.items():
        kinds.append((layers[key], len(terms), len(terms) + len(members)))
        terms += [(same[0], row, len(same)) for (row, *_), same in members.items()]
    most_states = int(np.diff(automata.layer_starts).max(initial=1))
    return Plan(roads, np.array(kinds, KIND), np.array(terms, TERM), automata, most_states)


def workspace_for(plan: Plan) -> Workspace:
    """Allocate a workspace that fits the plan, with fewer lanes if its automata are large."""
    quadrats = int(plan.roads["quadrats"].max())
    parameters = RATES + int(plan.roads["group"].max()) + 1
    width = _WORKSPACE_VALUES // (2 * plan.most_states * (quadrats + 1) + parameters)
    return new_workspace(parameters, quadrats, plan.most_states, min(max(width, 1), _MAX_LANES))


def road_log_likelihood(roads: np.ndarray, abc: AbcSettings, thetas: np.ndarray) -> np.ndarray:
    """Return the log likelihood of each road at each row of thetas, as (draw, road)."""
    plan = plan_likelihood(roads, abc, np.arange(len(roads)))
    result = np.empty((len(roads), len(thetas)))
    fill_log_likelihood(plan, workspace_for(plan), np.ascontiguousarray(thetas), result)
    return result.T


@kernel
def fill_log_likelihood(plan: Plan, work: Workspace, thetas: np.ndarray, result: np.ndarray) -> None:
    """Set result[row, i] to the summed log likelihood at thetas[i] of the roads planned for that row."""
    result[:, : len(thetas)] = 0.0
    width = work.lanes.shape[1]
    for start in range(0, len(thetas), width):
        points = _load_points(work, thetas[start : start + width])
        for kind in plan.kinds:
            # Few points leave lanes to spare, and further terms take them.
            for first in range(kind.first_term, kind.end_term, width // points.size):
                terms = plan.terms[first : min(first + width // points.size, kind.end_term)]
                _log_probabilities(plan, kind, work, _load_lanes(plan.roads, terms, work, points))
                for t, term in enumerate(terms):
                    sums, logs = result[term.row, start:], work.lanes[lanes.RESULT, t * points.size :]
                    copies = term.copies
                    for i in range(points.size):
                        sums[i] += copies * logs[i]


@macro
def _log_probabilities(plan: Plan, kind: Record, work: Workspace, active: ActiveLanes) -> None:
    layout, result = plan.roads[plan.terms[kind.first_term].road], work.lanes[lanes.RESULT]
    if layout.always_empty:
        _log_void_probabilities(layout, work.lanes, active)
    else:
        if not recursion.full_road_probability(layout, work, active):
            recursion.probability(layout, plan.automata, kind.layer, work, active)
        underflowed = False
        for k in range(active.size):
            underflowed |= result[k] < _UNDERFLOW
            result[k] = lanes.log(max(result[k], _UNDERFLOW))
        if underflowed and plan.precise:
            recursion.log_probability(layout, plan.automata, kind.layer, work, active)


@routine
def _log_void_probabilities(road: Record, rows: np.ndarray, active: ActiveLanes) -> None:
    """Fill the RESULT row with -lambda times H's area, summed over strips by the first quadrat touched."""
    result, expected = rows[lanes.RESULT], rows[lanes.EXPECTED]
    fill_strip(rows, active, road.width, NO_NEIGHBOUR)
    for k in range(active.size):
        result[k] = -expected[k]
    alike = max(road.quadrats - 1, 1) if road.evenly_spaced else 1
    for q in range(1, road.quadrats, alike):
        fill_strip(rows, active, road.width, road.near[q] - road.near[q - 1])
        for k in range(active.size):
            result[k] -= alike * expected[k]


@routine
def _load_points(work: Workspace, thetas: np.ndarray) -> ActiveLanes:
    """Transpose thetas into `work.points`. The `longest` returned is for a road one year old."""
    fastest, trending, may_miss = 0.0, False, False
    for i in range(len(thetas)):
        for index in range(len(work.points)):
            work.points[index, i] = thetas[i, index]
        work.points[_PACE, i] = 0.5 / thetas[i, NU]
        fastest = max(fastest, thetas[i, NU])
        trending |= thetas[i, TREND] != 0
        may_miss |= thetas[i, DETECTION] < 1
    return ActiveLanes(len(thetas), 2 * fastest, trending, may_miss)


@routine
def _load_lanes(roads: np.ndarray, terms: np.ndarray, work: Workspace, points: ActiveLanes) -> ActiveLanes:
    """Fill a lane for each term at each point."""
    oldest = 0.0
    for t, term in enumerate(terms):
        road, start = roads[term.road], t * points.size
        oldest = max(oldest, road.age)
        work.lanes[lanes.AGE, start : start + points.size] = road.age
        _copy(work.points[RATES + road.group], work.lanes[lanes.RATE, start:], points.size)
        _copy(work.points[NU], work.lanes[lanes.NU, start:], points.size)
        _copy(work.points[_PACE], work.lanes[lanes.PACE, start:], points.size)
        if points.trending:
            _copy(work.points[TREND], work.lanes[lanes.TREND, start:], points.size)
        if points.may_miss:
            _copy(work.points[DETECTION], work.lanes[lanes.DETECTION, start:], points.size)
    return ActiveLanes(len(terms) * points.size, points.longest * oldest, points.trending, points.may_miss)


@inline
def _copy(values: np.ndarray, into: np.ndarray, count: int) -> None:
    for i in range(count):
        into[i] = values[i]


def _join_automata(abc: AbcSettings, keys: list[tuple]) -> tuple[dict[tuple, int], Automata]:
    layers: dict[tuple, int] = {}
    sizes: list[int] = []
    successors: list[tuple[int, int]] = []
    log_weights: list[float] = []
    for key in keys:
        automaton = automaton_for(abc, key)
        layers[key] = len(sizes)
        sizes += automaton.layer_sizes
        successors += automaton.successors + [(DEAD, DEAD)] * len(automaton.log_weights)
        log_weights += [0.0] * len(automaton.successors) + automaton.log_weights
    starts = np.cumsum([0, *sizes])
    return layers, Automata(starts, np.array(successors, np.int64).reshape(-1, 2), np.array(log_weights))
