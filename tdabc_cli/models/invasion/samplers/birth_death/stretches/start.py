"""Start a chain outside the minor modes, with the exact likelihood as a guide. No kept move uses it.

A short pilot runs from a dispersed theta, and another from the best of a grid in nu. The chain goes on from
the first unless that ends far below the second, so modes of like weight keep their chains, and R-hat sees it.
"""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.models.audit import MARGIN
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import NU, RATES, TREND
from tdabc_cli.models.invasion.process.target import Target
from tdabc_cli.models.invasion.samplers.birth_death.rough_fit import best_on_grid, log_posterior
from tdabc_cli.models.invasion.samplers.birth_death.stretches.state import (
    GROUP_TOTALS,
    MOVE_NAMES,
    ROAD_STATE,
    State,
)
from tdabc_cli.models.invasion.samplers.birth_death.stretches.sweep import stretch_sweeps
from tdabc_cli.models.invasion.samplers.shared import dispersed_theta

_PILOT_SWEEPS = 200
_SWEEPS_A_CALL = 20  # few, because compiled code cannot be interrupted


def first_state(rng: Generator, model: InvasionModel, target: Target) -> State:
    """Draw a state that matches the data, and is not far below the best that the pilots find."""
    theta = dispersed_theta(rng, target)
    if "nu" not in model.sampled_names:
        return matching_state(theta, target.roads["observed"])
    dispersed, height = _pilot(rng, model, target, theta)
    guided, best = _pilot(rng, model, target, best_on_grid(model, target, dispersed.theta))
    chosen = guided if best - height > len(model.sampled_names) + MARGIN else dispersed
    return matching_state(chosen.theta, target.roads["observed"])._replace(roads=chosen.roads)


def matching_state(theta: np.ndarray, covered: np.ndarray) -> State:
    """Build a state with these covers. Each quadrat is a stretch of its own, which any theta allows."""
    roads, groups = np.zeros(len(covered), ROAD_STATE), len(theta) - RATES
    roads["covered"], roads["cuts"] = covered, covered & covered << 1
    centres = np.array([np.log(theta[NU]), theta[TREND], *np.log(theta[RATES:])])
    return State(
        theta,
        roads,
        theta.copy(),
        np.zeros(groups, GROUP_TOTALS),
        new_proposals(centres, np.array([0.3, 0.02] + [0.3] * groups)),
        np.zeros((len(MOVE_NAMES), 2), np.int64),
    )


def _pilot(rng: Generator, model: InvasionModel, target: Target, theta: np.ndarray) -> tuple[State, float]:
    """Sweep as late in a burn-in, and return the state with the median log posterior of the last draws."""
    state, rows = matching_state(theta, target.roads["observed"]), np.empty((_SWEEPS_A_CALL, len(theta)))
    for first in range(_PILOT_SWEEPS, 2 * _PILOT_SWEEPS, _SWEEPS_A_CALL):
        stretch_sweeps(rng, target, state, first, 2 * _PILOT_SWEEPS, rows)
    return state, float(np.median(log_posterior(model, rows[::4])))
