"""`method: birth_death` starts from a state that matches the data, sweeps it, and takes snapshots."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.engine.sampler import MOST_LISTED, Sampler, with_room
from tdabc_cli.errors import InputError
from tdabc_cli.models.invasion.checks.identifiability import unbounded_groups
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import NU, RATES, TREND
from tdabc_cli.models.invasion.process.bits import block_of, first_of, runs_and_counts
from tdabc_cli.models.invasion.process.geometry import draw_in_cell, draw_introduction, horizon_area
from tdabc_cli.models.invasion.process.target import Target, prior_draws, target_of
from tdabc_cli.models.invasion.samplers.birth_death import state as layout
from tdabc_cli.models.invasion.samplers.birth_death.algorithm_3 import algorithm_3
from tdabc_cli.models.invasion.samplers.birth_death.state import MOVE_NAMES, State, put, site_of
from tdabc_cli.models.invasion.samplers.birth_death.tuned import tuned_sweeps
from tdabc_cli.models.invasion.samplers.shared import dispersed_theta
from tdabc_cli.store.snapshots import NOT_LISTED

_SPARE_SLOTS = 9
_MOST_ON_A_ROAD = 2_000  # for the paper's moves, which add or remove one a sweep


class BirthDeath(Sampler):
    """This sampler moves theta and the introductions together, by the paper's moves or the tuned ones."""

    state_type = State
    move_names = MOVE_NAMES

    def __init__(self, model: InvasionModel, moves: str, burn_in: int) -> None:
        self.names = tuple(model.parameters)
        self.snapshot_sites = len(model.survey.names)
        self._target = target_of(model)
        self._as_in_paper = moves == "paper"
        self._burn_in = burn_in
        if self._as_in_paper:
            _refuse_crowds(model, self._target)

    def start(self, rng: Generator) -> State:
        return _matching_state(rng, self._target, dispersed_theta(rng, self._target))

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows = np.empty((count, len(self.names)))
        sweeps = algorithm_3 if self._as_in_paper else tuned_sweeps

        def run(attempt: State) -> None:
            sweeps(rng, self._target, attempt, first, self._burn_in, rows)

        return with_room(run, state, rng, "introductions"), rows

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        return complete_introductions(rng, self._target, state, positions_known=self._as_in_paper)


def _matching_state(rng: Generator, target: Target, theta: np.ndarray) -> State:
    """Build a first state that matches the data: rejection would almost never find a pattern with gaps."""
    roads = target.roads
    slots = runs_and_counts(roads["observed"])[1].max() + _SPARE_SLOTS
    state = State(
        theta,
        np.zeros(len(roads), layout.ROAD_STATE),
        np.zeros((len(roads) + 1, slots), layout.INTRODUCTION),
        np.zeros(len(theta) - RATES, layout.GROUP_TOTALS),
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


def _refuse_crowds(model: InvasionModel, target: Target) -> None:
    """Raise InputError if only its prior bounds a rate, and that puts too many introductions on a road."""
    typical = np.median(prior_draws(np.random.default_rng(0), target, 200), axis=0)
    for group in unbounded_groups(model):
        g = model.survey.groups.index(group)
        count = typical[RATES + g] * typical[NU] * target.roads["age"][target.roads["group"] == g].max() ** 2
        if count > _MOST_ON_A_ROAD:
            raise InputError(
                f"Only its prior bounds the rate of group '{group}', and that puts about {count:,.0f} "
                f"introductions on a road: more than the {_MOST_ON_A_ROAD:,} that `moves: paper` can handle. "
                "Use `moves: tuned` or `method: exact`, or tighten the prior in priors.lambda_by_group."
            )


def complete_introductions(
    rng: Generator, target: Target, state: State, positions_known: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return each road's number of introductions, and their (x, s) rows end to end.

    What the moves integrate out is drawn from its conditional. A road with over MOST_LISTED has the count
    NOT_LISTED, and no rows.
    """
    held = state.roads
    unlisted = state.theta[RATES + target.roads["group"]] * held["area"] * np.maximum(1 - held["share"], 0)
    counts = held["count"] + rng.poisson(np.minimum(unlisted, 10 * MOST_LISTED))
    counts[counts > MOST_LISTED] = NOT_LISTED
    points = np.empty((np.maximum(counts, 0).sum(), 2))
    _fill_points(rng, target, state, positions_known, counts, points)
    return counts, points


@kernel
def _fill_points(
    rng: Generator, target: Target, state: State, positions_known: bool, counts: np.ndarray, rows: np.ndarray
) -> None:
    row = 0
    for r in range(len(counts)):
        site = site_of(target.roads, state, r)
        for slot in range(counts[r]):
            if slot >= site.held.count:
                _, x, s = draw_introduction(rng, site.road, site.nu, site.trend)
            elif positions_known:
                x, s = site.introductions[slot].x, site.introductions[slot].s
            else:
                x, s = draw_in_cell(rng, site.road, site.introductions[slot].block, site.nu, site.trend)
            rows[row, 0], rows[row, 1] = x, s
            row += 1
