"""Algorithm 2 changes a site's points by these moves. Each yields a candidate and a log ratio.

A move brings the points that it takes to the end of the list at random, and scatters those that it gives in
the reverse way. The chances of the two choices cancel, so the ratio holds no count of arrangements.
"""

import math

import numpy as np
from numba.extending import register_jitable
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.sampler import NoRoom, count_proposal
from tdabc_cli.models.own.process import forward
from tdabc_cli.models.own.process.forward import Site
from tdabc_cli.models.own.process.posterior import Target, site_at
from tdabc_cli.models.own.program.adapters import BadReturn
from tdabc_cli.models.own.program.compiler import ABSENT, Program
from tdabc_cli.models.own.samplers.noise import draw_seed
from tdabc_cli.models.own.samplers.state import State, Work, distance_with, log_weight

# The rows of the tally. The user's moves follow these, and then the elements of theta.
SITE_MOVES = ("birth", "death", "relocate", "redraw", "resimulate")
BIRTH, DEATH, RELOCATE, REDRAW, RESIMULATE, OWN_MOVES = range(len(SITE_MOVES) + 1)

_SEARCH_ROUNDS = 20  # of a site's moves in one sweep, while it is short of its goal
_MOST_REDRAWN = 32  # points, before and after; a vague prior would otherwise ask for millions


def turns_of(program: Program) -> np.ndarray:
    """Return the moves that a sweep makes at each site, with one entry for a move and its reverse."""
    turns = [BIRTH, RELOCATE, REDRAW]
    if program.is_random:
        turns.append(RESIMULATE)
    turns += [OWN_MOVES + m for m, reverse in enumerate(program.moves["reverse"]) if reverse >= m]
    return np.array(turns)


@register_jitable
def reverse_of(moves: np.ndarray, move: int) -> int:
    """Return the number of the move that undoes this one. `moves` holds the user's."""
    if move >= OWN_MOVES:
        return OWN_MOVES + moves[move - OWN_MOVES]["reverse"]
    return BIRTH + DEATH - move if move in (BIRTH, DEATH) else move


@inline
def update_sites(rng: Generator, target: Target, state: State, work: Work, iteration: int) -> None:
    """Give each site its turns for one sweep, and more rounds of them if it is short of its goal."""
    for s in range(len(state.sites)):
        current = state.sites[s]
        for repeat in range(_SEARCH_ROUNDS if current.slack > 0 and current.distance > current.goal else 1):
            for turn in work.turns:
                if _is_due(turn, iteration + repeat):
                    _update_site(rng, target, state, work, s, _either_way(rng, work.moves, turn))


@inline
def _is_due(move: int, iteration: int) -> bool:
    """Say whether a move is made now. Births and deaths renew the points too, so dearer ways are rarer."""
    if move == RELOCATE:
        return iteration % 4 == 1
    return move != REDRAW or iteration % 8 == 0


@inline
def _either_way(rng: Generator, moves: np.ndarray, move: int) -> int:
    """Choose the move or its reverse, with equal chances, which so cancel in the ratio."""
    reverse = reverse_of(moves, move)
    return move if reverse == move or rng.random() < 0.5 else reverse


@inline
def _update_site(rng: Generator, target: Target, state: State, work: Work, s: int, move: int) -> None:
    """Propose a move, simulate, and accept with probability min(1, alpha).

    alpha = K* p(k*) p(x*) q(u*) |J| / (K p(k) p(x) q(u)), where K is the kernel, u the auxiliary variables, J
    the map's Jacobian, and * marks the candidate (Green 1995; Chkrebtii et al. 2015, Algorithm 2).
    """
    current, site = state.sites[s], site_at(target, work.scratch.thetas, s)
    takes, gives = _sizes(rng, work.moves, site, current.count, move)
    if takes > current.count or (takes == gives == 0 and not work.is_random):
        return
    count = current.count - takes + gives
    # The kernel is at most 1, so a candidate can often be refused before it is simulated.
    weight, needed = log_weight(target, current, current.distance), -rng.standard_exponential()
    log_ratio = 0.0
    if move != REDRAW and count != current.count:
        log_ratio = forward.log_count_ratio(site, count, site, current.count)
    if log_ratio > (needed + weight if move < OWN_MOVES else -math.inf):
        log_ratio += _propose(rng, site, state.points[s, : current.count], work, move, takes, gives)
    accepted = False
    if log_ratio > needed + weight:
        seed = draw_seed(rng) if work.is_random and move in (REDRAW, RESIMULATE) else current.seed
        distance = distance_with(target, work, s, site, work.candidate[:count], seed)
        accepted = log_ratio + (log_weight(target, current, distance) - weight) > needed
        if accepted:
            current.count, current.seed, current.distance = count, seed, distance
            _copy(work.candidate[:count], state.points[s])
    count_proposal(state.tally, move, accepted)


@inline
def _sizes(rng: Generator, moves: np.ndarray, site: Site, count: int, move: int) -> tuple[int, int]:
    """Return how many points the move takes and gives. It takes too many if it cannot be made."""
    if move >= OWN_MOVES:
        own = moves[move - OWN_MOVES]
        return own.takes, moves[own.reverse].takes
    if move == REDRAW:
        drawn = forward.draw_count(rng, site, _MOST_REDRAWN)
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
        forward.draw_points(rng, site, candidate[kept : kept + gives])  # from their prior, which so cancels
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
    """Map the first of `points` in place, and return the log of p(x*) q(u*) |J| / (p(x) q(u))."""
    old, new = points[: move.takes], points[: reverse.takes]
    u = numbers[0, : _draw_auxiliary(rng, site, move, old, numbers[0])]
    log_ratio = -forward.log_density(site, old) - _log_auxiliary_density(site, move, u, old)
    reverse_u = numbers[1, : _reverse_u_size(reverse, old.size + len(u) - new.size)]
    image = numbers[2, : new.size]  # `new` overlaps `old`, so the map cannot write there
    log_ratio += forward.call(move.map, (old, u, site.theta, site.covariates, image, reverse_u))
    for i in range(len(new)):
        for j in range(new.shape[1]):
            new[i, j] = image[i * new.shape[1] + j]
    if not log_ratio > -math.inf:
        return -math.inf
    log_ratio += forward.log_density(site, new)
    return log_ratio + _log_auxiliary_density(site, reverse, reverse_u, new)


@inline
def _draw_auxiliary(rng: Generator, site: Site, move: Record, points: np.ndarray, u: np.ndarray) -> int:
    if move.draw == ABSENT:
        return 0
    return int(forward.call(move.draw, (rng, points, site.theta, site.covariates, u)))


@inline
def _reverse_u_size(reverse: Record, spare: int) -> int:
    """Return `spare`, if the reverse move can have so many auxiliary variables to match dimensions."""
    if spare < 0 or (spare > 0) != (reverse.draw != ABSENT):
        raise BadReturn(
            "a move", "and its reverse must match in dimension, points and u together; check takes and draw"
        )
    return spare


@inline
def _log_auxiliary_density(site: Site, move: Record, u: np.ndarray, points: np.ndarray) -> float:
    if move.draw == ABSENT:
        return 0.0
    return forward.call(move.log_density, (u, points, site.theta, site.covariates))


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
