"""Rejection ABC (Chkrebtii et al. 2015, Algorithm 1) has these parts in common for every model."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline
from tdabc_cli.engine.sampler import Sampler, SamplingFailed

if TYPE_CHECKING:
    from tdabc_cli.models.interface import Model

PATIENCE = 1_000_000  # proposals in each stream; if none is accepted by then, the run is hopeless
MISSES_EXAMINED = 10_000  # the first proposals are simulated to the end, to find the nearest miss


class State(NamedTuple):
    """A stream of proposals remembers its last acceptance and its nearest miss."""

    theta: np.ndarray  # the last accepted
    nearest: np.ndarray  # theta at the nearest miss
    nearest_failures: np.ndarray  # a single count: of the sites that failed there
    tally: np.ndarray


class RejectionSampler(Sampler):
    """This base runs independent streams, and gives up when nothing matches. A model adds `advance`."""

    state_type = State
    move_names = ("proposal",)
    reviews = (PATIENCE,)
    advice: str  # what to try in its place

    def __init__(self, model: "Model") -> None:
        self.names, self.sampled = tuple(model.parameters), model.sampled_names
        self.sites = self.snapshot_sites = len(model.sites.names)

    def start(self, rng: Generator) -> State:
        size = len(self.names)
        return State(np.ones(size), np.ones(size), np.array([self.sites + 1]), np.zeros((1, 2), np.int64))

    def review(self, states: list[State]) -> None:
        proposed, accepted = np.sum([state.tally[0] for state in states], axis=0)
        if accepted:
            return
        best = min(states, key=lambda state: state.nearest_failures[0])
        values = dict(zip(self.names, best.nearest, strict=True))
        shown = ", ".join(f"{name} = {values[name]:.3g}" for name in self.sampled[:10])
        miss = (
            f"The nearest miss failed at {best.nearest_failures[0]} of {self.sites} sites, with {shown}."
            if best.nearest_failures[0] <= self.sites
            else "No proposal reached a simulation: the priors conflict with the spread rates or extra data."
        )
        raise SamplingFailed(f"Rejection ABC accepted none of {proposed:,} proposals. {miss}\n{self.advice}")


@inline
def keep_if_nearest(state: State, theta: np.ndarray, failures: int, proposal: int) -> None:
    """Record theta as the nearest miss, if the proposal is early and failed at the fewest sites yet."""
    if proposal < MISSES_EXAMINED and failures < state.nearest_failures[0]:
        state.nearest_failures[0] = failures
        for column in range(len(theta)):
            state.nearest[column] = theta[column]
