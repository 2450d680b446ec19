"""Pack the road model for compiled code, and evaluate the factors of its posterior that need no roads."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine import priors
from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.models.interface import Scalar
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATE_MEAN, SIGMA2
from tdabc_cli.models.invasion.process.roads import ROAD, road_records


class Target(NamedTuple):
    """A target holds the data and priors that define the posterior, in a form that Numba can take."""

    roads: np.ndarray  # ROAD
    occupiable: np.ndarray  # the indices of those that are not always empty
    priors: np.ndarray  # PRIOR, one for each element of theta
    spread_count: int
    spread_mean: float
    spread_squares: float  # about their mean


def target_of(model: InvasionModel) -> Target:
    """Pack a model whose roads were each seen once, on one layout."""
    roads = road_records(model)
    occupiable = np.flatnonzero(~roads["always_empty"])
    return roadless_target(model.parameters, model.spread)._replace(roads=roads, occupiable=occupiable)


def roadless_target(parameters: Mapping[str, Scalar], spread: np.ndarray) -> Target:
    """Pack the spread rates and the priors, cutting each to its parameter's range."""
    records = [
        priors.prior_record(
            scalar.prior,
            priors.TINY if scalar.support.low == 0 else -math.inf,
            priors.BELOW_ONE if index == DETECTION else math.inf,
        )
        for index, scalar in enumerate(parameters.values())
    ]
    mean = float(spread.mean()) if spread.size else 0.0
    squares = float(((spread - mean) ** 2).sum())
    no_roads = np.empty(0, ROAD), np.empty(0, np.int64)
    return Target(*no_roads, np.array(records, priors.PRIOR), spread.size, mean, squares)


@inline
def is_sampled(target: Target, index: int) -> bool:
    """Return whether theta[index] is free, and not fixed by its prior."""
    return target.priors[index].kind != priors.FIXED


@inline
def prior_scale(target: Target, theta: np.ndarray, index: int) -> float:
    """Return what theta[index] is divided by before its prior applies: the pool's mean, or 1."""
    return theta[RATE_MEAN] if target.priors[index].pooled else 1.0


@inline
def log_prior(target: Target, theta: np.ndarray, index: int, value: float) -> float:
    """Return the log prior of theta[index] at `value`, up to a term that depends only on the pool's mean."""
    return priors.log_density(target.priors[index], value / prior_scale(target, theta, index))


@inline
def half_squares(target: Target, nu: float) -> float:
    """Return half the spread rates' sum of squares about nu."""
    return 0.5 * (target.spread_squares + target.spread_count * (nu - target.spread_mean) ** 2)


@inline
def log_nu_factor(target: Target, nu: float, sigma2: float) -> float:
    """Return the log of nu's prior times the spread rates' likelihood, up to a term free of nu.

    An inverse-gamma sigma2 is integrated out, which leaves (b + half_squares)^-(a + n / 2) for n rates. It
    must then be redrawn before it is used.
    """
    prior = target.priors[SIGMA2]
    if prior.kind == priors.INVERSE_GAMMA:
        spread = -(prior.a + target.spread_count / 2) * math.log(prior.b + half_squares(target, nu))
    else:
        spread = -half_squares(target, nu) / sigma2
    return priors.log_density(target.priors[NU], nu) + spread


@kernel
def draw_theta(rng: Generator, target: Target, theta: np.ndarray) -> None:
    """Fill theta from the priors. An improper sigma2 is left as it was."""
    for index in range(len(theta)):
        prior = target.priors[index]
        if not (prior.kind == priors.INVERSE_GAMMA and prior.a == 0):
            theta[index] = prior_scale(target, theta, index) * priors.draw_prior(rng, prior)


def prior_draws(rng: Generator, target: Target, count: int) -> np.ndarray:
    """Draw `count` rows of theta from the priors. An improper sigma2 is 1."""
    thetas = np.ones((count, len(target.priors)))
    for theta in thetas:
        draw_theta(rng, target, theta)
    return thetas
