"""Audit chains against the likelihood, since chains that are stuck together pass every test of agreement.

In d free coordinates a typical draw's log posterior density is about d / 2 under the peak's, and about d for
the most skewed shapes. A chain whose median is much further under a point that a search finds is stuck.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tdabc_cli.models.density import FreePosterior
from tdabc_cli.models.interface import Model
from tdabc_cli.store.record import variable_of
from tdabc_cli.wording import first_few

MARGIN = 10.0  # of log density, beyond d
_DRAWS_A_CHAIN = 24
_MOST_ROUNDS, _LEAST_GAIN = 10, 0.5
_STEPS = np.array([-3, -1, -0.3, 0.3, 1, 3])
_NEWTON_STEPS = 2.0 ** np.arange(-1, 9)
_MOST_SLOPES = 100  # with more parameters, only whole variables are moved


@dataclass(frozen=True)
class Audit:
    """An audit says how far each chain's typical log posterior density is under the best that was found."""

    shortfalls: list[float]  # by chain
    limit: float
    best: dict[str, float]  # the best point, by parameter
    contrast: str = ""  # where the worst chain differs from it, if that chain is stuck

    @property
    def stuck(self) -> list[int]:
        """Number, from 1, the chains that are beyond the limit."""
        return [chain + 1 for chain, gap in enumerate(self.shortfalls) if gap > self.limit]

    @property
    def problem(self) -> str:
        """Say in a phrase which chains are stuck, and where."""
        if len(self.stuck) == len(self.shortfalls):
            who = "the chain is" if len(self.stuck) == 1 else "every chain is"
        else:
            who = ("chain {} is" if len(self.stuck) == 1 else "chains {} are").format(first_few(self.stuck))
        return (
            f"{who} stuck far from the best fit, with a log posterior density up to "
            f"{max(self.shortfalls):.0f} lower ({self.contrast})"
        )


def audit_draws(model: Model, draws: Mapping[str, np.ndarray]) -> Audit | None:
    """Audit a few hundred (chain, draw) draws of each sampled parameter; None if there is no likelihood."""
    if not draws or not all(np.isfinite(values).all() for values in draws.values()):
        return None
    posterior = FreePosterior(model)
    points = posterior.points(draws)
    chains, length, size = points.shape
    spaced = points[:, np.linspace(0, length - 1, min(_DRAWS_A_CHAIN, length)).astype(int)].reshape(-1, size)
    if (heights := posterior.log_density(spaced)) is None or not np.isfinite(heights).any():
        return None
    top = int(heights.argmax())
    peak, height = _climb(posterior, spaced[top], heights[top], points[top * chains // len(spaced)])
    shortfalls = height - np.median(heights.reshape(chains, -1), axis=1)
    best = {name: float(values[0]) for name, values in posterior.draws(peak[None])[0].items()}
    limit, worst = size + MARGIN, int(shortfalls.argmax())
    contrast = _contrast(posterior, points[worst], peak) if shortfalls[worst] > limit else ""
    return Audit(shortfalls.tolist(), limit, best, contrast)


def _climb(
    posterior: FreePosterior, point: np.ndarray, height: float, cloud: np.ndarray
) -> tuple[np.ndarray, float]:
    """Go uphill by Newton's steps, with the cloud's covariance for curvature, and by leaps.

    Each round evaluates its points in one batch, which a compiled likelihood needs to be quick.
    """
    centred = cloud - cloud.mean(axis=0)
    sds = np.maximum(centred.std(axis=0), 1e-6)
    is_linear = np.isinf(list(posterior.bounds.values())).all(axis=1)
    units = np.where(is_linear, 3 * sds, 1.0)
    leaps = (_leap_directions(list(posterior.bounds))[:, None] * _STEPS[:, None] * units).reshape(
        -1, len(sds)
    )

    def heights_at(steps: np.ndarray) -> np.ndarray:
        heights = posterior.log_density(point + steps)
        assert heights is not None
        return heights

    for _ in range(_MOST_ROUNDS):
        steps = leaps
        if len(point) <= _MOST_SLOPES:
            slopes = np.nan_to_num((heights_at(np.diag(sds / 100)) - height) * 100 / sds, neginf=0)
            newton = _NEWTON_STEPS[:, None] * (centred.T @ (centred @ slopes) / len(centred))
            steps = np.vstack([leaps, np.clip(newton, -3 * units, 3 * units)])
        gains = heights_at(steps) - height
        if gains.max() > 0:
            point, height = point + steps[gains.argmax()], height + gains.max()
        if gains.max() < _LEAST_GAIN:
            break
    return point, height


def _leap_directions(names: list[str]) -> np.ndarray:
    """Move each variable as a whole: alone, and with or against the first, since rates trade off."""
    variables = np.array(list(map(variable_of, names)))
    alone = np.array([variables == variable for variable in dict.fromkeys(variables)], float)
    return np.vstack([alone, alone[1:] + alone[0], alone[1:] - alone[0]])


def _contrast(posterior: FreePosterior, cloud: np.ndarray, peak: np.ndarray) -> str:
    """Name the parameter in which a chain is furthest from the peak, and any site that is to blame."""
    model, centre = posterior.model, np.median(cloud, axis=0)
    name = list(posterior.bounds)[int(np.abs(centre - peak).argmax())]
    pair = posterior.draws(np.array([centre, peak]))[0]
    words = f"{name} is near {pair[name][0]:.2g} there, and near {pair[name][1]:.2g} at the best fit"
    for by_site in model.pointwise(pair).values():
        losses = np.nan_to_num(by_site[1] - by_site[0])
        if len(losses) == len(model.sites.names) > 1 and 2 * losses.max() > np.maximum(losses, 0).sum():
            return f"{words}; most of the gap is from {model.site_noun} {model.sites.labels[losses.argmax()]}"
    return words
