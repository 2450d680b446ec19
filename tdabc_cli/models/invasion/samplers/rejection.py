"""`method: rejection` is Algorithm 1 of Chkrebtii et al. (2015), keeping accepted draws only."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel, routine
from tdabc_cli.engine.metropolis import accept
from tdabc_cli.engine.priors import INVERSE_GAMMA, draw_prior
from tdabc_cli.engine.rejection import MISSES_EXAMINED, PATIENCE, RejectionSampler, State, keep_if_nearest
from tdabc_cli.engine.sampler import MOST_LISTED, count_proposal
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.geometry import draw_introduction, horizon_area
from tdabc_cli.models.invasion.process.roads import log_kernel
from tdabc_cli.models.invasion.process.simulator import draw_misses, simulate_road
from tdabc_cli.models.invasion.process.target import Target, draw_theta, half_squares, target_of
from tdabc_cli.models.invasion.samplers.shared import update_sigma2
from tdabc_cli.store.snapshots import NOT_LISTED

_SPREAD_TRIES = 200


class Rejection(RejectionSampler):
    """This sampler draws theta from the priors and spread rates, and keeps it if every road matches."""

    advice = (
        "Use sampler.method: birth_death or exact, which find the same posterior. Rejection needs few "
        "roads, and priors.lambda near the rates that the data suggest, or a larger abc.tolerance."
    )

    def __init__(self, model: InvasionModel) -> None:
        super().__init__(model)
        self._target = target_of(model)

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows = np.ones((count, len(self.names)))
        accepted = algorithm_1(rng, self._target, state, first, rows)
        if accepted:
            state.theta[:] = rows[accepted - 1]
        return state, rows[:accepted]

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        points = np.empty((MOST_LISTED, 2))
        counts, listed = [], []
        for r in range(self.sites):
            counts.append(_matching_introductions(rng, self._target, r, state.theta, points))
            listed.append(points[: max(counts[-1], 0)].copy())
        return np.array(counts), np.concatenate(listed)


@kernel
def algorithm_1(rng: Generator, target: Target, state: State, first: int, rows: np.ndarray) -> int:
    """Make len(rows) proposals. Put the accepted ones at the top of `rows`, and return their number."""
    accepted = 0
    for proposal in range(first, first + len(rows)):
        theta = rows[accepted]
        draw_theta(rng, target, theta)
        failures = 0 if draw_nu_given_spread(rng, target, theta) else len(target.roads) + 1
        allowed = state.nearest_failures[0] if proposal < MISSES_EXAMINED else 0
        for road in target.roads:
            if failures > allowed:
                break
            failures += not accept(rng, log_kernel(road, simulate_road(rng, road, theta)))
        keep_if_nearest(state, theta, failures, proposal)
        count_proposal(state.tally, 0, failures == 0)
        accepted += failures == 0
    return accepted


@routine
def draw_nu_given_spread(rng: Generator, target: Target, theta: np.ndarray) -> bool:
    """Draw nu and sigma2 from p(nu, sigma2 | Z), by rejection from their priors; False if none is found."""
    count, prior = target.spread_count, target.priors[SIGMA2]
    if count == 0:
        return True
    best_nu = min(max(target.spread_mean, target.priors[NU].low), target.priors[NU].high)
    least = half_squares(target, best_nu)
    best_sigma2 = min(max(2 * least / count, prior.low), prior.high)
    for _ in range(_SPREAD_TRIES):
        theta[NU] = draw_prior(rng, target.priors[NU])
        squares = half_squares(target, theta[NU])
        if prior.kind == INVERSE_GAMMA:
            if accept(rng, (prior.a + count / 2) * math.log((prior.b + least) / (prior.b + squares))):
                update_sigma2(rng, target, theta)
                return True
        else:
            theta[SIGMA2] = sigma2 = draw_prior(rng, prior)
            log_ratio = count / 2 * math.log(best_sigma2 / sigma2) - squares / sigma2 + least / best_sigma2
            if accept(rng, log_ratio):
                return True
    return False


@kernel
def _matching_introductions(
    rng: Generator, target: Target, r: int, theta: np.ndarray, points: np.ndarray
) -> int:
    """Simulate road r at an accepted theta until it matches again, listing its introductions."""
    road, nu, trend = target.roads[r], theta[NU], theta[TREND]
    expected = theta[RATES + road.group] * horizon_area(road, nu, trend)
    for _ in range(PATIENCE):
        count = covered = 0
        remaining = expected - rng.standard_exponential()
        while remaining > 0:
            if count == len(points):
                return NOT_LISTED
            block, points[count, 0], points[count, 1] = draw_introduction(rng, road, nu, trend)
            count, covered, remaining = count + 1, covered | block, remaining - rng.standard_exponential()
        if accept(rng, log_kernel(road, covered & ~draw_misses(rng, covered, theta[DETECTION]))):
            return count
    return NOT_LISTED
