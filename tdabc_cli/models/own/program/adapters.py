"""Adapters give a model file's functions fixed forms, so that the samplers compile once for every model.

Each adapter is a template, in which `given` stands for the user's function. Each returns a float.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload
from numpy.random import Generator

from tdabc_cli.engine.jit import Record
from tdabc_cli.models.own.recording.recorder import Recorder

given: Any = None


class BadReturn(Exception):
    """A function returned something that will not do. The arguments are its role and the problem."""


def mean_count(theta: Record, site: Record) -> float:
    """Return the mean of a Poisson count."""
    mean = given(theta, site)
    if not mean >= 0:
        raise BadReturn("mean_count", "returned a negative number or NaN")
    return mean


def log_count_probability(count: int, theta: Record, site: Record) -> float:
    """Return log p(k | theta)."""
    return given(count, theta, site)


def draw_point(rng: Generator, theta: Record, site: Record, out: np.ndarray) -> float:
    """Draw one point's coordinates into `out`."""
    if put(given(rng, theta, site), out, 0) != len(out):
        raise BadReturn("draw_point", "must return one number for each name in COORDINATES")
    return 0.0


def log_point_density(points: np.ndarray, theta: Record, site: Record) -> float:
    """Return the sum of the log densities of `points`, which is (point, coordinate)."""
    total = 0.0
    for i in range(len(points)):
        total += given(points[i], theta, site)
    return total


def simulate(rng: Generator, points: np.ndarray, theta: Record, site: Record, out: np.ndarray) -> float:
    """Simulate a site's observed columns into `out`."""
    if put(given(rng, points, theta, site), out, 0) != len(out):
        raise BadReturn("simulate", "must return one number for each name in OBSERVED")
    return 0.0


def recorded_simulate(
    rng: Generator,
    held: Generator,
    function: int,
    tape: int,
    points: np.ndarray,
    theta: Record,
    site: Record,
    out: np.ndarray,
) -> float:
    """Do as `simulate` does, with the copy that records its draws. The first arguments are a Recorder's."""
    if put(given(Recorder(rng, held, function, tape, np.uint64(0)), points, theta, site), out, 0) != len(out):
        raise BadReturn("simulate", "must return one number for each name in OBSERVED")
    return 0.0


def recorded_draw_point(
    rng: Generator, function: int, tape: int, theta: Record, site: Record, out: np.ndarray
) -> float:
    """Do as `draw_point` does, with the copy that records its draws, and so shows their laws."""
    return put(given(Recorder(rng, rng, function, tape, np.uint64(0)), theta, site), out, 0)


def log_likelihood(points: np.ndarray, data: np.ndarray, theta: Record, site: Record) -> float:
    """Return the log likelihood of a site's observed row, given its points."""
    return given(points, data, theta, site)


def derived(points: np.ndarray, theta: Record, site: Record, out: np.ndarray) -> float:
    """Write a site's derived figures into `out`."""
    if put(given(points, theta, site), out, 0) != len(out):
        raise BadReturn("derived", "must return one number for each name in DERIVED")
    return 0.0


def summarize(data: np.ndarray, site: Record, out: np.ndarray) -> float:
    """Write as much of the summary as fits in `out`, and return its whole length."""
    return put(given(data, site), out, 0)


def extra_log_likelihood(row: Record, theta: Record) -> float:
    """Return the log likelihood of one row of the extra data."""
    return given(row, theta)


def simulate_extra(rng: Generator, row: Record, theta: Record, out: np.ndarray) -> float:
    """Simulate one row of the extra data into `out`."""
    if put(given(rng, row, theta), out, 0) != len(out):
        raise BadReturn("simulate_extra", "must return one number for each name in EXTRA")
    return 0.0


def move_draw(rng: Generator, points: np.ndarray, theta: Record, site: Record, out: np.ndarray) -> float:
    """Draw a move's auxiliary variables into `out`, and return their number."""
    size = put(given(rng, points, theta, site), out, 0)
    if size > len(out):
        raise BadReturn("a move's draw", "returned too many auxiliary variables")
    return size


def move_log_density(u: np.ndarray, points: np.ndarray, theta: Record, site: Record) -> float:
    """Return the log density of a move's auxiliary variables."""
    return given(u, points, theta, site)


def move_map(
    points: np.ndarray, u: np.ndarray, theta: Record, site: Record, new: np.ndarray, back: np.ndarray
) -> float:
    """Write the new points, flattened, to `new` and the reverse move's u to `back`. Return the log Jacobian.

    The caller knows how many numbers must come back, as the dimensions match.
    """
    new_points, new_u, log_jacobian = given(points, u, theta, site)
    if put(new_points, new, 0) != len(new):
        raise BadReturn("a move's map", "must return as many points as its reverse takes")
    if put(new_u, back, 0) != len(back):
        raise BadReturn("a move's map", "must return as many numbers, points and u together, as it was given")
    return log_jacobian


def move_map_with_theta(
    points: np.ndarray, u: np.ndarray, theta: Record, site: Record, new: np.ndarray, back: np.ndarray
) -> float:
    """Do as `move_map` does, and write the changed parameters' values to `new` after the points."""
    new_points, values, new_u, log_jacobian = given(points, u, theta, site)
    if put(values, new, put(new_points, new, 0)) != len(new):
        raise BadReturn(
            "a move's map", "must return the points that its reverse takes, and a value for each change"
        )
    if put(new_u, back, 0) != len(back):
        raise BadReturn("a move's map", "must return as many numbers, points and u together, as it was given")
    return log_jacobian


def put(value: Any, out: np.ndarray, start: int) -> int:
    """Write a number, or any nest of tuples, lists and arrays, from `start`. Return where it would end."""
    raise TypeError("for compiled code only")


@overload(put, strict=False, jit_options={"forceinline": True})
def _put(value: Any, out: Any, start: Any) -> Callable[..., int] | None:
    def number(value: Any, out: np.ndarray, start: int) -> int:
        if start < len(out):
            out[start] = value
        return start + 1

    def nothing(value: Any, out: np.ndarray, start: int) -> int:
        return start

    def mixed(value: Any, out: np.ndarray, start: int) -> int:
        return put(value[1:], out, put(value[0], out, start))

    def alike(value: Any, out: np.ndarray, start: int) -> int:
        end = start + 0  # an integer, where `start` may be typed as a literal
        for item in value:
            end = put(item, out, end)
        return end

    if isinstance(value, types.Integer | types.Float | types.Boolean):
        return number
    if isinstance(value, types.BaseTuple) and len(value) == 0:
        return nothing
    if isinstance(value, types.UniTuple | types.List | types.Array):
        return alike
    return mixed if isinstance(value, types.BaseTuple) else None
