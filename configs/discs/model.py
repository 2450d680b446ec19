"""Colonies arrive in a square field and grow as discs. A plot that one covers may be overlooked."""

import math

import numpy as np

from tdabc_cli import Parameter

PARAMETERS = {
    "arrivals": Parameter(low=0, units="1/yr"),  # in a field
    "nu": Parameter(low=0, units="m/yr"),
    "detection": Parameter(low=0, high=1),
}
COORDINATES = ["x", "y", "years"]
COVARIATES = ["age"]
OBSERVED = ["plot1", "plot2", "plot3", "plot4"]

SIDE = 100.0
PLOTS = np.array([[30.0, 30.0], [45.0, 30.0], [70.0, 40.0], [50.0, 75.0]])


def mean_count(theta, site):
    return theta.arrivals * site.age


def draw_point(rng, theta, site):
    return rng.uniform(0, SIDE), rng.uniform(0, SIDE), rng.uniform(0, site.age)


def log_point_density(point, theta, site):
    x, y, years = point
    if 0 <= x <= SIDE and 0 <= y <= SIDE and 0 <= years <= site.age:
        return -math.log(SIDE * SIDE * site.age)
    return -math.inf


def simulate(rng, points, theta, site):
    scored = np.zeros(len(PLOTS))
    for plot, (east, north) in enumerate(PLOTS):
        would_be_seen = rng.random() < theta.detection
        for x, y, years in points:
            if would_be_seen and (x - east) ** 2 + (y - north) ** 2 <= (theta.nu * years) ** 2:
                scored[plot] = 1
    return scored
