"""Pack priors for compiled code, evaluate their densities, and draw from them."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.config import Prior
from tdabc_cli.engine.jit import Record, inline, routine

FIXED, NORMAL, LOGNORMAL, GAMMA, UNIFORM, BETA, INVERSE_GAMMA = range(7)
TINY = 1e-300  # draws are kept above this, so that their logs are finite
BELOW_ONE = 1 - 2.0**-53

PRIOR = np.dtype(
    [
        ("kind", "i8"),
        ("a", "f8"),
        ("b", "f8"),
        ("low", "f8"),  # the support: the distribution's, cut to the parameter's range
        ("high", "f8"),
        ("pooled", "?"),  # the distribution is that of the parameter over the pool's mean
    ],
    align=True,
)


def prior_record(prior: Prior, low: float = -math.inf, high: float = math.inf) -> tuple:
    """Return a row of PRIOR, for a parameter that lies between low and high."""
    a, b, *_ = *prior.args, 0.0, 0.0
    if prior.is_fixed:
        return FIXED, a, 0, a, a, False
    kind, a, b, least, most = {
        "normal": (NORMAL, a, b, -math.inf, math.inf),
        "lognormal": (LOGNORMAL, a, b, TINY, math.inf),
        "exponential": (GAMMA, 1, a, TINY, math.inf),
        "gamma": (GAMMA, a, b, TINY, math.inf),
        "pooled": (GAMMA, a, a, TINY, math.inf),
        "uniform": (UNIFORM, a, b, a, b),
        "beta": (BETA, a, b, TINY, BELOW_ONE),
        "inverse_gamma": (INVERSE_GAMMA, a, b, TINY, math.inf),
        "reciprocal": (INVERSE_GAMMA, 0, 0, TINY, math.inf),
    }[prior.dist]
    return kind, a, b, max(low, least), min(high, most), prior.dist == "pooled"


@inline
def log_density(prior: Record, x: float) -> float:
    """Return a PRIOR record's log density at x, up to a constant, or -inf outside its support."""
    if not prior.low <= x <= prior.high or math.isinf(x):
        return -math.inf
    if prior.kind == GAMMA:
        return -prior.b * x + (0.0 if prior.a == 1 else (prior.a - 1) * math.log(x))
    return _other_log_density(prior, x)


@routine
def _other_log_density(prior: Record, x: float) -> float:
    if prior.kind == NORMAL:
        return -0.5 * ((x - prior.a) / prior.b) ** 2
    if prior.kind == LOGNORMAL:
        log_ratio = math.log(x / prior.a)
        return -0.5 * (log_ratio / prior.b) ** 2 - log_ratio
    if prior.kind == BETA:
        return (prior.a - 1) * math.log(x) + (prior.b - 1) * math.log1p(-x)
    if prior.kind == INVERSE_GAMMA:
        return -(prior.a + 1) * math.log(x) - prior.b / x
    return 0.0


@routine
def draw_gamma(rng: Generator, shape: float) -> float:
    """Draw from Gamma(shape, 1), keeping the result at or above TINY."""
    return max(rng.standard_gamma(shape), TINY)


@routine
def draw_beta(rng: Generator, a: float, b: float) -> float:
    """Draw from Beta(a, b), keeping the result strictly between 0 and 1."""
    x = draw_gamma(rng, a)
    return min(max(x / (x + draw_gamma(rng, b)), TINY), BELOW_ONE)


@routine
def draw_prior(rng: Generator, prior: Record) -> float:
    """Draw from a proper PRIOR record, cut to its support."""
    if prior.kind == FIXED:
        return prior.a
    if prior.kind == UNIFORM:
        return prior.low + rng.random() * (prior.high - prior.low)
    while True:
        if prior.kind == NORMAL:
            x = prior.a + prior.b * rng.standard_normal()
        elif prior.kind == LOGNORMAL:
            x = prior.a * math.exp(prior.b * rng.standard_normal())
        elif prior.kind == GAMMA:
            x = max(draw_gamma(rng, prior.a) / prior.b, TINY)
        elif prior.kind == BETA:
            x = draw_beta(rng, prior.a, prior.b)
        else:
            x = prior.b / draw_gamma(rng, prior.a)
        if prior.low <= x <= prior.high:
            return x
