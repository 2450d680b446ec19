"""Algorithm 2 changes one site's points, or its simulator's draws, by these moves."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.own.process import forward
from tdabc_cli.models.own.process.forward import Site
from tdabc_cli.models.own.process.posterior import Target, site_at
from tdabc_cli.models.own.program.calling import address_of, call
from tdabc_cli.models.own.program.compiler import ABSENT
from tdabc_cli.models.own.recording import laws
from tdabc_cli.models.own.recording.syntax import DIRECT
from tdabc_cli.models.own.recording.tape import FRESH, HOLD, REDRAW_ONE, rewind
from tdabc_cli.models.own.samplers import exchange, plan
from tdabc_cli.models.own.samplers.noise import draw_seed
from tdabc_cli.models.own.samplers.state import (
    SPENT,
    State,
    Work,
    copy_points,
    distance_with,
    keep_draws,
    load_tape,
    log_weight,
)

_SEARCH_ROUNDS = 20  # of a site's moves in one sweep, while it is short of its goal
_MOST_REDRAWN = 32  # points, before and after; a vague prior would otherwise ask for millions
_MOST_SEVERAL = 32


@routine
def update_sites(rng: Generator, target: Target, state: State, work: Work, is_burning_in: bool) -> None:
    """Give each site its turns for one sweep, and more rounds of them if it is short of its goal."""
    for s in range(len(state.sites)):
        current = state.sites[s]
        for _ in range(_SEARCH_ROUNDS if current.slack > 0 and current.distance > current.goal else 1):
            for t in range(len(work.plan.turns)):
                use = state.turn_use[s, t]
                use.credit += use.rate
                while use.credit >= 1:
                    use.credit -= 1
                    _update_site(rng, target, state, work, s, t, is_burning_in)


@inline
def _update_site(
    rng: Generator, target: Target, state: State, work: Work, s: int, t: int, is_burning_in: bool
) -> None:
    """Propose turn t, simulate, and accept with probability min(1, alpha).

    alpha = K* p(k*) p(x*) r(d*) q(u*) |J| / (K p(k) p(x) r(d) q(u)), where K is the kernel or the likelihood,
    d the held draws, u the auxiliary variables, J the map's Jacobian, and * marks the candidate (Green 1995;
    Chkrebtii et al. 2015, Algorithm 2). A move and its reverse have equal chances, which so cancel.
    """
    current, site, turn = state.sites[s], site_at(target, work.scratch.thetas, s), work.plan.turns[t]
    move, reverse = turn.move, plan.reverse_of(work.plan.moves, turn.move)
    if reverse != move and rng.random() < 0.5:
        move = reverse
    takes, gives = _sizes(rng, work.plan.moves, site, current.count, move)
    edited = _draws_edited(move)
    if takes > current.count or edited > current.draws or (takes == gives == 0 and not work.is_random):
        return
    work.effort[SPENT] += 3
    count, weight = current.count - takes + gives, log_weight(target, current, current.distance)
    needed = -rng.standard_exponential()
    # A kernel is at most 1, so a candidate can often be refused before it is simulated.
    has_densities = site.functions.log_likelihood != ABSENT or (work.is_recording and turn.mode == HOLD)
    least, log_ratio = -math.inf if has_densities else needed + weight, 0.0
    if move != plan.REDRAW and count != current.count:
        log_ratio = forward.log_count_ratio(site, count, site, current.count)
    if log_ratio > (least if move < plan.OWN_MOVES else -math.inf):
        log_ratio += _propose(rng, site, state.points[s, : current.count], work, move, takes, gives)
    accepted = useful = False
    # An empty site that seldom gains a point is not slow for that.
    is_telling = current.count > 0 or plan.RESIMULATE <= move < plan.OWN_MOVES
    if log_ratio > least:
        seed = draw_seed(rng) if work.is_random and turn.mode == FRESH else current.seed
        tape, candidate = load_tape(state, work, s, turn.mode), work.new_points[0, :count]
        if not edited or _choose_draws(rng, tape, state.draws[s], move):
            distance = distance_with(rng, target, work, s, site, candidate, seed)
            log_ratio += tape.log_ratio + _log_choice_ratio(tape, edited)
            accepted = log_ratio + (log_weight(target, current, distance) - weight) > needed
            if accepted:
                moved = count != current.count or (gives > 0 and candidate.size > 0)
                current.changes += moved and not is_burning_in
                useful = keep_draws(state, work, s, tape.new_size) or moved or not current.draws
                current.count, current.seed, current.distance = count, seed, distance
                copy_points(candidate, state.points[s])
    count_proposal(state.tally, move, accepted)
    if is_burning_in and is_telling and current.slack == 0:
        state.turn_use[s, t].tried += 1
        state.turn_use[s, t].useful += useful


@inline
def _sizes(rng: Generator, moves: np.ndarray, site: Site, count: int, move: int) -> tuple[int, int]:
    """Return how many points the move takes and gives. It takes too many if it cannot be made."""
    if move >= plan.OWN_MOVES:
        own = moves[move - plan.OWN_MOVES]
        return own.takes, moves[own.reverse].takes
    if move == plan.REDRAW:
        drawn = forward.draw_count(rng, site, _MOST_REDRAWN)
        return count + (max(count, drawn) > _MOST_REDRAWN), drawn
    if move == plan.TWO_FOR_TWO:
        return 2, 2
    if move > plan.DEATHS:
        return int(move < plan.REDRAW), int(move < plan.REDRAW)
    fewer, more = (0, 1) if move <= plan.DEATH else (1, 2)
    if move >= plan.BIRTHS:
        fewer, more = 0, int(2 * (_MOST_SEVERAL / 2) ** (rng.random() ** 2))
    return (more, fewer) if move & 1 else (fewer, more)


@inline
def _propose(
    rng: Generator, site: Site, points: np.ndarray, work: Work, move: int, takes: int, gives: int
) -> float:
    """Fill the candidate, and return the log ratio less the parts for the count, the draws and the kernel."""
    candidate, log_ratio = work.new_points[0], 0.0
    if plan.RELOCATE <= move <= plan.NUDGE_COORDINATE:
        copy_points(points, candidate)
        return _alter_point(rng, site, work, candidate[int(rng.random() * len(points))], move)
    kept = exchange.gather(rng, points, candidate, takes, gives)
    if move < plan.OWN_MOVES:
        forward.draw_points(rng, site, candidate[kept : kept + gives])  # from their prior, which so cancels
    else:
        own = work.plan.moves[move - plan.OWN_MOVES]
        log_ratio = _jump(rng, site, own, work.plan.moves[own.reverse], candidate[kept:], work.numbers)
    exchange.scatter(rng, candidate, kept, gives)
    return log_ratio


@inline
def _alter_point(rng: Generator, site: Site, work: Work, point: np.ndarray, move: int) -> float:
    """Redraw a point or one independent coordinate from the prior, or nudge one. Return the log ratio."""
    fresh = point if move == plan.RELOCATE else work.numbers[2, : len(point)]
    c = 0 if move == plan.RELOCATE else work.plan.free[int(rng.random() * len(work.plan.free))]
    if move != plan.NUDGE_COORDINATE or work.plan.kinds[c] != DIRECT:
        call(site.functions.draw_point, (rng, site.theta, site.covariates, fresh))
        point[c] = fresh[c]
        return 0.0
    # Recording a fresh point shows the coordinate's law, with its exact support.
    tape, functions = work.tapes[1], site.functions
    rewind(tape, 0, 0, address_of(work.point_draws, 0), FRESH)
    recorder = (rng, functions.record_draw, address_of(work.tapes, 1))
    call(functions.recorded_draw_point, recorder + (site.theta, site.covariates, fresh))
    for draw in work.point_draws[0, : tape.new_size]:
        if draw.value == fresh[c] and draw.law < laws.FIRST_DISCRETE:
            old = laws.log_density(draw.law, point[c], draw.a, draw.b)
            point[c] = laws.nudged(rng, draw.law, point[c], draw.a, draw.b)
            change = laws.log_density(draw.law, point[c], draw.a, draw.b) - old
            return change if math.isfinite(change) else -math.inf
    return -math.inf


@routine
def _jump(
    rng: Generator, site: Site, move: Record, reverse: Record, points: np.ndarray, numbers: np.ndarray
) -> float:
    """Map the first of `points` in place, and return the log of p(x*) q(u*) |J| / (p(x) q(u))."""
    old_density = forward.log_density(site, points[: move.takes])
    log_ratio, size = exchange.apply_map(rng, site, move, reverse, points, numbers)
    if log_ratio == -math.inf:
        return log_ratio
    new = points[: reverse.takes]
    log_ratio += forward.log_density(site, new) - old_density
    return log_ratio + exchange.log_auxiliary_density(site, reverse, numbers[1, :size], new)


@inline
def _draws_edited(move: int) -> int:
    return 2 if move == plan.SWAP_DRAWS else int(plan.REDRAW_DRAW <= move <= plan.NUDGE_DRAW)


@inline
def _choose_draws(rng: Generator, tape: Record, draws: np.ndarray, move: int) -> bool:
    """Pick the draws to edit, each from all with equal chances. Say whether the edit can change anything."""
    tape.edit = REDRAW_ONE + move - plan.REDRAW_DRAW
    tape.first = tape.second = int(rng.random() * tape.old_size)
    if move != plan.SWAP_DRAWS:
        return True
    tape.second = int(rng.random() * tape.old_size)
    first, second = draws[tape.first], draws[tape.second]
    return first.law == second.law and first.value != second.value


@inline
def _log_choice_ratio(tape: Record, edited: int) -> float:
    """Return the log of the chance of picking the same draws in reverse, over that of picking them now."""
    if not edited:
        return 0.0
    return edited * math.log(tape.old_size / tape.new_size) if tape.edited == edited else -math.inf
