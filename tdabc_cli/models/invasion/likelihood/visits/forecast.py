"""A forecast is a ratio of two likelihoods: of a road's record with one more look reached, and without."""

import math

import numpy as np

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.models.invasion.effects import OFF, RoadEffects
from tdabc_cli.models.invasion.likelihood.visits.cells import record_sweep
from tdabc_cli.models.invasion.likelihood.visits.plan import (
    FOUND,
    LOOK,
    RESULT,
    Plan,
    Room,
    Tape,
    Workspace,
    plan_of,
)
from tdabc_cli.models.invasion.likelihood.visits.recursion import fill_log_probability
from tdabc_cli.models.invasion.likelihood.visits.roads import integrate, load_lane
from tdabc_cli.models.invasion.likelihood.visits.vectors import LANES, vector
from tdabc_cli.models.invasion.parameters import NU, TREND
from tdabc_cli.models.invasion.survey import Survey

_GOLDEN = (5**0.5 - 1) / 2


def chances_on_the_road(
    survey: Survey,
    effects: RoadEffects,
    thetas: np.ndarray,
    road: np.ndarray,
    age: np.ndarray,
    near: np.ndarray,
) -> np.ndarray:
    """Give the chances that further looks are reached, and that they find the species, as (2, look).

    Each is on a `road` of the survey, when it is `age` years old, at a quadrat that starts at `near` and is
    the same as, or clear of, each other one there. The chances are means over the rows of thetas.
    """
    places, which = np.unique(np.column_stack([road, age, near]), axis=0, return_inverse=True)
    road, age, near = places[:, 0].astype(np.int64), places[:, 1], places[:, 2]
    # A road's ages are asked in turn, since the cost grows faster than their number.
    turn = np.cumsum(np.diff(places[:, :2], axis=0, prepend=-1).any(axis=1).astype(np.int64))
    turn -= turn[np.searchsorted(road, road)]
    chances = np.zeros((2, len(places)))
    for number in range(turn.max(initial=-1) + 1):
        some = np.flatnonzero((turn == number) & (age > 0))
        looks, starts = (
            np.zeros(len(some), LOOK),
            np.searchsorted(road[some], np.arange(len(survey.names) + 1)),
        )
        looks["age"], looks["near"] = age[some], near[some]
        looks["asked"] = np.arange(len(some)) - starts[road[some]] + 1
        seen, asking = plan_of(survey, effects), plan_of(survey, effects, (road[some], looks))
        chances[:, some] = _mean_chances(seen, asking, starts, np.ascontiguousarray(thetas))
    return chances[:, which.ravel()]


def _mean_chances(seen: Plan, asking: Plan, starts: np.ndarray, thetas: np.ndarray) -> np.ndarray:
    def average(tape: Tape, work: Workspace) -> np.ndarray:
        sums, z = np.zeros((3, starts[-1])), np.zeros(len(seen.roads))
        for draw, theta in enumerate(thetas):
            if seen.effects.road_sd != OFF:
                # Evenly spread levels give less Monte Carlo error than random ones, and need no seed.
                _fill_effects(seen, tape, work, theta, (0.5 + draw * _GOLDEN) % 1, z)
            _add_chances(asking, tape, work, theta, z, starts, sums)
        return sums[:2] / sums[2]

    return Room(asking).run(average)


@kernel
def _fill_effects(
    plan: Plan, tape: Tape, work: Workspace, theta: np.ndarray, level: float, z: np.ndarray
) -> None:
    """Set each road's z to the quantile at `level` of its posterior at theta, on the quadrature's grid."""
    for road in plan.roads:
        if not road.as_before:
            record_sweep(plan, road, theta[NU], theta[TREND], tape, len(work.rows) - 2)
        log_integral, count = integrate(plan, road, theta, tape, work)
        step, left = work.nodes[0, 1] - work.nodes[0, 0], level * math.sqrt(2 * math.pi)
        for k in range(count):
            if left > 0:
                z[road.index] = work.nodes[0, k]
            left -= step * math.exp(work.nodes[1, k] - log_integral)


@kernel
def _add_chances(
    plan: Plan,
    tape: Tape,
    work: Workspace,
    theta: np.ndarray,
    z: np.ndarray,
    starts: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add to each asked look's sums: its chance of being reached, that of being found, and 1."""
    for road in plan.roads:
        if not road.as_before:
            record_sweep(plan, road, theta[NU], theta[TREND], tape, len(work.rows) - 2)
        for k in range(LANES):
            load_lane(plan.effects, theta, road.index, z[road.index], work.lanes, k)
        own = sums[:, starts[road.index] : starts[road.index + 1]]
        _add_road(plan.looks[road.start : road.end], tape, work, own)


@inline
def _add_road(looks: np.ndarray, tape: Tape, work: Workspace, sums: np.ndarray) -> None:
    asked, log_record = sums.shape[1], 0.0
    for first in range(0, asked + 1 if asked else 0, LANES):
        fill_log_probability(looks, tape, work, vector(1.0), LANES, first)
        if first == 0:
            log_record = work.lanes[RESULT, 0]  # no look is asked as number 0
        if log_record > -math.inf:
            for number in range(max(first, 1), min(first + LANES, asked + 1)):
                reached = min(math.exp(work.lanes[RESULT, number - first] - log_record), 1.0)
                sums[0, number - 1] += reached
                sums[1, number - 1] += reached * work.lanes[FOUND, 0]
                sums[2, number - 1] += 1
