"""Find the exact chances of many simulated patterns, planning their likelihood in NumPy for speed."""

import numpy as np

from tdabc_cli.models.invasion.likelihood.automaton import DEAD
from tdabc_cli.models.invasion.likelihood.recursion import Automata
from tdabc_cli.models.invasion.likelihood.survey import KIND, TERM, Plan, fill_log_likelihood, workspace_for

_BLOCK = 20_000  # different patterns at a time, which bounds the automata's memory


def pattern_log_chances(roads: np.ndarray, theta: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Return the log chance at theta of each of the (survey, road) patterns. `roads` holds ROAD records."""
    roads = roads.copy()
    roads["always_empty"] = roads["must_equal"] = False  # these shortcuts are for what was observed
    order = np.argsort(patterns.T, axis=1)
    ordered = np.take_along_axis(patterns.T, order, axis=1)
    is_new = np.ones(ordered.shape, bool)
    is_new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    road, pattern = np.nonzero(is_new)[0], ordered[is_new]
    layouts: dict[bytes, int] = {}
    rows = zip(roads["near"], roads["quadrats"].tolist(), strict=True)
    layout = np.array([layouts.setdefault(near[:count].tobytes(), len(layouts)) for near, count in rows])
    alike = np.lexsort((pattern, layout[road]))
    alike = alike[roads["age"][road[alike]] > 0]
    chances = np.zeros(len(road))
    for start in range(0, len(alike), _BLOCK):
        block = alike[start : start + _BLOCK]
        plan = _plan(roads, road[block], layout[road[block]], pattern[block])
        result = np.empty((len(block), 1))
        fill_log_likelihood(plan, workspace_for(plan), np.ascontiguousarray(theta[None]), result)
        chances[block] = result[:, 0]
    by_road = np.empty(ordered.shape)
    np.put_along_axis(by_road, order, chances[is_new.cumsum() - 1].reshape(ordered.shape), axis=1)
    return by_road.T


def _plan(roads: np.ndarray, road: np.ndarray, layout: np.ndarray, pattern: np.ndarray) -> Plan:
    """Plan one result for each road and pattern. An exact pattern's automaton has one state a layer."""
    firsts = np.flatnonzero(np.append(True, (layout[1:] != layout[:-1]) | (pattern[1:] != pattern[:-1])))
    layers = int(roads["quadrats"].max()) + 1
    present = (pattern[firsts, None] >> np.minimum(np.arange(layers), 63) & 1).ravel()
    successors = np.array([[0, DEAD], [DEAD, 0]], np.int64)[present]
    automata = Automata(np.arange(len(present) + 1), successors, np.zeros(len(present)))
    kinds, terms = np.zeros(len(firsts), KIND), np.zeros(len(road), TERM)
    kinds["layer"], kinds["first_term"] = np.arange(len(firsts)) * layers, firsts
    kinds["end_term"] = np.append(firsts[1:], len(road))
    terms["road"], terms["row"], terms["copies"] = road, np.arange(len(road)), 1
    return Plan(roads, kinds, terms, automata, 1)
