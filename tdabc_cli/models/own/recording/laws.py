"""Draws from these distributions can be recorded. Each has up to two arguments, a and b, as in NumPy."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import allocating, inline, routine

UNIFORM, NORMAL, LAPLACE, LOGISTIC, LOGNORMAL, EXPONENTIAL, GAMMA, BETA = range(8)
BERNOULLI, POISSON, BINOMIAL, GEOMETRIC, NEGATIVE_BINOMIAL = range(8, 13)
FIRST_DISCRETE = BERNOULLI

_LARGEST_COUNT = 1e12  # beyond which a log probability loses its digits


@inline
def has_density(law: int, a: float, b: float) -> bool:
    """Say whether these arguments give a distribution that `log_density` describes."""
    if not (math.isfinite(a) and math.isfinite(b)):
        return False
    if law == UNIFORM:
        return a < b
    if law <= LOGNORMAL:
        return b > 0
    if law <= BETA:
        return a > 0 and b > 0
    if law == GEOMETRIC:
        return 0 < a <= 1
    if law == BINOMIAL and a != np.floor(a):  # `sample` rounds it down, as NumPy does
        return False
    return 0 <= a < _LARGEST_COUNT and 0 <= b <= 1 and (law != NEGATIVE_BINOMIAL or a * b > 0)


@allocating  # Numba's Poisson sampler builds a list
def sample(rng: Generator, law: int, a: float, b: float) -> float:
    """Draw one value. An exponential's scale is b, and its a is 1."""
    if law == BERNOULLI:
        return 1.0 if rng.random() < a else 0.0
    if law == UNIFORM:
        return a + (b - a) * rng.random()
    if law == NORMAL:
        return a + b * rng.standard_normal()
    if law == LOGNORMAL:
        return np.exp(a + b * rng.standard_normal())
    if law == EXPONENTIAL:
        return b * rng.standard_exponential()
    if law == POISSON:
        return float(rng.poisson(a))
    if law == BINOMIAL:
        return float(rng.binomial(int(a), b))
    if law == LAPLACE:
        return rng.laplace(a, b)
    if law == LOGISTIC:
        return rng.logistic(a, b)
    if law == GAMMA:
        return rng.gamma(a, b)
    if law == BETA:
        return rng.beta(a, b)
    return float(rng.geometric(a) if law == GEOMETRIC else rng.negative_binomial(a, b))


@routine
def log_density(law: int, x: float, a: float, b: float) -> float:
    """Return the log density or probability of x, less any term that is the same for all x, a and b."""
    if law == UNIFORM:
        return -np.log(b - a) if a <= x <= b else -math.inf
    if law <= LOGISTIC:
        z = abs(x - a) / b
        if law == LOGISTIC:
            z += 2 * np.log1p(np.exp(-z))
        return -np.log(b) - (0.5 * z * z if law == NORMAL else z)
    if x < 0 or (x > 1 and law in (BETA, BERNOULLI)):
        return -math.inf
    if law == LOGNORMAL:
        return -np.log(b * x) - 0.5 * ((np.log(x) - a) / b) ** 2
    if law == EXPONENTIAL:
        return -np.log(b) - x / b
    if law == GAMMA:
        return _times_log(a - 1, x) - x / b - a * np.log(b) - math.lgamma(a)
    if law == BETA:
        normaliser = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
        return _times_log(a - 1, x) + _times_log(b - 1, 1 - x) + normaliser
    if law == BERNOULLI:
        return np.log(a if x else 1 - a)
    if law == POISSON:
        return _times_log(x, a) - a - math.lgamma(x + 1)
    if law == GEOMETRIC:
        return np.log(a) + _times_log(x - 1, 1 - a) if x >= 1 else -math.inf
    if law == NEGATIVE_BINOMIAL:
        return _log_choose(x + a - 1, x) + a * np.log(b) + _times_log(x, 1 - b)
    return _log_choose(a, x) + _times_log(x, b) + _times_log(a - x, 1 - b) if x <= a else -math.inf


@routine
def coupled(rng: Generator, law: int, x: float, a: float, b: float, new_a: float, new_b: float) -> float:
    """Turn a draw x under (a, b) into one under (new_a, new_b) that is as like it as can be.

    The pair has the same joint law whichever is drawn first, so the change has a Hastings ratio of 1.
    Continuous draws shift and stretch. Counts are thinned or added to. The rest are drawn afresh.
    """
    if law == UNIFORM:
        return new_a + (x - a) * (new_b - new_a) / (b - a)
    if law <= LOGISTIC:
        return new_a + (x - a) * new_b / b
    if law == LOGNORMAL:
        return np.exp(new_a + (np.log(x) - a) * new_b / b)
    if law <= GAMMA and a == new_a:
        return x * new_b / b
    if law == BERNOULLI:
        return _with_chance(rng, x, 1.0, a, new_a)
    if law == POISSON:
        if new_a > a:
            return x + sample(rng, POISSON, new_a - a, 0.0)
        return sample(rng, BINOMIAL, x, new_a / a)
    if law == BINOMIAL and a == new_a:
        return _with_chance(rng, x, a, b, new_b)
    if law == BINOMIAL and b == new_b:
        for trials in range(int(a), int(new_a), -1):
            x -= rng.random() * trials < x
        return x + sample(rng, BINOMIAL, max(new_a - a, 0.0), b)
    return sample(rng, law, new_a, new_b)


@routine
def nudged(rng: Generator, law: int, x: float, a: float, b: float) -> float:
    """Return x after a symmetric step, whose size is from a thousandth of the law's spread to all of it."""
    step = _spread(law, a, b) * rng.standard_normal() * 1000.0 ** -rng.random()
    return x + (step if law < FIRST_DISCRETE else math.copysign(np.ceil(abs(step)), step))


@inline
def _spread(law: int, a: float, b: float) -> float:
    """Return about the standard deviation."""
    if law == UNIFORM:
        return (b - a) / 2
    if law == LOGNORMAL:
        return b * np.exp(a)
    if law <= GAMMA:
        return b * (np.sqrt(a) if law == GAMMA else 1.0)
    if law == BETA:
        return 1 / np.sqrt(a + b + 1)
    if law == GEOMETRIC:
        return 1 / a
    return 1 + np.sqrt(a) / (b if law == NEGATIVE_BINOMIAL else 1.0)


@inline
def _with_chance(rng: Generator, successes: float, trials: float, chance: float, new_chance: float) -> float:
    if new_chance > chance:
        return successes + sample(rng, BINOMIAL, trials - successes, (new_chance - chance) / (1 - chance))
    return sample(rng, BINOMIAL, successes, new_chance / chance)


@inline
def _times_log(factor: float, x: float) -> float:
    return factor * np.log(x) if factor else 0.0


@inline
def _log_choose(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1) if k and k != n else 0.0
