"""Algorithm 2's moves at one site. Each yields a candidate and a log ratio, and `update_site` decides.

A move brings the points that it takes to the end of the list at random, and scatters those that it gives in
the reverse way. The chances of the two choices cancel, so the ratio holds no count of arrangements.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.sampler import NoRoom, count_proposal
from tdabc_cli.models.own.process.forward import (
    Site,
    call,
    draw_count,
    draw_points,
    log_count_ratio,
    log_density,
)
from tdabc_cli.models.own.process.target import Target, site_at
from tdabc_cli.models.own.program.adapters import BadReturn
from tdabc_cli.models.own.program.compiler import ABSENT
from tdabc_cli.models.own.samplers.noise import draw_seed
from tdabc_cli.models.own.samplers.state import (
    BIRTH,
    DEATH,
    OWN_MOVES,
    REDRAW,
    RELOCATE,
    RESIMULATE,
    State,
    Work,
    distance_with,
    log_weight,
)

_MOST_REDRAWN = 32  # points, before and after; a vague prior would otherwise ask for millions


@inline
def update_site(rng: Generator, target: Target, state: State, work: Work, s: int, move: int) -> None:
    """Propose a move, simulate, and accept with Green's probability."""
    held, site = state.sites[s], site_at(target, work.scratch.thetas, s)
    takes, gives = _sizes(rng, work.moves, site, held.count, move)
    if takes > held.count or (takes == gives == 0 and not work.is_random):
        return
    count = held.count - takes + gives
    # The kernel is at most 1, so a candidate can often be refused before it is simulated.
    weight, needed = log_weight(target, held, held.distance), -rng.standard_exponential()
    log_ratio = (
        0.0 if move == REDRAW or count == held.count else log_count_ratio(site, count, site, held.count)
    )
    if log_ratio > (needed + weight if move < OWN_MOVES else -math.inf):
        log_ratio += _propose(rng, site, state.points[s, : held.count], work, move, takes, gives)
    accepted = False
    if log_ratio > needed + weight:
        seed = draw_seed(rng) if work.is_random and move in (REDRAW, RESIMULATE) else held.seed
        distance = distance_with(target, work, s, site, work.candidate[:count], seed)
        accepted = log_ratio + (log_weight(target, held, distance) - weight) > needed
        if accepted:
            held.count, held.seed, held.distance = count, seed, distance
            _copy(work.candidate[:count], state.points[s])
    count_proposal(state.tally, move, accepted)


@inline
def _sizes(rng: Generator, moves: np.ndarray, site: Site, count: int, move: int) -> tuple[int, int]:
    """How many points the move takes, and how many it gives. It takes too many if it cannot be made."""
    if move >= OWN_MOVES:
        own = moves[move - OWN_MOVES]
        return own.takes, moves[own.reverse].takes
    if move == REDRAW:
        drawn = draw_count(rng, site, _MOST_REDRAWN)
        return count + (max(count, drawn) > _MOST_REDRAWN), drawn
    return int(move in (DEATH, RELOCATE)), int(move in (BIRTH, RELOCATE))


@inline
def _propose(
    rng: Generator, site: Site, points: np.ndarray, work: Work, move: int, takes: int, gives: int
) -> float:
    """Fill the candidate, and return the log ratio less the parts for the count and the kernel."""
    candidate, kept = work.candidate, len(points) - takes
    if kept + gives > len(candidate):
        raise NoRoom
    _copy(points, candidate)
    for slot in range(len(points) - 1, kept - 1, -1):
        _swap_at_random(rng, candidate, slot)
    log_ratio = 0.0
    if move < OWN_MOVES:
        draw_points(rng, site, candidate[kept : kept + gives])  # from their prior, which so cancels
    else:
        own = work.moves[move - OWN_MOVES]
        log_ratio = _jump(rng, site, own, work.moves[own.reverse], candidate[kept:], work.numbers)
    for slot in range(kept, kept + gives):
        _swap_at_random(rng, candidate, slot)
    return log_ratio


@routine
def _jump(
    rng: Generator, site: Site, move: Record, reverse: Record, points: np.ndarray, numbers: np.ndarray
) -> float:
    """Map the first of `points`, in place. The log of p(x*) q(u*) |J| / (p(x) q(u)): reverse over forward."""
    old, new = points[: move.takes], points[: reverse.takes]
    u = numbers[0, : draw_auxiliary(rng, site, move, old, numbers[0])]
    log_ratio = -log_density(site, old) - _log_auxiliary_density(site, move, u, old)
    back = numbers[1, : back_size(reverse, old.size + len(u) - new.size)]
    log_ratio += apply_map(site, move, old, u, new, back, numbers[2])
    if not log_ratio > -math.inf:
        return -math.inf
    return log_ratio + log_density(site, new) + _log_auxiliary_density(site, reverse, back, new)


@inline
def draw_auxiliary(rng: Generator, site: Site, move: Record, points: np.ndarray, u: np.ndarray) -> int:
    if move.draw == ABSENT:
        return 0
    return int(call(move.draw, (rng, points, site.theta, site.covariates, u)))


@inline
def back_size(reverse: Record, spare: int) -> int:
    """How many auxiliary variables the reverse move must have, for the dimensions to match."""
    if spare < 0 or (spare > 0) != (reverse.draw != ABSENT):
        raise BadReturn(
            "a move", "and its reverse must match in dimension, points and u together; check takes and draw"
        )
    return spare


@inline
def apply_map(
    site: Site,
    move: Record,
    old: np.ndarray,
    u: np.ndarray,
    new: np.ndarray,
    back: np.ndarray,
    spare: np.ndarray,
) -> float:
    """Fill `new`, which may overlap `old`, and `back`. Return the log Jacobian."""
    log_jacobian = call(move.map, (old, u, site.theta, site.covariates, spare[: new.size], back))
    for i in range(len(new)):
        for j in range(new.shape[1]):
            new[i, j] = spare[i * new.shape[1] + j]
    return log_jacobian


@inline
def _log_auxiliary_density(site: Site, move: Record, u: np.ndarray, points: np.ndarray) -> float:
    if move.draw == ABSENT:
        return 0.0
    return call(move.log_density, (u, points, site.theta, site.covariates))


@inline
def _copy(source: np.ndarray, destination: np.ndarray) -> None:
    for i in range(len(source)):
        for j in range(source.shape[1]):
            destination[i, j] = source[i, j]


@inline
def _swap_at_random(rng: Generator, points: np.ndarray, a: int) -> None:
    """Swap point a with one of those up to it."""
    b = int(rng.random() * (a + 1)) if a else 0
    for j in range(points.shape[1]):
        points[a, j], points[b, j] = points[b, j], points[a, j]
