"""Update the spread rate and the trend, which reshape every horizon, given the introductions."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.engine.metropolis import accept, adapt, propose, should_walk
from tdabc_cli.engine.priors import GAMMA, log_density
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.invasion.parameters import NU, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.geometry import cell_area, horizon_area, touched
from tdabc_cli.models.invasion.process.target import Target, is_sampled, log_nu_factor, log_prior, prior_scale
from tdabc_cli.models.invasion.samplers.birth_death.cover import log_match
from tdabc_cli.models.invasion.samplers.birth_death.lookahead import fetch_road_after, fetch_site_after
from tdabc_cli.models.invasion.samplers.birth_death.state import NU_MOVE, TREND_MOVE, State, site_of


@routine
def update_given_cells(rng: Generator, target: Target, state: State, iteration: int, adapting: bool) -> None:
    """Update nu and the trend with only the cells held still, rescaling each rate to keep its mean count.

    There are two steps. If only one of the parameters is sampled, it takes both. The groups' totals must be
    current, and are left so.
    """
    if not (is_sampled(target, NU) or is_sampled(target, TREND)):
        return
    log_cells = _log_cell_areas(target, state, state.theta[NU], state.theta[TREND])
    for step in range(2):
        move = NU_MOVE if is_sampled(target, NU) and not (step and is_sampled(target, TREND)) else TREND_MOVE
        walk = should_walk(state.proposals[move], iteration + step)
        nu, trend, log_ratio = _candidate(rng, target, state, move, walk)
        trial_cells = -math.inf if log_ratio == -math.inf else _log_cell_areas(target, state, nu, trend)
        accepted = trial_cells > -math.inf and accept(
            rng, log_ratio + trial_cells - log_cells + _log_rescaling_ratio(target, state, nu, trend)
        )
        if accepted:
            log_cells = trial_cells
            for g, totals in enumerate(state.totals):
                state.theta[RATES + g] *= totals.factor
                totals.exposure = totals.trial_exposure
            _adopt(state, nu, trend)
        _learn(state, move, walk, accepted, adapting)


@routine
def update_given_positions(rng: Generator, target: Target, state: State, move: int, adapting: bool) -> None:
    """Take a random-walk step in nu or the trend, as `move` says, with every introduction held still."""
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
    """Propose nu and the trend, one of them changed, with the part of the log ratio that needs no roads."""
    theta = state.theta
    current = _coordinate(theta, move)
    candidate, log_ratio = propose(rng, state.proposals[move], current, walk)
    if move == NU_MOVE:
        nu = math.exp(candidate)
        change = log_nu_factor(target, nu, theta[SIGMA2]) - log_nu_factor(target, theta[NU], theta[SIGMA2])
        return nu, theta[TREND], log_ratio + change + candidate - current
    change = log_density(target.priors[TREND], candidate) - log_density(target.priors[TREND], current)
    return theta[NU], candidate, log_ratio + change


@inline
def _coordinate(theta: np.ndarray, move: int) -> float:
    return math.log(theta[NU]) if move == NU_MOVE else theta[TREND]


@routine
def _log_cell_areas(target: Target, state: State, nu: float, trend: float) -> float:
    """Return the log of each listed introduction's cell area, summed."""
    logs, product = 0.0, 1.0
    for place, r in enumerate(target.occupiable):
        fetch_site_after(target, state, place)
        for slot in range(state.roads[r].count):
            product *= cell_area(target.roads[r], state.introductions[r, slot].block, nu, trend)
            if not 1e-50 < product < 1e50:  # a log for every cell would cost more than all the rest
                logs, product = logs + np.log(product), 1.0
    return logs + np.log(product)


@inline
def _log_rescaling_ratio(target: Target, state: State, nu: float, trend: float) -> float:
    """Find the trial horizons and the factor for each group's rate, and weigh the change."""
    for totals in state.totals:
        totals.trial_exposure = 0.0
    for r, held in enumerate(state.roads):
        fetch_road_after(target, r)
        held.trial_area = horizon_area(target.roads[r], nu, trend)
        state.totals[target.roads[r].group].trial_exposure += held.share * held.trial_area
    theta, log_ratio = state.theta, 0.0
    for g, totals in enumerate(state.totals):
        prior, rate = target.priors[RATES + g], theta[RATES + g]
        old, new = totals.exposure, totals.trial_exposure
        if prior.kind == GAMMA:
            # With this factor the ratio is the one that integrating the rate out would give.
            decay = prior.b / prior_scale(target, theta, RATES + g)
            totals.factor = (decay + old) / (decay + new)
            log_ratio += (prior.a + totals.count) * np.log(totals.factor)
        elif is_sampled(target, RATES + g) and old > 0:
            totals.factor = old / new
            log_ratio += (totals.count + 1) * np.log(totals.factor)  # the 1 is the Jacobian
            log_ratio += log_prior(target, theta, RATES + g, rate * totals.factor) - log_density(prior, rate)
        else:
            totals.factor = 1.0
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
    count_proposal(state.tally, move, accepted)
    if adapting:
        adapt(state.proposals[move], _coordinate(state.theta, move), walked, accepted)
