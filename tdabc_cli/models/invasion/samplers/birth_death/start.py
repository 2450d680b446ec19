"""A first state, built to match the data: rejection would almost never find a pattern with gaps."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.models.invasion.parameters import NU, RATES, TREND
from tdabc_cli.models.invasion.process.bits import block_of, first_of, runs_and_counts
from tdabc_cli.models.invasion.process.geometry import draw_in_cell, horizon_area
from tdabc_cli.models.invasion.process.target import Target
from tdabc_cli.models.invasion.samplers.birth_death.state import (
    GROUP_TOTALS,
    INTRODUCTION,
    MOVE_NAMES,
    ROAD_STATE,
    State,
    put,
)

_SPARE_SLOTS = 9


def matching_state(rng: Generator, target: Target, theta: np.ndarray) -> State:
    roads = target.roads
    slots = runs_and_counts(roads["observed"])[1].max() + _SPARE_SLOTS
    state = State(
        theta,
        np.zeros(len(roads), ROAD_STATE),
        np.zeros((len(roads) + 1, slots), INTRODUCTION),
        np.zeros(len(theta) - RATES, GROUP_TOTALS),
        new_proposals(np.array([np.log(theta[NU]), theta[TREND]]), np.array([0.3, 0.02])),
        np.zeros((len(MOVE_NAMES), 2), np.int64),
    )
    _cover_observed(rng, target, state)
    return state


@kernel
def _cover_observed(rng: Generator, target: Target, state: State) -> None:
    """Cover each run of presences with the longest blocks that nu comfortably allows."""
    nu, trend = state.theta[NU], state.theta[TREND]
    for r, road in enumerate(target.roads):
        held = state.roads[r]
        held.area, held.share = horizon_area(road, nu, trend), 1.0
        while held.covered != road.observed:
            first = last = first_of(road.observed & ~held.covered)
            while (
                last + 1 < road.quadrats
                and road.observed >> (last + 1) & 1
                and road.near[last + 1] - road.near[first] - road.width < 1.8 * nu * road.age
            ):
                last += 1
            block = block_of(first, last)
            x, s = draw_in_cell(rng, road, block, nu, trend)
            put(state.introductions[r], held.count, block, x, s)
            held.count, held.covered = held.count + 1, held.covered | block
