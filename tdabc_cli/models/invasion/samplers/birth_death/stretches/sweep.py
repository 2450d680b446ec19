"""The sweep moves every road's stretches and then theta."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel, macro
from tdabc_cli.engine.sampler import store_row
from tdabc_cli.models.invasion.parameters import DETECTION, NU, TREND
from tdabc_cli.models.invasion.process.target import Target, is_sampled
from tdabc_cli.models.invasion.samplers.birth_death.detection import update_detection, update_misses
from tdabc_cli.models.invasion.samplers.birth_death.stretches import roads, theta
from tdabc_cli.models.invasion.samplers.birth_death.stretches.state import (
    LEAP,
    NU_MOVE,
    SHUFFLE,
    TREND_MOVE,
    Site,
    State,
    site_at,
)
from tdabc_cli.models.invasion.samplers.shared import update_rate_mean, update_sigma2

# A leap costs about ten sweeps, and a shuffle thirty. Once the main mode has been found, few are needed.
_EARLY_INTERVAL, _LATER_INTERVAL = 4, 128


@kernel
def stretch_sweeps(
    rng: Generator, target: Target, state: State, first: int, burn_in: int, rows: np.ndarray
) -> None:
    """Fill `rows` with theta after each sweep."""
    for row in range(len(rows)):
        iteration = first + row
        adapting = iteration < burn_in
        for r in target.occupiable:
            update_road(rng, site_at(target.roads[r], state.roads[r], state.theta), state.tally)
        theta.weigh_roads(target, state)
        interval = _EARLY_INTERVAL if 2 * iteration < burn_in else _LATER_INTERVAL
        for move in (NU_MOVE, TREND_MOVE, LEAP, SHUFFLE):
            if _is_due(target, state, move, iteration, interval):
                theta.update_horizon(rng, target, state, move, adapting)
        update_sigma2(rng, target, state.theta)
        theta.update_rates(rng, target, state, adapting)
        update_rate_mean(rng, target, state.theta)
        update_detection(rng, target, state)
        store_row(rows, row, state.theta)


@macro
def update_road(rng: Generator, site: Site, tally: np.ndarray) -> None:
    """Update one road's misses, cover and stretches, given theta."""
    road = site.road
    if site.detection < 1:
        update_misses(rng, site, tally)
    if site.detection < 1 or not road.must_equal:
        for _ in range(1 + road.quadrats // 4):
            roads.flip(rng, site, tally)
            if road.by_pattern or rng.random() < 0.3:
                roads.swap(rng, site, tally)
            else:
                roads.shift(rng, site, tally)
    roads.rebuild_runs(rng, site, tally)


@inline
def _is_due(target: Target, state: State, move: int, iteration: int, interval: int) -> bool:
    if not is_sampled(target, TREND if move == TREND_MOVE else NU):
        return False
    if move == SHUFFLE:  # its ratio is the noisier, so it needs many tries early on
        return (
            iteration % (2 if interval == _EARLY_INTERVAL else 2 * interval) == 1
            and not target.roads[0].by_pattern
            and state.theta[DETECTION] == 1
        )
    return move != LEAP or iteration % interval == 0
