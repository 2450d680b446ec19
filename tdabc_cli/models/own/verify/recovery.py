"""Prior recovery draws a state from the prior, and runs Algorithm 2 with one move and no sites' data.

A right move leaves the prior as it is, so the states before and after have one distribution, as in the joint
distribution tests of Geweke (2004). The trials are independent, and so no question of mixing arises.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.config import AbcSettings
from tdabc_cli.engine.jit import kernel, routine
from tdabc_cli.engine.priors import draw_prior
from tdabc_cli.engine.sampler import store_row
from tdabc_cli.models.own.declarations import SiteData
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process.forward import log_density
from tdabc_cli.models.own.process.posterior import Target, draw_theta, expand_theta, site_at, target_of
from tdabc_cli.models.own.process.synthetic import draw_latent, limiting_points, simulate_extra
from tdabc_cli.models.own.program.adapters import BadReturn
from tdabc_cli.models.own.program.compiler import ABSENT, program_of
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.models.own.samplers.algorithm_2 import algorithm_2, blank_state, work_for
from tdabc_cli.models.own.samplers.noise import draw_seed
from tdabc_cli.models.own.samplers.parameter_move import unbounded
from tdabc_cli.models.own.samplers.site_moves import OWN_MOVES, SITE_MOVES, reverse_of
from tdabc_cli.models.own.samplers.state import State, Work
from tdabc_cli.store.record import variable_of

_MOST_SITES = 12
_MOST_POINTS = 2_000  # at one site
_SWEEPS = 24  # in each trial
_POINTS_KEPT = 4  # of each site; they are in random order
_BATCH = 50  # trials, between chances to be interrupted


class Trials(NamedTuple):
    """This holds the states. Each array's first two axes are the trial, and before or after."""

    theta: np.ndarray
    counts: np.ndarray  # by site
    log_densities: np.ndarray  # of each site's points
    points: np.ndarray  # (site, slot, coordinate); NaN in an empty slot


class Recovery(NamedTuple):
    """This says which move was tested, and how often it was accepted."""

    moves: tuple[str, ...]  # a move and its reverse, or one parameter
    elements: np.ndarray  # of theta, that it updates
    is_own: bool
    proposed: int
    accepted: int


def recover_prior(rng: Generator, model: OwnModel, trials: int) -> Iterator[tuple[Recovery, Trials]]:
    """Yield the trials of each move with its reverse, and then of each sampled parameter."""
    program = program_of(model.file)
    model = _without_data(model, keeps_extra=program.functions.simulate_extra != ABSENT)
    target, names = target_of(model), (*SITE_MOVES, *program.move_names)
    room = _MOST_POINTS + _SWEEPS * program.moves["takes"].max(initial=1)
    state = blank_state(model, len(names) + len(model.priors), room)
    work, nothing = work_for(program, target, state), np.empty(0, np.int64)

    def run(moves: tuple[str, ...], turns: np.ndarray, elements: np.ndarray) -> tuple[Recovery, Trials]:
        found, only = _blank_trials(state, trials), work._replace(turns=turns, updated=elements)
        state.tally[:] = 0
        with explaining(model, state.theta), limiting_points(model, _MOST_POINTS):
            for first in range(0, trials, _BATCH):
                batch = Trials(*(array[first : first + _BATCH] for array in found))
                _run_trials(rng, target, state, only, batch, 0, np.empty((_SWEEPS, len(state.theta))))
        proposed, accepted = state.tally.sum(axis=0).tolist()
        return Recovery(moves, elements, bool((turns >= OWN_MOVES).any()), proposed, accepted), found

    for turn in work.turns:
        reverse = reverse_of(program.moves, turn)
        yield run(tuple(names[move] for move in sorted({turn, reverse})), np.array([turn]), nothing)
    variables = np.array([variable_of(name) for name in model.priors])[work.updated]
    for variable in dict.fromkeys(variables.tolist()):
        yield run((variable,), nothing, work.updated[variables == variable])


def _without_data(model: OwnModel, keeps_extra: bool) -> OwnModel:
    """Return the model on a few evenly spaced sites, at which anything matches."""
    sites = model.sites
    rows = np.unique(np.linspace(0, len(sites.names) - 1, _MOST_SITES).round().astype(int))
    kept, group_index = np.unique(sites.group_index[rows], return_inverse=True)
    groups = tuple(sites.groups[g] for g in kept)
    names = tuple(sites.names[s] for s in rows)
    few = SiteData(groups, names, group_index, sites.covariates[rows], sites.observed[rows])
    endings = {"", *(f"[{group}]" for group in groups)}
    priors = {
        name: prior for name, prior in model.priors.items() if name.removeprefix(variable_of(name)) in endings
    }
    extra = model.extra if keeps_extra else model.extra[:0]
    return replace(model, sites=few, priors=priors, extra=extra, abc=AbcSettings(tolerance=math.inf))


def _blank_trials(state: State, trials: int) -> Trials:
    sites, _, coordinates = state.points.shape
    shapes = (state.theta.shape, (sites,), (sites,), (sites, _POINTS_KEPT, coordinates))
    return Trials(*(np.full((trials, 2, *shape), math.nan) for shape in shapes))


@kernel
def _run_trials(
    rng: Generator, target: Target, state: State, work: Work, trials: Trials, burn_in: int, rows: np.ndarray
) -> None:
    for trial in range(len(trials.theta)):
        for when in range(2):
            if when == 0:
                _draw_state(rng, target, state, work)
            else:
                algorithm_2(rng, target, state, work, trial, burn_in, burn_in, rows)
            _record_state(target, state, work, trials, trial, when)


@routine
def _draw_state(rng: Generator, target: Target, state: State, work: Work) -> None:
    draw_theta(rng, target.priors, state.theta)
    expand_theta(target.elements, state.theta, work.scratch.thetas)
    simulate_extra(rng, target, work.scratch.thetas, target.extra)
    for s in range(len(state.sites)):
        current, site = state.sites[s], site_at(target, work.scratch.thetas, s)
        current.count, current.seed = draw_latent(rng, site, state.points[s, :_MOST_POINTS]), draw_seed(rng)
        if not math.isfinite(log_density(site, state.points[s, : current.count])):
            raise BadReturn("log_point_density", "is not finite at a point that draw_point gave")
    # Steps of every size, chosen without a look at the state.
    for i in work.updated:
        prior, proposal = target.priors[i], state.proposals[i]
        proposal.centre = unbounded(prior, draw_prior(rng, prior))
        spread = abs(unbounded(prior, draw_prior(rng, prior)) - proposal.centre)
        proposal.variance, proposal.step = spread * spread, spread * 30 ** -rng.random()


@routine
def _record_state(target: Target, state: State, work: Work, trials: Trials, trial: int, when: int) -> None:
    store_row(trials.theta[trial], when, state.theta)
    for s in range(len(state.sites)):
        points = state.points[s, : state.sites[s].count]
        trials.counts[trial, when, s] = len(points)
        trials.log_densities[trial, when, s] = log_density(site_at(target, work.scratch.thetas, s), points)
        for slot in range(min(len(points), _POINTS_KEPT)):
            store_row(trials.points[trial, when, s], slot, points[slot])
