"""What the runner needs of a sampling method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline
from tdabc_cli.errors import TdabcError

# A named tuple of arrays. With the generator, it is all that the next draw depends on. Its `tally` counts
# proposals and acceptances, one row a move.
State = Any

MOST_LISTED = 2_000  # introductions on one road in a snapshot

MOST_BYTES = 2**30  # for one chain's introductions


class SamplingFailed(TdabcError):
    """The method cannot reach the posterior, so nothing of the run is worth keeping."""


class Sampler(ABC):
    """A method set up for one model. It keeps nothing of any chain, so threads can share it."""

    state_type: type
    names: tuple[str, ...]  # of the columns that `advance` returns
    move_names: tuple[str, ...]
    snapshot_sites = 0  # how many roads a snapshot covers; 0 for a method that has none
    reviews: tuple[int, ...] = ()  # iterations

    @abstractmethod
    def start(self, rng: Generator) -> State:
        """A chain's first state."""

    @abstractmethod
    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        """Run `count` iterations from number `first`, giving a row for each (rejection: each accepted).

        The rows must not depend on how a chain is cut into calls.
        """

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray] | None:
        """Each road's number of introductions, and their coordinates end to end. The state is unchanged."""
        return None

    def review(self, states: list[State]) -> None:
        """Raise Hopeless if the chains hold no answer. Called at each of `reviews`, and at the end."""
        return


@inline
def count_proposal(tally: np.ndarray, move: int, accepted: bool) -> None:
    tally[move, 0] += 1
    tally[move, 1] += accepted


@inline
def store_row(rows: np.ndarray, row: int, values: np.ndarray) -> None:
    """rows[row] = values, which Numba would compile with a temporary copy."""
    for column in range(len(values)):
        rows[row, column] = values[column]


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
