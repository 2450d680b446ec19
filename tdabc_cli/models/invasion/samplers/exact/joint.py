"""Update all of theta at once by Metropolis-Hastings, with candidates from the quantile table.

A point of the table is given by its levels: one for nu and one for each rate, between 0 and BINS. Three
steps in four draw fresh levels, as an independence sampler (Tierney 1994). The fourth is antithetic: it
mirrors the state's, which makes means and medians more precise than independent draws would, and leaves the
intervals' ends as precise. Either way the ratio is that of posterior over proposal, since the levels'
triangular density is symmetric.

Nearly every candidate is accepted, so a batch is known in advance, and shares one vectorised pass of the
likelihood.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, macro, routine
from tdabc_cli.engine.prefetch import prefetch
from tdabc_cli.engine.priors import draw_gamma, log_density
from tdabc_cli.engine.sampler import count_proposal, store_row
from tdabc_cli.models.invasion.parameters import NU, RATES, SIGMA2
from tdabc_cli.models.invasion.process.target import Target, half_squares, is_sampled, log_nu_factor
from tdabc_cli.models.invasion.samplers.exact.quantiles import BINS, QuantileTable
from tdabc_cli.models.invasion.samplers.exact.steps import JOINT, Evaluator, State, adopt, evaluate

_MIRROR_EVERY = 4
_WEIGHT, _THRESHOLD, _SIGMA2_NOISE = range(3)  # what a row holds until its turn comes


@macro
def joint_steps(
    rng: Generator,
    target: Target,
    table: QuantileTable,
    evaluator: Evaluator,
    state: State,
    first: int,
    rows: np.ndarray,
) -> None:
    """Take len(rows) steps. Each one's random numbers are drawn together, so a batch may be cut anywhere."""
    levels, shape = evaluator.levels, target.priors[SIGMA2].a + target.spread_count / 2
    current = _place(target, table, state.theta, state.levels, evaluator.candidates[0])
    for g in range(len(state.log_likelihood)):
        current += state.log_likelihood[g]
    for i in range(len(rows)):
        if (first + i) % _MIRROR_EVERY == 0:
            _mirror(levels[i - 1] if i > 0 else state.levels, levels[i])
            rows[i, _SIGMA2_NOISE] = rng.standard_exponential()
        else:
            for k in range(levels.shape[1]):
                levels[i, k] = 0.5 * BINS * (rng.random() + rng.random())
            rows[i, _SIGMA2_NOISE] = draw_gamma(rng, shape)
        rows[i, _THRESHOLD] = rng.standard_exponential()
        _fetch_quantiles(table, levels[i])
    for i in range(len(rows)):
        rows[i, _WEIGHT] = _place(target, table, state.theta, levels[i], evaluator.candidates[i])
    evaluate(evaluator, len(rows))
    accepted = True
    for i in range(len(rows)):
        mirrored, slot, weight = (first + i) % _MIRROR_EVERY == 0, i, rows[i, _WEIGHT]
        if mirrored and not accepted:  # the batch mirrored the candidate just refused, and not the state
            slot = 0
            _mirror(state.levels, levels[0])
            weight = _place(target, table, state.theta, levels[0], evaluator.candidates[0])
            evaluate(evaluator, 1)
        for g in range(len(state.log_likelihood)):
            weight += evaluator.results[g, slot]
        precision = _sigma2_scale(target, state.theta) / state.theta[SIGMA2]
        accepted = rows[i, _THRESHOLD] > current - weight
        if accepted:
            adopt(evaluator, state, slot)
            for column in range(levels.shape[1]):
                state.levels[column] = levels[slot, column]
            current = weight
        if is_sampled(target, SIGMA2):
            noise = rows[i, _SIGMA2_NOISE]
            precision = _mirrored_gamma(precision, shape, noise) if mirrored else noise
            state.theta[SIGMA2] = _sigma2_scale(target, state.theta) / precision
        count_proposal(state.tally, JOINT, accepted)
        store_row(rows, i, state.theta)


@routine
def locate(table: QuantileTable, state: State) -> None:
    """Set the state's levels from theta. Off the table they are 0, whose infinite weight no step leaves."""
    state.levels[0] = _level_of(table.nu, state.theta[NU])
    for g in range(len(state.log_likelihood)):
        state.levels[1 + g] = _level_of(table.rates[int(state.levels[0]), g], state.theta[RATES + g])


@inline
def _fetch_quantiles(table: QuantileTable, levels: np.ndarray) -> None:
    """Ask for what `_place` will read. The table outgrows the processor's cache."""
    quantiles = table.rates[min(int(levels[0]), BINS - 1)]
    for g in range(len(levels) - 1):
        for end in range(2):
            prefetch(quantiles, g, (int(levels[1 + g]) + end) * quantiles.itemsize)


@inline
def _place(
    target: Target, table: QuantileTable, theta: np.ndarray, levels: np.ndarray, candidate: np.ndarray
) -> float:
    """Fill the candidate at these levels, and return the log of its priors over its proposal density."""
    for index in range(RATES):
        candidate[index] = theta[index]
    candidate[NU], stretch = _value_at(table.nu, levels[0])
    log_weight, row = log_nu_factor(target, candidate[NU], theta[SIGMA2]), min(int(levels[0]), BINS - 1)
    for g in range(len(levels) - 1):
        candidate[RATES + g], rate_stretch = _value_at(table.rates[row, g], levels[1 + g])
        log_weight += log_density(target.priors[RATES + g], candidate[RATES + g])
        stretch *= rate_stretch
        if g % 10 == 9:  # one log serves as many factors as cannot underflow
            log_weight, stretch = log_weight + np.log(stretch), 1.0
    return log_weight + np.log(stretch)


@inline
def _value_at(quantiles: np.ndarray, level: float) -> tuple[float, float]:
    """Return the value at a level, and a constant over the proposal's density there."""
    k = min(int(level), BINS - 1)
    width = quantiles[k + 1] - quantiles[k]
    return quantiles[k] + (level - k) * width, width / min(level, BINS - level)


@inline
def _level_of(quantiles: np.ndarray, value: float) -> float:
    for k in range(BINS):
        if quantiles[k] < value <= quantiles[k + 1]:
            return min(k + (value - quantiles[k]) / (quantiles[k + 1] - quantiles[k]), BINS - 1e-9)
    return 0.0


@inline
def _mirror(levels: np.ndarray, mirrored: np.ndarray) -> None:
    for k in range(len(levels)):
        mirrored[k] = BINS - levels[k]


@inline
def _sigma2_scale(target: Target, theta: np.ndarray) -> float:
    """Return the scale which, over a conjugate sigma2, is a standard gamma variable independent of nu."""
    return target.priors[SIGMA2].b + half_squares(target, theta[NU])


@inline
def _mirrored_gamma(value: float, shape: float, threshold: float) -> float:
    """Reflect a gamma variable's nearly normal cube root (Wilson and Hilferty 1931), as a Metropolis step."""
    root = value ** (1 / 3)
    other = 2 * max(shape - 1 / 3, 0.0) ** (1 / 3) - root
    if other > 0 and threshold > other**3 - value - (3 * shape - 1) * math.log(other / root):
        return other**3
    return value
