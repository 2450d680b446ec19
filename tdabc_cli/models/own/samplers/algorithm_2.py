"""`method: birth_death` runs Algorithm 2 of Chkrebtii et al. (2015) on a user's model.

Its proposal ratios are reverse over forward, as in Green (1995).
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.engine.sampler import MOST_LISTED, Sampler, SamplingFailed, store_row, with_room
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process.posterior import Target, add_figures, expand_theta, site_at, target_of
from tdabc_cli.models.own.program.compiler import program_of
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.models.own.samplers import search, site_moves, tuning
from tdabc_cli.models.own.samplers.checkpoints import migrated
from tdabc_cli.models.own.samplers.parameter_move import take_step
from tdabc_cli.models.own.samplers.plan import plan_for
from tdabc_cli.models.own.samplers.state import State, TapeFull, Work, blank_state, work_for
from tdabc_cli.store.snapshots import NOT_LISTED
from tdabc_cli.store.source import Checkpoint

_FIRST_SLOTS = 8


class ReversibleJump(Sampler):
    """This sampler searches for a matching state during burn-in, and then samples the ABC posterior."""

    state_type = State

    def __init__(self, model: OwnModel, burn_in: int) -> None:
        self._model, self._burn_in = model, burn_in
        self._program, self._target = program_of(model.file), target_of(model)
        self._plan, self.move_names = plan_for(self._program, self._target, tuple(model.priors))
        self.names = (*model.priors, *model.file.figures)
        self.snapshot_sites = len(model.sites.names)
        self.reviews = (search.search_deadline(burn_in),)

    def start(self, rng: Generator) -> State:
        def run(attempt: State, work: Work) -> None:
            search.begin_search(rng, self._target, attempt, work, self.reviews[0])

        return self._with_room(run, self._blank_state(), rng)

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows = np.empty((count, len(self.names)))

        def run(attempt: State, work: Work) -> None:
            algorithm_2(rng, self._target, attempt, work, first, self._burn_in, self.reviews[0], rows)

        return self._with_room(run, state, rng), rows

    def restore_state(self, saved: Checkpoint) -> State:
        if "draws" in saved.state:
            return State(**saved.state)
        return migrated(saved, self._blank_state(), self._plan, self.move_names)

    def review(self, states: list[State]) -> None:
        if report := search.failure_report(self._model, states, self.reviews[0]):
            raise SamplingFailed(report)

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        counts = np.where(state.sites["count"] > MOST_LISTED, NOT_LISTED, state.sites["count"])
        return counts, state.points[np.arange(state.points.shape[1]) < counts[:, None]]

    def _blank_state(self) -> State:
        return blank_state(self._target, self._plan, len(self.move_names), _FIRST_SLOTS, _FIRST_SLOTS)

    def _with_room(self, run: Callable[[State, Work], None], state: State, rng: Generator) -> State:
        """Do as `with_room` does, for the recorded draws as well as the points."""

        def attempt(copy: State) -> None:
            with explaining(self._model, copy.theta):
                run(copy, work_for(self._program, self._target, self._plan, copy))

        rng_before = rng.bit_generator.state
        while True:
            try:
                return with_room(attempt, state, rng, "points")
            except TapeFull:
                state = state._replace(draws=np.hstack([state.draws, np.zeros_like(state.draws)]))
                rng.bit_generator.state = rng_before


@kernel
def algorithm_2(
    rng: Generator,
    target: Target,
    state: State,
    work: Work,
    first: int,
    burn_in: int,
    deadline: int,
    rows: np.ndarray,
) -> None:
    """Advance the state in place. After each sweep, fill a row with theta and then any figures.

    A sweep takes the steps of theta that are due, and then each site's turns. Sweeps are numbered from
    `first`. The moves are tuned before `burn_in`, and the search for a start should end by `deadline`.
    """
    expand_theta(target.elements, state.theta, work.scratch.thetas)
    expand_theta(target.elements, state.theta, work.proposed_thetas)
    for iteration in range(first, first + len(rows)):
        is_searching, is_burning_in = state.sites[0].slack > 0, iteration < burn_in
        age = search.attempt_age(iteration, deadline) if is_searching else deadline
        if is_searching and age == 0:
            search.empty_failing_sites(rng, target, state, work)
        for v, use in enumerate(state.step_use):
            if not (is_searching and search.is_held_back(target, work.plan.steps[v], age, deadline)):
                use.credit += use.rate
            while use.credit >= 1:
                use.credit -= 1
                take_step(rng, target, state, work, v, is_burning_in)
        if not search.are_sites_resting(age, deadline):
            site_moves.update_sites(rng, target, state, work, is_burning_in)
        if is_searching:
            search.tighten(state.sites, target.is_gaussian and iteration + 1 >= deadline)
        elif is_burning_in:
            tuning.learn_from_sweep(target, state, work)
        store_row(rows, iteration - first, state.theta)
        _sum_figures(target, state, work, rows[iteration - first, len(state.theta) :])


@inline
def _sum_figures(target: Target, state: State, work: Work, figures: np.ndarray) -> None:
    figures[:] = 0
    for s in range(len(state.sites) if len(figures) else 0):
        site = site_at(target, work.scratch.thetas, s)
        add_figures(site, state.points[s, : state.sites[s].count], work.scratch.derived, figures)
