"""The paper's model: earthworms arrive along a road, and spread both ways at the rate nu."""

import math

import numpy as np

from tdabc_cli import Parameter

PARAMETERS = {
    "nu": Parameter(low=0, units="m/yr"),
    "log_sigma": Parameter(),  # of the measured spread rates
    "lambda": Parameter(low=0, units="1/(m yr)", per_group=True),
}
# The stretch that an introduction has reached. With its place and age, a front in the transect would pin nu.
COORDINATES = ["left", "right"]
COVARIATES, OBSERVED, EXTRA = ["age"], ["q1", "q2", "q3", "q4", "q5", "q6"], ["rate"]
QUADRATS, WIDTH, LENGTH = np.arange(6) * 10.0, 0.25, 50.25


def horizon(theta, site):
    return site.age * (LENGTH + theta.nu * site.age)  # the area of places and ages that reach the transect


def mean_count(theta, site):
    return theta["lambda"] * horizon(theta, site)


def draw_point(rng, theta, site):
    farthest = theta.nu * site.age
    while True:
        place, reach = rng.uniform(-farthest, LENGTH + farthest), rng.uniform(0, farthest)
        if -reach <= place <= LENGTH + reach:
            return place - reach, place + reach


def log_point_density(point, theta, site):
    if point[1] - point[0] > 2 * theta.nu * site.age:
        return -math.inf
    return -math.log(2 * theta.nu * horizon(theta, site))  # d(left) d(right) = 2 nu d(place) d(age)


def simulate(rng, points, theta, site):
    present = np.zeros(6)
    for left, right in points:
        for q, edge in enumerate(QUADRATS):
            present[q] = present[q] or (left <= edge + WIDTH and edge <= right)
    return present


def summarize(data, site):
    runs = count = previous = 0.0  # runs of occupied quadrats, and those quadrats
    for present in data:
        if not math.isnan(present):
            runs, count, previous = runs + (present > previous), count + present, present
    return runs, count


def extra_log_likelihood(row, theta):
    return -theta.log_sigma - 0.5 * ((row.rate - theta.nu) / math.exp(theta.log_sigma)) ** 2


def simulate_extra(rng, row, theta):
    return rng.normal(theta.nu, math.exp(theta.log_sigma))
