"""`method: rejection` serves revisits, offsets and road effects by matching every look."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel
from tdabc_cli.engine.rejection import MISSES_EXAMINED, RejectionSampler, State, keep_if_nearest
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.invasion.effects import RoadEffects
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.process.looks import Looks, looks_of, simulate_looks
from tdabc_cli.models.invasion.process.target import Target, draw_theta, roadless_target
from tdabc_cli.models.invasion.samplers.rejection import draw_nu_given_spread


class RejectionOfLooks(RejectionSampler):
    """This is Algorithm 1 with each road's whole record as its summary. It lists no introductions."""

    advice = (
        "Use sampler.method: birth_death or exact, which find the same posterior. Rejection needs few "
        "looks, and priors.lambda near the rates that the data suggest."
    )

    def __init__(self, model: InvasionModel) -> None:
        super().__init__(model)
        self.snapshot_sites = 0
        self._fixtures = (
            roadless_target(model.parameters, model.spread),
            looks_of(model.survey),
            model.effects,
        )

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows, found = np.ones((count, len(self.names))), np.empty(len(self._fixtures[1].looks), np.int8)
        accepted = _propose(rng, *self._fixtures, found, state, first, rows)
        if accepted:
            state.theta[:] = rows[accepted - 1]
        return state, rows[:accepted]


@kernel
def _propose(
    rng: Generator,
    target: Target,
    design: Looks,
    effects: RoadEffects,
    found: np.ndarray,
    state: State,
    first: int,
    rows: np.ndarray,
) -> int:
    """Make len(rows) proposals. Put the accepted ones at the top of `rows`, and return their number."""
    accepted, roads = 0, len(design.ages)
    for proposal in range(first, first + len(rows)):
        theta = rows[accepted]
        draw_theta(rng, target, theta)
        failures = 0 if draw_nu_given_spread(rng, target, theta) else roads + 1
        allowed = state.nearest_failures[0] if proposal < MISSES_EXAMINED else 0
        for road in range(roads):
            if failures > allowed:
                break
            simulate_looks(rng, design, effects, road, theta, found)
            differs = False
            for k in range(design.starts[road], design.starts[road + 1]):
                differs |= found[k] != design.looks[k].found
            failures += differs
        keep_if_nearest(state, theta, failures, proposal)
        count_proposal(state.tally, 0, failures == 0)
        accepted += failures == 0
    return accepted
