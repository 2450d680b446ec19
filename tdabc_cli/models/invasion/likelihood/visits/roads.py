"""Compute each road's log likelihood, with its own effect z integrated out."""

import math

import numpy as np

from tdabc_cli.engine.jit import Record, inline, kernel, routine
from tdabc_cli.models.invasion.effects import OFF, RoadEffects
from tdabc_cli.models.invasion.likelihood.visits.cells import record_sweep
from tdabc_cli.models.invasion.likelihood.visits.plan import (
    FOUND,
    MISSED,
    MOST_NODES,
    RATE,
    RESULT,
    Plan,
    Room,
    Tape,
    Workspace,
    plan_of,
)
from tdabc_cli.models.invasion.likelihood.visits.recursion import fill_log_probability
from tdabc_cli.models.invasion.likelihood.visits.vectors import LANES, vector
from tdabc_cli.models.invasion.parameters import NU, TREND
from tdabc_cli.models.invasion.process.effects import road_detection, road_rate
from tdabc_cli.models.invasion.survey import Survey

NOT_ASKING = -2 * LANES

_FIRST_REACH, _FARTHEST = 6.8, 40.0  # of z
_LOG_DROP = 11.0  # from the peak, to where the integrand is left out
_TOLERANCE = 1e-4  # of the integral's estimated relative error
_LONGEST_STEP = 0.8  # in log rate, and in logit detection
_DECAY = 13.0


def record_log_chances(survey: Survey, effects: RoadEffects, thetas: np.ndarray) -> np.ndarray:
    """Return the log chance of each road's record at each row of thetas, as (draw, road).

    The quadrats must lie on the road. For other records than the observed, replace the survey's `presence`.
    """
    plan, thetas = plan_of(survey, effects), np.ascontiguousarray(thetas)
    result, room, each = np.empty((len(thetas), len(plan.roads))), Room(plan), np.arange(len(plan.roads))

    def fill(tape: Tape, work: Workspace) -> None:
        for theta, row in zip(thetas, result, strict=True):
            fill_log_likelihood(plan, tape, work, theta, each, row)

    room.run(fill)
    return result


@kernel
def fill_log_likelihood(
    plan: Plan, tape: Tape, work: Workspace, theta: np.ndarray, rows: np.ndarray, result: np.ndarray
) -> None:
    """Sum the roads' log likelihoods at theta into `result`, where road r counts toward rows[r]."""
    result[:] = 0.0
    for road in plan.roads:
        if not road.as_before:
            record_sweep(plan, road, theta[NU], theta[TREND], tape, len(work.rows) - 2)
        if plan.effects.road_sd == OFF:
            load_lane(plan.effects, theta, road.index, 0.0, work.lanes, 0)
            fill_log_probability(plan.looks[road.start : road.end], tape, work, 1.0, 1, NOT_ASKING)
            result[rows[road.index]] += work.lanes[RESULT, 0]
        else:
            result[rows[road.index]] += integrate(plan, road, theta, tape, work)[0]


@inline
def load_lane(
    effects: RoadEffects, theta: np.ndarray, road: int, z: float, lanes: np.ndarray, k: int
) -> None:
    """Give lane k the rate and detection of a road whose own effect is z."""
    lanes[RATE, k] = road_rate(effects, theta, road, z)
    lanes[FOUND, k], lanes[MISSED, k] = road_detection(effects, theta, road, z)


@routine
def integrate(plan: Plan, road: Record, theta: np.ndarray, tape: Tape, work: Workspace) -> tuple[float, int]:
    """Return log ∫ φ(z) L(z) dz for the road on the tape, and how many nodes are left in `work.nodes`.

    L may be a narrow peak anywhere, a cliff, or two peaks, which defeats a fixed Gauss-Hermite rule. The
    trapezoid rule converges geometrically on them all (Trefethen and Weideman 2014). So a coarse grid finds
    where the mass lies, and finer ones cover that until the estimated error is small.
    """
    effects, heights = plan.effects, work.nodes[1]
    steepness = theta[effects.road_sd]
    if effects.detection_slope != OFF:
        steepness = max(steepness, abs(theta[effects.detection_slope]))
    low, high, count, is_bracketed = -_FIRST_REACH, _FIRST_REACH, LANES, False
    while True:
        step = (high - low) / (count + 1)
        peak = _fill_nodes(plan, road, theta, tape, work, low, step, count)
        if not peak > -math.inf:
            return -math.inf, count
        first, last = 0, count - 1
        while heights[first] < peak - _LOG_DROP:
            first += 1
        while heights[last] < peak - _LOG_DROP:
            last -= 1
        if not is_bracketed and (first == 0 or last == count - 1) and high - low < 2 * _FARTHEST:
            low, high = low - (first == 0) * _FIRST_REACH, high + (last == count - 1) * _FIRST_REACH
            count += LANES
            continue
        total, error = _sum_and_error(heights[:count], first, last, peak)
        if (
            (error < _TOLERANCE * total and step * steepness <= _LONGEST_STEP)
            or count == MOST_NODES
            or step < 1e-6
        ):
            return peak + math.log(total * step / math.sqrt(2 * math.pi)), count
        low, high, is_bracketed = low + first * step, low + (last + 2) * step, True
        needed = (high - low) * max(1.4 / step, steepness / _LONGEST_STEP) - 1
        count = LANES * max(math.ceil(min(needed, MOST_NODES) / LANES), 1)


@inline
def _fill_nodes(
    plan: Plan,
    road: Record,
    theta: np.ndarray,
    tape: Tape,
    work: Workspace,
    low: float,
    step: float,
    count: int,
) -> float:
    """Evaluate log L(z) − z²/2 at `count` nodes above `low`, and return the greatest value."""
    z, heights, peak = work.nodes[0], work.nodes[1], -math.inf
    for start in range(0, count, LANES):
        for k in range(LANES):
            z[start + k] = low + (start + k + 1) * step
            load_lane(plan.effects, theta, road.index, z[start + k], work.lanes, k)
        fill_log_probability(plan.looks[road.start : road.end], tape, work, vector(1.0), LANES, NOT_ASKING)
        for k in range(LANES):
            heights[start + k] = work.lanes[RESULT, k] - 0.5 * z[start + k] ** 2
            peak = max(peak, heights[start + k])
    return peak


@inline
def _sum_and_error(heights: np.ndarray, first: int, last: int, peak: float) -> tuple[float, float]:
    """Sum the nodes, and estimate the error as if each lay on a normal curve of its own curvature.

    On a normal curve whose log has second difference c, the rule's relative error is 2 exp(−2π² / c). Skewed
    peaks converge more slowly, so _DECAY stands for 2π². It was set against dense grids.
    """
    total = error = 0.0
    for k in range(max(first - 1, 0), min(last + 2, len(heights))):
        weight = math.exp(heights[k] - peak)
        total += weight
        if 0 < k < len(heights) - 1:
            curvature = abs(heights[k - 1] - 2 * heights[k] + heights[k + 1])
            if curvature > 0.5 and weight > 0:
                error += 2 * weight * math.exp(-_DECAY / curvature)
    return total, error
