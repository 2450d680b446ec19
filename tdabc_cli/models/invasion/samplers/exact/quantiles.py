"""Tabulate the posterior's quantiles, from which nearly exact draws can be proposed.

Given nu the groups are independent, so the posterior is nu's marginal times one curve for each group. The
table need not be accurate: a Metropolis-Hastings step on the exact likelihood corrects it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel
from tdabc_cli.engine.priors import FIXED, INVERSE_GAMMA, log_density
from tdabc_cli.models.invasion.likelihood.survey import Plan, fill_log_likelihood, workspace_for
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATE_MEAN, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.target import Target, log_nu_factor

MOST_GROUPS = 200
BINS = 128

_SEARCH_POINTS, _NU_POINTS, _RATE_POINTS = 20, 64, 64
_LOG_DROP = 14  # from the peak, to where the table ends
# Of the peak's height. Tails proposed too seldom would hold a chain for long once it got there.
_NU_FLOOR, _RATE_FLOOR = 1e-3, 1e-4
_NU_RANGE, _RATE_RANGE = (1e-10, 1e7), (1e-20, 1e6)


class QuantileTable(NamedTuple):
    """The quantiles are at the levels of a triangular variable on (0, 1), which crowd toward the tails."""

    nu: np.ndarray  # (BINS + 1)
    rates: np.ndarray  # (nu's bin, group, BINS + 1)

    def dispersed(self, rng: Generator) -> tuple[float, np.ndarray]:
        """Draw a starting nu and rates. Every inner quantile is equally likely, which favours the tails."""
        row, groups = rng.integers(1, BINS), self.rates.shape[1]
        return self.nu[row], self.rates[row, np.arange(groups), rng.integers(1, BINS, groups)]


NO_TABLE = QuantileTable(np.empty(0), np.empty((0, 0, 0)))


def tabulate(target: Target, plan: Plan) -> QuantileTable:
    """Return the table of a posterior, given a plan with a row for each group.

    Return NO_TABLE unless nu and the rates are all sampled and nothing else is but a conjugate sigma2; also
    past MOST_GROUPS, or if the table would not cover the posterior.
    """
    kinds = target.priors["kind"]
    if (
        len(kinds) - RATES > MOST_GROUPS
        or kinds[SIGMA2] not in (FIXED, INVERSE_GAMMA)
        or (kinds[[DETECTION, TREND, RATE_MEAN]] != FIXED).any()
        or (kinds[[NU, *range(RATES, len(kinds))]] == FIXED).any()
    ):
        return NO_TABLE
    with np.errstate(all="ignore"):
        table = _LogPosterior(target, plan).table()
    # A table that runs up against its range may leave out much of the posterior.
    usable = all(
        1.001 * low < values.min() and 1.001 * values.max() < high and (np.diff(values) > 0).all()
        for values, (low, high) in zip(table, (_NU_RANGE, _RATE_RANGE), strict=True)
    )
    return table if usable else NO_TABLE


class _LogPosterior:
    """This evaluates the log posterior over log nu and the log rates."""

    def __init__(self, target: Target, plan: Plan) -> None:
        self._target, self._plan, self._work = target, plan._replace(precise=False), workspace_for(plan)

    def table(self) -> QuantileTable:
        ends = _zoom(self._nu_marginal, self._log_ends(NU, _NU_RANGE), _NU_POINTS)
        log_nu = _points(ends, _NU_POINTS)
        nu = _quantiles(log_nu, self._nu_marginal(log_nu), _NU_FLOOR)
        log_rates, heights = self._rate_curves((nu[1:] + nu[:-1]) / 2, _RATE_POINTS)
        return QuantileTable(nu, _quantiles(log_rates, heights, _RATE_FLOOR))

    def _log_ends(self, index: int | slice, limits: tuple[float, float]) -> np.ndarray:
        priors = self._target.priors[index]
        ends = np.log(np.clip(np.stack([priors["low"], priors["high"]], axis=-1), *limits))
        return ends + [1e-9, -1e-9]  # rounding must not take an end out of the support

    def _nu_marginal(self, log_nu: np.ndarray) -> np.ndarray:
        nu = np.exp(log_nu)
        log_rates, heights = self._rate_curves(nu, _SEARCH_POINTS)
        integrals = np.logaddexp.reduce(heights, axis=-1) + np.log(log_rates[..., 1] - log_rates[..., 0])
        factors = np.empty_like(nu)
        _fill_nu_factors(self._target, nu, factors)
        return integrals.sum(axis=1) + factors + log_nu

    def _rate_curves(self, nu: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
        """Return log rates that span each conditional, and the heights there, as (nu, group, point)."""
        widest = np.tile(self._log_ends(slice(RATES, None), _RATE_RANGE), (len(nu), 1, 1))
        log_rates = _points(_zoom(lambda at: self._rate_heights(nu, at), widest, _SEARCH_POINTS), points)
        return log_rates, self._rate_heights(nu, log_rates)

    def _rate_heights(self, nu: np.ndarray, log_rates: np.ndarray) -> np.ndarray:
        _, groups, points = log_rates.shape
        thetas = np.tile(self._target.priors["a"], (len(nu) * points, 1))  # `a` is a fixed parameter's value
        thetas[:, NU] = np.repeat(nu, points)
        thetas[:, RATES:] = np.exp(log_rates).transpose(0, 2, 1).reshape(-1, groups)
        heights = np.empty((groups, len(thetas)))
        fill_log_likelihood(self._plan, self._work, thetas, heights)
        _add_rate_priors(self._target, thetas, heights)
        return heights.reshape(groups, len(nu), points).transpose(1, 0, 2) + log_rates


def _points(ends: np.ndarray, count: int) -> np.ndarray:
    return np.linspace(ends[..., 0], ends[..., 1], count, axis=-1)


def _zoom(log_height: Callable[[np.ndarray], np.ndarray], ends: np.ndarray, count: int) -> np.ndarray:
    """Narrow each range to where its curve is near its peak, until none narrows much further."""
    for _ in range(8):
        points = _points(ends, count)
        heights = log_height(points)
        high = heights >= heights.max(axis=-1, keepdims=True) - _LOG_DROP
        outside = np.stack([high.argmax(axis=-1) - 1, count - high[..., ::-1].argmax(axis=-1)], -1)
        ends = np.take_along_axis(points, outside.clip(0, count - 1), axis=-1)
        if (high.sum(axis=-1) >= count // 4).all():
            break
    return ends


def _quantiles(log_points: np.ndarray, log_heights: np.ndarray, floor: float) -> np.ndarray:
    """Return BINS + 1 quantiles along the last axis, taking the log density as linear between the points."""
    steps = np.linspace(0, 1, BINS + 1)
    levels = np.where(steps < 0.5, 2 * steps**2, 1 - 2 * (1 - steps) ** 2)
    heights = np.maximum(log_heights - log_heights.max(axis=-1, keepdims=True), math.log(floor))
    slopes = np.diff(heights)
    slopes[np.abs(slopes) < 1e-9] = 1e-9
    masses = np.exp(heights[..., :-1]) * np.expm1(slopes) / slopes
    masses /= masses.sum(axis=-1, keepdims=True)
    before = masses.cumsum(axis=-1) - masses
    rows = np.arange(masses[..., 0].size).reshape(*masses.shape[:-1], 1)  # one search serves them all
    found = np.searchsorted((before + 2 * rows).ravel(), levels + 2 * rows, "right")
    piece = found - 1 - rows * masses.shape[-1]
    mass, below, slope = (np.take_along_axis(values, piece, axis=-1) for values in (masses, before, slopes))
    within = np.log1p(((levels - below) / mass).clip(0, 1) * np.expm1(slope)) / slope
    start = log_points[..., :1]
    return np.ascontiguousarray(np.exp(start + (piece + within) * (log_points[..., 1:2] - start)))


@kernel
def _fill_nu_factors(target: Target, nu: np.ndarray, factors: np.ndarray) -> None:
    for i in range(len(nu)):
        factors[i] = log_nu_factor(target, nu[i], target.priors[SIGMA2].a)


@kernel
def _add_rate_priors(target: Target, thetas: np.ndarray, heights: np.ndarray) -> None:
    for g in range(len(heights)):
        for i in range(len(thetas)):
            heights[g, i] += log_density(target.priors[RATES + g], thetas[i, RATES + g])
