"""Update all that leaves the strips as they are: the rates, the effects and detection, given the teams."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.metropolis import accept, adapt
from tdabc_cli.engine.priors import log_density
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.invasion.effects import OFF
from tdabc_cli.models.invasion.parameters import DETECTION, RATE_MEAN, RATES
from tdabc_cli.models.invasion.process.effects import road_detection
from tdabc_cli.models.invasion.process.target import is_sampled, prior_scale
from tdabc_cli.models.invasion.samplers.looks import state as kinds
from tdabc_cli.models.invasion.samplers.looks.density import log_occupied, log_rest, log_sightings, weigh
from tdabc_cli.models.invasion.samplers.looks.state import Roads, State, Table, Work

FIRST_RATE_PROPOSAL = 2  # after those of nu and the trend
_RATE_STEPS = 3


@routine
def update_rates(rng: Generator, roads: Roads, state: State, table: Table, work: Work, adapts: bool) -> None:
    """Take a few random-walk steps in each group's log rate. `weigh` must have filled `work`."""
    theta = state.theta
    for g in range(len(roads.group_starts) - 1):
        if not is_sampled(roads.target, RATES + g):
            continue
        members = roads.members[roads.group_starts[g] : roads.group_starts[g + 1]]
        prior, proposal = roads.target.priors[RATES + g], state.proposals[FIRST_RATE_PROPOSAL + g]
        x = theta[RATES + g] / prior_scale(roads.target, theta, RATES + g)
        void, teams = _set_apart(members, table, work)
        factor, height = 1.0, log_density(prior, x) + _log_scaled(1.0, void, teams, work.looks)
        for _ in range(_RATE_STEPS):
            trial = factor * math.exp(proposal.step * stride(rng))
            other = (
                log_density(prior, x * trial) + np.log(trial) + _log_scaled(trial, void, teams, work.looks)
            )
            accepted = accept(rng, other - height)
            if accepted:
                factor, height = trial, other
            count_proposal(state.tally, kinds.RATE_MOVE, accepted)
            if adapts:
                adapt(proposal, 0.0, True, accepted)
        _put_back(factor, members, teams, work)
        theta[RATES + g] *= factor
        if roads.effects.road_sd != OFF:
            _recentre(rng, roads, state, g, members, work)


@routine
def update_road_effects(rng: Generator, roads: Roads, state: State, table: Table, work: Work) -> None:
    """Update each road's z by a fresh draw from its prior, then by a shorter step that also keeps the prior.

    The prior cancels, so the ratio is that of the teams' probability and the road's sightings.
    """
    sd = state.theta[roads.effects.road_sd]
    for place in range(len(roads.members)):
        members, r = roads.members[place : place + 1], roads.members[place]
        void, teams = _set_apart(members, table, work)
        z, factor = state.z[r], 1.0
        height = _log_scaled(1.0, void, teams, work.looks) + _log_own_sightings(
            roads, state.theta, r, z, work
        )
        for boldness in (1.0, 0.1 + 0.7 * rng.random()):
            trial = math.sqrt(1 - boldness * boldness) * z + boldness * rng.standard_normal()
            scale = math.exp(sd * (trial - state.z[r]))
            other = _log_scaled(scale, void, teams, work.looks)
            other += _log_own_sightings(roads, state.theta, r, trial, work)
            accepted = accept(rng, other - height)
            if accepted:
                z, factor, height = trial, scale, other
            count_proposal(state.tally, kinds.ROAD_MOVE, accepted)
        state.z[r] = z
        _put_back(factor, members, teams, work)


@routine
def take_steps(rng: Generator, roads: Roads, state: State, table: Table, work: Work, adapts: bool) -> None:
    """Try each of `roads.steps` by Metropolis-Hastings. It leaves `work` to be weighed again."""
    theta, z, first = state.theta, state.z, len(state.proposals) - len(roads.steps)
    height = weigh(roads, theta, z, table, state.labels, work) + log_rest(roads, theta, z, work)
    for s in range(len(roads.steps)):
        step, proposal = roads.steps[s], state.proposals[first + s]
        copy(theta, work.theta)
        copy(z, work.z)
        log_jacobian = _displace(roads, step, proposal.step * stride(rng), work.theta, work.z)
        other = log_rest(roads, work.theta, work.z, work)
        other += weigh(roads, work.theta, work.z, table, state.labels, work)
        accepted = accept(rng, other - height + log_jacobian)
        if accepted:
            height = other
            copy(work.theta, theta)
            copy(work.z, z)
        count_proposal(state.tally, kinds.NON_CENTRED if step.kind <= kinds.POOL else kinds.CENTRED, accepted)
        if adapts:
            adapt(proposal, 0.0, True, accepted)


@routine
def stride(rng: Generator) -> float:
    """Draw a symmetric step that is seldom near 0, and so wastes fewer tries (Yang and Rodríguez 2013)."""
    return (0.95 if rng.random() < 0.5 else -0.95) + 0.3 * rng.standard_normal()


@inline
def copy(source: np.ndarray, destination: np.ndarray) -> None:
    """Set destination[:] = source, which Numba would compile with a temporary array."""
    for i in range(len(source)):
        destination[i] = source[i]


@inline
def _displace(roads: Roads, step: Record, by: float, theta: np.ndarray, z: np.ndarray) -> float:
    """Move theta and z so that `-by` would undo it, and return the log of the Jacobian.

    ALONE and POOL hold z still, and suit roads that say little. The others move z so that every road keeps
    its rate, and suit roads that say much. Alternating the two kinds serves both (Yu and Meng 2011).
    """
    effects = roads.effects
    sd, slope = theta[effects.road_sd], theta[effects.detection_slope]  # each is used only if it is not OFF
    if step.kind == kinds.ALONE:
        _nudge(roads, theta, step.index, by)
    elif step.kind == kinds.POOL:
        for index in range(RATE_MEAN, len(theta)):
            if index == RATE_MEAN or roads.target.priors[index].pooled:
                _nudge(roads, theta, index, by)
    elif step.kind == kinds.SHIFT:
        for r in range(len(z)):
            z[r] -= by
        if effects.detection_slope != OFF:
            _nudge(roads, theta, DETECTION, slope * by)
        _nudge_rates(roads, theta, sd * by)
    elif step.kind == kinds.TILT:
        for r in range(len(z)):
            z[r] -= by * effects.rate_design[r, step.index - effects.first_effect]
        _nudge(roads, theta, step.index, sd * by)
    else:
        factor, stretched = math.exp(by), -len(z)
        for r in range(len(z)):
            z[r] /= factor
        theta[effects.road_sd] *= factor
        _nudge_rates(roads, theta, sd * sd * (factor * factor - 1) / 2)
        if effects.detection_slope != OFF and is_sampled(roads.target, effects.detection_slope):
            theta[effects.detection_slope] *= factor
            stretched += 1
        return stretched * by
    return 0.0


@routine
def _nudge(roads: Roads, theta: np.ndarray, index: int, by: float) -> None:
    """Add to an element of theta on its own scale, unless it is fixed."""
    if not is_sampled(roads.target, index):
        return
    if roads.scales[index] == kinds.LINEAR:
        theta[index] += by
    elif roads.scales[index] == kinds.LOG:
        theta[index] *= math.exp(by)
    else:
        theta[index] /= theta[index] + (1 - theta[index]) * math.exp(-by)


@inline
def _nudge_rates(roads: Roads, theta: np.ndarray, by: float) -> None:
    for index in range(RATE_MEAN, RATES + len(roads.group_starts) - 1):
        _nudge(roads, theta, index, by)


@inline
def _recentre(rng: Generator, roads: Roads, state: State, g: int, members: np.ndarray, work: Work) -> None:
    """Move one group's rate against the z of its roads, which keep their own rates."""
    theta, z, prior = state.theta, state.z, roads.target.priors[RATES + g]
    by = 2 * rng.standard_normal() / math.sqrt(len(members) + 1)
    x, growth = (
        theta[RATES + g] / prior_scale(roads.target, theta, RATES + g),
        theta[roads.effects.road_sd] * by,
    )
    log_ratio = log_density(prior, x * math.exp(growth)) - log_density(prior, x) + growth
    for r in members:
        log_ratio += by * (z[r] - by / 2) + _log_own_sightings(roads, theta, r, z[r] - by, work)
        log_ratio -= _log_own_sightings(roads, theta, r, z[r], work)
    accepted = accept(rng, log_ratio)
    count_proposal(state.tally, kinds.CENTRED, accepted)
    if accepted:
        theta[RATES + g] *= math.exp(growth)
        for r in members:
            z[r] -= by


@inline
def _log_own_sightings(roads: Roads, theta: np.ndarray, r: int, z: float, work: Work) -> float:
    """Return the log chance of a road's sightings, up to a term that is free of its z."""
    if roads.effects.detection_slope == OFF:
        return 0.0
    return log_sightings(road_detection(roads.effects, theta, r, z), work.roads[r].seen, work.roads[r].missed)


@inline
def _set_apart(members: np.ndarray, table: Table, work: Work) -> tuple[float, np.ndarray]:
    """Move these roads' share of each team's mass into its `part`. Return their void's mass and the teams."""
    void, count = 0.0, 0
    for r in members:
        rate, areas = work.roads[r].rate, table.roads[r]
        void += rate * areas.void
        for share in table.shares[areas.begin : areas.end]:
            team = work.looks[share.team]
            if team.part == 0 and rate * share.area > 0:
                work.touched[count] = share.team
                count += 1
            team.part += rate * share.area
    for t in work.touched[:count]:
        work.looks[t].mass = max(work.looks[t].mass - work.looks[t].part, 0.0)
    return void, work.touched[:count]


@routine
def _log_scaled(factor: float, void: float, teams: np.ndarray, looks: np.ndarray) -> float:
    """Return the terms of the teams' log probability that depend on the roads set apart, at scaled rates."""
    total = -factor * void
    for t in teams:
        total += log_occupied(looks[t].mass + factor * looks[t].part)
    return total


@inline
def _put_back(factor: float, members: np.ndarray, teams: np.ndarray, work: Work) -> None:
    for r in members:
        work.roads[r].rate *= factor
    for t in teams:
        work.looks[t].mass += factor * work.looks[t].part
        work.looks[t].part = 0.0
