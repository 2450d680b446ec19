"""A rewritten simulator calls these functions where the user's called a method of `rng`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload
from numpy.random import Generator

from tdabc_cli.engine.jit import allocating
from tdabc_cli.models.own.program.calling import call
from tdabc_cli.models.own.recording.laws import BERNOULLI, LOGISTIC, UNIFORM
from tdabc_cli.models.own.recording.tape import mixed


class Recorder(NamedTuple):
    """This takes the place of the simulator's argument `rng`."""

    fresh: Generator
    held: Generator  # which the site's seed sets
    function: int  # the address of `record_draw`
    tape: int  # the address of a TAPE
    key: np.uint64  # of the calls and loops that led here


@allocating
def within(rng: Recorder, labels: tuple) -> Recorder:
    """Return the recorder for one place in the code, at these turns of the loops around it."""
    key = rng.key
    for label in labels:
        key = mixed(key, label)
    return Recorder(rng.fresh, rng.held, rng.function, rng.tape, key)


@allocating
def label_of(points: np.ndarray | None, index: int) -> int:
    """Label a point by its coordinates, so that it keeps its draws when others come and go."""
    if points is None:
        return index
    if index >= len(points) or points.shape[1] == 0:
        return index
    key = np.uint64(0)
    for column in range(points.shape[1]):
        key = mixed(key, np.float64(points[index, column]).view(np.uint64))
    return np.int64(key)  # type: ignore[return-value]


@allocating
def number(rng: Recorder, law: int, a: float, b: float) -> float:
    """Draw one number."""
    return call(
        rng.function, (rng.fresh, rng.held, rng.tape, rng.key, np.int64(law), np.float64(a), np.float64(b))
    )


@allocating
def folded(rng: Recorder, law: int, pair: tuple) -> float:
    """Draw one number, given the law's a and b as a pair."""
    return number(rng, law, pair[0], pair[1])


@allocating
def shifted(law: int, pair: tuple, amount: float) -> tuple[float, float]:
    """Return a and b for a draw to which `amount` is added."""
    return pair[0] + amount, pair[1] + (amount if law == UNIFORM else 0.0)


@allocating
def stretched(law: int, pair: tuple, amount: float) -> tuple[float, float]:
    """Return a and b for a draw that is multiplied by `amount`."""
    return pair[0] * (amount if law <= LOGISTIC else 1.0), pair[1] * amount


@allocating
def count(rng: Recorder, law: int, a: float, b: float) -> int:
    """Draw one whole number."""
    return int(number(rng, law, a, b))


@allocating
def numbers(rng: Recorder, law: int, a: float, b: float, size: Any, points: np.ndarray | None) -> np.ndarray:
    """Draw an array. `points` is given if there is one draw for each."""
    values = np.empty(size)
    for i in range(values.size):
        values.flat[i] = number(within(rng, (label_of(points, i),)), law, a, b)
    return values


@allocating
def counts(rng: Recorder, law: int, a: float, b: float, size: Any, points: np.ndarray | None) -> np.ndarray:
    """Draw an array of whole numbers."""
    return numbers(rng, law, a, b, size, points).astype(np.int64)


def happens(rng: Recorder, chance: Any, size: Any, points: np.ndarray | None) -> Any:
    """Stand for `rng.random(size) < chance`, and record the outcome rather than the uniform number."""
    raise TypeError("for compiled code only")


@overload(happens, strict=False)
def _happens(rng: Any, chance: Any, size: Any, points: Any) -> Callable[..., Any]:
    def one(rng: Any, chance: Any, size: Any, points: Any) -> Any:
        return number(rng, BERNOULLI, 1.0 if chance > 1 else chance, 0.0) > 0

    def alike(rng: Any, chance: Any, size: Any, points: Any) -> Any:
        return numbers(rng, BERNOULLI, 1.0 if chance > 1 else chance, 0.0, size, points) > 0

    def each(rng: Any, chance: Any, size: Any, points: Any) -> Any:
        if len(chance) != size:
            return rng.held.random(size) < chance
        outcomes = np.empty(size, np.bool_)
        for i in range(size):
            outcomes[i] = happens(within(rng, (label_of(points, i),)), chance[i], None, None)
        return outcomes

    def shared(rng: Any, chance: Any, size: Any, points: Any) -> Any:
        return number(rng, UNIFORM, 0.0, 1.0) < chance

    def broadcast(rng: Any, chance: Any, size: Any, points: Any) -> Any:
        return numbers(rng, UNIFORM, 0.0, 1.0, size, points) < chance

    is_single = isinstance(size, types.NoneType)
    if not isinstance(chance, types.Array):
        return one if is_single else alike
    if is_single:
        return shared
    return each if chance.ndim == 1 and isinstance(size, types.Integer) else broadcast
