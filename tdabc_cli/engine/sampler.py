"""This module defines what the runner needs of a sampling method, and helpers for writing one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline
from tdabc_cli.errors import TdabcError
from tdabc_cli.store.source import Checkpoint

# A named tuple of arrays. With the generator, it is all that the next draw depends on. Its `tally` counts
# proposals and acceptances, one row a move.
State = Any

MOST_LISTED = 2_000  # introductions on one road in a snapshot
MOST_BYTES = 2**30  # for one chain's introductions


class SamplingFailed(TdabcError):
    """The method cannot reach the posterior, so nothing of the run is worth keeping."""


class Sampler(ABC):
    """A sampler is a method set up for one model. It keeps nothing of any chain, so threads can share it."""

    state_type: type
    names: tuple[str, ...]  # of the columns that `advance` returns
    move_names: tuple[str, ...]
    snapshot_sites = 0  # how many roads a snapshot covers; 0 for a method that has none
    reviews: tuple[int, ...] = ()  # iterations

    @abstractmethod
    def start(self, rng: Generator) -> State:
        """Draw a chain's first state."""

    @abstractmethod
    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        """Run `count` iterations from number `first`, and return the new state and the draws.

        The draws have a row for each iteration (rejection: each accepted) and a column for each of `names`.
        They must not depend on how a chain is cut into calls.
        """

    def restore_state(self, saved: Checkpoint) -> State:
        """Rebuild a state. A sampler whose fields or moves have changed migrates older checkpoints here."""
        return self.state_type(**saved.state)

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray] | None:
        """Return each site's number of introductions, and their coordinates end to end, or else None.

        The state is unchanged.
        """
        return None

    def review(self, states: list[State]) -> None:
        """Raise SamplingFailed if the chains hold no answer. It runs at each of `reviews` and the end."""
        return


@inline
def count_proposal(tally: np.ndarray, move: int, accepted: bool) -> None:
    """Add one proposal to a move's row of the tally, and one acceptance if it was accepted."""
    tally[move, 0] += 1
    tally[move, 1] += accepted


@inline
def store_row(rows: np.ndarray, row: int, values: np.ndarray) -> None:
    """Set rows[row] = values, which Numba would compile with a temporary copy."""
    for column in range(len(values)):
        rows[row, column] = values[column]


class NoRoom(Exception):
    """Compiled code raises this when a site's array of introductions is full."""


def with_room(run: Callable[[State], None], state: State, rng: Generator, field: str) -> State:
    """Run a chunk on a copy of the state, and return the copy.

    If the array `field` fills up, double its second axis, rewind the generator and run the chunk again.
    """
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
