"""The samplers share these starting values, and the steps that need no roads."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.conditionals import Likelihood, slice_step
from tdabc_cli.engine.jit import routine
from tdabc_cli.engine.priors import FIXED, INVERSE_GAMMA, draw_gamma
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATE_MEAN, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.target import Target, half_squares, prior_draws


def dispersed_theta(rng: Generator, target: Target) -> np.ndarray:
    """Draw a chain's first theta from the priors, pulled toward the data wherever the priors allow."""
    roads, priors = target.roads, target.priors
    (theta,) = prior_draws(rng, target, 1)

    def prefer(index: int, value: float) -> None:
        theta[index] = min(max(value, priors["low"][index]), priors["high"][index])

    variance = target.spread_squares / max(target.spread_count - 1, 1)
    if variance > 0:
        prefer(SIGMA2, variance * math.exp(rng.normal()))
        nu = rng.normal(target.spread_mean, 3 * math.sqrt(variance / target.spread_count))
        if priors["low"][NU] < nu < priors["high"][NU]:
            theta[NU] = nu
    prefer(NU, min(max(theta[NU], 1e-2), 1e3))
    prefer(DETECTION, min(max(theta[DETECTION], 0.5), 0.99))
    steepest = 2 / max(roads["age"].max(), 1)
    prefer(TREND, min(max(theta[TREND], -steepest), steepest))

    areas = np.bincount(roads["group"], (theta[NU] * roads["age"] + roads["span"]) * roads["age"])
    occupied = np.bincount(roads["group"], roads["observed"] != 0)
    for g, rate in enumerate((occupied + 1) / (areas + 1)):
        prefer(RATES + g, rate * math.exp(rng.normal()))
    prefer(RATE_MEAN, float(np.median(theta[RATES:])))
    return theta


@routine
def update_sigma2(rng: Generator, target: Target, theta: np.ndarray) -> None:
    """Update theta's sigma2, given nu and the n spread rates.

    An inverse-gamma prior gives InverseGamma(a + n / 2, b + half_squares). Any other takes a slice step.
    """
    prior, shape, scale = target.priors[SIGMA2], target.spread_count / 2, half_squares(target, theta[NU])
    if prior.kind == INVERSE_GAMMA:
        theta[SIGMA2] = (prior.b + scale) / draw_gamma(rng, prior.a + shape)
    else:
        theta[SIGMA2] = slice_step(rng, prior, theta[SIGMA2], Likelihood(-shape, 0.0, 0.0, scale, 0.0))


@routine
def update_rate_mean(rng: Generator, target: Target, theta: np.ndarray) -> None:
    """Update theta's pooled mean by a slice step, given rates that are each Gamma(a, a / mean)."""
    if target.priors[RATE_MEAN].kind == FIXED:
        return
    shapes = weighted_rates = 0.0
    for index in range(RATES, len(theta)):
        if target.priors[index].pooled:
            shapes += target.priors[index].a
            weighted_rates += target.priors[index].a * theta[index]
    likelihood = Likelihood(-shapes, 0.0, 0.0, weighted_rates, 0.0)
    theta[RATE_MEAN] = slice_step(rng, target.priors[RATE_MEAN], theta[RATE_MEAN], likelihood)
