"""When theta changes, a Poisson process of points can change with it, so that their prior cancels.

With intensity L(x) = mean_count x density, each point stays with probability min(1, L*/L), and a Poisson
process of intensity max(0, L* - L) is added. The reverse step undoes this with the same joint density.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline
from tdabc_cli.engine.sampler import NoRoom
from tdabc_cli.models.own.process.forward import Site, draw_points, log_density
from tdabc_cli.models.own.program.calling import call
from tdabc_cli.models.own.samplers.state import copy_points

REFUSED = -1
MOST_MEAN = 10_000.0  # points at a site, before or after


@inline
def follow_theta(
    rng: Generator, old: Site, new: Site, points: np.ndarray, candidate: np.ndarray, reshapes: bool
) -> tuple[int, bool]:
    """Write the points that go with the new theta to `candidate`. Return their number, and if any changed.

    `reshapes` says whether the density may differ. A great change of the mean, either way, is REFUSED.
    """
    mean = call(old.functions.mean_count, (old.theta, old.covariates))
    new_mean = call(new.functions.mean_count, (new.theta, new.covariates))
    if max(mean, new_mean) > min(4 * min(mean, new_mean) + 32, MOST_MEAN):
        return REFUSED, False
    count = 0
    for i in range(len(points)):
        ratio = _intensity_ratio(new, old, new_mean / mean, points[i : i + 1], reshapes)
        if ratio >= 1 or rng.random() < ratio:
            copy_points(points[i : i + 1], candidate[count:])
            count += 1
    has_changed = count < len(points)
    remaining = new_mean if reshapes else new_mean - mean
    while remaining > 0 and (remaining := remaining - rng.standard_exponential()) > 0:
        if count == len(candidate):
            raise NoRoom
        born = candidate[count : count + 1]
        draw_points(rng, new, born)
        ratio = _intensity_ratio(old, new, mean / new_mean, born, reshapes) if reshapes else 0.0
        if ratio <= 0 or (ratio < 1 and rng.random() >= ratio):
            _insert_last(rng, candidate, count)
            count, has_changed = count + 1, True
    return count, has_changed


@inline
def _intensity_ratio(top: Site, bottom: Site, means: float, point: np.ndarray, reshapes: bool) -> float:
    return means * math.exp(log_density(top, point) - log_density(bottom, point)) if reshapes else means


@inline
def _insert_last(rng: Generator, points: np.ndarray, last: int) -> None:
    """Move the last point to a random place, and keep the others in order, as thinning does."""
    for i in range(last, int(rng.random() * (last + 1)) if points.size else last, -1):
        for j in range(points.shape[1]):
            points[i, j], points[i - 1, j] = points[i - 1, j], points[i, j]
