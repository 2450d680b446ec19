"""The road model packed for compiled code, and the factors of its posterior that need no roads."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.engine.priors import (
    BELOW_ONE,
    FIXED,
    INVERSE_GAMMA,
    PRIOR,
    TINY,
    draw_prior,
    log_density,
    prior_record,
)
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATE_MEAN, SIGMA2, TREND
from tdabc_cli.models.invasion.process.roads import road_records


class Target(NamedTuple):
    roads: np.ndarray  # ROAD
    occupiable: np.ndarray  # the indices of those that are not always empty
    priors: np.ndarray  # PRIOR, one for each element of theta
    spread_count: int
    spread_mean: float
    spread_squares: float  # about their mean


def target_of(model: InvasionModel) -> Target:
    ranges = {DETECTION: (TINY, BELOW_ONE), TREND: (-math.inf, math.inf)}
    priors = [
        prior_record(scalar.prior, *ranges.get(index, (TINY, math.inf)))
        for index, scalar in enumerate(model.parameters.values())
    ]
    mean = float(model.spread.mean()) if model.spread.size else 0.0
    squares = float(((model.spread - mean) ** 2).sum())
    roads = road_records(model)
    return Target(
        roads,
        np.flatnonzero(~roads["always_empty"]),
        np.array(priors, PRIOR),
        model.spread.size,
        mean,
        squares,
    )


@inline
def is_sampled(target: Target, index: int) -> bool:
    return target.priors[index].kind != FIXED


@inline
def prior_scale(target: Target, theta: np.ndarray, index: int) -> float:
    """What theta[index] is divided by before its prior applies."""
    return theta[RATE_MEAN] if target.priors[index].pooled else 1.0


@inline
def log_prior(target: Target, theta: np.ndarray, index: int, value: float) -> float:
    return log_density(target.priors[index], value / prior_scale(target, theta, index))


@inline
def half_squares(target: Target, nu: float) -> float:
    """Half the spread rates' sum of squares about nu."""
    return 0.5 * (target.spread_squares + target.spread_count * (nu - target.spread_mean) ** 2)


@inline
def log_nu_factors(target: Target, nu: float, sigma2: float) -> float:
    """nu's prior and the spread rates' likelihood. A conjugate sigma2 is integrated out: redraw it next."""
    prior = target.priors[SIGMA2]
    if prior.kind == INVERSE_GAMMA:
        spread = -(prior.a + target.spread_count / 2) * math.log(prior.b + half_squares(target, nu))
    else:
        spread = -half_squares(target, nu) / sigma2
    return log_density(target.priors[NU], nu) + spread


@kernel
def draw_theta(rng: Generator, target: Target, theta: np.ndarray) -> None:
    """Fill theta from the priors. An improper sigma2 is left as it was."""
    for index in range(len(theta)):
        prior = target.priors[index]
        if not (prior.kind == INVERSE_GAMMA and prior.a == 0):
            theta[index] = prior_scale(target, theta, index) * draw_prior(rng, prior)


def prior_draws(rng: Generator, target: Target, count: int) -> np.ndarray:
    """Rows of theta from the priors. An improper sigma2 is 1."""
    thetas = np.ones((count, len(target.priors)))
    for theta in thetas:
        draw_theta(rng, target, theta)
    return thetas
