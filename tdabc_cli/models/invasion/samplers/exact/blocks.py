"""Update correlated parameters together, with proposals that learn the posterior's shape during burn-in.

The block is proposed by an autoregression that keeps a multivariate t fitted to the chain so far. Its step
is tuned, and at 1 it is an independence sampler (Tierney 1994). With many groups, the rates follow the block
along their regressions on it, a shear whose Jacobian is 1, and then all move at once given it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, macro, routine
from tdabc_cli.engine.metropolis import accept, adapt, new_proposals, propose, should_walk
from tdabc_cli.engine.priors import draw_gamma, draw_prior
from tdabc_cli.engine.sampler import count_proposal, store_row
from tdabc_cli.models.invasion.parameters import RATES, TREND
from tdabc_cli.models.invasion.process.target import Target, prior_scale
from tdabc_cli.models.invasion.samplers.exact.coordinates import Chart, coordinate, log_factor, place
from tdabc_cli.models.invasion.samplers.shared import update_sigma2

JOINT, EFFECTS = RATES + 1, RATES + 2  # rows of the tally; those before are in the order of theta

_FREEDOM = 6.0  # of the t
_TARGET_ACCEPTANCE = 0.3
_SINGLE_EVERY = 5  # a step of one parameter copes with any shape
_MIRROR_EVERY = 31
_ALL, _MIRROR = -1, -2
_PRIOR_EVERY = 16  # a rate proposed from its prior can reach a far plateau of the likelihood
_FIRST_SWEEPS = 25  # of one parameter at a time, which find the posterior and its scales
_TUNING_STEPS = 250  # at least, for each element of the block, however short the burn-in
_MOST_ROUNDS = 20
_CURRENT, _CANDIDATE, _WHITE, _SHIFT, _RESULT, _LOG_RATIO, SCRATCH_ROWS = range(7)


class BlockState(NamedTuple):
    """A chain's state is theta, its likelihood, and what the proposals have learned."""

    theta: np.ndarray
    log_likelihood: np.ndarray  # of each group, at theta
    proposals: np.ndarray  # PROPOSAL, for each element of theta and then for the block
    centre: np.ndarray  # of the coordinates
    covariance: np.ndarray  # (element, element of the block)
    loadings: np.ndarray  # likewise: the coordinates' regression on the whitened block
    tally: np.ndarray


class Schedule(NamedTuple):
    """An iteration is made of rounds: some steps of the block, then one of the rates that are apart."""

    burn_in: int
    steps: int
    tuning_rounds: int  # in an iteration of burn-in; any other has one


def schedule_of(chart: Chart, burn_in: int, steps: int) -> Schedule:
    """Take `steps` a round, and several rounds where the burn-in is too short to tune the proposals."""
    needed = math.ceil(_TUNING_STEPS * len(chart.block) / max(burn_in * steps, 1))
    return Schedule(burn_in, steps if len(chart.block) else 0, min(max(needed, 1), _MOST_ROUNDS))


def new_state(chart: Chart, theta: np.ndarray, log_likelihood: np.ndarray, moves: int) -> BlockState:
    """Give a state that has learned nothing. Iteration 0 centres it."""
    proposals = new_proposals(np.zeros(len(theta) + 1), 0.7)
    proposals["step"][TREND] = 0.03
    covariance, loadings = np.zeros((2, len(theta), len(chart.block)))
    tally = np.zeros((moves, 2), np.int64)
    return BlockState(theta, log_likelihood, proposals, np.zeros(len(theta)), covariance, loadings, tally)


def block_iterations(evaluate: Callable[[Any, np.ndarray, np.ndarray], None]) -> Any:
    """Build the sampler around `evaluate(likelihood, theta, result)`, which fills in each group's log."""

    @macro
    def iterate(
        rng: Generator,
        target: Target,
        chart: Chart,
        likelihood: Any,
        state: BlockState,
        scratch: np.ndarray,
        schedule: Schedule,
        first: int,
        rows: np.ndarray,
    ) -> None:
        """Fill `rows` with the draws of the iterations from number `first`."""
        result = scratch[_RESULT, : len(state.log_likelihood)]
        period = schedule.steps + (len(chart.apart) > 0)
        if first == 0:
            _restart(chart, state)
        for row in range(len(rows)):
            iteration = first + row
            adapting = iteration < schedule.burn_in
            rounds = schedule.tuning_rounds if adapting else 1
            for step in range(iteration * rounds * period, (iteration + 1) * rounds * period):
                done, within = divmod(step, period)
                of_rates = within == schedule.steps
                turn = done if of_rates else done * schedule.steps + within
                _load(chart, state, scratch)
                move, log_ratio = 0, 0.0
                if of_rates:
                    _propose_rates(rng, target, chart, state, scratch, turn)
                else:
                    move, log_ratio = _propose_block(rng, target, chart, state, scratch, turn, adapting)
                if log_ratio > -math.inf:
                    evaluate(likelihood, scratch[_CANDIDATE], result)
                if of_rates:
                    _decide_rates(rng, chart, state, scratch, turn, adapting)
                else:
                    _decide_block(rng, chart, state, scratch, move, log_ratio, adapting)
            update_sigma2(rng, target, state.theta)
            store_row(rows, row, state.theta)

    return iterate


@routine
def _load(chart: Chart, state: BlockState, scratch: np.ndarray) -> None:
    """Copy theta to the candidate, and find its coordinates and the whitened block."""
    store_row(scratch, _CANDIDATE, state.theta)
    for index in range(len(state.theta)):
        scratch[_CURRENT, index] = coordinate(chart, state.theta, index)
    for i, index in enumerate(chart.block):
        rest = (
            scratch[_CURRENT, index] - state.centre[index] - _dot(state.loadings[index], scratch[_WHITE], i)
        )
        scratch[_WHITE, i] = rest / state.loadings[index, i]


@routine
def _propose_block(
    rng: Generator,
    target: Target,
    chart: Chart,
    state: BlockState,
    scratch: np.ndarray,
    turn: int,
    adapting: bool,
) -> tuple[int, float]:
    """Fill the candidate. Return the element that walked, or which move it was, and the priors' ratio."""
    size, current, candidate = len(chart.block), scratch[_CURRENT], scratch[_CANDIDATE]
    is_early = adapting and state.proposals[-1].seen < _FIRST_SWEEPS * size
    move, log_ratio = _ALL, 0.0
    if chart.mirrored >= 0 and turn % _MIRROR_EVERY == 1:
        # Where road_sd is near 0, a slope and its opposite fit alike, and 0 may lie in a deep valley.
        move, candidate[chart.mirrored] = _MIRROR, -candidate[chart.mirrored]
    elif is_early or turn % _SINGLE_EVERY == 0:
        move = chart.block[(turn if is_early else turn // _SINGLE_EVERY) % size]
        # A step is now and then far longer, to cross to another mode or a plateau.
        step = state.proposals[move].step * (8.0 if rng.random() < 0.1 else 1.0) * rng.standard_normal()
        for index in range(len(candidate)):
            place(chart, candidate, index, current[index] + (step if index == move else 0.0))
    else:
        log_ratio = _autoregress(rng, scratch[_WHITE, :size], state.proposals[-1].step, scratch[_SHIFT])
        for index in range(len(candidate)):
            place(
                chart, candidate, index, current[index] + _dot(state.loadings[index], scratch[_SHIFT], size)
            )
    for index in range(len(candidate)):
        log_ratio += log_factor(target, chart, candidate, index) - log_factor(
            target, chart, state.theta, index
        )
    return move, log_ratio


@inline
def _autoregress(rng: Generator, white: np.ndarray, step: float, shift: np.ndarray) -> float:
    """Draw a shift of `white` that is reversible for a standard t, and return log t(old) − log t(new).

    A t is a normal whose precision is a gamma variable. That is drawn given the point, and given it
    sqrt(1 − step²) × point + step × noise keeps the normal.
    """
    shape = (_FREEDOM + len(white)) / 2
    before, after = _FREEDOM + _dot(white, white, len(white)), _FREEDOM
    noise, kept = step * math.sqrt(before / (2 * draw_gamma(rng, shape))), math.sqrt(1 - step * step)
    for i in range(len(white)):
        moved = kept * white[i] + noise * rng.standard_normal()
        shift[i], after = moved - white[i], after + moved * moved
    return shape * math.log(after / before)


@routine
def _decide_block(
    rng: Generator,
    chart: Chart,
    state: BlockState,
    scratch: np.ndarray,
    move: int,
    log_ratio: float,
    adapting: bool,
) -> None:
    groups = len(state.log_likelihood)
    for g in range(groups):
        log_ratio += scratch[_RESULT, g] - state.log_likelihood[g]
    accepted = accept(rng, log_ratio)
    if accepted:
        for column in range(len(state.theta)):
            state.theta[column] = scratch[_CANDIDATE, column]
        for g in range(groups):
            state.log_likelihood[g] = scratch[_RESULT, g]
    if move == _MIRROR:
        return
    count_proposal(
        state.tally, JOINT if move < 0 else EFFECTS if move >= RATES + groups else min(move, RATES), accepted
    )
    if not adapting:
        return
    joint, first_steps = state.proposals[-1], _FIRST_SWEEPS * len(chart.block)
    joint.seen += 1
    if move >= 0:
        adapt(state.proposals[move], 0.0, True, accepted)
    else:
        change = (accepted - _TARGET_ACCEPTANCE) / math.sqrt(joint.seen - first_steps + 10)
        joint.step = min(joint.step * math.exp(change), 1.0)
    if joint.seen == first_steps:
        _restart(chart, state)
    elif joint.seen > first_steps:
        _learn(chart, state, scratch[_CURRENT], 2.5 / (joint.seen - first_steps + 20 * len(chart.block)))


@routine
def _propose_rates(
    rng: Generator, target: Target, chart: Chart, state: BlockState, scratch: np.ndarray, turn: int
) -> None:
    """Propose each rate's residual. Given the rest they are independent, so one evaluation decides all."""
    candidate = scratch[_CANDIDATE]
    for index in chart.apart:
        proposal, log_ratio = state.proposals[index], 0.0
        fitted = scratch[_SHIFT, index] = _dot(state.loadings[index], scratch[_WHITE], len(chart.block))
        if turn % _PRIOR_EVERY == _PRIOR_EVERY - 1:
            candidate[index] = prior_scale(target, candidate, index) * draw_prior(rng, target.priors[index])
        else:
            moved, log_ratio = propose(
                rng, proposal, scratch[_CURRENT, index] - fitted, should_walk(proposal, turn)
            )
            place(chart, candidate, index, fitted + moved)
            log_ratio += log_factor(target, chart, candidate, index) - log_factor(
                target, chart, state.theta, index
            )
        if not log_ratio > -math.inf:
            candidate[index] = state.theta[index]
        scratch[_LOG_RATIO, index] = log_ratio


@routine
def _decide_rates(
    rng: Generator, chart: Chart, state: BlockState, scratch: np.ndarray, turn: int, adapting: bool
) -> None:
    for index in chart.apart:
        g, proposal = index - RATES, state.proposals[index]
        accepted = accept(rng, scratch[_LOG_RATIO, index] + scratch[_RESULT, g] - state.log_likelihood[g])
        if accepted:
            state.theta[index], state.log_likelihood[g] = scratch[_CANDIDATE, index], scratch[_RESULT, g]
        count_proposal(state.tally, RATES, accepted)
        if adapting and turn % _PRIOR_EVERY != _PRIOR_EVERY - 1:
            residual = coordinate(chart, state.theta, index) - scratch[_SHIFT, index]
            adapt(proposal, residual, should_walk(proposal, turn), accepted)


@routine
def _restart(chart: Chart, state: BlockState) -> None:
    """Centre the t on theta, with the scales that the single steps have found."""
    for index in range(len(state.theta)):
        state.centre[index] = state.proposals[index].centre = coordinate(chart, state.theta, index)
    for i, index in enumerate(chart.block):
        state.loadings[index, i] = 0.7 * state.proposals[index].step
        state.covariance[index, i] = state.loadings[index, i] ** 2


@routine
def _learn(chart: Chart, state: BlockState, coordinates: np.ndarray, weight: float) -> None:
    """Add a point to the running moments (Haario, Saksman and Tamminen 2001), and factor them afresh."""
    centre, covariance, loadings = state.centre, state.covariance, state.loadings
    for index in range(len(centre)):
        for i, other in enumerate(chart.block):
            product = (coordinates[index] - centre[index]) * (coordinates[other] - centre[other])
            covariance[index, i] = (1 - weight) * (covariance[index, i] + weight * product)
    for index in range(len(centre)):
        centre[index] += weight * (coordinates[index] - centre[index])
    # Cholesky's recurrence, which on the rows outside the block gives their regressions.
    for i, pivot in enumerate(chart.block):
        rest = covariance[pivot, i] - _dot(loadings[pivot], loadings[pivot], i)
        loadings[pivot, i] = math.sqrt(max(rest, 1e-10 * covariance[pivot, i], 1e-200))
        for others in (chart.block[i + 1 :], chart.apart):
            for index in others:
                rest = covariance[index, i] - _dot(loadings[index], loadings[pivot], i)
                loadings[index, i] = rest / loadings[pivot, i]


@inline
def _dot(a: np.ndarray, b: np.ndarray, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total
