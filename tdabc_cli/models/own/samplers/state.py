"""This module holds the state of Algorithm 2, its moves' working arrays, and the weight of a site's data."""

from typing import NamedTuple

import numpy as np

from tdabc_cli.engine.jit import Record, inline
from tdabc_cli.models.own.process.forward import Site
from tdabc_cli.models.own.process.posterior import Scratch, Target, log_kernel, simulated_distance
from tdabc_cli.models.own.samplers.noise import Noise, reseed

SITE = np.dtype(
    [
        ("count", "i8"),
        ("seed", "i8"),  # of the simulator's random numbers
        ("distance", "f8"),  # between the simulated summary and the observed
        ("slack", "f8"),  # above 0 while a start is sought: how soft the tolerance is
        ("goal", "f8"),  # the distance that the search aims for
        ("nearest", "f8"),  # that the search has come
    ]
)


class State(NamedTuple):
    """This is one chain's state. Its fields are part of the file format."""

    theta: np.ndarray
    sites: np.ndarray  # of SITE
    points: np.ndarray  # (site, slot, coordinate)
    proposals: np.ndarray  # of PROPOSAL, for each element of theta
    tally: np.ndarray


class Work(NamedTuple):
    """The moves need this beside the target and the state. It carries nothing from one chunk to the next."""

    updated: np.ndarray  # the elements of theta that a sweep updates
    turns: np.ndarray  # the moves that it makes at each site; a move and its reverse share a turn
    moves: np.ndarray  # the user's
    is_random: bool
    noise: Noise
    scratch: Scratch
    proposed_thetas: np.ndarray  # the same as scratch.thetas, between updates
    distances: np.ndarray  # by site, at a proposed theta
    candidate: np.ndarray  # (slot, coordinate)
    numbers: np.ndarray  # three rows for a user's move: u, the reverse move's u, and the new points


@inline
def distance_with(target: Target, work: Work, s: int, site: Site, points: np.ndarray, seed: int) -> float:
    """Return the distance at site s from these points, with the simulator's noise set by `seed`."""
    if work.is_random:
        reseed(work.noise, seed)
    return simulated_distance(work.noise.rng, target, work.scratch, s, site, points)


@inline
def log_weight(target: Target, current: Record, distance: float) -> float:
    """Return the log of the kernel, or of the search's softer one. It is never above 0."""
    if current.slack > 0:
        return -max(distance - current.goal, 0.0) / current.slack
    return log_kernel(target, distance)
