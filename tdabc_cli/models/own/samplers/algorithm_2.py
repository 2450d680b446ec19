"""`method: birth_death` for a user's model: the paper's Algorithm 2, with Green's ratios."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.engine.sampler import MOST_LISTED, Sampler, SamplingFailed, store_row, with_room
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process.target import Target, spread_theta, target_of
from tdabc_cli.models.own.program.compiler import program_of
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.models.own.samplers.parameter_move import update_parameter
from tdabc_cli.models.own.samplers.search import (
    are_sites_resting,
    attempt_age,
    begin_search,
    empty_failing_sites,
    failure_report,
    is_held_back,
    search_deadline,
    tighten,
)
from tdabc_cli.models.own.samplers.site_moves import update_site
from tdabc_cli.models.own.samplers.state import (
    REDRAW,
    RELOCATE,
    SITE,
    SITE_MOVES,
    State,
    Work,
    reverse_of,
    work_for,
)
from tdabc_cli.store.snapshots import NOT_LISTED

_FIRST_SLOTS = 8
_SEARCH_ROUNDS = 20  # of a site's moves in one sweep, while it is short of its goal


class ReversibleJump(Sampler):
    state_type = State

    def __init__(self, model: OwnModel, burn_in: int) -> None:
        self._model, self._burn_in = model, burn_in
        self._program, self._target = program_of(model.file), target_of(model)
        self.names = tuple(model.priors)
        self.move_names = (*SITE_MOVES, *self._program.move_names, *self.names)
        self.snapshot_sites = len(model.sites.names)
        self.reviews = (search_deadline(burn_in),)

    def start(self, rng: Generator) -> State:
        def run(attempt: State) -> None:
            work = work_for(self._program, self._target, attempt)
            with explaining(self._model, attempt.theta):
                begin_search(rng, self._target, attempt, work, self.reviews[0])

        return with_room(run, blank_state(self._model, len(self.move_names), _FIRST_SLOTS), rng, "points")

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows = np.empty((count, len(self.names)))

        def run(attempt: State) -> None:
            work = work_for(self._program, self._target, attempt)
            with explaining(self._model, attempt.theta):
                algorithm_2(rng, self._target, attempt, work, first, self._burn_in, self.reviews[0], rows)

        return with_room(run, state, rng, "points"), rows

    def review(self, states: list[State]) -> None:
        if report := failure_report(self._model, states, self.reviews[0]):
            raise SamplingFailed(report)

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        counts = np.where(state.sites["count"] > MOST_LISTED, NOT_LISTED, state.sites["count"])
        return counts, state.points[np.arange(state.points.shape[1]) < counts[:, None]]


def blank_state(model: OwnModel, moves: int, slots: int) -> State:
    size, sites = len(model.priors), len(model.sites.names)
    return State(
        theta=np.ones(size),
        sites=np.zeros(sites, SITE),
        points=np.zeros((sites, slots, len(model.file.coordinates))),
        proposals=new_proposals(np.zeros(size), 1.0),
        tally=np.zeros((moves, 2), np.int64),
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
    """Fill `rows` with theta after each sweep."""
    spread_theta(target.elements, state.theta, work.scratch.thetas)
    spread_theta(target.elements, state.theta, work.proposed_thetas)
    for iteration in range(first, first + len(rows)):
        is_searching = state.sites[0].slack > 0
        age = attempt_age(iteration, deadline) if is_searching else deadline
        if is_searching and age == 0:
            empty_failing_sites(rng, target, state, work)
        for i in work.updated:
            if not is_held_back(target.elements[i], age, deadline):
                update_parameter(rng, target, state, work, i, iteration, iteration < burn_in)
        if not are_sites_resting(age, deadline):
            _update_sites(rng, target, state, work, iteration)
        if is_searching:
            tighten(state.sites, target.is_gaussian and iteration + 1 >= deadline)
        store_row(rows, iteration - first, state.theta)


@inline
def _update_sites(rng: Generator, target: Target, state: State, work: Work, iteration: int) -> None:
    for s in range(len(state.sites)):
        held = state.sites[s]
        for repeat in range(_SEARCH_ROUNDS if held.slack > 0 and held.distance > held.goal else 1):
            for turn in work.turns:
                if _is_due(turn, iteration + repeat):
                    update_site(rng, target, state, work, s, _either_way(rng, work.moves, turn))


@inline
def _is_due(move: int, iteration: int) -> bool:
    """Births and deaths renew the points too, so the dearer ways of doing that are used less often."""
    if move == RELOCATE:
        return iteration % 4 == 1
    return move != REDRAW or iteration % 8 == 0


@inline
def _either_way(rng: Generator, moves: np.ndarray, move: int) -> int:
    """The move or its reverse, with equal chances, which so cancel in the ratio."""
    reverse = reverse_of(moves, move)
    return move if reverse == move or rng.random() < 0.5 else reverse
