"""`method: exact` serves revisits, a layout for each road and road effects by this sampler."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel, macro
from tdabc_cli.engine.sampler import Sampler, SamplingFailed
from tdabc_cli.models.invasion.likelihood.visits.plan import Plan, Room, Tape, Workspace, plan_of
from tdabc_cli.models.invasion.likelihood.visits.roads import fill_log_likelihood
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATE_MEAN, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.target import Target, prior_draws, roadless_target
from tdabc_cli.models.invasion.samplers.exact import blocks
from tdabc_cli.models.invasion.samplers.exact.blocks import BlockState, Schedule
from tdabc_cli.models.invasion.samplers.exact.coordinates import ROOT, Chart, chart_of
from tdabc_cli.wording import listed

_STARTS, _MOST_STARTS = 6, 60
_CLIMBS, _MOST_CLIMBING = 5, 40  # the second is a number of parameters


class ExactVisits(Sampler):
    """This sampler integrates out the introductions and the roads' own effects, and moves only theta."""

    state_type = BlockState
    move_names = ("nu", "sigma2", "detection", "trend", "lambda_mean", "lambda", "joint", "effects")

    def __init__(self, model: InvasionModel, burn_in: int) -> None:
        self.names, self._model = tuple(model.parameters), model
        self.target = roadless_target(model.parameters, model.spread)
        self.chart = chart_of(model.parameters, self.target, model.survey)
        self._plan = plan_of(model.survey, model.effects)
        self._room = Room(self._plan)
        self._schedule = blocks.schedule_of(self.chart, burn_in, 1)

    def start(self, rng: Generator) -> BlockState:
        """Start from the likeliest of a few dispersed draws. A fast spread may rule the data out."""
        survey, best = self._model.survey, (-math.inf, np.empty(0))
        for attempt in range(_MOST_STARTS):
            theta = self._dispersed(rng, slowing=0.7 ** max(attempt - _STARTS, 0))
            by_road = self._log_likelihood(theta)
            best = max(best, (by_road.sum(), theta), key=lambda start: start[0])
            if attempt + 1 >= _STARTS and best[0] > -math.inf:
                theta = self._highest_peak(rng, best[1])
                by_group = np.bincount(survey.group_index, self._log_likelihood(theta))
                return blocks.new_state(self.chart, theta, by_group, len(self.move_names))
        roads = listed([survey.labels[road] for road in np.flatnonzero(~np.isfinite(by_road))])
        raise SamplingFailed(
            f"No values that the priors allow could explain what was seen at {roads}. A quadrat may have "
            "stayed empty too long beside an occupied one. Allow a slower priors.nu, or missed detections, "
            "as with priors.detection: {dist: beta, a: 1, b: 1}."
        )

    def advance(
        self, state: BlockState, rng: Generator, first: int, count: int
    ) -> tuple[BlockState, np.ndarray]:
        rows, scratch = np.empty((count, len(self.names))), np.zeros((blocks.SCRATCH_ROWS, len(self.names)))
        rng_before = rng.bit_generator.state

        def run(tape: Tape, work: Workspace) -> BlockState:
            rng.bit_generator.state = rng_before
            attempt, likelihood = BlockState(*(array.copy() for array in state)), (self._plan, tape, work)
            _run(rng, self.target, self.chart, likelihood, attempt, scratch, self._schedule, first, rows)
            return attempt

        return self._room.run(run), rows

    def _highest_peak(self, rng: Generator, theta: np.ndarray) -> np.ndarray:
        """Climb from several starts, if there is a detection slope, whose two signs have separate peaks.

        Each chain searches for itself, so that peaks of like height still show as chains that disagree.
        """
        slope, priors = self.chart.mirrored, self.target.priors
        if slope < 0 or len(self._model.sampled_names) > _MOST_CLIMBING:
            return theta
        from tdabc_cli.models.invasion.samplers.exact.climb import climb, patchy_start

        starts = [
            theta,
            *(
                patchy_start(rng, self._model, self.chart, self._dispersed(rng, 1.0), (-1) ** k)
                for k in range(1, _CLIMBS)
            ),
        ]
        peaks = (climb(self._model, np.clip(start, priors["low"], priors["high"])) for start in starts)
        height, peak = max(peaks, key=lambda found: found[0])
        return peak if height > -math.inf else theta

    def _log_likelihood(self, theta: np.ndarray) -> np.ndarray:
        each, result = np.arange(len(self._plan.roads)), np.empty(len(self._plan.roads))
        self._room.run(lambda tape, work: fill_log_likelihood(self._plan, tape, work, theta, each, result))
        return result

    def _dispersed(self, rng: Generator, slowing: float) -> np.ndarray:
        """Draw theta from the priors, pulled toward the data wherever the priors allow."""
        survey, spread, priors = self._model.survey, self._model.spread, self.target.priors
        (theta,), end = prior_draws(rng, self.target, 1), RATES + len(survey.groups)
        if spread.size > 1 and spread.std() > 0 and spread.mean() > 0:
            theta[NU], theta[SIGMA2] = spread.mean() * math.exp(0.3 * rng.normal()), spread.var()
        theta[NU] = slowing * np.clip(theta[NU], 1e-2, 1e3)
        theta[DETECTION] = np.clip(theta[DETECTION], 0.5, 0.95)
        theta[TREND] = np.clip(theta[TREND], *np.array([-2, 2]) / max(survey.ages.max(), 1))
        theta[end:] = np.clip(theta[end:], np.where(self.chart.scales[end:] == ROOT, 0.3, -1), 1)
        group, (age, width) = (
            survey.group_index[survey.rows.road],
            (self.chart.horizons[n] for n in ("age", "width")),
        )
        share = (np.bincount(group, (survey.presence == 1).any(axis=1)) + 0.5) / (np.bincount(group) + 1)
        theta[RATES:end] = (
            -np.log1p(-share) / ((width + theta[NU] * age) * age) * np.exp(rng.normal(size=len(age)))
        )
        theta[RATE_MEAN] = np.median(theta[RATES:end])
        return np.clip(theta, priors["low"], priors["high"])


_Likelihood = tuple[Plan, Tape, Workspace]


@macro
def _evaluate(likelihood: _Likelihood, theta: np.ndarray, result: np.ndarray) -> None:
    plan, tape, work = likelihood
    fill_log_likelihood(plan, tape, work, theta, plan.effects.group, result)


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
