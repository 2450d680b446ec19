"""Find the probability that a road matches, by a recursion over its quadrats from left to right.

Counts in cells are independent Poisson. At quadrat q the cells that begin there may push out the farthest
quadrat covered, and q is then scored. The state is that reach and the automaton's state. Every term is
positive, so nothing cancels.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.models.invasion.likelihood import lanes
from tdabc_cli.models.invasion.likelihood.automaton import DEAD
from tdabc_cli.models.invasion.likelihood.lanes import ActiveLanes, Workspace, none_and_some
from tdabc_cli.models.invasion.process.geometry import NO_NEIGHBOUR, cell_shape

_SHORTCUT_QUADRATS = 10  # at most
_SHORTCUT_PROBABILITY = 1e-3  # at least


class Automata(NamedTuple):
    """Many automata are stored end to end. One is named by the index of its first layer."""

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
    """Return a cell's row of `chances`. On an even transect, inner cells of one length share a row."""
    if not road.evenly_spaced:
        return last
    return 2 * (last - first) + (first == 0 or last == road.quadrats - 1)


def _recursion(
    zero: float, one: float, plus: Any, times: Any, encode: Any, decode_log: Any, chances: Any
) -> Any:
    """Build the recursion in a given arithmetic: that of probabilities, or of their logs."""

    @inline
    def open_cells(road: Record, work: Workspace, active: ActiveLanes, q: int, end: int) -> None:
        """Fill in the chances of the cells that begin at q and stop before `end`.

        by_quadrat[j] becomes the chance that none of them reaches quadrat j.
        """
        rows, count = work.lanes, active.size
        work.by_quadrat[end, :count] = one
        for last in range(end - 1, q - 1, -1):
            slot = _cell_slot(road, q, last)
            none, some, expected = work.chances[slot, 0], work.chances[slot, 1], rows[lanes.EXPECTED]
            if not road.evenly_spaced or q == 0 or (q == 1 and last < road.quadrats - 1):
                lanes.fill_expected(rows, active, cell_shape(road, q, last))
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
        below, carried = work.lanes[lanes.BELOW], work.lanes[lanes.CARRIED]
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
                add_product(following[present, last + 1], carried, work.lanes[lanes.HIT], count)
            if missed != DEAD:
                add_product(following[missed, last + 1], carried, work.lanes[lanes.MISS], count)

    @routine
    def probability(
        road: Record, automata: Automata, layer: int, work: Workspace, active: ActiveLanes
    ) -> None:
        """Fill the RESULT row with the kernel's mean over the road's patterns, in each active lane."""
        rows, starts = work.lanes, automata.layer_starts
        count, longest, _, may_miss = active
        for k in range(count):
            detection = rows[lanes.DETECTION, k] if may_miss else 1.0
            rows[lanes.HIT, k], rows[lanes.MISS, k] = encode(detection), encode(1 - detection)
            rows[lanes.BELOW, k] = rows[lanes.RESULT, k] = zero
        end = _block_end(road, 0, longest)
        for covered in range(end + 1):
            work.mass[0, 0, covered, :count] = zero if covered else one
        for q in range(road.quadrats):
            open_cells(road, work, active, q, end)
            next_end = _block_end(road, q + 1, longest)
            for state in range(starts[layer + q + 2] - starts[layer + q + 1]):
                for covered in range(q + 1, next_end + 1):
                    work.mass[1 - q % 2, state, covered, :count] = zero
            for state in range(starts[layer + q + 1] - starts[layer + q]):
                absent = automata.successors[starts[layer + q] + state, 0]
                present = automata.successors[starts[layer + q] + state, 1]
                score(road, work, count, q, end, state, (absent, absent if may_miss else DEAD, present))
            end = next_end
        finals, result = starts[layer + road.quadrats], rows[lanes.RESULT]
        for state in range(starts[layer + road.quadrats + 1] - finals):
            weight = decode_log(automata.log_weights[finals + state])
            mass = work.mass[road.quadrats % 2, state, road.quadrats]
            for k in range(count):
                result[k] = plus(result[k], times(weight, mass[k]))

    return probability


@inline
def _block_end(road: Record, first: int, longest: float) -> int:
    """Return the first quadrat too far off to share an introduction with quadrat `first`."""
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


@routine
def full_road_probability(road: Record, work: Workspace, active: ActiveLanes) -> bool:
    """Fill the RESULT row by a shortcut for a full, evenly spaced road with nothing overlooked.

    Given that a quadrat is empty, let c[k] be the chance that the k before it are all occupied, and e[d]
    the chance that the one d before it is empty. Conditioning on the farthest empty one gives
    c[k] = 1 - sum of e[d] c[k - d]. The road is full unless some quadrat is its first empty one.

    It is three times as fast as the general recursion, but it subtracts. So it serves only short transects
    and sizeable probabilities, where the rounding is far below 1e-9 of the result.

    Return False if it does not serve, and `probability` must be used.
    """
    if not (road.must_equal and road.observed == road.full and road.evenly_spaced):
        return False
    if active.may_miss or road.quadrats > _SHORTCUT_QUADRATS:
        return False
    count, expected, total = active.size, work.lanes[lanes.EXPECTED], work.lanes[lanes.CARRIED]
    # c[k] is row top - k. LLVM vectorises the inner loop only if the rows that it reads all ascend.
    top = road.quadrats - 1
    work.by_quadrat[top, :count] = total[:count] = 1.0
    for before in range(1, road.quadrats):
        lanes.fill_strip(work.lanes, active, road.width, road.near[before] - road.near[0])
        empty, occupied = work.chances[before, 0], work.by_quadrat[top - before]
        for k in range(count):
            empty[k], occupied[k] = none_and_some(expected[k])
        for distance in range(1, before):
            empty, beyond = work.chances[distance, 0], work.by_quadrat[top - before + distance]
            for k in range(count):
                occupied[k] -= empty[k] * beyond[k]
        for k in range(count):
            total[k] += occupied[k]
    lanes.fill_strip(work.lanes, active, road.width, NO_NEIGHBOUR)
    result, sizeable = work.lanes[lanes.RESULT], True
    for k in range(count):
        result[k] = 1 - none_and_some(expected[k])[0] * total[k]
        sizeable &= result[k] >= _SHORTCUT_PROBABILITY
    return sizeable
