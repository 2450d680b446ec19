"""`method: exact` runs Metropolis-Hastings on the exact likelihood."""

import threading

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.engine.sampler import Sampler, store_row
from tdabc_cli.models.invasion.likelihood.survey import fill_log_likelihood, plan_likelihood, workspace_for
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATES, TREND
from tdabc_cli.models.invasion.process.target import Target, target_of
from tdabc_cli.models.invasion.samplers.exact.joint import joint_steps, locate
from tdabc_cli.models.invasion.samplers.exact.quantiles import QuantileTable, tabulate
from tdabc_cli.models.invasion.samplers.exact.steps import MOVE_NAMES, Evaluator, State, sweep
from tdabc_cli.models.invasion.samplers.shared import dispersed_theta

_BATCH = 256  # joint steps between sweeps. The sweeps reach whatever the table leaves out.


class Exact(Sampler):
    """This sampler takes batches of joint steps between sweeps, or only sweeps if there is no table."""

    state_type = State
    move_names = MOVE_NAMES

    def __init__(self, model: InvasionModel, burn_in: int) -> None:
        self.names = tuple(model.parameters)
        self._target = target_of(model)
        self._plan = plan_likelihood(self._target.roads, model.abc, model.survey.group_index)
        self._table = tabulate(self._target, self._plan)
        self._groups = len(model.survey.groups)
        self._burn_in = burn_in
        self._thread = threading.local()

    def start(self, rng: Generator) -> State:
        theta = dispersed_theta(rng, self._target)
        if len(self._table.nu):
            theta[NU], theta[RATES:] = self._table.dispersed(rng)
        proposals = new_proposals(np.ones(len(theta)), 1.0)
        proposals[[NU, DETECTION, TREND]] = new_proposals(
            np.array([np.log(theta[NU]), 1, theta[TREND]]), np.array([0.3, 1, 0.02])
        )
        by_group = np.empty((self._groups, 1))
        fill_log_likelihood(self._plan, self._evaluator().work, theta[None], by_group)
        tally = np.zeros((len(MOVE_NAMES), 2), np.int64)
        return State(theta, proposals, by_group[:, 0].copy(), np.zeros(1 + self._groups), tally)

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows = np.empty((count, len(self.names)))
        _iterate(rng, self._target, self._table, self._evaluator(), state, first, self._burn_in, rows)
        return state, rows

    def _evaluator(self) -> Evaluator:
        """Return the calling thread's own working space."""
        if not hasattr(self._thread, "evaluator"):
            groups = self._groups
            self._thread.evaluator = Evaluator(
                self._plan,
                workspace_for(self._plan),
                np.empty((_BATCH, RATES + groups)),
                np.empty((_BATCH, 1 + groups)),
                np.empty((groups, _BATCH)),
                np.empty(groups),
                np.empty((2, groups)),
            )
        return self._thread.evaluator


@kernel
def _iterate(
    rng: Generator,
    target: Target,
    table: QuantileTable,
    evaluator: Evaluator,
    state: State,
    first: int,
    burn_in: int,
    rows: np.ndarray,
) -> None:
    row, period = 0, len(evaluator.candidates) + 1
    while row < len(rows):
        iteration = first + row
        batch, place = divmod(iteration, period)
        sweeps_only = len(table.nu) == 0
        if sweeps_only or place == 0:
            sweep(rng, target, evaluator, state, iteration if sweeps_only else batch, iteration < burn_in)
            if not sweeps_only:
                locate(table, state)
            store_row(rows, row, state.theta)
            row += 1
        else:
            end = min(row + period - place, len(rows))
            joint_steps(rng, target, table, evaluator, state, place, rows[row:end])
            row = end
