"""Move nu or the trend with only the teams held still, and carry the rates along."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.metropolis import accept, adapt, propose
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.invasion.parameters import NU, RATE_MEAN, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.target import is_sampled, log_nu_factor
from tdabc_cli.models.invasion.samplers.looks.density import log_priors, weigh
from tdabc_cli.models.invasion.samplers.looks.design import Pairs
from tdabc_cli.models.invasion.samplers.looks.rates import copy, stride
from tdabc_cli.models.invasion.samplers.looks.state import NU_MOVE, Layout, Roads, State, Table, Work
from tdabc_cli.models.invasion.samplers.looks.strips import lay_strips
from tdabc_cli.models.invasion.samplers.looks.teams import measure

_RESCALED = 0.9  # of the proposals; the rest serve a rate that its prior holds tight


@inline
def longest_step(proposal: Record, widest: float) -> float:
    """Return the longest step in log nu that is tried. A symmetric bound leaves the ratio alone."""
    return min(widest, 4 * max(proposal.step, math.sqrt(proposal.variance)))


@routine
def update_spread(
    rng: Generator,
    move: int,
    iteration: int,
    adapts: bool,
    roads: Roads,
    layout: Layout,
    near: Pairs,
    state: State,
    table: Table,
    trial: Table,
    work: Work,
) -> bool:
    """Try a step in log nu (NU_MOVE) or in the trend. If it returns True, `trial` is the chain's table.

    Each rate is scaled to keep the expected introductions on its roads. The factor depends on nu and the
    trend alone, so the Jacobian in the log rates is 1. An inverse-gamma sigma2 must be redrawn afterwards.
    """
    theta, proposal = state.theta, state.proposals[move]
    value = math.log(theta[NU]) if move == NU_MOVE else theta[TREND]
    # Independent jumps pay only where the teams say little more than the data do.
    walks = (iteration % 8 == 0) == (proposal.jump_rate > 0.5)
    if walks:
        moved, log_ratio = value + proposal.step * stride(rng), 0.0
    else:
        moved, log_ratio = propose(rng, proposal, value, False)
    copy(theta, work.theta)
    if move == NU_MOVE:
        is_near = abs(moved - value) <= longest_step(proposal, layout.widest_step)
        work.theta[NU] = math.exp(moved)
        log_ratio += moved - value if is_near else -math.inf
        log_ratio += log_nu_factor(roads.target, work.theta[NU], theta[SIGMA2])
        log_ratio -= log_nu_factor(roads.target, theta[NU], theta[SIGMA2])
    else:
        work.theta[TREND] = moved
    if log_ratio + log_priors(roads, work.theta) > -math.inf:
        lay_strips(layout, near, state.labels, work.theta[NU], work.theta[TREND], trial, work)
        measure(trial, state.labels, work)
        log_ratio -= weigh(roads, theta, state.z, table, state.labels, work) + log_priors(roads, theta)
        if rng.random() < _RESCALED:
            _rescale_rates(roads, table, trial, work)
        log_ratio += weigh(roads, work.theta, state.z, trial, state.labels, work)
    accepted = accept(rng, log_ratio + log_priors(roads, work.theta))
    if accepted:
        copy(work.theta, theta)
    count_proposal(state.tally, move, accepted)
    if adapts:
        adapt(proposal, moved if accepted else value, walks, accepted)
    return accepted


@inline
def _rescale_rates(roads: Roads, table: Table, trial: Table, work: Work) -> None:
    """Scale the candidate's rates, and their pool's mean by the geometric mean of the pooled factors."""
    log_factors, pooled = 0.0, 0
    for g in range(len(roads.group_starts) - 1):
        before = after = 0.0
        for r in roads.members[roads.group_starts[g] : roads.group_starts[g + 1]]:
            before += work.roads[r].rate * _exposure(table, r)
            after += work.roads[r].rate * _exposure(trial, r)
        if is_sampled(roads.target, RATES + g) and before > 0 and after > 0:
            work.theta[RATES + g] *= before / after
            if roads.target.priors[RATES + g].pooled:
                log_factors, pooled = log_factors + np.log(before / after), pooled + 1
    if pooled and is_sampled(roads.target, RATE_MEAN):
        work.theta[RATE_MEAN] *= math.exp(log_factors / pooled)


@inline
def _exposure(table: Table, r: int) -> float:
    """Return the area known to be empty: the void, and on average half of each region."""
    area = table.roads[r].void
    for share in table.shares[table.roads[r].begin : table.roads[r].end]:
        area += share.area / 2
    return area
