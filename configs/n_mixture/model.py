"""Birds are counted three times at each site, and each may be missed (Royle 2004). A point is a bird."""

import math

from tdabc_cli import Parameter

PARAMETERS = {"intercept": Parameter(), "slope": Parameter(), "p": Parameter(low=0, high=1)}
COORDINATES = []
COVARIATES = ["forest"]
OBSERVED = ["y1", "y2", "y3"]
DERIVED = ["occupied"]


def mean_count(theta, site):
    return math.exp(theta.intercept + theta.slope * site.forest)


def simulate(rng, points, theta, site):
    return rng.binomial(len(points), theta.p, 3)


def derived(points, theta, site):
    return len(points) > 0
