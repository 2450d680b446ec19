"""`method: rejection`: the paper's Algorithm 1, keeping accepted draws only."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.model.config import RoadModel
from tdabc_cli.model.geometry import draw_introduction, horizon_area
from tdabc_cli.model.jit import inline, kernel, routine
from tdabc_cli.model.parameters import DETECTION, NU, RATES, SIGMA2, TREND, priors_by_name
from tdabc_cli.model.posterior import Target, draw_theta, half_squares, target_of
from tdabc_cli.model.priors import INVERSE_GAMMA, draw_prior
from tdabc_cli.model.roads import log_kernel
from tdabc_cli.model.simulator import draw_misses, simulate_road
from tdabc_cli.sampling.moves.conditionals import update_sigma2
from tdabc_cli.sampling.moves.metropolis import accept
from tdabc_cli.sampling.sampler import MOST_LISTED, Hopeless, Sampler, record, store_row
from tdabc_cli.store.snapshots import NOT_LISTED

PATIENCE = 1_000_000  # proposals in each stream; if none is accepted by then, the run is hopeless
MISSES_EXAMINED = 10_000  # the first proposals are simulated to the end, to find the nearest miss
_SPREAD_TRIES = 200


class State(NamedTuple):
    theta: np.ndarray  # the last accepted
    nearest: np.ndarray  # theta at the nearest miss
    nearest_failures: np.ndarray  # a single count: of the sites that failed there
    tally: np.ndarray


class RejectionSampler(Sampler):
    """What Algorithm 1 is for any model: independent streams, and giving up when nothing matches."""

    state_type = State
    move_names = ("proposal",)
    reviews = (PATIENCE,)
    sites: int
    sampled: list[str]
    advice: str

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
        raise Hopeless(f"Rejection ABC accepted none of {proposed:,} proposals. {miss}\n{self.advice}")


class Rejection(RejectionSampler):
    advice = (
        "Use sampler.method: birth_death or exact, which find the same posterior. Rejection needs few "
        "roads, and priors.lambda near the rates that the data suggest, or a larger abc.tolerance."
    )

    def __init__(self, model: RoadModel) -> None:
        priors = priors_by_name(model)
        self.names = tuple(priors)
        self.sampled = [name for name, prior in priors.items() if not prior.is_fixed]
        self.sites = self.snapshot_sites = len(model.survey.roads)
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
        failures = 0 if _draw_nu_given_spread(rng, target, theta) else len(target.roads) + 1
        allowed = state.nearest_failures[0] if proposal < MISSES_EXAMINED else 0
        for road in target.roads:
            if failures > allowed:
                break
            failures += not accept(rng, log_kernel(road, simulate_road(rng, road, theta)))
        keep_if_nearest(state, theta, failures, proposal)
        record(state.tally, 0, failures == 0)
        accepted += failures == 0
    return accepted


@inline
def keep_if_nearest(state: State, theta: np.ndarray, failures: int, proposal: int) -> None:
    if proposal < MISSES_EXAMINED and failures < state.nearest_failures[0]:
        state.nearest_failures[0] = failures
        store_row(state.nearest[None], 0, theta)


@routine
def _draw_nu_given_spread(rng: Generator, target: Target, theta: np.ndarray) -> bool:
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
            if accept(
                rng, count / 2 * math.log(best_sigma2 / sigma2) - squares / sigma2 + least / best_sigma2
            ):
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
