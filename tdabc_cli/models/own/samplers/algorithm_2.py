"""`method: birth_death` runs Algorithm 2 of Chkrebtii et al. (2015) on a user's model.

Its proposal ratios are reverse over forward, as in Green (1995).
"""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.engine.priors import FIXED
from tdabc_cli.engine.sampler import MOST_LISTED, Sampler, SamplingFailed, store_row, with_room
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process.posterior import Target, expand_theta, scratch_for, target_of
from tdabc_cli.models.own.program.compiler import Program, program_of
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.models.own.samplers import search, site_moves
from tdabc_cli.models.own.samplers.noise import thread_noise
from tdabc_cli.models.own.samplers.parameter_move import update_parameter
from tdabc_cli.models.own.samplers.state import SITE, State, Work
from tdabc_cli.store.snapshots import NOT_LISTED

_FIRST_SLOTS = 8
_MOST_AUXILIARY = 256  # variables, in one move


class ReversibleJump(Sampler):
    """This sampler searches for a matching state during burn-in, and then samples the ABC posterior."""

    state_type = State

    def __init__(self, model: OwnModel, burn_in: int) -> None:
        self._model, self._burn_in = model, burn_in
        self._program, self._target = program_of(model.file), target_of(model)
        self.names = tuple(model.priors)
        self.move_names = (*site_moves.SITE_MOVES, *self._program.move_names, *self.names)
        self.snapshot_sites = len(model.sites.names)
        self.reviews = (search.search_deadline(burn_in),)

    def start(self, rng: Generator) -> State:
        def run(attempt: State) -> None:
            work = work_for(self._program, self._target, attempt)
            with explaining(self._model, attempt.theta):
                search.begin_search(rng, self._target, attempt, work, self.reviews[0])

        return with_room(run, blank_state(self._model, len(self.move_names), _FIRST_SLOTS), rng, "points")

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows = np.empty((count, len(self.names)))

        def run(attempt: State) -> None:
            work = work_for(self._program, self._target, attempt)
            with explaining(self._model, attempt.theta):
                algorithm_2(rng, self._target, attempt, work, first, self._burn_in, self.reviews[0], rows)

        return with_room(run, state, rng, "points"), rows

    def review(self, states: list[State]) -> None:
        if report := search.failure_report(self._model, states, self.reviews[0]):
            raise SamplingFailed(report)

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        counts = np.where(state.sites["count"] > MOST_LISTED, NOT_LISTED, state.sites["count"])
        return counts, state.points[np.arange(state.points.shape[1]) < counts[:, None]]


def blank_state(model: OwnModel, moves: int, slots: int) -> State:
    """Return a state with no points, room for `slots` at each site, and a tally of `moves` rows."""
    size, sites = len(model.priors), len(model.sites.names)
    return State(
        theta=np.ones(size),
        sites=np.zeros(sites, SITE),
        points=np.zeros((sites, slots, len(model.file.coordinates))),
        proposals=new_proposals(np.zeros(size), 1.0),
        tally=np.zeros((moves, 2), np.int64),
    )


def work_for(program: Program, target: Target, state: State) -> Work:
    """Allocate the moves' working arrays, with as many slots as the state has."""
    scratch, coordinates = scratch_for(target), state.points.shape[2]
    return Work(
        updated=np.flatnonzero(target.priors["kind"] != FIXED),
        turns=site_moves.turns_of(program),
        moves=program.moves,
        is_random=program.is_random,
        noise=thread_noise(),
        scratch=scratch,
        proposed_thetas=scratch.thetas.copy(),
        distances=np.empty(len(state.sites)),
        candidate=np.empty_like(state.points[0]),
        numbers=np.empty((3, _MOST_AUXILIARY + coordinates * program.moves["takes"].max(initial=0))),
    )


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
    """Advance the state in place, and fill `rows`, as (sweep, element), with theta after each sweep.

    A sweep updates each sampled element of theta, and then each site. Sweeps are numbered from `first`.
    Proposals adapt before `burn_in`, and the search for a start should end by `deadline`.
    """
    expand_theta(target.elements, state.theta, work.scratch.thetas)
    expand_theta(target.elements, state.theta, work.proposed_thetas)
    for iteration in range(first, first + len(rows)):
        is_searching = state.sites[0].slack > 0
        age = search.attempt_age(iteration, deadline) if is_searching else deadline
        if is_searching and age == 0:
            search.empty_failing_sites(rng, target, state, work)
        for i in work.updated:
            if not search.is_held_back(target.elements[i], age, deadline):
                update_parameter(rng, target, state, work, i, iteration, iteration < burn_in)
        if not search.are_sites_resting(age, deadline):
            site_moves.update_sites(rng, target, state, work, iteration)
        if is_searching:
            search.tighten(state.sites, target.is_gaussian and iteration + 1 >= deadline)
        store_row(rows, iteration - first, state.theta)
