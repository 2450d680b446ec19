"""Simulate the invasion of a network, and what looks at its plots would find."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from tdabc_cli.errors import InputError
from tdabc_cli.models.invasion.parameters import NU, SIGMA2, TREND, InvasionDraws
from tdabc_cli.models.invasion.survey import UNSAMPLED
from tdabc_cli.models.scenario import Clock

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.plots.model import MapModel

_MOST_INTRODUCTIONS = 20_000_000
_FIRST_BLOCK, _LARGEST_BLOCK = 64, 4_096


def reached(sources: np.ndarray, radii: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Mark the points that lie in any disc. Centres and points are (count, 2), and radii may be negative."""
    inside = np.zeros(len(points), bool)
    order = np.argsort(-radii)[: np.count_nonzero(radii >= 0)]
    size = _FIRST_BLOCK
    # The largest discs go first and a few at a time, so that where they overlap much, few points are left.
    while len(order) and len(left := np.flatnonzero(~inside)):
        block, order, size = order[:size], order[size:], min(4 * size, _LARGEST_BLOCK)
        found = KDTree(points[left]).query_ball_point(sources[block], radii[block])
        inside[left[np.concatenate(list(found)).astype(np.int64)]] = True
    return inside


def expected_introductions(model: "MapModel", theta: np.ndarray, z: np.ndarray | float) -> np.ndarray:
    """Give the mean number on each stretch up to the last look, given road effects `z` as (1, road)."""
    starts, ends, road = model.network.stretches
    clock, opened = _opened(model, theta)
    rates = model.effects.rates(theta[None], z)[0] * np.exp(clock.trend * (clock.survey_year - model.year))
    return rates[road] * np.hypot(*(ends - starts).T) * -opened


def _opened(model: "MapModel", theta: np.ndarray) -> tuple[Clock, np.ndarray]:
    """Give a clock that reads 0 at the last look, and its reading when each stretch was built."""
    clock, network = Clock(float(theta[TREND]), model.plots.years.max()), model.network
    return clock, np.minimum(clock.reading(network.built), 0)[network.stretches[2]]


def draw_sources(
    rng: Generator, model: "MapModel", theta: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw road effects as (1, road), and the introductions' places as (introduction, 2) and their years."""
    z = rng.standard_normal((1, len(model.network.names)))
    starts, ends, road = model.network.stretches
    (clock, opened), masses = _opened(model, theta), expected_introductions(model, theta, z)
    if not masses.sum() < _MOST_INTRODUCTIONS:
        raise InputError(
            f"These values put about {masses.sum():.2g} introductions on the roads, which is too many to "
            "simulate. Use a smaller lambda, or a tighter prior on it: it is per metre and year."
        )
    stretch = np.repeat(np.arange(len(road)), rng.poisson(masses))
    sources = starts[stretch] + rng.random((len(stretch), 1)) * (ends - starts)[stretch]
    return z, sources, clock.year(opened[stretch] * rng.random(len(stretch)))


def simulate_presence(rng: Generator, model: "MapModel", theta: np.ndarray) -> np.ndarray:
    """Simulate one survey at theta, with fresh road effects, and give its presence by row of the plots."""
    plots, (z, sources, years) = model.plots, draw_sources(rng, model, theta)
    is_there = np.zeros(len(plots.years), bool)
    for year in np.unique(plots.years):
        radii = np.where(years <= year, theta[NU] * (year - years) + plots.radius, -1)
        is_there[plots.years == year] = reached(sources, radii, plots.points[plots.years == year])
    chance = model.effects.detections(theta[None], z)[0][model.nearest.road]
    found = is_there & (rng.random(len(is_there)) < chance)
    return np.where(plots.presence == UNSAMPLED, UNSAMPLED, found).astype(np.int8)


def simulate_model(
    rng: Generator, model: "MapModel", truth: Mapping[str, float] | None
) -> tuple["MapModel", dict[str, float]]:
    """Put synthetic data on the model's plots, and return the values that made them. None draws them."""
    if truth is None:
        from tdabc_cli.models.invasion.process.target import prior_draws, roadless_target

        (drawn,) = prior_draws(rng, roadless_target(model.parameters, model.spread), 1).tolist()
        values = dict(zip(model.parameters, drawn, strict=True))
        truth = {name: values[name] for name in model.stored_names}
    (theta,) = InvasionDraws.from_columns(model, truth).theta
    plots = replace(model.plots, presence=simulate_presence(rng, model, theta))
    spread = theta[NU] + np.sqrt(theta[SIGMA2]) * rng.standard_normal(model.spread.size)
    return replace(model, plots=plots, spread=spread), dict(truth)
