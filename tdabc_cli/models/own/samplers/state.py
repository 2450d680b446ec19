"""The state of Algorithm 2, the room that its moves work in, and the weight of a site's data."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from tdabc_cli.engine.jit import Record, inline
from tdabc_cli.engine.priors import FIXED
from tdabc_cli.models.own.process.forward import Site
from tdabc_cli.models.own.process.target import Scratch, Target, log_kernel, scratch_for, simulated_distance
from tdabc_cli.models.own.program.compiler import Program
from tdabc_cli.models.own.samplers.noise import Noise, reseed, thread_noise

# The rows of the tally. The user's moves follow these, and then the elements of theta.
SITE_MOVES = ("birth", "death", "relocate", "redraw", "resimulate")
BIRTH, DEATH, RELOCATE, REDRAW, RESIMULATE, OWN_MOVES = range(len(SITE_MOVES) + 1)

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
_MOST_AUXILIARY = 256


class State(NamedTuple):
    theta: np.ndarray
    sites: np.ndarray  # of SITE
    points: np.ndarray  # (site, slot, coordinate)
    proposals: np.ndarray  # of PROPOSAL, for each element of theta
    tally: np.ndarray


class Work(NamedTuple):
    """What the moves need beside the target and the state. It carries nothing from one sweep to the next."""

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


def work_for(program: Program, target: Target, state: State) -> Work:
    scratch, coordinates = scratch_for(target), state.points.shape[2]
    own = [OWN_MOVES + m for m, reverse in enumerate(program.moves["reverse"]) if reverse >= m]
    return Work(
        updated=np.flatnonzero(target.priors["kind"] != FIXED),
        turns=np.array([BIRTH, RELOCATE, REDRAW, *[RESIMULATE] * program.is_random, *own]),
        moves=program.moves,
        is_random=program.is_random,
        noise=thread_noise(),
        scratch=scratch,
        proposed_thetas=scratch.thetas.copy(),
        distances=np.empty(len(state.sites)),
        candidate=np.empty_like(state.points[0]),
        numbers=np.empty((3, _MOST_AUXILIARY + coordinates * program.moves["takes"].max(initial=0))),
    )


@register_jitable
def reverse_of(moves: np.ndarray, move: int) -> int:
    if move >= OWN_MOVES:
        return OWN_MOVES + moves[move - OWN_MOVES]["reverse"]
    return BIRTH + DEATH - move if move in (BIRTH, DEATH) else move


@inline
def distance_with(target: Target, work: Work, s: int, site: Site, points: np.ndarray, seed: int) -> float:
    if work.is_random:
        reseed(work.noise, seed)
    return simulated_distance(work.noise.rng, target, work.scratch, s, site, points)


@inline
def log_weight(target: Target, held: Record, distance: float) -> float:
    """The log of the kernel, or of the search's softer one. It is never above 0."""
    if held.slack > 0:
        return -max(distance - held.goal, 0.0) / held.slack
    return log_kernel(target, distance)
