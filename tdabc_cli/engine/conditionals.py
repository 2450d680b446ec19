"""Draws of one positive parameter given the rest: direct where its prior is conjugate, else by slice."""

import math
from typing import NamedTuple

from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.priors import (
    BETA,
    FIXED,
    GAMMA,
    TINY,
    draw_beta,
    draw_gamma,
    log_density,
)

_SLICE_STEPS = 32


class Likelihood(NamedTuple):
    """The likelihood x^power (1 - x)^failures exp(-decay x - inverse_decay / x), for x above floor."""

    power: float
    failures: float
    decay: float
    inverse_decay: float
    floor: float


@inline
def draw_rate(rng: Generator, prior: Record, current: float, count: int, exposure: float) -> float:
    """Given a Poisson count whose mean is the rate times the exposure."""
    if prior.kind == GAMMA:
        return max(draw_gamma(rng, prior.a + count) / (prior.b + exposure), TINY)
    return slice_step(rng, prior, current, Likelihood(float(count), 0.0, exposure, 0.0, 0.0))


@inline
def draw_rate_above(
    rng: Generator, prior: Record, current: float, count: int, exposure: float, floor: float
) -> float:
    """The same, for a rate known to exceed a floor."""
    shape = prior.a + count
    if prior.kind != GAMMA or shape < 1:
        return slice_step(rng, prior, current, Likelihood(float(count), 0.0, exposure, 0.0, floor))
    if shape > 1:
        # A slice under x^(shape - 1) is one more floor, and above that the density is exponential.
        floor = max(floor, current * math.exp(-rng.standard_exponential() / (shape - 1)))
    return floor + rng.standard_exponential() / (prior.b + exposure)


@routine
def draw_probability(rng: Generator, prior: Record, current: float, successes: int, failures: int) -> float:
    if prior.kind == BETA:
        return draw_beta(rng, prior.a + successes, prior.b + failures)
    return slice_step(rng, prior, current, Likelihood(float(successes), float(failures), 0.0, 0.0, 0.0))


@routine
def slice_step(rng: Generator, prior: Record, current: float, tilt: Likelihood) -> float:
    """One step of Neal's (2003) slice sampler on log x, stepping out and then shrinking."""
    if prior.kind == FIXED:
        return current
    level = _log_height(prior, tilt, current) - rng.standard_exponential()
    low = -rng.random()
    high = low + 1
    steps_down = int(_SLICE_STEPS * rng.random())
    for _ in range(steps_down):
        if _log_height(prior, tilt, current * math.exp(low)) < level:
            break
        low -= 1
    for _ in range(_SLICE_STEPS - 1 - steps_down):
        if _log_height(prior, tilt, current * math.exp(high)) < level:
            break
        high += 1
    while high - low > 1e-15:
        offset = low + rng.random() * (high - low)
        if _log_height(prior, tilt, current * math.exp(offset)) > level:
            return current * math.exp(offset)
        low, high = (offset, high) if offset < 0 else (low, offset)
    return current


@routine
def _log_height(prior: Record, tilt: Likelihood, x: float) -> float:
    if not (x >= tilt.floor and prior.low <= x <= prior.high):
        return -math.inf
    height = log_density(prior, x) + (tilt.power + 1) * math.log(x) - tilt.decay * x - tilt.inverse_decay / x
    return height + (tilt.failures * math.log1p(-x) if tilt.failures > 0 else 0.0)
