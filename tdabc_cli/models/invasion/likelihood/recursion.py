"""The probability that a road matches, by a recursion over its quadrats from left to right.

Counts in cells are independent Poisson. At quadrat q the cells that begin there may push out the
farthest quadrat covered, and q is then scored. The state is that reach and the automaton's state.
Every term is positive, so nothing cancels.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.models.invasion.likelihood.automaton import DEAD
from tdabc_cli.models.invasion.likelihood.lanes import (
    BELOW,
    CARRIED,
    DETECTION,
    EXPECTED,
    HIT,
    MISS,
    RESULT,
    ActiveLanes,
    Workspace,
    fill_expected,
    none_and_some,
)
from tdabc_cli.models.invasion.process.geometry import cell_shape


class Automata(NamedTuple):
    """Many automata end to end. One is named by the index of its first layer."""

    layer_starts: np.ndarray  # into the two arrays below
    successors: np.ndarray
    log_weights: np.ndarray


@inline
def _log_none_and_some(expected: float) -> tuple[float, float]:
    return -expected, np.log(-math.expm1(-expected))


@inline
def _log_plus(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@inline
def _cell_slot(road: Record, first: int, last: int) -> int:
    """On an even transect, cells of one length are alike unless they reach an end."""
    if not road.evenly_spaced:
        return last
    return 2 * (last - first) + (first == 0 or last == road.quadrats - 1)


def _recursion(
    zero: float, one: float, plus: Any, times: Any, encode: Any, decode_log: Any, chances: Any
) -> Any:
    """The recursion in a given arithmetic."""

    @inline
    def open_cells(road: Record, work: Workspace, filled: ActiveLanes, q: int, end: int) -> None:
        """Fill in the chances of the cells that begin at q and stop before `end`.

        by_quadrat[j] becomes the chance that none of them reaches quadrat j.
        """
        lanes, count = work.lanes, filled.size
        work.by_quadrat[end, :count] = one
        for last in range(end - 1, q - 1, -1):
            slot = _cell_slot(road, q, last)
            none, some, expected = work.chances[slot, 0], work.chances[slot, 1], lanes[EXPECTED]
            if not road.evenly_spaced or q == 0 or (q == 1 and last < road.quadrats - 1):
                fill_expected(lanes, filled, cell_shape(road, q, last))
                for k in range(count):
                    none[k], some[k] = chances(expected[k])
            beyond, from_here = work.by_quadrat[last + 1], work.by_quadrat[last]
            for k in range(count):
                from_here[k] = times(beyond[k], none[k])

    @inline
    def add_product(total: np.ndarray, a: np.ndarray, b: np.ndarray, count: int) -> None:
        for k in range(count):
            total[k] = plus(total[k], times(a[k], b[k]))

    @inline
    def score(road: Record, work: Workspace, count: int, q: int, end: int, state: int, to: Any) -> None:
        """Pass one automaton state's mass to its successors: after an absence, a miss and a presence."""
        mass, following = work.mass[q % 2, state], work.mass[1 - q % 2]
        below, carried = work.lanes[BELOW], work.lanes[CARRIED]
        absent, missed, present = to
        if absent != DEAD:
            add_product(following[absent, q + 1], mass[q], work.by_quadrat[q], count)
        if missed == DEAD and present == DEAD:
            return
        for last in range(q, end):
            some, beyond = work.chances[_cell_slot(road, q, last), 1], work.by_quadrat[last + 1]
            nearer, there = mass[last], mass[last + 1]
            kept = zero if last == q else one
            for k in range(count):
                below[k] = plus(times(kept, below[k]), nearer[k])
                carried[k] = times(beyond[k], plus(there[k], times(some[k], below[k])))
            if present != DEAD:
                add_product(following[present, last + 1], carried, work.lanes[HIT], count)
            if missed != DEAD:
                add_product(following[missed, last + 1], carried, work.lanes[MISS], count)

    @routine
    def probability(
        road: Record, automata: Automata, layer: int, work: Workspace, filled: ActiveLanes
    ) -> None:
        """Fill the RESULT row."""
        lanes, starts = work.lanes, automata.layer_starts
        count, longest, _, may_miss = filled
        for k in range(count):
            detection = lanes[DETECTION, k] if may_miss else 1.0
            lanes[HIT, k], lanes[MISS, k] = encode(detection), encode(1 - detection)
            lanes[BELOW, k] = lanes[RESULT, k] = zero
        end = _block_end(road, 0, longest)
        for covered in range(end + 1):
            work.mass[0, 0, covered, :count] = zero if covered else one
        for q in range(road.quadrats):
            open_cells(road, work, filled, q, end)
            next_end = _block_end(road, q + 1, longest)
            for state in range(starts[layer + q + 2] - starts[layer + q + 1]):
                for covered in range(q + 1, next_end + 1):
                    work.mass[1 - q % 2, state, covered, :count] = zero
            for state in range(starts[layer + q + 1] - starts[layer + q]):
                absent = automata.successors[starts[layer + q] + state, 0]
                present = automata.successors[starts[layer + q] + state, 1]
                score(road, work, count, q, end, state, (absent, absent if may_miss else DEAD, present))
            end = next_end
        finals, result = starts[layer + road.quadrats], lanes[RESULT]
        for state in range(starts[layer + road.quadrats + 1] - finals):
            weight = decode_log(automata.log_weights[finals + state])
            mass = work.mass[road.quadrats % 2, state, road.quadrats]
            for k in range(count):
                result[k] = plus(result[k], times(weight, mass[k]))

    return probability


@inline
def _block_end(road: Record, first: int, longest: float) -> int:
    """The first quadrat too far off to share an introduction with quadrat `first`."""
    end = first
    while end < road.quadrats and road.near[end] - road.near[first] - road.width < longest:
        end += 1
    return end


_Recursion = Callable[[Record, Automata, int, Workspace, ActiveLanes], None]
_plus, _same = inline(lambda a, b: a + b), inline(lambda x: x)

probability: _Recursion = _recursion(
    0.0, 1.0, _plus, inline(lambda a, b: a * b), _same, inline(lambda x: math.exp(x)), none_and_some
)
# Much slower, for the lanes in which `probability` underflows.
log_probability: _Recursion = _recursion(
    -math.inf, 0.0, _log_plus, _plus, inline(lambda x: np.log(x)), _same, _log_none_and_some
)
