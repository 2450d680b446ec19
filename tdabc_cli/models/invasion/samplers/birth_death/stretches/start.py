"""Start a chain outside the minor modes, with the exact likelihood as a guide. No kept move uses it.

A short pilot runs from a dispersed theta, and another from the best of a grid in nu. The chain goes on from
the first unless that ends far below the second, so modes of like weight keep their chains, and R-hat sees it.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tdabc_cli.config import AbcSettings
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.models.audit import MARGIN
from tdabc_cli.models.density import FreePosterior
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATE_MEAN, RATES, TREND
from tdabc_cli.models.invasion.process.bits import runs_and_counts
from tdabc_cli.models.invasion.process.target import Target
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
_REACHES = np.geomspace(0.02, 200, 41)  # of the oldest front, in spacings between quadrats
_RATE_FACTORS = np.array([0.7, 1.0, 1.4])


def first_state(rng: Generator, model: InvasionModel, target: Target) -> State:
    """Draw a state that matches the data, and is not far below the best that the pilots find."""
    theta = dispersed_theta(rng, target)
    if "nu" not in model.sampled_names:
        return matching_state(theta, target.roads["observed"])
    dispersed, height = _pilot(rng, model, target, theta)
    grid, by_pattern = _grid(target, dispersed.theta), replace(model, abc=AbcSettings("pattern"))
    guided, best = _pilot(rng, model, target, grid[_log_posterior(by_pattern, grid).argmax()])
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
    return state, float(np.median(_log_posterior(model, rows[::4])))


def _grid(target: Target, theta: np.ndarray) -> np.ndarray:
    """Return rows of theta over a range of nu, with rates that roughly fill the observed share of quadrats.

    With no trend, a quadrat is empty with the chance exp(-rate T (width + nu T)). Rows keep to the priors.
    """
    roads, priors = target.roads[target.roads["age"] > 0], target.priors
    low, high, groups = priors["low"], priors["high"], len(theta) - RATES

    def by_group(values: np.ndarray) -> np.ndarray:
        return np.bincount(roads["group"], values, groups)

    age, looks = roads["age"], roads["quadrats"]
    share = (by_group(runs_and_counts(roads["observed"])[1]) + 0.5) / (by_group(looks) + 1)
    nus = np.clip(_REACHES * roads["span"].sum() / looks.sum() / age.max(), low[NU], high[NU])
    grid = np.tile(theta, (len(nus), len(_RATE_FACTORS), 1))
    grid[..., NU], grid[..., TREND], grid[..., DETECTION] = nus[:, None], 0.0, 0.95
    for rows, nu in zip(grid, nus, strict=True):
        area = (by_group(looks * age * (roads["width"] + nu * age)) + 1) / (by_group(looks) + 1)
        rows[:, RATES:] = -np.log1p(-share) / area * _RATE_FACTORS[:, None]
    grid[..., RATE_MEAN] = np.median(grid[..., RATES:], axis=-1)
    return np.clip(grid.reshape(-1, len(theta)), low, high)


def _log_posterior(model: InvasionModel, thetas: np.ndarray) -> np.ndarray:
    posterior = FreePosterior(model)
    heights = posterior.log_density(posterior.points(dict(zip(model.parameters, thetas.T, strict=True))))
    assert heights is not None  # a survey of one visit a road always has a likelihood
    return heights
