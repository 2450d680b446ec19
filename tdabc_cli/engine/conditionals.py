"""Draw one positive parameter given the rest: directly where its prior is conjugate, else by slice."""

import math
from typing import NamedTuple

from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.priors import BETA, FIXED, GAMMA, TINY, draw_beta, draw_gamma, log_density

_SLICE_STEPS = 32


class Likelihood(NamedTuple):
    """A likelihood is x^power (1 - x)^failures exp(-decay x - inverse_decay / x), for x above floor."""

    power: float
    failures: float
    decay: float
    inverse_decay: float
    floor: float


@inline
def draw_rate(rng: Generator, prior: Record, current: float, count: int, exposure: float) -> float:
    """Draw a rate, given a Poisson count whose mean is the rate times the exposure.

    A Gamma(a, b) prior gives Gamma(a + count, b + exposure). Any other takes a slice step from `current`.
    """
    if prior.kind == GAMMA:
        return max(draw_gamma(rng, prior.a + count) / (prior.b + exposure), TINY)
    return slice_step(rng, prior, current, Likelihood(float(count), 0.0, exposure, 0.0, 0.0))


@inline
def draw_rate_above(
    rng: Generator, prior: Record, current: float, count: int, exposure: float, floor: float
) -> float:
    """Update a rate as `draw_rate` does, given also that it exceeds `floor`, as `current` must."""
    shape = prior.a + count
    if prior.kind != GAMMA or shape < 1:
        return slice_step(rng, prior, current, Likelihood(float(count), 0.0, exposure, 0.0, floor))
    if shape > 1:
        # A slice under x^(shape - 1) is one more floor, and above that the density is exponential.
        floor = max(floor, current * math.exp(-rng.standard_exponential() / (shape - 1)))
    return floor + rng.standard_exponential() / (prior.b + exposure)


@routine
def draw_probability(rng: Generator, prior: Record, current: float, successes: int, failures: int) -> float:
    """Draw a binomial probability: Beta(a + successes, b + failures) under a beta prior, else by slice."""
    if prior.kind == BETA:
        return draw_beta(rng, prior.a + successes, prior.b + failures)
    return slice_step(rng, prior, current, Likelihood(float(successes), float(failures), 0.0, 0.0, 0.0))


@routine
def slice_step(rng: Generator, prior: Record, current: float, likelihood: Likelihood) -> float:
    """Return the value after one slice step on log x, whose target is the prior times the likelihood.

    This is stepping out and shrinkage (Neal 2003, figures 3 and 5), with a width of 1.
    """
    if prior.kind == FIXED:
        return current
    level = _log_height(prior, likelihood, current) - rng.standard_exponential()
    low = -rng.random()
    high = low + 1
    steps_down = int(_SLICE_STEPS * rng.random())
    for _ in range(steps_down):
        if _log_height(prior, likelihood, current * math.exp(low)) < level:
            break
        low -= 1
    for _ in range(_SLICE_STEPS - 1 - steps_down):
        if _log_height(prior, likelihood, current * math.exp(high)) < level:
            break
        high += 1
    while high - low > 1e-15:
        offset = low + rng.random() * (high - low)
        if _log_height(prior, likelihood, current * math.exp(offset)) > level:
            return current * math.exp(offset)
        low, high = (offset, high) if offset < 0 else (low, offset)
    return current


@routine
def _log_height(prior: Record, likelihood: Likelihood, x: float) -> float:
    if not (x >= likelihood.floor and prior.low <= x <= prior.high):
        return -math.inf
    height = log_density(prior, x) + (likelihood.power + 1) * math.log(x)
    height = height - likelihood.decay * x - likelihood.inverse_decay / x
    return height + (likelihood.failures * math.log1p(-x) if likelihood.failures > 0 else 0.0)
