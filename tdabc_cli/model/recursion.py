"""The probability that a road matches, by a recursion over its quadrats from left to right.

Counts in cells are independent Poisson. At quadrat q the cells that begin there may push out the
farthest quadrat covered, and q is then scored. The state is that reach and the automaton's state.
Every term is positive, so nothing cancels.

The innermost loops run over lanes: roads and parameter values that share a layout and an automaton.
That lets the compiler use vector instructions.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from tdabc_cli.model.automaton import DEAD
from tdabc_cli.model.geometry import cell_shape, shape_area
from tdabc_cli.model.jit import Record, inline, routine
from tdabc_cli.model.survey import MAX_QUADRATS

# The rows of Workspace.lanes.
RATE, NU, AGE, TREND, DETECTION, RESULT, _EXPECTED, _BELOW, _CARRIED, _HIT, _MISS, LANE_ROWS = range(12)

_SERIES = tuple(1 / math.factorial(n) for n in range(13, 0, -1))
_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_ROUNDER = 2.0**52 + 1023  # adding it leaves a whole number, as a biased exponent, in the low bits


class Automata(NamedTuple):
    """Many automata end to end. One is named by the index of its first layer."""

    layer_starts: np.ndarray  # into the two arrays below
    successors: np.ndarray
    log_weights: np.ndarray


class Workspace(NamedTuple):
    lanes: np.ndarray  # (row, lane)
    chances: np.ndarray  # (cell, none or some, lane)
    none_beyond: np.ndarray  # (quadrat, lane): no cell that begins at q gets this far
    mass: np.ndarray  # (this layer or the next, automaton state, quadrats covered, lane)


def new_workspace(quadrats: int, states: int, lanes: int) -> Workspace:
    return Workspace(
        np.zeros((LANE_ROWS, lanes)),
        np.zeros((2 * MAX_QUADRATS, 2, lanes)),
        np.zeros((quadrats + 1, lanes)),
        np.zeros((2, states, quadrats + 1, lanes)),
    )


def _fused_multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(builder.fmul(*args[:2], flags=["contract"]), args[2], flags=["contract"])

    return types.float64(types.float64, types.float64, types.float64), generate


_multiply_add: Any = intrinsic(_fused_multiply_add)


@inline
def _none_and_some(expected: float) -> tuple[float, float]:
    """exp(-x) and 1 - exp(-x), each to full precision, in a form that vectorises where libm's does not."""
    x = max(-expected, -708.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    halvings = rounded - _ROUNDER
    rest = x - halvings * _LN2_HIGH - halvings * _LN2_LOW
    series = 0.0
    for coefficient in _SERIES:
        series = _multiply_add(series, rest, coefficient)
    scale = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    excess = scale * (series * rest)
    return scale + excess, (1 - scale) - excess


@inline
def _log_none_and_some(expected: float) -> tuple[float, float]:
    return -expected, np.log(-math.expm1(-expected))


@inline
def _log_plus(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@routine
def _fill_expected(lanes: np.ndarray, count: int, shape: tuple[float, float, float], trending: bool) -> None:
    rate, nu, age, trend, expected = lanes[RATE], lanes[NU], lanes[AGE], lanes[TREND], lanes[_EXPECTED]
    if trending:
        for k in range(count):
            expected[k] = rate[k] * shape_area(shape, age[k], nu[k], trend[k])
    else:
        for k in range(count):
            expected[k] = rate[k] * shape_area(shape, age[k], nu[k], 0.0)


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
    def open_cells(road: Record, work: Workspace, count: int, q: int, end: int, trending: bool) -> None:
        """Fill in the chances of the cells that begin at q and stop before `end`."""
        lanes = work.lanes
        work.none_beyond[end, :count] = one
        for last in range(end - 1, q - 1, -1):
            slot = _cell_slot(road, q, last)
            none, some, expected = work.chances[slot, 0], work.chances[slot, 1], lanes[_EXPECTED]
            if not road.evenly_spaced or q == 0 or (q == 1 and last < road.quadrats - 1):
                _fill_expected(lanes, count, cell_shape(road, q, last), trending)
                for k in range(count):
                    none[k], some[k] = chances(expected[k])
            beyond, from_here = work.none_beyond[last + 1], work.none_beyond[last]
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
        below, carried = work.lanes[_BELOW], work.lanes[_CARRIED]
        absent, missed, present = to
        if absent != DEAD:
            add_product(following[absent, q + 1], mass[q], work.none_beyond[q], count)
        if missed == DEAD and present == DEAD:
            return
        for last in range(q, end):
            some, beyond = work.chances[_cell_slot(road, q, last), 1], work.none_beyond[last + 1]
            nearer, there = mass[last], mass[last + 1]
            kept = zero if last == q else one
            for k in range(count):
                below[k] = plus(times(kept, below[k]), nearer[k])
                carried[k] = times(beyond[k], plus(there[k], times(some[k], below[k])))
            if present != DEAD:
                add_product(following[present, last + 1], carried, work.lanes[_HIT], count)
            if missed != DEAD:
                add_product(following[missed, last + 1], carried, work.lanes[_MISS], count)

    @routine
    def probability(road: Record, automata: Automata, layer: int, work: Workspace, count: int) -> None:
        """Fill the RESULT row for the first `count` lanes."""
        lanes, starts = work.lanes, automata.layer_starts
        longest, trending, may_miss = _lane_extremes(lanes, count)
        for k in range(count):
            lanes[_HIT, k], lanes[_MISS, k] = encode(lanes[DETECTION, k]), encode(1 - lanes[DETECTION, k])
            lanes[_BELOW, k] = lanes[RESULT, k] = zero
        end = _block_end(road, 0, longest)
        for covered in range(end + 1):
            work.mass[0, 0, covered, :count] = zero if covered else one
        for q in range(road.quadrats):
            open_cells(road, work, count, q, end, trending)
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


@routine
def _lane_extremes(lanes: np.ndarray, count: int) -> tuple[float, bool, bool]:
    """The greatest length of an introduction in any lane, and whether any has a trend or misses."""
    longest, trending, may_miss = 0.0, False, False
    for k in range(count):
        longest = max(longest, 2 * lanes[NU, k] * lanes[AGE, k])
        trending |= lanes[TREND, k] != 0
        may_miss |= lanes[DETECTION, k] < 1
    return longest, trending, may_miss


@routine
def _block_end(road: Record, first: int, longest: float) -> int:
    """The first quadrat too far off to share an introduction with quadrat `first`."""
    end = first
    while end < road.quadrats and road.near[end] - road.near[first] - road.width < longest:
        end += 1
    return end


_Recursion = Callable[[Record, Automata, int, Workspace, int], None]
_plus, _same = inline(lambda a, b: a + b), inline(lambda x: x)

probability: _Recursion = _recursion(
    0.0, 1.0, _plus, inline(lambda a, b: a * b), _same, inline(lambda x: math.exp(x)), _none_and_some
)
# Much slower, for the lanes in which `probability` underflows.
log_probability: _Recursion = _recursion(
    -math.inf, 0.0, _log_plus, _plus, inline(lambda x: np.log(x)), _same, _log_none_and_some
)
