"""Algorithm 2 changes theta by these steps. Other elements, the points and the draws may go along."""

import math

from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.metropolis import propose, should_walk
from tdabc_cli.engine.priors import log_density as log_prior
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.own.process.forward import log_count_ratio, log_density
from tdabc_cli.models.own.process.posterior import SHARED, Target, extra_log_likelihood, set_element, site_at
from tdabc_cli.models.own.program.compiler import ABSENT
from tdabc_cli.models.own.samplers import exchange, tuning
from tdabc_cli.models.own.samplers.plan import NONE, OWN_MOVES
from tdabc_cli.models.own.samplers.scales import bounded, log_jacobian, unbounded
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
from tdabc_cli.models.own.samplers.thinning import REFUSED, follow_theta

_LEAST_CORRELATION = 0.2  # of an element that goes along with another
# A step that changes the log prior by so much, either way, is refused unseen: it could hang a simulator.
_WILD = 300.0


@routine
def take_step(rng: Generator, target: Target, state: State, work: Work, v: int, is_burning_in: bool) -> None:
    """Try step v of the plan by Metropolis-Hastings, and learn from it during burn-in."""
    step, use, proposal, spent = work.plan.steps[v], state.step_use[v], state.proposals[v], work.effort[SPENT]
    use.made += 1
    walk = should_walk(proposal, use.made) or (proposal.jump_rate < 0.1 and use.made % 8 != 0)
    row, own_site, before = step.row, NONE, 0.0
    if step.move == NONE:
        before = unbounded(target.priors[step.element], state.theta[step.element])
        position, log_ratio = propose(rng, proposal, before, walk)
        changes, log_priors = _shift(target, state, work, step, position - before)
        log_ratio += log_priors
    else:
        move = step.move if rng.random() < 0.5 else work.plan.moves[step.move].reverse
        row, own_site, changes = (
            OWN_MOVES + move,
            int(rng.random() * len(state.sites)),
            work.plan.moves[move].changes,
        )
        if work.plan.moves[move].takes > state.sites[own_site].count:
            return
        log_ratio = _own_jump(rng, target, state, work, work.plan.moves[move], own_site)
    accepted = abs(log_ratio) < _WILD and _is_accepted(
        rng, target, state, work, step, changes, own_site, log_ratio, is_burning_in
    )
    for n in range(changes):
        i = work.changed[n]
        if accepted:
            state.theta[i] = work.values[n]
        for thetas in (work.scratch.thetas, work.proposed_thetas):
            set_element(thetas, target.elements[i].column, target.elements[i].group, state.theta[i])
    count_proposal(state.tally, row, accepted)
    if is_burning_in and step.move == NONE:
        after = unbounded(target.priors[step.element], state.theta[step.element])
        cost = 10 + work.effort[SPENT] - spent
        tuning.learn_from_step(proposal, use, step.with_points != 0, before, after, walk, cost)


@inline
def _set_proposed(target: Target, state: State, work: Work, n: int, i: int, value: float) -> float:
    """Make element i the step's change number n, and return the log ratio of its prior."""
    work.changed[n], work.values[n] = i, value
    set_element(work.proposed_thetas, target.elements[i].column, target.elements[i].group, value)
    return log_prior(target.priors[i], value) - log_prior(target.priors[i], state.theta[i])


@inline
def _shift(target: Target, state: State, work: Work, step: Record, shift: float) -> tuple[int, float]:
    """Shift the leading element on its unbounded scale. Return how many change, and their log prior ratio.

    In a joint step the others follow their regression on it. That is a shear, whose Jacobian is 1, and for
    a normal posterior it leaves the leader as free as if the others were integrated out.
    """
    changes, log_ratio, covariance, lead = 0, 0.0, state.moments, step.joint
    for j in range(1 if lead == NONE else len(work.plan.joint)):
        i, slope = step.element, 1.0
        if lead not in (NONE, j):
            if (
                not covariance[lead, j] ** 2
                > _LEAST_CORRELATION**2 * covariance[lead, lead] * covariance[j, j]
            ):
                continue
            i, slope = work.plan.joint[j], covariance[lead, j] / covariance[lead, lead]
        prior, old = target.priors[i], state.theta[i]
        new = bounded(prior, unbounded(prior, old) + slope * shift)
        log_ratio += _set_proposed(target, state, work, changes, i, new)
        log_ratio += log_jacobian(prior, new) - log_jacobian(prior, old)
        changes += 1
    return changes, log_ratio


@inline
def _own_jump(rng: Generator, target: Target, state: State, work: Work, move: Record, s: int) -> float:
    """Apply a user's move that changes theta at site s. Return the log of prior ratio x q(u*) |J| / q(u)."""
    reverse, candidate = work.plan.moves[move.reverse], work.new_points[s]
    kept = exchange.gather(rng, state.points[s, : state.sites[s].count], candidate, move.takes, reverse.takes)
    old, new = site_at(target, work.scratch.thetas, s), candidate[kept : kept + reverse.takes]
    log_ratio, size = exchange.apply_map(rng, old, move, reverse, candidate[kept:], work.numbers)
    for n in range(move.changes):
        i = work.element_at[target.groups[s], move.columns[n]]
        log_ratio += _set_proposed(target, state, work, n, i, work.numbers[2, new.size + n])
    if log_ratio > -math.inf:
        site = site_at(target, work.proposed_thetas, s)
        log_ratio += exchange.log_auxiliary_density(site, reverse, work.numbers[1, :size], new)
    exchange.scatter(rng, candidate, kept, reverse.takes)
    work.new_sites[s].count = kept + reverse.takes
    return log_ratio


@inline
def _is_accepted(
    rng: Generator,
    target: Target,
    state: State,
    work: Work,
    step: Record,
    changes: int,
    own_site: int,
    log_ratio: float,
    is_burning_in: bool,
) -> bool:
    """Complete the ratio and decide. If the answer is yes, store what changed at the sites.

    The rest of the ratio is that of the extra likelihood and, at each site, p(k | theta) p(x | k, theta) x
    the held draws' density x the kernel or likelihood. Points that follow theta leave out the first two.
    Only the functions that read a changed parameter are called, and only at the sites that have it.
    """
    thetas, proposed = work.scratch.thetas, work.proposed_thetas
    group, in_count, in_density, in_simulator, in_extra = _readers(target, work, changes)
    if in_extra:
        log_ratio += extra_log_likelihood(target, proposed) - extra_log_likelihood(target, thetas)
        work.effort[SPENT] += 2 * len(target.extra)
    log_ratio += rng.standard_exponential()
    follows, touched = step.with_points != 0 and (in_count or in_density), 0
    has_densities = target.is_gaussian or work.is_recording or target.functions.log_likelihood != ABSENT
    if not log_ratio > (0 if follows and not has_densities else -math.inf):
        return False
    for s in range(len(state.sites) if in_count or in_density or in_simulator or own_site != NONE else 0):
        if group not in (SHARED, target.groups[s]):
            continue
        current, outcome = state.sites[s], work.new_sites[s]
        new, old = site_at(target, proposed, s), site_at(target, thetas, s)
        points = before = state.points[s, : current.count]
        has_moved = s == own_site
        work.effort[SPENT] += 2 + (2 + 4 * follows) * in_density * current.count
        if follows:
            count, has_moved = follow_theta(rng, old, new, before, work.new_points[s], in_density)
            if count == REFUSED:
                return False
            points = work.new_points[s, :count]
        else:
            if has_moved:
                points = work.new_points[s, : outcome.count]
            if in_count or has_moved:
                log_ratio += log_count_ratio(new, len(points), old, len(before))
            if in_density or has_moved:
                log_ratio += log_density(new, points) - log_density(old, before)
        if log_ratio > -math.inf and (in_simulator or has_moved):
            tape = load_tape(state, work, s, step.mode)
            distance = distance_with(rng, target, work, s, new, points, current.seed)
            log_ratio += log_weight(target, current, distance) - log_weight(target, current, current.distance)
            log_ratio += tape.log_ratio
            outcome.count, outcome.distance, outcome.draws = len(points), distance, tape.new_size
            outcome.changes, work.touched[touched] = has_moved, s
            touched += 1
        if not log_ratio > -math.inf:
            if not is_burning_in and step.move == step.joint == NONE:
                state.refusals[target.elements[step.element].column, s] += 1
            return False
    for s in work.touched[: touched if log_ratio > 0 else 0]:
        current, outcome = state.sites[s], work.new_sites[s]
        current.count, current.distance = outcome.count, outcome.distance
        keep_draws(state, work, s, outcome.draws)
        if outcome.changes:
            copy_points(work.new_points[s, : outcome.count], state.points[s])
            current.changes += not is_burning_in
    return log_ratio > 0


@inline
def _readers(target: Target, work: Work, changes: int) -> tuple[int, bool, bool, bool, bool]:
    """Return the one group that a step changes, or SHARED, and which functions read what it changes."""
    group = target.elements[work.changed[0]].group
    in_count = in_density = in_simulator = in_extra = False
    for i in work.changed[:changes]:
        element = target.elements[i]
        group = group if group == element.group else SHARED
        in_count |= element.in_count
        in_density |= element.in_density
        in_simulator |= element.in_simulator
        in_extra |= element.in_extra and element.group == SHARED
    return group, in_count, in_density, in_simulator, in_extra
