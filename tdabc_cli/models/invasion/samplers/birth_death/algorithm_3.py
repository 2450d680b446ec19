"""This is Algorithm 3 of Chkrebtii et al. (2015), with the corrected ratios of births.py."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.engine.sampler import count_proposal, store_row
from tdabc_cli.models.invasion.parameters import NU, TREND
from tdabc_cli.models.invasion.process.target import Target, is_sampled
from tdabc_cli.models.invasion.samplers.birth_death import state as moves
from tdabc_cli.models.invasion.samplers.birth_death.births import birth, death, relocate
from tdabc_cli.models.invasion.samplers.birth_death.detection import update_detection, update_misses
from tdabc_cli.models.invasion.samplers.birth_death.horizon import update_given_positions
from tdabc_cli.models.invasion.samplers.birth_death.rates import total_by_group, update_rates
from tdabc_cli.models.invasion.samplers.birth_death.state import Site, State, pick, site_of
from tdabc_cli.models.invasion.samplers.shared import update_rate_mean, update_sigma2


@kernel
def algorithm_3(
    rng: Generator, target: Target, state: State, first: int, burn_in: int, rows: np.ndarray
) -> None:
    """Fill `rows` with theta after each sweep."""
    for row in range(len(rows)):
        for move, index in ((moves.NU_MOVE, NU), (moves.TREND_MOVE, TREND)):
            if is_sampled(target, index):
                update_given_positions(rng, target, state, move, first + row < burn_in)
        update_sigma2(rng, target, state.theta)
        total_by_group(target, state)
        update_rates(rng, target, state)
        update_rate_mean(rng, target, state.theta)
        update_detection(rng, target, state)
        for r in range(len(target.roads)):
            if target.roads[r].age > 0:
                _update_road(rng, site_of(target.roads, state, r), state.tally)
        store_row(rows, row, state.theta)


@inline
def _update_road(rng: Generator, site: Site, tally: np.ndarray) -> None:
    if site.detection < 1:
        update_misses(rng, site, tally)
    if site.held.count > 0:
        count_proposal(tally, moves.RELOCATE, relocate(rng, site))
    change = pick(rng, 3) - 1
    if change == 1:
        count_proposal(tally, moves.BIRTH, birth(rng, site))
    elif change == -1:
        count_proposal(tally, moves.DEATH, death(rng, site))
