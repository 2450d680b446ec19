"""`method: birth_death`."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel
from tdabc_cli.engine.sampler import MOST_LISTED, Sampler, with_room
from tdabc_cli.errors import InputError
from tdabc_cli.models.invasion.checks.identifiability import unbounded_groups
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import NU, RATES
from tdabc_cli.models.invasion.process.geometry import draw_in_cell, draw_introduction
from tdabc_cli.models.invasion.process.target import Target, prior_draws, target_of
from tdabc_cli.models.invasion.samplers.birth_death.algorithm_3 import algorithm_3
from tdabc_cli.models.invasion.samplers.birth_death.start import matching_state
from tdabc_cli.models.invasion.samplers.birth_death.state import MOVE_NAMES, State, site_of
from tdabc_cli.models.invasion.samplers.birth_death.tuned import tuned_sweeps
from tdabc_cli.models.invasion.samplers.shared import dispersed_theta
from tdabc_cli.store.snapshots import NOT_LISTED

_MOST_ON_A_ROAD = 2_000  # for the paper's moves, which add or remove one a sweep


class BirthDeath(Sampler):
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
        return matching_state(rng, self._target, dispersed_theta(rng, self._target))

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows = np.empty((count, len(self.names)))
        sweeps = algorithm_3 if self._as_in_paper else tuned_sweeps

        def run(attempt: State) -> None:
            sweeps(rng, self._target, attempt, first, self._burn_in, rows)

        return with_room(run, state, rng, "introductions"), rows

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        return complete_introductions(rng, self._target, state, positions_known=self._as_in_paper)


def _refuse_crowds(model: InvasionModel, target: Target) -> None:
    """Where only the prior bounds a rate, the posterior holds as many introductions as the prior does."""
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
    """Counts by road and (x, s) rows. What the moves integrate out is drawn from its conditional."""
    held = state.roads
    unlisted = state.theta[RATES + target.roads["group"]] * held["area"] * np.maximum(1 - held["share"], 0)
    counts = held["count"] + rng.poisson(np.minimum(unlisted, 10 * MOST_LISTED))
    counts[counts > MOST_LISTED] = NOT_LISTED
    points = np.empty((np.maximum(counts, 0).sum(), 2))
    _fill_points(rng, target, state, positions_known, counts, points)
    return counts, points


@kernel
def _fill_points(
    rng: Generator,
    target: Target,
    state: State,
    positions_known: bool,
    counts: np.ndarray,
    points: np.ndarray,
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
            points[row, 0], points[row, 1] = x, s
            row += 1
