"""This module holds the state of Algorithm 2, its moves' working arrays, and the weight of a site's data."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.models.own.process.forward import FAR, Site, hide_missing
from tdabc_cli.models.own.process.posterior import (
    SHARED,
    Scratch,
    Target,
    data_distance,
    log_kernel,
    scratch_for,
)
from tdabc_cli.models.own.program.calling import address_of, call
from tdabc_cli.models.own.program.compiler import ABSENT, Program
from tdabc_cli.models.own.recording.tape import DRAW, TAPE, rewind
from tdabc_cli.models.own.samplers.noise import Noise, reseed, thread_noise
from tdabc_cli.models.own.samplers.plan import NONE, Plan

SITE = np.dtype(
    [
        ("count", "i8"),
        ("seed", "i8"),  # of the simulator's random numbers that are not recorded
        ("distance", "f8"),  # between the simulated summary and the observed; or minus the log likelihood
        ("slack", "f8"),  # above 0 while a start is sought: how soft the tolerance is
        ("goal", "f8"),  # the distance that the search aims for
        ("nearest", "f8"),  # that the search has come
        ("draws", "i8"),  # how many are recorded
        ("changes", "i8"),  # of its points, since burn-in
    ]
)
# `rate` is in tries a sweep. A sweep adds it to `credit`, and each try takes 1.
TURN_USE = np.dtype([(field, "f8") for field in ("rate", "credit", "tried", "useful")])
# `gain` is the mean squared jump of a try, and `cost` the mean effort that it takes.
STEP_USE = np.dtype([*((field, "f8") for field in ("rate", "credit", "gain", "cost")), ("made", "i8")])
# `State.effort` holds the work done lately, in about calls of the user's functions; the sweeps learnt from;
# and the log of a factor on the rates of all the sites' moves.
SPENT, LEARNT, LOG_PACE = range(3)

_MOST_AUXILIARY = 256  # variables, in one move
_MOST_RECORDED, _MOST_RECORDED_IN_ALL = 1_024, 2**21  # draws, at a site and over the sites
_MOST_DRAWS_OF_A_POINT = 64


class TapeFull(Exception):
    """Compiled code raises this when a site's array of recorded draws is full."""


class State(NamedTuple):
    """This is one chain's state. Its fields are part of the file format."""

    theta: np.ndarray
    sites: np.ndarray  # of SITE
    points: np.ndarray  # (site, slot, coordinate)
    proposals: np.ndarray  # of PROPOSAL, for each step
    tally: np.ndarray
    draws: np.ndarray  # of DRAW, as (site, slot); with no slots, the simulator runs from its seed alone
    turn_use: np.ndarray  # of TURN_USE, as (site, turn)
    step_use: np.ndarray  # of STEP_USE
    moments: np.ndarray  # the joint elements' covariance on their unbounded scales, and a last row of means
    effort: np.ndarray
    refusals: np.ndarray  # (parameter, site): the steps since burn-in that the site's data made impossible


class Work(NamedTuple):
    """The moves need this beside the target and the state. It carries nothing from one chunk to the next."""

    plan: Plan
    is_random: bool
    is_recording: bool
    noise: Noise
    scratch: Scratch
    effort: np.ndarray  # the state's
    tapes: np.ndarray  # of TAPE: the simulator's, and one for `draw_point`
    point_draws: np.ndarray  # of DRAW, in one row
    element_at: np.ndarray  # (group, parameter): the element of theta, or NONE
    proposed_thetas: np.ndarray  # the same as scratch.thetas, between steps
    changed: np.ndarray  # the elements that a step changes
    values: np.ndarray  # that it gives them
    touched: np.ndarray  # the sites that it has evaluated anew
    new_sites: np.ndarray  # as the state's, for a candidate
    new_points: np.ndarray
    new_draws: np.ndarray
    numbers: np.ndarray  # three rows for a user's move: u, the reverse move's u, and the new points


def blank_state(target: Target, plan: Plan, rows: int, slots: int, draw_slots: int) -> State:
    """Return a state with no points, room for so many points and draws a site, and a tally of `rows`."""
    sites, joint = len(target.groups), len(plan.joint)
    turn_use, step_use = np.zeros((sites, len(plan.turns)), TURN_USE), np.zeros(len(plan.steps), STEP_USE)
    turn_use["rate"] = plan.turns["rate"]
    step_use["rate"] = np.where(plan.steps["plain"] == np.arange(len(plan.steps)), 1.0, 0.25)
    return State(
        theta=np.ones(len(target.priors)),
        sites=np.zeros(sites, SITE),
        points=np.zeros((sites, slots, len(plan.kinds))),
        proposals=new_proposals(np.zeros(len(plan.steps)), 1.0),
        tally=np.zeros((rows, 2), np.int64),
        draws=np.zeros((sites, 0 if target.functions.recorded_simulate == ABSENT else draw_slots), DRAW),
        turn_use=turn_use,
        step_use=step_use,
        moments=np.zeros((joint + 1, joint)),
        effort=np.zeros(3),
        refusals=np.zeros((target.elements["column"].max() + 1, sites), np.int64),
    )


def most_recorded(sites: int) -> int:
    """Return how many of a site's draws are recorded, at most."""
    return min(_MOST_RECORDED, _MOST_RECORDED_IN_ALL // sites)


def work_for(program: Program, target: Target, plan: Plan, state: State) -> Work:
    """Allocate the moves' working arrays, with as many slots as the state has."""
    scratch, tapes = scratch_for(target), np.zeros(2, TAPE)
    tapes["room"] = state.draws.shape[1], _MOST_DRAWS_OF_A_POINT
    tapes["most"] = most_recorded(len(state.sites)), _MOST_DRAWS_OF_A_POINT
    element_at = np.full(scratch.thetas.shape, NONE)
    for i, (column, group) in enumerate(target.elements[["column", "group"]].tolist()):
        element_at[slice(None) if group == SHARED else group, column] = i
    image = len(plan.kinds) * plan.moves["takes"].max(initial=1) + plan.moves["changes"].max(initial=0)
    return Work(
        plan=plan,
        is_random=program.is_random,
        is_recording=state.draws.shape[1] > 0,
        noise=thread_noise(),
        scratch=scratch,
        effort=state.effort,
        tapes=tapes,
        point_draws=np.empty((1, _MOST_DRAWS_OF_A_POINT), DRAW),
        element_at=element_at,
        proposed_thetas=scratch.thetas.copy(),
        changed=np.empty(len(state.theta), np.int64),
        values=np.empty(len(state.theta)),
        touched=np.empty(len(state.sites), np.int64),
        new_sites=np.empty_like(state.sites),
        new_points=np.empty_like(state.points),
        new_draws=np.empty_like(state.draws),
        numbers=np.empty((3, _MOST_AUXILIARY + image)),
    )


@inline
def load_tape(state: State, work: Work, s: int, mode: int) -> Record:
    """Make the tape ready to replay the draws of site s, and return it."""
    tape = work.tapes[0]
    if work.is_recording:
        rewind(tape, address_of(state.draws, s), state.sites[s].draws, address_of(work.new_draws, s), mode)
    return tape


@inline
def distance_with(
    rng: Generator, target: Target, work: Work, s: int, site: Site, points: np.ndarray, seed: int
) -> float:
    """Return the distance at site s from these points, with the draws of the loaded tape and of `seed`.

    For a model with a likelihood it is minus the log of that, or FAR if the data are impossible.
    """
    functions, data, noise = site.functions, work.scratch.data, work.noise.rng
    work.effort[SPENT] += 6 + points.size // 2
    if functions.log_likelihood != ABSENT:
        value = call(functions.log_likelihood, (points, target.observed[s], site.theta, site.covariates))
        return -value if abs(value) < FAR / 2 else FAR
    if functions.simulate == ABSENT:  # as when `verify` ignores a likelihood
        return 0.0
    if work.is_random:
        reseed(work.noise, seed)
    if work.is_recording:
        tape = work.tapes[0]
        recorder = (rng, noise, functions.record_draw, address_of(work.tapes, 0))
        call(functions.recorded_simulate, recorder + (points, site.theta, site.covariates, data))
        work.effort[SPENT] += 2 * tape.new_size
        if tape.new_size > tape.room:
            raise TapeFull
    else:
        call(functions.simulate, (noise, points, site.theta, site.covariates, data))
    hide_missing(target.observed[s], data)
    return data_distance(target, work.scratch, s, site)


@inline
def log_weight(target: Target, current: Record, distance: float) -> float:
    """Return the log of the likelihood, of the kernel, or of the search's softer kernel."""
    if target.functions.log_likelihood != ABSENT:
        return -distance if distance < FAR or current.slack > 0 else -math.inf
    if current.slack > 0:
        return -max(distance - current.goal, 0.0) / current.slack
    return log_kernel(target, distance)


@inline
def keep_draws(state: State, work: Work, s: int, size: int) -> bool:
    """Make the candidate's first `size` draws those of site s. Say whether any value is new."""
    is_new = size != state.sites[s].draws
    for i in range(size):
        is_new |= state.draws[s, i].value != work.new_draws[s, i].value
        state.draws[s, i] = work.new_draws[s, i]
    state.sites[s].draws = size
    return is_new


@inline
def copy_points(source: np.ndarray, destination: np.ndarray) -> None:
    """Copy points to the first rows of `destination`."""
    for i in range(len(source) if source.size else 0):
        for j in range(source.shape[1]):
            destination[i, j] = source[i, j]
