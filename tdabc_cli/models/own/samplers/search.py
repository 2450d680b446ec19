"""The search finds a state that matches the data, during burn-in.

A chain starts with as few points as it can, and a soft tolerance at each site. The tolerances tighten every
sweep. A site that is frozen short of its goal is loosened again, and now and then emptied. When every site is
at its goal, the config's kernel takes over for good. With a likelihood, the goal is a finite one.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, kernel, routine
from tdabc_cli.engine.priors import FIXED, NORMAL, draw_prior
from tdabc_cli.engine.sampler import NoRoom
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process import posterior
from tdabc_cli.models.own.process.forward import FAR, draw_points, log_count, log_density
from tdabc_cli.models.own.process.posterior import Target
from tdabc_cli.models.own.program.adapters import BadReturn
from tdabc_cli.models.own.program.compiler import ABSENT
from tdabc_cli.models.own.recording.tape import FRESH
from tdabc_cli.models.own.samplers.noise import draw_seed
from tdabc_cli.models.own.samplers.plan import NONE
from tdabc_cli.models.own.samplers.scales import unbounded
from tdabc_cli.models.own.samplers.state import State, Work, distance_with, keep_draws, load_tape
from tdabc_cli.wording import counted, listed

_TIGHTENING = 0.95  # a sweep
_FROZEN = 1e3  # times the slack: a shortfall that leaves a site no way out
_LEAST_SLACK = 1e-100
_GAUSSIAN_SDS = 3  # beyond the typical distance
_MOST_FIRST_POINTS = 100_000
_MOST_GUESSED = 4_096  # points with coordinates, in the search for a likelihood above 0
_MOST_FIRST_POSITION = 50  # of a bounded parameter, on the scale of its random walk
_RESTING, _SETTLING, _FIRST_ATTEMPT = 60, 250, 500  # sweeps
_CANDIDATES = 30  # draws from the priors, of which the one that best fits any extra data is the start
_TRIES = 1_000
_SITES_NAMED = 10


def search_deadline(burn_in: int) -> int:
    """Return the sweep by which the search must end, which leaves some burn-in to forget it."""
    return burn_in * 3 // 4


@inline
def attempt_age(iteration: int, deadline: int) -> int:
    """Return the sweeps since the latest attempt began. Attempts begin at sweeps 0, 500, 1000, 2000..."""
    began, following = 0, _FIRST_ATTEMPT
    while following <= min(iteration, deadline // 2):
        began, following = following, 2 * following
    return iteration - began


@inline
def are_sites_resting(age: int, deadline: int) -> bool:
    """Say whether the sites' moves wait, at this age of an attempt.

    A rate from a vague prior must first come down, or births would swamp every site.
    """
    return age < min(_RESTING, deadline // 8)


@inline
def is_held_back(target: Target, step: Record, age: int, deadline: int) -> bool:
    """Say whether a step of theta waits, at this age of an attempt. Only those of one element are made.

    One that shapes both the count and the points or their data would collapse to suit empty sites.
    """
    if step.move != NONE or step.joint != NONE or step.with_points:
        return True
    element = target.elements[step.element]
    shapes_points = element.in_count and (element.in_density or element.in_simulator)
    return shapes_points and age < min(_SETTLING, deadline // 4)


@kernel
def begin_search(rng: Generator, target: Target, state: State, work: Work, deadline: int) -> None:
    """Fill a blank state with a first theta, the fewest points, and each site's goal and slack."""
    _draw_first_theta(rng, target, state, work)
    posterior.expand_theta(target.elements, state.theta, work.scratch.thetas)
    for v, step in enumerate(work.plan.steps):
        if step.move != NONE:
            continue
        prior, proposal = target.priors[step.element], state.proposals[v]
        proposal.centre = unbounded(prior, state.theta[step.element])
        if math.isinf(prior.low) and math.isinf(prior.high):  # only a normal has no bounds
            proposal.step, proposal.variance = prior.b, prior.b**2
    total = 0.0
    for s in range(len(state.sites)):
        _empty_site(rng, target, state, work, s)
        current = state.sites[s]
        current.nearest = current.distance
        current.goal = target.tolerance
        if target.functions.log_likelihood != ABSENT:
            current.goal = FAR / 2
        elif target.is_gaussian:
            current.goal *= math.sqrt(target.summary_sizes[s]) + _GAUSSIAN_SDS
        total += current.distance if current.distance < FAR else 1
    for current in state.sites:
        current.slack = max(total / len(state.sites), _LEAST_SLACK)
    tighten(state.sites, target.is_gaussian and deadline == 0)


@routine
def empty_failing_sites(rng: Generator, target: Target, state: State, work: Work) -> None:
    """Start again from the fewest points at each site that is short of its goal."""
    for s in range(len(state.sites)):
        if state.sites[s].distance > state.sites[s].goal:
            _empty_site(rng, target, state, work, s)


@routine
def _empty_site(rng: Generator, target: Target, state: State, work: Work, s: int) -> None:
    """Give site s the fewest points that it can have; with a likelihood, about the fewest that it allows."""
    current, site = state.sites[s], posterior.site_at(target, work.scratch.thetas, s)
    current.count, current.seed = 0, draw_seed(rng)
    while target.functions.mean_count == ABSENT and not log_count(site, current.count) > -math.inf:
        current.count += 1
        if current.count > _MOST_FIRST_POINTS:
            raise BadReturn("log_count_probability", "gives no count a probability above 0")
    fewest = count = current.count
    most = _MOST_GUESSED if state.points.shape[2] else _MOST_FIRST_POINTS
    while True:
        _fill_site(rng, target, state, work, s, count)
        if target.functions.log_likelihood == ABSENT or current.distance < FAR or count > most:
            break
        count += 1 + count // 16
        while (
            target.functions.mean_count == ABSENT and count <= most and not log_count(site, count) > -math.inf
        ):
            count += 1
        if count > most:
            count, most = fewest, -1  # no count would do, so end with the fewest


@inline
def _fill_site(rng: Generator, target: Target, state: State, work: Work, s: int, count: int) -> None:
    if count > state.points.shape[1]:
        raise NoRoom
    current, site, points = (
        state.sites[s],
        posterior.site_at(target, work.scratch.thetas, s),
        state.points[s, :count],
    )
    draw_points(rng, site, points)
    if not math.isfinite(log_density(site, points)):
        raise BadReturn("log_point_density", "is not finite at a point that draw_point gave")
    tape = load_tape(state, work, s, FRESH)
    current.count, current.distance = count, distance_with(rng, target, work, s, site, points, current.seed)
    keep_draws(state, work, s, tape.new_size)


@routine
def _draw_first_theta(rng: Generator, target: Target, state: State, work: Work) -> None:
    best, thetas = -math.inf, work.proposed_thetas
    for attempt in range(_TRIES):
        for i in range(len(state.theta)):
            element, value = target.elements[i], _draw_first_value(rng, target.priors[i])
            posterior.set_element(thetas, element.column, element.group, value)
        fit = posterior.extra_log_likelihood(target, thetas)
        if best < fit < math.inf:
            best = fit
            for i in range(len(state.theta)):
                state.theta[i] = thetas[target.elements[i].group, target.elements[i].column]
        if best > -math.inf and attempt >= _CANDIDATES:
            return
    raise BadReturn("extra_log_likelihood", "is not finite at any draw from the priors")


@routine
def _draw_first_value(rng: Generator, prior: Record) -> float:
    """Draw from the prior, but not from the far reaches of a vague one."""
    value = draw_prior(rng, prior)
    for _ in range(0 if prior.kind in (FIXED, NORMAL) else _TRIES):
        if abs(unbounded(prior, value)) < _MOST_FIRST_POSITION:
            break
        value = draw_prior(rng, prior)
    return value


@routine
def tighten(sites: np.ndarray, may_stop_short: bool) -> None:
    """Take one step of the search, and set every slack to 0 if it is over.

    A Gaussian kernel may stop short of the goals, as every distance has some weight in it.
    """
    is_done = True
    for current in sites:
        shortfall = current.distance - current.goal
        current.nearest = min(current.nearest, current.distance)
        current.slack = max(current.slack * _TIGHTENING, _LEAST_SLACK)
        if 0 < shortfall < FAR / 2 and not current.slack < shortfall < _FROZEN * current.slack:
            current.slack = shortfall
        is_done &= shortfall <= 0 or (may_stop_short and current.distance < FAR)
    if is_done:
        for current in sites:
            current.slack = 0.0


def failure_report(model: OwnModel, states: list[State], sweeps: int) -> str | None:
    """Say which sites fall short and how near they came, or return None if no chain is searching."""
    searching = [state.sites for state in states if state.sites["slack"].any()]
    if not searching:
        return None
    sites = np.array(searching)
    is_short = sites["distance"] > sites["goal"]
    short, labels = np.flatnonzero(is_short.any(axis=0)), model.sites.labels
    if model.file.has_likelihood:
        return (
            f"In {sweeps:,} sweeps of burn-in, {len(searching)} of {len(states)} chains found no "
            f"finite log_likelihood at {counted(len(short), 'site')}: {listed(labels[s] for s in short)}.\n"
            "Check that the model can produce these sites' data, and that a missing value (NaN) is left out."
        )
    nearest = np.where(is_short, sites["nearest"], math.inf).min(axis=0)
    lines = [
        f"  {labels[s]}: "
        + (f"nearest distance {nearest[s]:.3g}" if nearest[s] < FAR else "the summary was never finite")
        + (", but it did not stay there" if nearest[s] <= sites["goal"][0, s] else "")
        for s in short[np.argsort(-nearest[short], kind="stable")][:_SITES_NAMED]
    ]
    if len(short) > _SITES_NAMED:
        lines.append(f"  and {len(short) - _SITES_NAMED:,} more")
    heading = (
        f"In {sweeps:,} sweeps of burn-in, {len(searching)} of {len(states)} chains found no state "
        f"within abc.tolerance ({model.abc.tolerance:g}) at every site. "
        f"{len(short):,} of {len(labels):,} sites fell short:"
    )
    remedy = (
        "Raise sampler.burn_in or abc.tolerance, or check that the model can produce these sites' data. "
        "A continuous summary needs a tolerance above 0."
    )
    return "\n".join([heading, *lines, remedy])
