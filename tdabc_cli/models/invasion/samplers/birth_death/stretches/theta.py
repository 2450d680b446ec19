"""Move nu, the trend and the rates, with each road's stretches either held still or rebuilt to suit.

A candidate is written to `state.trial`. Every road's `log_weight` must be current, and is left so.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.metropolis import accept, adapt
from tdabc_cli.engine.priors import log_density
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.invasion.parameters import NU, RATE_MEAN, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.geometry import NO_NEIGHBOUR, quadrat_area, shape_area
from tdabc_cli.models.invasion.process.target import Target, is_sampled, log_nu_factor, prior_scale
from tdabc_cli.models.invasion.samplers.birth_death.stretches.rebuild import rebuild_road
from tdabc_cli.models.invasion.samplers.birth_death.stretches.state import (
    LEAP,
    NU_MOVE,
    RATE_MOVE,
    SHUFFLE,
    Site,
    State,
    site_at,
)
from tdabc_cli.models.invasion.samplers.birth_death.stretches.weights import log_weight

_ACCEPTANCE = 0.62  # at which a walk aims
_LEAP_SCALE = 1.2  # the sd of a leap in log nu
_LEAP_TRIES, _SHUFFLES = 4, 32  # simulations of each run, and covers of each road, at each end of a leap
_WORTH_REBUILDING = 0.3  # see `_is_crowded`


@routine
def weigh_roads(target: Target, state: State) -> None:
    """Bring every road's `log_weight` up to date."""
    for r, held in enumerate(state.roads):
        site = site_at(target.roads[r], held, state.theta)
        held.log_weight = log_weight(site, held.covered, held.cuts, site.road.full)


@routine
def update_horizon(rng: Generator, target: Target, state: State, move: int, adapting: bool) -> None:
    """Take a step in nu or the trend, or a leap in nu, as `move` says. The rates go along.

    The posterior of nu can have several modes, for it has a kink wherever the introductions on some road
    begin to span one more quadrat. A leap crosses between them: it goes far, and rebuilds every road.
    A shuffle is a leap that also draws new covers, where the data give only their runs and counts.
    """
    theta, trial, leaping = state.theta, state.trial, move in (LEAP, SHUFFLE)
    proposal = state.proposals[NU_MOVE if leaping else move]
    in_nu = leaping or move == NU_MOVE
    current = math.log(theta[NU]) if in_nu else theta[TREND]
    candidate = current + (_LEAP_SCALE * rng.standard_normal() if leaping else _step(rng, proposal))
    _copy(theta, trial)
    trial[NU if in_nu else TREND] = math.exp(candidate) if in_nu else candidate
    sds = math.inf if leaping else abs(candidate - current) / math.sqrt(proposal.variance)
    _carry_rates(target, state, 0.5 + 0.6 * rng.random() if leaping else 1.0, sds)
    log_ratio = _log_prior(target, trial) - _log_prior(target, theta)
    if log_ratio > -math.inf:
        _weigh_trial(rng, target, state, move)
        for totals in state.totals:
            log_ratio += totals.log_ratio
    accepted = accept(rng, log_ratio)
    if accepted:
        _copy(trial, theta)
        for held in state.roads:
            _adopt(held)
    count_proposal(state.tally, move, accepted)
    if not leaping:
        _steer(proposal, candidate if accepted else current, accepted, adapting)


@routine
def update_rates(rng: Generator, target: Target, state: State, adapting: bool) -> None:
    """Take a step in the log of every group's rate. Given the rest of theta, the groups are independent."""
    theta, trial = state.theta, state.trial
    _copy(theta, trial)
    for g, totals in enumerate(state.totals):
        index, proposal, totals.log_prior_ratio = RATES + g, state.proposals[RATE_MOVE + g], 0.0
        if is_sampled(target, index):
            trial[index] *= math.exp(_step(rng, proposal))
            totals.log_prior_ratio = _log_prior_of_log(target, trial, index) - _log_prior_of_log(
                target, theta, index
            )
            if not totals.log_prior_ratio > -math.inf:
                trial[index] = theta[index]
    _weigh_trial(rng, target, state, RATE_MOVE)
    for g, totals in enumerate(state.totals):
        index, proposal, totals.accepted = RATES + g, state.proposals[RATE_MOVE + g], False
        if is_sampled(target, index):
            accepted = accept(rng, totals.log_prior_ratio + totals.log_ratio)
            totals.accepted, theta[index] = accepted, trial[index] if accepted else theta[index]
            count_proposal(state.tally, RATE_MOVE, accepted)
            _steer(proposal, math.log(theta[index]), accepted, adapting)
    for r, held in enumerate(state.roads):
        if state.totals[target.roads[r].group].accepted:
            _adopt(held)


@inline
def _step(rng: Generator, proposal: Record) -> float:
    return proposal.step * (0.5 + rng.random())


@routine
def _steer(proposal: Record, value: float, accepted: bool, adapting: bool) -> None:
    """Turn a walk round if its step was refused, and tune it during burn-in. It now stands at `value`.

    A walk that otherwise keeps its direction, which is the sign of its step, goes farther than a random one
    (Gustafson 1998).
    """
    if not accepted:
        proposal.step = -proposal.step
    if adapting:
        adapt(proposal, value, False, accepted)
        proposal.step *= math.exp(2 * (accepted - _ACCEPTANCE) / math.sqrt(proposal.seen + 3))


@inline
def _carry_rates(target: Target, state: State, power: float, sds: float) -> None:
    """Rescale the trial rates, to undo a `power` of the change in `_area_about_a_quadrat`.

    No rate goes more of its own sds than the step has gone, so that a tight prior does not hold nu back. The
    move back undoes the change in each log rate, and the Jacobian is 1.
    """
    theta, trial = state.theta, state.trial
    for totals in state.totals:
        totals.area = totals.trial_area = 0.0
    for road in target.roads:
        state.totals[road.group].area += _area_about_a_quadrat(road, theta)
        state.totals[road.group].trial_area += _area_about_a_quadrat(road, trial)
    pooled, pooled_change = 0, 0.0
    for g, totals in enumerate(state.totals):
        if is_sampled(target, RATES + g) and totals.area > 0:
            most = sds * math.sqrt(state.proposals[RATE_MOVE + g].variance)
            change = min(max(power * np.log(totals.area / totals.trial_area), -most), most)
            trial[RATES + g] *= math.exp(change)
            if target.priors[RATES + g].pooled:
                pooled, pooled_change = pooled + 1, pooled_change + change
    if pooled > 0 and is_sampled(target, RATE_MEAN):
        trial[RATE_MEAN] *= math.exp(pooled_change / pooled)


@routine
def _area_about_a_quadrat(road: Record, theta: np.ndarray) -> float:
    """Return the area from which two spacings of road are touched. The data pin the rate times this best."""
    shape = -2 * road.span / max(road.quadrats, 1), NO_NEIGHBOUR, NO_NEIGHBOUR
    return shape_area(shape, road.age, theta[NU], 0.5 / theta[NU], theta[TREND])


@routine
def _log_prior(target: Target, theta: np.ndarray) -> float:
    """Return the log prior of log nu, the trend and the log rates, with the spread rates' likelihood."""
    total = log_nu_factor(target, theta[NU], theta[SIGMA2]) + np.log(theta[NU])
    total += log_density(target.priors[TREND], theta[TREND])
    for index in range(RATE_MEAN, len(theta)):
        total += _log_prior_of_log(target, theta, index)
    return total


@routine
def _log_prior_of_log(target: Target, theta: np.ndarray, index: int) -> float:
    value = theta[index] / prior_scale(target, theta, index)
    return log_density(target.priors[index], value) + np.log(value)


@routine
def _weigh_trial(rng: Generator, target: Target, state: State, move: int) -> None:
    """Give each road its stretches at the trial theta, and each group its roads' part of the log ratio."""
    for totals in state.totals:
        totals.log_ratio = 0.0
    step, leaping = abs(math.log(state.trial[NU] / state.theta[NU])), move in (LEAP, SHUFFLE)
    for r, held in enumerate(state.roads):
        road = target.roads[r]
        now, then = site_at(road, held, state.theta), site_at(road, held, state.trial)
        held.trial_covered, held.trial_cuts, log_ratio = held.covered, held.cuts, 0.0
        rebuilt = held.covered != 0 and (leaping or _is_crowded(now, then, step))
        if rebuilt:
            shuffling = move == SHUFFLE and held.covered != road.full
            tries = _LEAP_TRIES if leaping and not shuffling else 1
            log_ratio = rebuild_road(rng, now, then, tries, _SHUFFLES if shuffling else 0)
        held.trial_log_weight = log_weight(then, held.trial_covered, held.trial_cuts, road.full)
        if not rebuilt:
            log_ratio = held.trial_log_weight - held.log_weight
        state.totals[road.group].log_ratio += log_ratio


@inline
def _is_crowded(now: Site, then: Site, step: float) -> bool:
    """Say whether a road adds less noise to the ratio if it is rebuilt than if it is held.

    With m introductions expected on a quadrat, a held stretch adds a variance of about m d^2 for a relative
    step d. A rebuilt one adds about exp(-m). The rule is the same for the move back.
    """
    here = now.rate * quadrat_area(now.road, now.nu, now.trend)
    there = then.rate * quadrat_area(then.road, then.nu, then.trend)
    mean, change = 0.5 * (here + there), step + 2 * abs(here - there) / (here + there)
    return change * change * mean * math.exp(mean) > _WORTH_REBUILDING


@inline
def _adopt(held: Record) -> None:
    held.covered, held.cuts, held.log_weight = held.trial_covered, held.trial_cuts, held.trial_log_weight


@inline
def _copy(theta: np.ndarray, into: np.ndarray) -> None:
    for index in range(len(theta)):
        into[index] = theta[index]
