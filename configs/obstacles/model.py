"""The earthworm model on roads with unseen obstacles, which halt the spread. It has no known likelihood."""

import math

import numpy as np

from tdabc_cli import Parameter

PARAMETERS = {
    "nu": Parameter(low=0, units="m/yr"),
    "obstacles": Parameter(low=0, units="1/m"),
    "log_sigma": Parameter(),  # of the measured spread rates
    "lambda": Parameter(low=0, units="1/(m yr)", per_group=True),
}
COORDINATES = ["left", "right"]  # the stretch that an introduction would have reached on an open road
COVARIATES, OBSERVED, EXTRA = ["age"], ["q1", "q2", "q3", "q4", "q5", "q6"], ["rate"]
QUADRATS, WIDTH, LENGTH = np.arange(6) * 10.0, 0.25, 50.25


def mean_count(theta, site):
    return theta["lambda"] * site.age * (LENGTH + theta.nu * site.age)


def draw_point(rng, theta, site):
    farthest = theta.nu * site.age
    while True:
        place, reach = rng.uniform(-farthest, LENGTH + farthest), rng.uniform(0, farthest)
        if -reach <= place <= LENGTH + reach:
            return place - reach, place + reach


def log_point_density(point, theta, site):
    if point[1] - point[0] > 2 * theta.nu * site.age:
        return -math.inf
    return -math.log(2 * theta.nu * site.age * (LENGTH + theta.nu * site.age))


def simulate(rng, points, theta, site):
    """Go through the stretches between obstacles that overlap the transect. Worms stay in their own."""
    present = np.zeros(6)
    start, end = -rng.exponential() / theta.obstacles, rng.exponential() / theta.obstacles
    while start < LENGTH:
        for left, right in points:
            if start < (left + right) / 2 < end:
                present[(max(left, start) <= QUADRATS + WIDTH) & (min(right, end) >= QUADRATS)] = 1
        start, end = end, end + rng.exponential() / theta.obstacles
    return present


def summarize(data, site):
    sampled = data[~np.isnan(data)]
    return sampled.sum() - (sampled[1:] * sampled[:-1]).sum(), sampled.sum()  # runs, and count


def extra_log_likelihood(row, theta):
    return -theta.log_sigma - 0.5 * ((row.rate - theta.nu) / math.exp(theta.log_sigma)) ** 2


def simulate_extra(rng, row, theta):
    return rng.normal(theta.nu, math.exp(theta.log_sigma))
