"""Burn-in learns the steps' sizes and directions, and how often to try each move.

Effort is counted in calls, never in seconds, so that a seed fixes the draws. Nothing changes after burn-in.
"""

import math

import numpy as np

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.metropolis import adapt
from tdabc_cli.models.own.process.posterior import Target
from tdabc_cli.models.own.recording.tape import FRESH
from tdabc_cli.models.own.samplers import plan
from tdabc_cli.models.own.samplers.scales import unbounded
from tdabc_cli.models.own.samplers.state import LEARNT, LOG_PACE, SPENT, State, Work

_PERIOD = 50  # sweeps between changes of the rates
_TRIAL = 300  # tries that a step gets before it may become rare
_LEAST_RATE, _MOST_RATE = 1 / 64, 4.0
_SITES_DELAY = 3.0  # sweeps: a guess at what the sites add to the parameters' autocorrelation times
# Acceptance falls exponentially with the length of a step that thins the points, which favours longer ones.
_LOWER_ACCEPTANCE = 0.19
_MOST_DIFFICULTY = 6.0
_USUAL_ACCEPTANCE = 0.1  # at which a site's move keeps its planned rate


@routine
def learn_from_step(
    proposal: Record, use: Record, with_points: bool, before: float, after: float, walked: bool, cost: float
) -> None:
    """Adapt a step's proposal, and its running means of gain and cost. Positions are unbounded."""
    adapt(proposal, after, walked, after != before)
    if walked and with_points:
        proposal.step *= math.exp(2 * _LOWER_ACCEPTANCE / math.sqrt(proposal.seen + 3))
    weight = 3 / (proposal.seen + 3)
    use.gain += weight * ((after - before) ** 2 - use.gain)
    use.cost += weight * (cost - use.cost)


@routine
def learn_from_sweep(target: Target, state: State, work: Work) -> None:
    """Update the covariance after a sweep that had a start, and now and then the rates."""
    if state.effort[LEARNT] == 0:
        state.effort[SPENT] = 0
        for v, step in enumerate(work.plan.steps):
            if state.proposals[v].seen == 0:
                proposal, plain = state.proposals[v], state.proposals[step.plain]
                proposal.step, proposal.centre, proposal.variance = plain.step, plain.centre, plain.variance
    _learn_covariance(target, state, work, 3 / (state.effort[LEARNT] + 3))
    state.effort[LEARNT] += 1
    if state.effort[LEARNT] % _PERIOD == 0:
        _set_pace(state, state.effort[SPENT] / _PERIOD)
        _set_step_rates(state, work.plan.steps, work.values, state.effort[SPENT] / _PERIOD)
        _set_turn_rates(state, work.plan.turns)
        state.effort[SPENT] = 0


@inline
def _learn_covariance(target: Target, state: State, work: Work, weight: float) -> None:
    joint, offsets, means = work.plan.joint, work.values, state.moments[-1]
    for j, i in enumerate(joint):
        offsets[j] = unbounded(target.priors[i], state.theta[i]) - means[j]
        means[j] += weight * offsets[j]
    for j in range(len(joint)):
        for k in range(len(joint)):
            state.moments[j, k] = (1 - weight) * (state.moments[j, k] + weight * offsets[j] * offsets[k])


@inline
def _set_step_rates(state: State, steps: np.ndarray, gains: np.ndarray, sweep_cost: float) -> None:
    """Move each rate down the gradient of (cost of a sweep) x (the norm of the autocorrelation times).

    An element's time is taken as 1 / G, where G is its squared jump in a sweep, over its variance.
    """
    gains[:] = 0
    for v, step in enumerate(steps):
        if step.move == plan.NONE:
            gains[step.element] += state.step_use[v].rate * _gain(state, step, v)
    squares = _SITES_DELAY**2
    for gain in gains:
        squares += 1 / gain**2 if gain > 0 else 0.0
    for v, step in enumerate(steps):
        use = state.step_use[v]
        if step.move == plan.NONE and use.cost > 0:
            worth = _gain(state, step, v) / gains[step.element] ** 3 / squares / (use.cost / sweep_cost)
            least = 0.25 if step.plain == v or state.proposals[v].seen < _TRIAL else _LEAST_RATE
            # A step that holds the points soon uses up the freedom that they leave it.
            most = _MOST_RATE if step.with_points else 1.0
            use.rate = min(max(use.rate * min(max(math.sqrt(worth), 0.7), 1.4), least), most)


@inline
def _gain(state: State, step: Record, v: int) -> float:
    ratio = state.step_use[v].gain / state.proposals[step.plain].variance
    return min(ratio, 2.0) if ratio > 1e-9 else 1e-9


@inline
def _set_pace(state: State, sweep_cost: float) -> None:
    """Give the sites' moves about half of the work, as steps of theta gain nothing while the sites stand."""
    of_steps = 1.0
    for use in state.step_use:
        of_steps += use.rate * use.cost
    change = min(max(math.log(of_steps / max(sweep_cost - of_steps, 1.0)) / 2, -0.3), 0.3)
    state.effort[LOG_PACE] = min(max(state.effort[LOG_PACE] + change, 0.0), math.log(_MOST_RATE))


@inline
def _set_turn_rates(state: State, turns: np.ndarray) -> None:
    """Try a move more where it seldom works, as 1 / sqrt(acceptance), but less where it never does.

    A site gets more tries if it has many points or draws, or if its data are rare, as its redraws show.
    """
    pace = math.exp(state.effort[LOG_PACE])
    for s, current in enumerate(state.sites):
        difficulty = 1.0
        for t, turn in enumerate(turns):
            if turn.move == plan.REDRAW:
                chance = (state.turn_use[s, t].useful + 1) / (state.turn_use[s, t].tried + 2)
                difficulty = min(max(math.sqrt(_USUAL_ACCEPTANCE / chance), 1.0), _MOST_DIFFICULTY)
        for t, turn in enumerate(turns):
            use, is_on_draws = state.turn_use[s, t], plan.REDRAW_DRAW <= turn.move < plan.OWN_MOVES
            size = current.draws if is_on_draws else current.count
            need = _need(_acceptance(use), _acceptance(state.turn_use[s, turn.twin]))
            if turn.mode != FRESH:
                need *= max(difficulty, min(size / 4, 8.0))
            use.rate = turn.rate * pace * need


@inline
def _need(acceptance: float, of_twin: float) -> float:
    """Return a factor on a turn's rate. Of two twins, the better gets most of the tries."""
    best = max(acceptance, of_twin)
    if best == 0:
        return 1 / 16
    return min(max(math.sqrt(_USUAL_ACCEPTANCE / best), 0.5), 2.0) * max((acceptance / best) ** 2, 1 / 16)


@inline
def _acceptance(use: Record) -> float:
    return use.useful / use.tried if use.tried else 0.0
