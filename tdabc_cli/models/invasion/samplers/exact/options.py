"""`method: exact` moves a block of parameters where detection, a trend or a pool's mean is sampled."""

from functools import cached_property

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel, macro
from tdabc_cli.engine.sampler import Sampler, State
from tdabc_cli.models.invasion.likelihood.lanes import Workspace
from tdabc_cli.models.invasion.likelihood.survey import (
    Plan,
    fill_log_likelihood,
    plan_likelihood,
    workspace_for,
)
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.process.target import Target, target_of
from tdabc_cli.models.invasion.samplers.exact import blocks, steps
from tdabc_cli.models.invasion.samplers.exact.blocks import BlockState, Schedule
from tdabc_cli.models.invasion.samplers.exact.coordinates import Chart, chart_of
from tdabc_cli.models.invasion.samplers.shared import dispersed_theta
from tdabc_cli.store.source import Checkpoint

_BLOCK_STEPS = 3


class ExactWithOptions(Sampler):
    """This sampler serves one visit a road, under any kernel. A chain of format 1 keeps its own steps."""

    state_type = BlockState
    move_names = steps.MOVE_NAMES

    def __init__(self, model: InvasionModel, burn_in: int) -> None:
        self.names, self._model = tuple(model.parameters), model
        self._target = target_of(model)
        self._plan = plan_likelihood(self._target.roads, model.abc, model.survey.group_index)
        self._chart = chart_of(model.parameters, self._target, model.survey)
        self._schedule = blocks.schedule_of(self._chart, burn_in, _BLOCK_STEPS)

    def start(self, rng: Generator) -> BlockState:
        theta, by_group = dispersed_theta(rng, self._target), np.empty((len(self._chart.horizons), 1))
        fill_log_likelihood(self._plan, workspace_for(self._plan), theta[None], by_group)
        return blocks.new_state(self._chart, theta, by_group[:, 0].copy(), len(self.move_names))

    def restore_state(self, saved: Checkpoint) -> State:
        return (steps.State if "levels" in saved.state else BlockState)(**saved.state)

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        if isinstance(state, steps.State):
            return self._one_at_a_time.advance(state, rng, first, count)
        rows, scratch = np.empty((count, len(self.names))), np.zeros((blocks.SCRATCH_ROWS, len(self.names)))
        likelihood = (
            self._plan,
            workspace_for(self._plan),
            np.empty((1, len(self.names))),
            np.empty((len(self._chart.horizons), 1)),
        )
        _run(rng, self._target, self._chart, likelihood, state, scratch, self._schedule, first, rows)
        return state, rows

    @cached_property
    def _one_at_a_time(self) -> Sampler:
        from tdabc_cli.models.invasion.samplers.exact.sampler import Exact

        return Exact(self._model, self._schedule.burn_in)


_Likelihood = tuple[Plan, Workspace, np.ndarray, np.ndarray]  # the arrays hold a batch of one, and its result


@macro
def _evaluate(likelihood: _Likelihood, theta: np.ndarray, result: np.ndarray) -> None:
    plan, work, thetas, by_group = likelihood
    for index in range(len(theta)):
        thetas[0, index] = theta[index]
    fill_log_likelihood(plan, work, thetas, by_group)
    for g in range(len(result)):
        result[g] = by_group[g, 0]


_iterate = blocks.block_iterations(_evaluate)


@kernel
def _run(
    rng: Generator,
    target: Target,
    chart: Chart,
    likelihood: _Likelihood,
    state: BlockState,
    scratch: np.ndarray,
    schedule: Schedule,
    first: int,
    rows: np.ndarray,
) -> None:
    _iterate(rng, target, chart, likelihood, state, scratch, schedule, first, rows)
