"""Growing a state's preallocated arrays without changing the draws."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tdabc_cli.errors import TdabcError
from tdabc_cli.sampling.sampler import State

MOST_BYTES = 2**30  # for one chain's introductions


class NoRoom(Exception):
    """Raised by compiled code when a road's array is full."""


def with_room(run: Callable[[State], None], state: State, rng: Generator, field: str) -> State:
    """Run a chunk on a copy of the state. If `field` fills up, run it again from the start, twice as wide."""
    rng_before = rng.bit_generator.state
    while True:
        attempt = type(state)(*(array.copy() for array in state))
        try:
            run(attempt)
        except NoRoom:
            state = state._replace(**{field: _widened(getattr(state, field))})
            rng.bit_generator.state = rng_before
        else:
            return attempt


def _widened(array: np.ndarray) -> np.ndarray:
    if 2 * array.nbytes > MOST_BYTES:
        raise TdabcError(
            f"A chain's introductions outgrew {MOST_BYTES >> 30} GiB, with {array.shape[1]:,} at one site. "
            "Give the rate a tighter prior or, for the built-in model, use sampler.method: exact."
        )
    return np.concatenate([array, np.zeros_like(array)], axis=1)
