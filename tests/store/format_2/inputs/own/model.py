"""Each year's total is the sum of an unknown number of claims. Only the total is seen."""

import math

from tdabc_cli import Move, Parameter

PARAMETERS = {"rate": Parameter(low=0, units="1/policy"), "size": Parameter(low=0)}
COORDINATES = ["claim"]
COVARIATES = ["policies"]
OBSERVED = ["total"]


def mean_count(theta, site):
    return theta.rate * site.policies


def draw_point(rng, theta, site):
    return rng.exponential(theta.size)


def log_point_density(point, theta, site):
    return -math.log(theta.size) - point[0] / theta.size if point[0] > 0 else -math.inf


def simulate(rng, points, theta, site):
    return points[:, 0].sum()


# A birth or a death changes the total, and so is seldom accepted. A split or a merge keeps it.
def draw_share(rng, points, theta, site):
    return rng.random()


def log_share_density(u, points, theta, site):
    return 0.0


def split(points, u, theta, site):
    claim, share = points[0, 0], u[0]
    return (claim * share, claim * (1 - share)), (), math.log(claim)


def merge(points, u, theta, site):
    claim = points[0, 0] + points[1, 0]
    return claim, points[0, 0] / claim, -math.log(claim)


MOVES = [
    Move(split, takes=1, reverse=merge, draw=draw_share, log_density=log_share_density),
    Move(merge, takes=2, reverse=split),
]
