"""The spread rate and the trend, which reshape every horizon, given the introductions."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.model.geometry import cell_area, horizon_area, touched
from tdabc_cli.model.jit import inline, routine
from tdabc_cli.model.parameters import NU, RATES, SIGMA2, TREND
from tdabc_cli.model.posterior import Target, is_sampled, log_nu_factors, log_prior, prior_scale
from tdabc_cli.model.priors import GAMMA, log_density
from tdabc_cli.sampling.moves.introductions import NU_MOVE, State, log_match, site_of
from tdabc_cli.sampling.moves.metropolis import accept, adapt, propose, should_walk
from tdabc_cli.sampling.moves.rates import clear_totals
from tdabc_cli.sampling.sampler import record


@routine
def update_given_cells(
    rng: Generator, target: Target, state: State, move: int, iteration: int, adapting: bool
) -> None:
    """Hold only each introduction's cell still, and rescale each rate to keep its expected count."""
    walk = should_walk(state.proposals[move], iteration)
    nu, trend, log_ratio = _candidate(rng, target, state, move, walk)
    if log_ratio > -math.inf:
        log_ratio += _log_cell_ratio(target, state, nu, trend) + _log_rescaling_ratio(target, state)
    accepted = accept(rng, log_ratio)
    if accepted:
        for g, totals in enumerate(state.totals):
            state.theta[RATES + g] *= totals.trial
        _adopt(state, nu, trend)
    _learn(state, move, walk, accepted, adapting)


@routine
def update_given_positions(rng: Generator, target: Target, state: State, move: int, adapting: bool) -> None:
    """The paper's way: a random walk with every introduction held still."""
    nu, trend, log_ratio = _candidate(rng, target, state, move, True)
    for r in range(len(target.roads)):
        if log_ratio == -math.inf:
            break
        site = site_of(target.roads, state, r)
        site.held.trial_area = horizon_area(site.road, nu, trend)
        log_ratio -= site.rate * (site.held.trial_area - site.held.area)
        covered = 0
        for introduction in site.introductions[: site.held.count]:
            block = touched(site.road, introduction.x, nu * introduction.s)
            covered |= block
            # One that has left the horizon has no density there.
            log_ratio -= (trend - site.trend) * introduction.s if block != 0 else math.inf
        if covered != site.held.covered:
            log_ratio += log_match(site, covered) - log_match(site, site.held.covered)
    accepted = accept(rng, log_ratio)
    if accepted:
        _adopt(state, nu, trend)
        _recompute_blocks(target, state)
    _learn(state, move, True, accepted, adapting)


@inline
def _candidate(
    rng: Generator, target: Target, state: State, move: int, walk: bool
) -> tuple[float, float, float]:
    """nu and the trend, one of them changed, and the part of the log ratio that needs no roads."""
    theta = state.theta
    current = _coordinate(theta, move)
    candidate, log_ratio = propose(rng, state.proposals[move], current, walk)
    if move == NU_MOVE:
        nu = math.exp(candidate)
        change = log_nu_factors(target, nu, theta[SIGMA2]) - log_nu_factors(target, theta[NU], theta[SIGMA2])
        return nu, theta[TREND], log_ratio + change + candidate - current
    change = log_density(target.priors[TREND], candidate) - log_density(target.priors[TREND], current)
    return theta[NU], candidate, log_ratio + change


@inline
def _coordinate(theta: np.ndarray, move: int) -> float:
    return math.log(theta[NU]) if move == NU_MOVE else theta[TREND]


@inline
def _log_cell_ratio(target: Target, state: State, nu: float, trend: float) -> float:
    """How the occupied cells' areas change. On the way, total each group's exposure now and on trial."""
    clear_totals(state)
    old_nu, old_trend = state.theta[NU], state.theta[TREND]
    log_ratio, ratio = 0.0, 1.0
    for r in range(len(target.roads)):
        road, held = target.roads[r], state.roads[r]
        held.trial_area = horizon_area(road, nu, trend)
        totals = state.totals[road.group]
        totals.count += held.count
        totals.exposure += held.share * held.area
        totals.trial += held.share * held.trial_area
        for slot in range(held.count):
            block = state.introductions[r, slot].block
            ratio *= cell_area(road, block, nu, trend) / cell_area(road, block, old_nu, old_trend)
            if not 1e-100 < ratio < 1e100:  # a log for every cell would cost more than all the rest
                log_ratio, ratio = log_ratio + np.log(ratio), 1.0
    return log_ratio + np.log(ratio)


@inline
def _log_rescaling_ratio(target: Target, state: State) -> float:
    """Replace each group's trial exposure by the factor for its rate, and weigh the change."""
    theta, log_ratio = state.theta, 0.0
    for g, totals in enumerate(state.totals):
        prior, rate, old, new = target.priors[RATES + g], theta[RATES + g], totals.exposure, totals.trial
        if prior.kind == GAMMA:
            # With this factor the ratio is the one that integrating the rate out would give.
            decay = prior.b / prior_scale(target, theta, RATES + g)
            totals.trial = (decay + old) / (decay + new)
            log_ratio += (prior.a + totals.count) * np.log(totals.trial)
        elif is_sampled(target, RATES + g) and old > 0:
            totals.trial = old / new
            log_ratio += (totals.count + 1) * np.log(totals.trial)  # the 1 is the Jacobian
            log_ratio += log_prior(target, theta, RATES + g, rate * totals.trial) - log_density(prior, rate)
        else:
            totals.trial = 1.0
            log_ratio -= rate * (new - old)
    return log_ratio


@inline
def _adopt(state: State, nu: float, trend: float) -> None:
    state.theta[NU], state.theta[TREND] = nu, trend
    for held in state.roads:
        held.area = held.trial_area


@inline
def _recompute_blocks(target: Target, state: State) -> None:
    for r, held in enumerate(state.roads):
        held.covered = 0
        for introduction in state.introductions[r, : held.count]:
            introduction.block = touched(target.roads[r], introduction.x, state.theta[NU] * introduction.s)
            held.covered |= introduction.block


@inline
def _learn(state: State, move: int, walked: bool, accepted: bool, adapting: bool) -> None:
    record(state.tally, move, accepted)
    if adapting:
        adapt(state.proposals[move], _coordinate(state.theta, move), walked, accepted)
