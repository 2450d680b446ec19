"""Run Metropolis within Gibbs on the exact likelihood, for any priors and every option of the model."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, macro, routine
from tdabc_cli.engine.metropolis import accept, adapt, propose, should_walk
from tdabc_cli.engine.priors import draw_prior, log_density
from tdabc_cli.engine.sampler import count_proposal, store_row
from tdabc_cli.models.invasion.likelihood.lanes import Workspace
from tdabc_cli.models.invasion.likelihood.survey import Plan, fill_log_likelihood
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.geometry import horizon_area
from tdabc_cli.models.invasion.process.target import Target, is_sampled, log_nu_factor, log_prior, prior_scale
from tdabc_cli.models.invasion.samplers.shared import update_rate_mean, update_sigma2

# In the order of theta, then one more.
MOVE_NAMES = ("nu", "sigma2", "detection", "trend", "lambda_mean", "lambda", "joint")
JOINT = len(MOVE_NAMES) - 1
_PRIOR_EVERY = 16  # a rate proposed from its prior can reach a far plateau of the likelihood


class State(NamedTuple):
    """An exact chain's state is theta, its likelihood, and what the proposals have learned."""

    theta: np.ndarray
    proposals: np.ndarray  # PROPOSAL, one for each element of theta
    log_likelihood: np.ndarray  # of each group, at theta
    levels: np.ndarray  # theta's place on the table, if there is one
    tally: np.ndarray


class Evaluator(NamedTuple):
    """An evaluator holds the likelihood by group, and room to evaluate it at several candidates."""

    plan: Plan
    work: Workspace
    candidates: np.ndarray  # (candidate, element of theta)
    levels: np.ndarray  # (candidate, nu or a rate)
    results: np.ndarray  # (group, candidate)
    log_ratios: np.ndarray  # of each group's candidate rate
    exposures: np.ndarray  # (now or on trial, group)


@macro
def evaluate(evaluator: Evaluator, count: int) -> None:
    """Fill `evaluator.results` with each group's log likelihood at the first `count` candidates."""
    fill_log_likelihood(evaluator.plan, evaluator.work, evaluator.candidates[:count], evaluator.results)


@macro
def sweep(
    rng: Generator, target: Target, evaluator: Evaluator, state: State, turn: int, adapting: bool
) -> None:
    """Update each sampled parameter once. `turn` counts the sweeps, and chooses the kind of proposal."""
    for index in (NU, DETECTION, TREND):
        if is_sampled(target, index):
            _update_shared(rng, target, evaluator, state, index, turn, adapting)
    update_sigma2(rng, target, state.theta)
    _update_rates(rng, target, evaluator, state, turn, adapting)
    update_rate_mean(rng, target, state.theta)


@macro
def _update_shared(
    rng: Generator, target: Target, evaluator: Evaluator, state: State, index: int, turn: int, adapting: bool
) -> None:
    """Move one parameter that all groups share, rescaling the rates to keep their expected counts."""
    theta, proposal, candidate = state.theta, state.proposals[index], evaluator.candidates[0]
    store_row(evaluator.candidates, 0, theta)
    walk = should_walk(proposal, turn)
    free, log_ratio = propose(rng, proposal, _unconstrained(index, theta[index]), walk)
    candidate[index] = (
        math.exp(free) if index == NU else 1 / (1 + math.exp(-free)) if index == DETECTION else free
    )
    log_ratio += _log_shared_factors(target, candidate, index) - _log_shared_factors(target, theta, index)
    if log_ratio > -math.inf:
        _fill_exposures(target, theta, evaluator.exposures[0])
        _fill_exposures(target, candidate, evaluator.exposures[1])
        for g in range(len(state.log_likelihood)):
            if is_sampled(target, RATES + g):
                candidate[RATES + g] *= evaluator.exposures[0, g] / evaluator.exposures[1, g]
                log_ratio += _log_rate_factors(target, candidate, g) - _log_rate_factors(target, theta, g)
    if log_ratio > -math.inf:
        evaluate(evaluator, 1)
        for g in range(len(state.log_likelihood)):
            log_ratio += evaluator.results[g, 0] - state.log_likelihood[g]
    accepted = accept(rng, log_ratio)
    if accepted:
        adopt(evaluator, state, 0)
    count_proposal(state.tally, index, accepted)
    if adapting:
        adapt(proposal, _unconstrained(index, theta[index]), walk, accepted)


@macro
def _update_rates(
    rng: Generator, target: Target, evaluator: Evaluator, state: State, turn: int, adapting: bool
) -> None:
    """Move every rate. Given the rest the groups are independent, so one evaluation decides them all."""
    theta, candidate, exposures = state.theta, evaluator.candidates[0], evaluator.exposures[0]
    store_row(evaluator.candidates, 0, theta)
    _fill_exposures(target, theta, exposures)
    from_prior = turn % _PRIOR_EVERY == _PRIOR_EVERY - 1
    for g in range(len(exposures)):
        index, log_ratio = RATES + g, 0.0
        if from_prior:
            candidate[index] = prior_scale(target, theta, index) * draw_prior(rng, target.priors[index])
        elif is_sampled(target, index):
            proposal, current = state.proposals[index], math.log(theta[index] * exposures[g])
            free, log_ratio = propose(rng, proposal, current, should_walk(proposal, turn))
            candidate[index] = math.exp(free) / exposures[g]
            log_ratio += _log_rate_factors(target, candidate, g) - _log_rate_factors(target, theta, g)
        evaluator.log_ratios[g] = log_ratio
    evaluate(evaluator, 1)
    for g in range(len(exposures)):
        index, proposal = RATES + g, state.proposals[RATES + g]
        if is_sampled(target, index):
            log_ratio = evaluator.log_ratios[g] + evaluator.results[g, 0] - state.log_likelihood[g]
            accepted = accept(rng, log_ratio)
            if accepted:
                theta[index], state.log_likelihood[g] = candidate[index], evaluator.results[g, 0]
            count_proposal(state.tally, RATES, accepted)
            if adapting and not from_prior:
                adapt(proposal, math.log(theta[index] * exposures[g]), should_walk(proposal, turn), accepted)


@inline
def adopt(evaluator: Evaluator, state: State, candidate: int) -> None:
    """Copy an evaluated candidate, and its log likelihoods, into the state."""
    for index in range(len(state.theta)):
        state.theta[index] = evaluator.candidates[candidate, index]
    for g in range(len(state.log_likelihood)):
        state.log_likelihood[g] = evaluator.results[g, candidate]


@inline
def _unconstrained(index: int, value: float) -> float:
    return math.log(value) if index == NU else math.log(value / (1 - value)) if index == DETECTION else value


@routine
def _log_shared_factors(target: Target, theta: np.ndarray, index: int) -> float:
    """Return a shared parameter's log density, unconstrained and without the roads' likelihood."""
    value = theta[index]
    if index == NU:
        return log_nu_factor(target, value, theta[SIGMA2]) + np.log(value)
    log_jacobian = np.log(value * (1 - value)) if index == DETECTION else 0.0
    return log_density(target.priors[index], value) + log_jacobian


@routine
def _log_rate_factors(target: Target, theta: np.ndarray, g: int) -> float:
    """Return a rate's log prior, as a density of its log."""
    return log_prior(target, theta, RATES + g, theta[RATES + g]) + np.log(theta[RATES + g])


@routine
def _fill_exposures(target: Target, theta: np.ndarray, exposures: np.ndarray) -> None:
    exposures[:] = 1.0  # so that a group with no horizon has a scale too
    for road in target.roads:
        exposures[road.group] += horizon_area(road, theta[NU], theta[TREND])
