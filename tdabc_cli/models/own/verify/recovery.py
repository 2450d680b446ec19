"""Prior recovery draws a state from the prior, and runs Algorithm 2 with one move.

A right move leaves the joint distribution as it is, so the states before and after have one distribution
(Geweke 2004). The sites' data are ignored, or else simulated from the state, which so is a draw from their
posterior. The trials are independent, and so no question of mixing arises.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.config import AbcSettings
from tdabc_cli.engine.jit import inline, kernel, routine
from tdabc_cli.engine.priors import draw_prior
from tdabc_cli.engine.sampler import NoRoom, store_row
from tdabc_cli.models.own.declarations import SiteData
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process import forward
from tdabc_cli.models.own.process.posterior import Target, draw_theta, expand_theta, site_at, target_of
from tdabc_cli.models.own.process.synthetic import TooManyPoints, draw_latent, limiting_points, simulate_extra
from tdabc_cli.models.own.program.adapters import BadReturn
from tdabc_cli.models.own.program.compiler import ABSENT, program_of
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.models.own.recording import laws
from tdabc_cli.models.own.recording.tape import FRESH
from tdabc_cli.models.own.samplers.algorithm_2 import algorithm_2
from tdabc_cli.models.own.samplers.noise import draw_seed
from tdabc_cli.models.own.samplers.plan import NONE, OWN_MOVES, Plan, plan_for, reverse_of
from tdabc_cli.models.own.samplers.scales import unbounded
from tdabc_cli.models.own.samplers.state import (
    State,
    Work,
    blank_state,
    distance_with,
    keep_draws,
    load_tape,
    most_recorded,
    work_for,
)
from tdabc_cli.models.own.samplers.thinning import MOST_MEAN
from tdabc_cli.store.record import variable_of

_MOST_SITES = 12
_MOST_POINTS = 2_000  # at one site
_SWEEPS = 24  # in each trial
_KEPT = 4  # points and draws of each site
_TRIALS_A_RETRY = 2_000  # a prior's far tail may overfill a site; leaving out so few trials shifts no z
_BATCH = 50  # trials, between chances to be interrupted


class Trials(NamedTuple):
    """This holds the states. Each array's first two axes are the trial, and before or after."""

    theta: np.ndarray
    counts: np.ndarray  # by site
    log_densities: np.ndarray  # of each site's points
    points: np.ndarray  # (site, slot, coordinate); NaN in an empty slot
    draws: np.ndarray  # (site, slot): the values of the first recorded draws, likewise
    draw_densities: np.ndarray  # the log density of all of a site's recorded draws
    distances: np.ndarray  # by site


class Recovery(NamedTuple):
    """This says which move was tested, and how often it was accepted."""

    moves: tuple[str, ...]  # a move and its reverse, or one way to move a parameter
    kind: Literal["site", "parameter", "own", "likelihood"]
    quantities: dict[str, np.ndarray]  # that it may change, each as (trial, before or after, ...)
    proposed: int
    accepted: int


class Harness:
    """This runs trials of a model's moves on a few of its sites.

    If `conditions`, each trial's data are simulated, and then matched exactly or weighed by the likelihood.
    """

    def __init__(self, model: OwnModel, conditions: bool) -> None:
        program = program_of(model.file)
        model = _on_few_sites(model, keeps_extra=program.functions.simulate_extra != ABSENT)
        self._model = replace(model, abc=AbcSettings(tolerance=0 if conditions else math.inf))
        self._conditions, target = conditions, target_of(self._model)
        self._missing = target.observed.copy()
        if model.file.has_likelihood and not conditions:
            target = target._replace(
                functions=target.functions._replace(log_likelihood=ABSENT, simulate=ABSENT)
            )
        self._target = target
        self._plan, self._names = plan_for(program, target, tuple(model.priors))
        self._state = blank_state(target, self._plan, len(self._names), int(2 * MOST_MEAN), most_recorded(1))
        self._work = work_for(program, target, self._plan, self._state)

    def each_move(self, rng: Generator, trials: int) -> Iterator[Recovery]:
        """Test each move with its reverse, and then each way to move each parameter."""
        turns, steps, elements = self._plan.turns, self._plan.steps, list(self._model.priors)
        for move in dict.fromkeys(
            [*turns["move"].tolist(), *(OWN_MOVES + steps["move"][steps["move"] != NONE])]
        ):
            names = tuple(self._names[m] for m in sorted({move, reverse_of(self._plan.moves, move)}))
            chosen = turns["move"] == move, steps["row"] == move
            yield Recovery(names, "own" if move >= OWN_MOVES else "site", *self._run(rng, trials, *chosen))
        ways = [
            "" if i == NONE else self._names[row].replace(elements[i], variable_of(elements[i]), 1)
            for i, row in steps[["element", "row"]].tolist()
        ]
        for way in filter(None, dict.fromkeys(ways)):
            chosen = np.zeros(len(turns), bool), np.array(ways) == way
            yield Recovery((way,), "parameter", *self._run(rng, trials, *chosen))

    def likelihood(self, rng: Generator, trials: int) -> Recovery:
        """Test the likelihood against the simulator, with the built-in moves and the plain steps together."""
        steps = self._plan.steps
        is_plain = (steps["plain"] == np.arange(len(steps))) & (steps["move"] == NONE)
        found = self._run(rng, trials, self._plan.turns["move"] < OWN_MOVES, is_plain)
        return Recovery(("simulate", "log_likelihood"), "likelihood", *found)

    def _run(
        self, rng: Generator, trials: int, turns: np.ndarray, steps: np.ndarray
    ) -> tuple[dict[str, np.ndarray], int, int]:
        """Run trials of the turns and steps that these masks choose. Return the end of a Recovery."""
        state, found = self._state, _blank_trials(self._state, trials)
        state.tally[:], state.turn_use["rate"], state.step_use["rate"] = 0, turns, steps
        rows = np.empty((_SWEEPS, len(state.theta)))
        with explaining(self._model, state.theta), limiting_points(self._model, _MOST_POINTS):
            waiting, spare = list(range(0, trials, _BATCH))[::-1], 1 + trials // _TRIALS_A_RETRY
            while waiting:
                batch = Trials(*(array[waiting[-1] : waiting[-1] + _BATCH] for array in found))
                try:
                    _run_trials(
                        rng, self._target, state, self._work, self._missing, self._conditions, batch, 0, rows
                    )
                    waiting.pop()
                except (NoRoom, TooManyPoints):
                    if (spare := spare - 1) < 0:
                        raise TooManyPoints from None
                    for array in batch:
                        array[:] = math.nan
        proposed, accepted = state.tally.sum(axis=0).tolist()
        return self._quantities(found), proposed, accepted

    def _quantities(self, trials: Trials) -> dict[str, np.ndarray]:
        """Name what the trials recorded, less all that never changed."""
        variables = np.array([variable_of(name) for name in self._model.priors])
        quantities = {
            name: trials.theta[..., variables == name] for name in dict.fromkeys(variables.tolist())
        }
        quantities |= {"the count": trials.counts, "the points' density": trials.log_densities}
        quantities |= {name: trials.points[..., c] for c, name in enumerate(self._model.file.coordinates)}
        quantities |= {"the draws": trials.draws, "the draws' density": trials.draw_densities}
        if self._conditions:
            quantities["the log likelihood"] = -trials.distances
        return {
            name: x for name, x in quantities.items() if not np.array_equal(x[:, 0], x[:, 1], equal_nan=True)
        }


def _on_few_sites(model: OwnModel, keeps_extra: bool) -> OwnModel:
    """Return the model on a few evenly spaced sites."""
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
    return replace(model, sites=few, priors=priors, extra=model.extra if keeps_extra else model.extra[:0])


def _blank_trials(state: State, trials: int) -> Trials:
    sites, _, coordinates = state.points.shape
    by_site = (sites,)
    shapes = (
        state.theta.shape,
        by_site,
        by_site,
        (sites, _KEPT, coordinates),
        (sites, _KEPT),
        by_site,
        by_site,
    )
    return Trials(*(np.full((trials, 2, *shape), math.nan) for shape in shapes))


@kernel
def _run_trials(
    rng: Generator,
    target: Target,
    state: State,
    work: Work,
    missing: np.ndarray,
    conditions: bool,
    trials: Trials,
    burn_in: int,
    rows: np.ndarray,
) -> None:
    for trial in range(len(trials.theta)):
        for when in range(2):
            if when == 0:
                _draw_state(rng, target, state, work, missing, conditions)
            else:
                algorithm_2(rng, target, state, work, trial, burn_in, burn_in, rows)
            _record_state(target, state, work, trials, trial, when)


@routine
def _draw_state(
    rng: Generator, target: Target, state: State, work: Work, missing: np.ndarray, conditions: bool
) -> None:
    draw_theta(rng, target.priors, state.theta)
    expand_theta(target.elements, state.theta, work.scratch.thetas)
    simulate_extra(rng, target, work.scratch.thetas, target.extra)
    has_likelihood = target.functions.log_likelihood != ABSENT
    for s in range(len(state.sites)):
        current, site = state.sites[s], site_at(target, work.scratch.thetas, s)
        current.count, current.seed = draw_latent(rng, site, state.points[s, :_MOST_POINTS]), draw_seed(rng)
        points = state.points[s, : current.count]
        if not math.isfinite(forward.log_density(site, points)):
            raise BadReturn("log_point_density", "is not finite at a point that draw_point gave")
        if has_likelihood:
            forward.simulate(rng, site, points, missing[s], target.observed[s])
        tape = load_tape(state, work, s, FRESH)
        current.distance = distance_with(rng, target, work, s, site, points, current.seed)
        keep_draws(state, work, s, tape.new_size)
        if conditions and not has_likelihood:
            store_row(target.summaries, s, work.scratch.summary[: target.summary_sizes[s]])
            current.distance = 0.0
    _draw_proposals(rng, target, state, work.plan)


@inline
def _draw_proposals(rng: Generator, target: Target, state: State, plan: Plan) -> None:
    """Choose steps of every size and direction, without a look at the state."""
    for v, step in enumerate(plan.steps):
        if step.move != NONE:
            continue
        prior, proposal = target.priors[step.element], state.proposals[v]
        proposal.centre = unbounded(prior, draw_prior(rng, prior))
        spread = abs(unbounded(prior, draw_prior(rng, prior)) - proposal.centre)
        proposal.variance, proposal.step, proposal.jump_rate = (
            spread * spread,
            spread * 30 ** -rng.random(),
            0.3,
        )
        if step.joint != NONE:
            state.moments[-1, step.joint] = spread * rng.standard_normal()
    for j in range(len(plan.joint)):
        for k in range(len(plan.joint)):
            state.moments[j, k] = state.moments[-1, j] * state.moments[-1, k] * (1 if j == k else 0.3)


@routine
def _record_state(target: Target, state: State, work: Work, trials: Trials, trial: int, when: int) -> None:
    store_row(trials.theta[trial], when, state.theta)
    for s, current in enumerate(state.sites):
        points, site = state.points[s, : current.count], site_at(target, work.scratch.thetas, s)
        trials.counts[trial, when, s], trials.distances[trial, when, s] = len(points), current.distance
        trials.log_densities[trial, when, s] = forward.log_density(site, points)
        for slot in range(min(len(points), _KEPT)):
            store_row(trials.points[trial, when, s], slot, points[slot])
        trials.draw_densities[trial, when, s] = 0.0
        for slot, draw in enumerate(state.draws[s, : current.draws]):
            trials.draw_densities[trial, when, s] += laws.log_density(draw.law, draw.value, draw.a, draw.b)
            if slot < _KEPT:
                trials.draws[trial, when, s, slot] = draw.value
