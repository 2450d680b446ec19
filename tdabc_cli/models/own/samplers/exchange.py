"""Most moves take some of a site's points and give others. A user's move does so through its map.

A move brings the points that it takes to the end of the list at random, and scatters those that it gives in
the reverse way. The chances of the two choices cancel, so the ratio holds no count of arrangements.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.sampler import NoRoom
from tdabc_cli.models.own.process.forward import Site
from tdabc_cli.models.own.program.adapters import BadReturn
from tdabc_cli.models.own.program.calling import call
from tdabc_cli.models.own.program.compiler import ABSENT
from tdabc_cli.models.own.samplers.state import copy_points


@inline
def gather(rng: Generator, points: np.ndarray, candidate: np.ndarray, takes: int, gives: int) -> int:
    """Copy the points to `candidate`, with `takes` of them at the end. Return how many the rest are."""
    kept = len(points) - takes
    if kept + gives > len(candidate):
        raise NoRoom
    copy_points(points, candidate)
    for slot in range(len(points) - 1, kept - 1, -1):
        _swap_at_random(rng, candidate, slot)
    return kept


@inline
def scatter(rng: Generator, candidate: np.ndarray, kept: int, gives: int) -> None:
    """Mix the new points, which follow the `kept` ones, in among them."""
    for slot in range(kept, kept + gives):
        _swap_at_random(rng, candidate, slot)


@routine
def apply_map(
    rng: Generator, site: Site, move: Record, reverse: Record, points: np.ndarray, numbers: np.ndarray
) -> tuple[float, int]:
    """Map the first of `points` in place. Return the log of |J| / q(u), and the size of the reverse's u.

    That u is left in numbers[1], and any new values of parameters in numbers[2], after the new points.
    """
    old, new = points[: move.takes], points[: reverse.takes]
    size = (
        0
        if move.draw == ABSENT
        else int(call(move.draw, (rng, old, site.theta, site.covariates, numbers[0])))
    )
    u, spare = numbers[0, :size], old.size + size - new.size
    if spare < 0 or (spare > 0) != (reverse.draw != ABSENT):
        raise BadReturn(
            "a move", "and its reverse must match in dimension, points and u together; check takes and draw"
        )
    log_ratio = -log_auxiliary_density(site, move, u, old)
    image = numbers[2, : new.size + move.changes]  # `new` overlaps `old`, so the map cannot write there
    log_ratio += call(move.map, (old, u, site.theta, site.covariates, image, numbers[1, :spare]))
    for i in range(len(new)):
        for j in range(new.shape[1]):
            new[i, j] = image[i * new.shape[1] + j]
    return log_ratio if log_ratio > -math.inf else -math.inf, spare


@inline
def log_auxiliary_density(site: Site, move: Record, u: np.ndarray, points: np.ndarray) -> float:
    """Return log q(u) for a user's move that is given these points."""
    if move.draw == ABSENT:
        return 0.0
    return call(move.log_density, (u, points, site.theta, site.covariates))


@inline
def _swap_at_random(rng: Generator, points: np.ndarray, a: int) -> None:
    """Swap point a with one of those up to it."""
    b = int(rng.random() * (a + 1)) if a and points.size else 0
    for j in range(points.shape[1]):
        points[a, j], points[b, j] = points[b, j], points[a, j]
