"""Climb to a peak of the posterior, so that a chain need not start beside a far lower one."""

import numpy as np
from numpy.random import Generator
from scipy import optimize

from tdabc_cli.models.density import FreePosterior
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATES, InvasionDraws
from tdabc_cli.models.invasion.samplers.exact.coordinates import Chart

_MOST_GRADIENTS = 30
_DIFFERENCE = 3e-3  # wide enough to step over the quadrature's error
_REACH = 12.0  # of each coordinate from its start
_TREND_SCALE = 0.03  # per year
_CLIFF = 1e6  # stands for the loss where the density is 0


def patchy_start(
    rng: Generator, model: InvasionModel, chart: Chart, theta: np.ndarray, sign: int
) -> np.ndarray:
    """Move theta to where roads differ much, with a slope of this sign, and patches are a few quadrats long.

    Climbs from elsewhere mostly end where every road is full or empty, and detection explains the rest.
    """
    survey, effects, moved = model.survey, model.effects, theta.copy()
    age, length = chart.horizons["age"], chart.horizons["width"]
    moved[NU] = nu = np.mean(length / age) / survey.presence.shape[1] * rng.uniform(1, 4)
    moved[DETECTION] = rng.uniform(0.85, 0.95)
    moved[effects.road_sd] = sd = rng.uniform(1.5, 2.5)
    moved[effects.detection_slope] = sign * rng.uniform(2, 3)
    arrivals = np.exp(sd * sd / 2 + rng.uniform(1, 3))  # that reach a quadrat of the mean road
    moved[RATES : RATES + len(age)] = arrivals / ((survey.transect.width + nu * age) * age)
    return moved


def climb(model: InvasionModel, theta: np.ndarray) -> tuple[float, np.ndarray]:
    """Go uphill from theta by L-BFGS, and return the highest log density met, with its theta."""
    posterior = FreePosterior(model)
    start = posterior.points(dict(zip(model.parameters, theta[:, None], strict=True)))[0]
    scales = np.array([_TREND_SCALE if name == "trend" else 1.0 for name in posterior.bounds])
    stencil = _DIFFERENCE * np.eye(len(start) + 1, len(start), -1)
    met, roads = [(-np.inf, start)], len(model.survey.names)

    def loss(shift: np.ndarray) -> tuple[float, np.ndarray]:
        points = start + (shift + stencil) * scales
        heights = posterior.log_density(points)
        if heights is None or not np.isfinite(heights).all():
            return _CLIFF, np.zeros(len(start))
        met.append((heights[0], points[0]))
        # Per road, so that the first step, which is the gradient itself, is not a leap.
        return -heights[0] / roads, (heights[0] - heights[1:]) / (_DIFFERENCE * roads)

    bounds, options = [(-_REACH, _REACH)] * len(start), {"maxfun": _MOST_GRADIENTS, "ftol": 1e-5}
    optimize.minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    height, peak = max(met, key=lambda one: one[0])
    return float(height), InvasionDraws.from_columns(model, posterior.draws(peak[None])[0]).theta[0]
