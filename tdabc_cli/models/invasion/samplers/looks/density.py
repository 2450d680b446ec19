"""Evaluate the joint density of theta, the road effects, the teams and the looks' misses."""

import math

import numpy as np

from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.engine.priors import log_density
from tdabc_cli.models.invasion.parameters import DETECTION
from tdabc_cli.models.invasion.process.effects import road_detection, road_rate
from tdabc_cli.models.invasion.process.target import is_sampled, prior_scale
from tdabc_cli.models.invasion.samplers.looks.state import LOG, LOGIT, Roads, Table, Work


@routine
def weigh(
    roads: Roads, theta: np.ndarray, z: np.ndarray, table: Table, labels: np.ndarray, work: Work
) -> float:
    """Return the log probability of the teams, and leave the roads' rates and the teams' masses in `work`."""
    for i in range(len(labels)):
        work.looks[i].mass = work.looks[i].part = 0.0
    total = 0.0
    for r in range(len(z)):
        rate = road_rate(roads.effects, theta, r, z[r])
        work.roads[r].rate, areas = rate, table.roads[r]
        total -= rate * areas.void
        for share in table.shares[areas.begin : areas.end]:
            work.looks[share.team].mass += rate * share.area
    for i in range(len(labels)):
        if labels[i] == i:
            total += log_occupied(work.looks[i].mass)
    return total


@inline
def log_occupied(mass: float) -> float:
    """Return the log of the chance that a region of this mass holds an introduction."""
    return np.log(-math.expm1(-mass))


@inline
def log_sightings(chances: tuple[float, float], seen: int, missed: int) -> float:
    """Return the log chance that so many given looks see the species, and so many others overlook it."""
    return (seen * np.log(chances[0]) if seen else 0.0) + (missed * np.log(chances[1]) if missed else 0.0)


@routine
def log_rest(roads: Roads, theta: np.ndarray, z: np.ndarray, work: Work) -> float:
    """Return the log of the priors of all but nu and sigma2, times the chance of the counted sightings."""
    total, chances, seen, missed = log_priors(roads, theta), (1.0, 0.0), 0, 0
    for r in range(len(z)):
        total -= z[r] * z[r] / 2
        road = work.roads[r]
        if roads.can_miss and road.seen + road.missed:
            own = road_detection(roads.effects, theta, r, z[r])
            if own[0] != chances[0] or own[1] != chances[1]:  # roads that are alike share their logarithms
                total, chances, seen, missed = total + log_sightings(chances, seen, missed), own, 0, 0
            seen, missed = seen + road.seen, missed + road.missed
    return total + log_sightings(chances, seen, missed)


@routine
def log_priors(roads: Roads, theta: np.ndarray) -> float:
    """Return the log prior of theta but for nu and sigma2, as a density on the scales on which it moves."""
    total = 0.0
    for index in range(DETECTION, len(theta)):
        if is_sampled(roads.target, index):
            x = theta[index] / prior_scale(roads.target, theta, index)
            total += log_density(roads.target.priors[index], x)
            if roads.scales[index] == LOG:
                total += np.log(x)
            elif roads.scales[index] == LOGIT:
                total += np.log(x * (1 - x))
    return total
