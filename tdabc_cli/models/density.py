"""A model's priors and posterior are evaluated here in NumPy, so that judging a chain compiles nothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.interface import Model, Scalar
from tdabc_cli.models.priors import mass_within
from tdabc_cli.store.record import variable_of

_TINY = 1e-300


def bounds_of(scalar: Scalar) -> tuple[float, float]:
    """Return the ends of the range that both a parameter's support and its prior allow."""
    prior = scalar.prior
    ends = {"normal": (-math.inf, math.inf), "uniform": prior.args, "beta": (0, 1)}
    low, high = ends.get(prior.dist, (0, math.inf))
    return max(low, scalar.support.low), min(high, scalar.support.high)


def log_density(prior: Prior, x: np.ndarray) -> np.ndarray:
    """Return a prior's log density at values inside its range, before it is cut to a parameter's support.

    A pooled prior's is that of the parameter over the pool's mean.
    """
    a, b, *_ = *prior.args, 0.0, 0.0
    if prior.dist == "normal":
        return -0.5 * ((x - a) / b) ** 2 - math.log(b * math.sqrt(math.tau))
    if prior.dist == "uniform":
        return np.full(np.shape(x), -math.log(b - a))
    logs = np.log(np.maximum(x, _TINY))
    if prior.dist == "reciprocal":
        return -logs
    if prior.dist == "lognormal":
        return log_density(Prior("normal", (math.log(a), b)), logs) - logs
    if prior.dist == "beta":
        scale = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
        return scale + (a - 1) * logs + (b - 1) * np.log(np.maximum(1 - x, _TINY))
    if prior.dist == "inverse_gamma":
        return a * math.log(b) - math.lgamma(a) - (a + 1) * logs - b / np.maximum(x, _TINY)
    shape, rate = {"exponential": (1, a), "gamma": (a, b), "pooled": (a, a)}[prior.dist]
    return shape * math.log(rate) - math.lgamma(shape) + (shape - 1) * logs - rate * x


def has_density(scalar: Scalar) -> bool:
    """Say whether a parameter's prior is a proper distribution that depends on no other parameter."""
    return scalar.prior.dist not in ("fixed", "reciprocal", "pooled")


def prior_density(scalar: Scalar, x: np.ndarray) -> np.ndarray:
    """Return the density of a parameter that `has_density`, with its prior cut to its support."""
    low, high = bounds_of(scalar)
    inside = np.exp(log_density(scalar.prior, x)) / mass_within(scalar.prior, scalar.support)
    return np.where((low <= x) & (x <= high), inside, 0.0)


@dataclass(frozen=True, eq=False)
class FreePosterior:
    """This is a posterior in coordinates that have no bounds: logs or logits, where a parameter has them.

    Points are (point, sampled parameter) arrays.
    """

    model: Model

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Give each sampled parameter's range, in the order of the coordinates."""
        return {name: bounds_of(self.model.parameters[name]) for name in self.model.sampled_names}

    def points(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """Turn draws by name into points, along a new last axis."""

        def free(x: np.ndarray, low: float, high: float) -> np.ndarray:
            above, below = (np.log(np.maximum(gap, _TINY)) for gap in (x - low, high - x))
            if math.isinf(low):
                return x if math.isinf(high) else -below
            return above if math.isinf(high) else above - below

        return np.stack([free(draws[name], *ends) for name, ends in self.bounds.items()], axis=-1)

    def draws(self, points: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Invert `points`, adding the fixed values that a chain stores. The log Jacobian is returned too."""
        draws, jacobian = {}, np.zeros(len(points))
        for (name, (low, high)), u in zip(self.bounds.items(), points.T, strict=True):
            if math.isinf(low) and math.isinf(high):
                draws[name] = u
            elif math.isinf(high):
                draws[name], jacobian = low + np.exp(u), jacobian + u
            elif math.isinf(low):
                draws[name], jacobian = high - np.exp(-u), jacobian - u
            else:
                log_share = -np.logaddexp(0, -u)
                draws[name], jacobian = low + (high - low) * np.exp(log_share), jacobian + 2 * log_share - u
        for name in set(self.model.stored_names) - {*draws, *self.model.derived_names}:
            draws[name] = np.full(len(points), self.model.parameters[name].prior.args[0])
        return draws, jacobian

    def log_density(self, points: np.ndarray) -> np.ndarray | None:
        """Return the log posterior density at each point, up to a constant; None with no likelihood."""
        with np.errstate(all="ignore"):
            draws, total = self.draws(points)
            if (log_likelihood := self.model.log_likelihood(draws)) is None:
                return None
            for name in self.bounds:
                prior = self.model.parameters[name].prior
                scale = draws[f"{variable_of(name)}_mean"] if prior.dist == "pooled" else 1.0
                total += log_density(prior, draws[name] / scale) - np.log(scale)
            total += log_likelihood
        return np.where(np.isfinite(total), total, -np.inf)
