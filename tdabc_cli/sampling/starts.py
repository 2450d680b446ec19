"""Starting values of theta: far apart from chain to chain, yet of a size that the data allow."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.model.parameters import DETECTION, NU, RATE_MEAN, RATES, SIGMA2, TREND
from tdabc_cli.model.posterior import Target, prior_draws


def dispersed_theta(rng: Generator, target: Target) -> np.ndarray:
    """A draw from the priors, pulled toward the data wherever the priors allow."""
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
