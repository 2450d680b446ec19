"""Lanes put roads and parameter values of one layout side by side, so that loops over them vectorise."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.models.invasion.process.geometry import shape_area, strip_shape

# The rows of Workspace.lanes: the inputs, the result, then working space.
RATE, NU, AGE, TREND, DETECTION, RESULT, EXPECTED, PACE, BELOW, CARRIED, HIT, MISS, _ROWS = range(13)

_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, 0, -1))
_LOG_SERIES = tuple(2 / n for n in range(19, 0, -2))
_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_ROUNDER = 2.0**52 + 1023  # adding it leaves a whole number, as a biased exponent, in the low bits
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


class Workspace(NamedTuple):
    """A workspace holds the likelihood's scratch arrays. Each thread needs its own."""

    lanes: np.ndarray  # (row, lane)
    points: np.ndarray  # (element of theta, lane)
    chances: np.ndarray  # (cell, none or some, lane)
    by_quadrat: np.ndarray  # (quadrat, lane)
    mass: np.ndarray  # (this layer or the next, automaton state, quadrats covered, lane)


class ActiveLanes(NamedTuple):
    """This says how many lanes are in use, and what holds for any of them."""

    size: int
    longest: float  # no introduction is longer
    trending: bool
    may_miss: bool


def new_workspace(parameters: int, quadrats: int, states: int, lanes: int) -> Workspace:
    """Allocate a workspace for up to so many parameters, quadrats, automaton states a layer, and lanes."""
    shapes = (_ROWS,), (parameters,), (2 * quadrats, 2), (quadrats + 1,), (2, states, quadrats + 1)
    return Workspace(*(aligned_zeros((*shape, lanes)) for shape in shapes))


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(math.prod(shape) + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


@routine
def fill_expected(lanes: np.ndarray, active: ActiveLanes, shape: tuple[float, float, float]) -> None:
    """Fill the EXPECTED row with the mean number of introductions in a cell of this shape."""
    rate, nu, pace, age, expected = lanes[RATE], lanes[NU], lanes[PACE], lanes[AGE], lanes[EXPECTED]
    if active.trending:
        for k in range(active.size):
            expected[k] = rate[k] * shape_area(shape, age[k], nu[k], pace[k], lanes[TREND, k])
    else:
        for k in range(active.size):
            expected[k] = rate[k] * shape_area(shape, age[k], nu[k], pace[k], 0.0)


@inline
def fill_strip(lanes: np.ndarray, active: ActiveLanes, width: float, step: float) -> None:
    """Fill the EXPECTED row for the introductions that touch a quadrat, and not another `step` away."""
    if active.trending:
        fill_expected(lanes, active, strip_shape(width, step))
        return
    rate, nu, pace, age, expected = lanes[RATE], lanes[NU], lanes[PACE], lanes[AGE], lanes[EXPECTED]
    for k in range(active.size):
        widening = min((step - width) * pace[k], age[k])
        expected[k] = rate[k] * ((width + nu[k] * widening) * widening + step * (age[k] - widening))


def _fused_multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(builder.fmul(*args[:2], flags=["contract"]), args[2], flags=["contract"])

    return types.float64(types.float64, types.float64, types.float64), generate


_multiply_add: Any = intrinsic(_fused_multiply_add)


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Evaluate by Horner's rule from the highest power, which is odd, in two chains that run in parallel."""
    odd, even = coefficients[0], coefficients[1]
    for n in range(2, len(coefficients), 2):
        odd = _multiply_add(odd, x * x, coefficients[n])
        even = _multiply_add(even, x * x, coefficients[n + 1])
    return _multiply_add(odd, x, even)


# The C library's exp and log are calls, which stop a loop from vectorising. These are good to 1e-15.


@inline
def none_and_some(expected: float) -> tuple[float, float]:
    """Return exp(-expected) and 1 - exp(-expected): the chances that a Poisson count is 0, and is not."""
    x = max(-expected, -708.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    halvings = rounded - _ROUNDER
    rest = x - halvings * _LN2_HIGH - halvings * _LN2_LOW
    series = _polynomial(_EXP_SERIES, rest)
    scale = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    excess = scale * (series * rest)
    return scale + excess, (1 - scale) - excess


@inline
def log(x: float) -> float:
    """Return the natural log of a positive x of normal size."""
    bits = np.float64(x).view(np.int64)
    doublings = (bits - _ROOT_HALF_BITS) >> 52
    near_one = np.int64(bits - (doublings << 52)).view(np.float64)
    tanh = (near_one - 1) / (near_one + 1)
    series = _polynomial(_LOG_SERIES, tanh * tanh)
    return doublings * math.log(2) + series * tanh + (x - x)  # the last term passes a NaN on
