"""`method: birth_death`."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.errors import InputError
from tdabc_cli.model.config import RoadModel
from tdabc_cli.model.identifiability import unbounded_groups
from tdabc_cli.model.parameters import NU, RATES, priors_by_name
from tdabc_cli.model.posterior import Target, prior_draws, target_of
from tdabc_cli.sampling.birth_death.paper import algorithm_3
from tdabc_cli.sampling.birth_death.snapshot import complete_introductions
from tdabc_cli.sampling.birth_death.start import matching_state
from tdabc_cli.sampling.birth_death.tuned import tuned_sweeps
from tdabc_cli.sampling.growth import with_room
from tdabc_cli.sampling.moves.introductions import MOVE_NAMES, State
from tdabc_cli.sampling.sampler import Sampler
from tdabc_cli.sampling.starts import dispersed_theta

_MOST_ON_A_ROAD = 2_000  # for the paper's moves, which add or remove one a sweep


class BirthDeath(Sampler):
    state_type = State
    move_names = MOVE_NAMES

    def __init__(self, model: RoadModel, moves: str, burn_in: int) -> None:
        self.names = tuple(priors_by_name(model))
        self.snapshot_sites = len(model.survey.roads)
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


def _refuse_crowds(model: RoadModel, target: Target) -> None:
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
