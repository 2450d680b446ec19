"""Algorithm 2 updates one element of theta with the points and the simulator's noise held still."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.metropolis import adapt, propose, should_walk
from tdabc_cli.engine.priors import TINY
from tdabc_cli.engine.priors import log_density as log_prior
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.own.process.forward import log_count_ratio, log_density
from tdabc_cli.models.own.process.posterior import SHARED, Target, extra_log_likelihood, set_element, site_at
from tdabc_cli.models.own.samplers.site_moves import OWN_MOVES
from tdabc_cli.models.own.samplers.state import State, Work, distance_with, log_weight


@routine
def update_parameter(
    rng: Generator, target: Target, state: State, work: Work, i: int, iteration: int, learning: bool
) -> None:
    """Update theta[i] by Metropolis-Hastings on its unbounded scale, and adapt if `learning`.

    The ratio is that of prior x Jacobian x p(k | theta) p(x | k, theta) x kernel x extra likelihood, new over
    old, times the reverse proposal's density over the forward one's.
    """
    prior, element, proposal, old = target.priors[i], target.elements[i], state.proposals[i], state.theta[i]
    walk = should_walk(proposal, iteration)
    position, log_ratio = propose(rng, proposal, unbounded(prior, old), walk)
    new = _bounded(prior, position)
    log_ratio += (
        log_prior(prior, new) + _log_jacobian(prior, new) - log_prior(prior, old) - _log_jacobian(prior, old)
    )
    set_element(work.proposed_thetas, element.column, element.group, new)
    accepted = log_ratio > -math.inf and _is_accepted(rng, target, state, work, element, log_ratio)
    state.theta[i] = new if accepted else old
    for thetas in (work.scratch.thetas, work.proposed_thetas):
        set_element(thetas, element.column, element.group, state.theta[i])
    count_proposal(state.tally, OWN_MOVES + len(work.moves) + i, accepted)
    if learning:
        adapt(proposal, unbounded(prior, state.theta[i]), walk, accepted)


@inline
def _is_accepted(
    rng: Generator, target: Target, state: State, work: Work, element: Record, log_ratio: float
) -> bool:
    """Complete the ratio and decide. If the answer is yes, store the sites' new distances.

    Only the functions that read the parameter are called, and only at the sites that have it.
    """
    thetas, proposed = work.scratch.thetas, work.proposed_thetas
    if element.in_extra and element.group == SHARED:
        log_ratio += extra_log_likelihood(target, proposed) - extra_log_likelihood(target, thetas)
    log_ratio += rng.standard_exponential()
    for s in range(len(state.sites) if element.in_count or element.in_density else 0):
        if element.group in (SHARED, target.groups[s]):
            new, old, count = site_at(target, proposed, s), site_at(target, thetas, s), state.sites[s].count
            if element.in_count:
                log_ratio += log_count_ratio(new, count, old, count)
            if element.in_density:
                points = state.points[s, :count]
                log_ratio += log_density(new, points) - log_density(old, points)
    if not element.in_simulator or not log_ratio > -math.inf:
        return log_ratio > 0
    for s in range(len(state.sites)):
        current = state.sites[s]
        work.distances[s] = current.distance
        if element.group in (SHARED, target.groups[s]):
            site, points = site_at(target, proposed, s), state.points[s, : current.count]
            distance = work.distances[s] = distance_with(target, work, s, site, points, current.seed)
            log_ratio += log_weight(target, current, distance) - log_weight(target, current, current.distance)
            if log_ratio == -math.inf:
                return False
    if log_ratio > 0:
        for s in range(len(state.sites)):
            state.sites[s].distance = work.distances[s]
    return log_ratio > 0


@routine
def unbounded(prior: Record, x: float) -> float:
    """Return x on the scale of the random walk, log(x - low) - log(high - x), less any infinite term.

    With no bound at all, that is x itself.
    """
    if math.isinf(prior.low) and math.isinf(prior.high):
        return x
    return _log_gap(x - _lower_bound(prior)) - _log_gap(prior.high - x)


@inline
def _bounded(prior: Record, position: float) -> float:
    """Invert `unbounded`."""
    low, high = _lower_bound(prior), prior.high
    if math.isinf(low):
        return position if math.isinf(high) else high - np.exp(-position)
    return low + (np.exp(position) if math.isinf(high) else (high - low) / (1 + np.exp(-position)))


@inline
def _log_jacobian(prior: Record, x: float) -> float:
    """Return the log Jacobian of `_bounded` where it gives x, up to a constant."""
    return _log_gap(x - _lower_bound(prior)) + _log_gap(prior.high - x)


@inline
def _lower_bound(prior: Record) -> float:
    return 0.0 if prior.low == TINY else prior.low


@inline
def _log_gap(gap: float) -> float:
    return 0.0 if gap == math.inf else np.log(gap)
