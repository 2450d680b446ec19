"""Search a grid with the exact likelihood, to choose a kernel or start a chain. No kept move uses it."""

from dataclasses import replace

import numpy as np

from tdabc_cli.config import AbcSettings
from tdabc_cli.models.density import FreePosterior
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATE_MEAN, RATES, TREND
from tdabc_cli.models.invasion.process.bits import runs_and_counts
from tdabc_cli.models.invasion.process.target import Target

_REACHES = np.geomspace(0.02, 200, 41)  # of the oldest front, in spacings between quadrats
_RATE_FACTORS = np.array([0.7, 1.0, 1.4])


def best_on_grid(
    model: InvasionModel, target: Target, theta: np.ndarray, detections: tuple[float, ...] = (0.95,)
) -> np.ndarray:
    """Return the most probable of a coarse grid of thetas. Its sigma2 is that of `theta`."""
    grid = np.concatenate([_grid(target, theta, detection) for detection in detections])
    return grid[log_posterior(replace(model, abc=AbcSettings("pattern")), grid).argmax()]


def log_posterior(model: InvasionModel, thetas: np.ndarray) -> np.ndarray:
    """Return the log posterior density at each row of thetas, up to a constant."""
    posterior = FreePosterior(model)
    heights = posterior.log_density(posterior.points(dict(zip(model.parameters, thetas.T, strict=True))))
    assert heights is not None  # a survey of one visit a road always has a likelihood
    return heights


def _grid(target: Target, theta: np.ndarray, detection: float) -> np.ndarray:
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
    grid[..., NU], grid[..., TREND], grid[..., DETECTION] = nus[:, None], 0.0, detection
    for rows, nu in zip(grid, nus, strict=True):
        area = (by_group(looks * age * (roads["width"] + nu * age)) + 1) / (by_group(looks) + 1)
        rows[:, RATES:] = -np.log1p(-share) / area * _RATE_FACTORS[:, None]
    grid[..., RATE_MEAN] = np.median(grid[..., RATES:], axis=-1)
    return np.clip(grid.reshape(-1, len(theta)), low, high)
