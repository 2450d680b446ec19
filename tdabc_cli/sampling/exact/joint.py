"""Independence Metropolis-Hastings for all of theta at once, with candidates from the grid.

Candidates do not depend on the state, so a batch of them shares one vectorised pass of the likelihood.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.model.jit import inline, macro
from tdabc_cli.model.parameters import NU, RATES, SIGMA2
from tdabc_cli.model.posterior import Target, log_nu_factors
from tdabc_cli.model.priors import log_density
from tdabc_cli.sampling.exact.grid import Grid
from tdabc_cli.sampling.exact.steps import JOINT, Evaluator, State, adopt, evaluate
from tdabc_cli.sampling.moves.conditionals import update_sigma2
from tdabc_cli.sampling.sampler import record, store_row


@macro
def joint_steps(
    rng: Generator, target: Target, grid: Grid, evaluator: Evaluator, state: State, rows: np.ndarray
) -> None:
    """Take len(rows) steps. Each one's random numbers are drawn together, so a batch may be cut anywhere."""
    for i in range(len(rows)):
        store_row(evaluator.candidates, i, state.theta)
        # Until its turn, a row holds its candidate's log weight and the acceptance threshold.
        rows[i, 0] = _draw_candidate(rng, target, grid, evaluator.candidates[i])
        rows[i, 1] = rng.standard_exponential()
    evaluate(evaluator, len(rows))
    current = _log_weight(target, grid, state)
    for i in range(len(rows)):
        candidate = rows[i, 0]
        for g in range(len(state.log_likelihood)):
            candidate += evaluator.results[g, i]
        accepted = rows[i, 1] > current - candidate
        if accepted:
            adopt(evaluator, state, i)
            current = candidate
        record(state.tally, JOINT, accepted)
        store_row(rows, i, state.theta)


@inline
def _draw_candidate(rng: Generator, target: Target, grid: Grid, theta: np.ndarray) -> float:
    """Fill theta, and return the log of its priors over the density with which it was drawn."""
    theta[NU], row, stretch = _draw(rng, grid.nu)
    log_weight = log_nu_factors(target, theta[NU], theta[SIGMA2])
    for g in range(len(theta) - RATES):
        theta[RATES + g], _, rate_stretch = _draw(rng, grid.rates[row, g])
        log_weight += log_density(target.priors[RATES + g], theta[RATES + g])
        stretch *= rate_stretch
        if g % 8 == 7:  # one log serves as many factors as cannot underflow
            log_weight, stretch = log_weight + np.log(stretch), 1.0
    update_sigma2(rng, target, theta)
    return log_weight + np.log(stretch)


@inline
def _log_weight(target: Target, grid: Grid, state: State) -> float:
    """The same for the state, with its likelihood. Off the grid it is infinite, and only a sweep moves."""
    theta = state.theta
    row, stretch = _locate(grid.nu, theta[NU])
    log_weight = log_nu_factors(target, theta[NU], theta[SIGMA2]) + np.log(stretch)
    for g in range(len(theta) - RATES):
        log_weight += np.log(_locate(grid.rates[row, g], theta[RATES + g])[1])
        log_weight += log_density(target.priors[RATES + g], theta[RATES + g]) + state.log_likelihood[g]
    return log_weight


@inline
def _draw(rng: Generator, quantiles: np.ndarray) -> tuple[float, int, float]:
    """A value, its bin, and a constant over the density there."""
    bins = len(quantiles) - 1
    level = 0.5 * (rng.random() + rng.random()) * bins
    k = min(int(level), bins - 1)
    width = quantiles[k + 1] - quantiles[k]
    return quantiles[k] + (level - k) * width, k, width / min(level, bins - level)


@inline
def _locate(quantiles: np.ndarray, value: float) -> tuple[int, float]:
    bins = len(quantiles) - 1
    if not quantiles[0] < value < quantiles[bins]:
        return 0, math.inf
    k = 0
    while quantiles[k + 1] <= value:
        k += 1
    width = quantiles[k + 1] - quantiles[k]
    level = k + (value - quantiles[k]) / width
    return k, width / min(level, bins - level)
