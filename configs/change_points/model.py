"""A yearly rate of events changes an unknown number of times. A point is a change, to a new rate."""

import math

import numpy as np

from tdabc_cli import Parameter

YEARS, HIGHEST = 100, 8.0
PARAMETERS = {"changes": Parameter(low=0), "first_rate": Parameter(low=0, units="1/yr")}
COORDINATES = ["time", "rate"]
OBSERVED = [f"y{year + 1}" for year in range(YEARS)]
DERIVED = ["last_rate"]


def mean_count(theta, site):
    return theta.changes


def draw_point(rng, theta, site):
    return rng.uniform(0, YEARS - 1), rng.uniform(0, HIGHEST)


def log_point_density(point, theta, site):
    time, rate = point
    return -math.log((YEARS - 1) * HIGHEST) if 0 < time < YEARS - 1 and 0 < rate < HIGHEST else -math.inf


def log_likelihood(points, data, theta, site):
    start, rate, total = 0, theta.first_rate, 0.0
    for i in np.argsort(points[:, 0]):
        end = math.ceil(points[i, 0])
        total += data[start:end].sum() * math.log(rate) - rate * (end - start)
        start, rate = end, points[i, 1]
    return total + data[start:].sum() * math.log(rate) - rate * (YEARS - start)


def simulate(rng, points, theta, site):
    rates = np.full(YEARS, theta.first_rate)
    for i in np.argsort(points[:, 0]):
        rates[math.ceil(points[i, 0]) :] = points[i, 1]
    return [rng.poisson(rate) for rate in rates]


def derived(points, theta, site):
    return points[points[:, 0].argmax(), 1] if len(points) else theta.first_rate
