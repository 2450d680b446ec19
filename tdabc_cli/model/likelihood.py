"""The exact likelihood of a survey: for each road, the kernel's mean over all the patterns it could show."""

import math
from typing import NamedTuple

import numpy as np

from tdabc_cli.model import recursion
from tdabc_cli.model.automaton import DEAD, automaton_for, automaton_key
from tdabc_cli.model.config import Abc
from tdabc_cli.model.geometry import horizon_area
from tdabc_cli.model.jit import Record, inline, kernel, routine
from tdabc_cli.model.parameters import DETECTION, NU, RATES, TREND
from tdabc_cli.model.recursion import Automata, Workspace, new_workspace

_MAX_LANES = 128
_WORKSPACE_VALUES = 1_000_000
_UNDERFLOW = 1e-280

# Roads alike in layout and in what was observed. They share one pass of the recursion.
KIND = np.dtype([("layer", "i8"), ("first_term", "i8"), ("end_term", "i8")])
# Roads of one kind, group and age, which add the same amount to the same row of the result.
TERM = np.dtype([("road", "i8"), ("row", "i8"), ("copies", "f8")])


class Plan(NamedTuple):
    """A survey arranged for `fill_log_likelihood`."""

    roads: np.ndarray
    kinds: np.ndarray
    terms: np.ndarray
    automata: Automata
    most_states: int  # in any layer of any automaton


def plan_likelihood(roads: np.ndarray, abc: Abc, rows: np.ndarray) -> Plan:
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
    quadrats = int(plan.roads["quadrats"].max())
    lanes = _WORKSPACE_VALUES // (2 * plan.most_states * (quadrats + 1))
    return new_workspace(quadrats, plan.most_states, min(max(lanes, 1), _MAX_LANES))


def road_log_likelihood(roads: np.ndarray, abc: Abc, thetas: np.ndarray) -> np.ndarray:
    """The log likelihood of each road at each row of thetas, as (draw, road)."""
    plan = plan_likelihood(roads, abc, np.arange(len(roads)))
    result = np.empty((len(roads), len(thetas)))
    fill_log_likelihood(plan, workspace_for(plan), np.ascontiguousarray(thetas), result, True)
    return result.T


@kernel
def fill_log_likelihood(
    plan: Plan, work: Workspace, thetas: np.ndarray, result: np.ndarray, precise: bool
) -> None:
    """Set result[row, i] for each thetas[i]. If not `precise`, a road below 1e-280 counts as 1e-280."""
    result[:, : len(thetas)] = 0.0
    for kind in plan.kinds:
        if plan.roads[plan.terms[kind.first_term].road].always_empty:
            _add_empty_roads(plan, kind, thetas, result)
        else:
            _add_roads(plan, kind, work, thetas, result, precise)


@routine
def _add_empty_roads(plan: Plan, kind: Record, thetas: np.ndarray, result: np.ndarray) -> None:
    for term in plan.terms[kind.first_term : kind.end_term]:
        road = plan.roads[term.road]
        for i in range(len(thetas)):
            area = horizon_area(road, thetas[i, NU], thetas[i, TREND])
            result[term.row, i] -= term.copies * thetas[i, RATES + road.group] * area


@routine
def _add_roads(
    plan: Plan, kind: Record, work: Workspace, thetas: np.ndarray, result: np.ndarray, precise: bool
) -> None:
    layout, lanes = plan.roads[plan.terms[kind.first_term].road], work.lanes
    term, point = kind.first_term, 0
    while term < kind.end_term:
        count = min(lanes.shape[1], (kind.end_term - term) * len(thetas) - point)
        _load_lanes(plan, thetas, term, point, lanes, count)
        recursion.probability(layout, plan.automata, kind.layer, work, count)
        underflowed = False
        for k in range(count):
            underflowed |= lanes[recursion.RESULT, k] < _UNDERFLOW
            lanes[recursion.RESULT, k] = math.log(max(lanes[recursion.RESULT, k], _UNDERFLOW))
        if underflowed and precise:
            recursion.log_probability(layout, plan.automata, kind.layer, work, count)
        for k in range(count):
            result[plan.terms[term].row, point] += plan.terms[term].copies * lanes[recursion.RESULT, k]
            term, point = _next_lane(term, point, len(thetas))


@inline
def _load_lanes(plan: Plan, thetas: np.ndarray, term: int, point: int, lanes: np.ndarray, count: int) -> None:
    for k in range(count):
        road = plan.roads[plan.terms[term].road]
        lanes[recursion.AGE, k] = road.age
        lanes[recursion.RATE, k] = thetas[point, RATES + road.group]
        lanes[recursion.NU, k] = thetas[point, NU]
        lanes[recursion.TREND, k] = thetas[point, TREND]
        lanes[recursion.DETECTION, k] = thetas[point, DETECTION]
        term, point = _next_lane(term, point, len(thetas))


@inline
def _next_lane(term: int, point: int, points: int) -> tuple[int, int]:
    return (term, point + 1) if point + 1 < points else (term + 1, 0)


def _join_automata(abc: Abc, keys: list[tuple]) -> tuple[dict[tuple, int], Automata]:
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
