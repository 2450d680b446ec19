"""Simulate the forward model, from parameters to what a survey would record."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, kernel, routine
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATES, SIGMA2, TREND, InvasionDraws
from tdabc_cli.models.invasion.process.bits import first_of
from tdabc_cli.models.invasion.process.geometry import draw_introduction, horizon_area
from tdabc_cli.models.invasion.process.roads import presence_from, road_records
from tdabc_cli.models.invasion.process.target import prior_draws, roadless_target


@inline
def draw_misses(rng: Generator, quadrats: int, detection: float) -> int:
    """Draw those of a pattern's quadrats in which the species would be overlooked, as a pattern."""
    missed = 0
    while quadrats != 0 and detection < 1:
        quadrat = 1 << first_of(quadrats)
        quadrats ^= quadrat
        if rng.random() >= detection:
            missed |= quadrat
    return missed


@routine
def simulate_road(rng: Generator, road: Record, theta: np.ndarray) -> int:
    """Draw the pattern scored on one road. Arrivals after it is full change nothing, and are not drawn."""
    nu, trend = theta[NU], theta[TREND]
    remaining = theta[RATES + road.group] * horizon_area(road, nu, trend) - rng.standard_exponential()
    covered = 0
    while remaining > 0 and covered != road.full:
        covered |= draw_introduction(rng, road, nu, trend)[0]
        remaining -= rng.standard_exponential()
    return covered & ~draw_misses(rng, covered, theta[DETECTION])


def simulate_patterns(rng: Generator, roads: np.ndarray, thetas: np.ndarray) -> np.ndarray:
    """Simulate one survey for each row of thetas, and return the patterns as (draw, road)."""
    patterns = np.empty((len(thetas), len(roads)), np.int64)
    _fill_patterns(rng, roads, thetas, patterns)
    return patterns


def simulate_model(
    rng: Generator, model: InvasionModel, truth: Mapping[str, float] | None
) -> tuple[InvasionModel, dict[str, float]]:
    """Put synthetic data on the model's design: as many spread rates, and the same roads.

    The values that made them are returned too. If `truth` is None they are drawn from the priors.
    """
    if truth is None:
        (values,) = prior_draws(rng, roadless_target(model.parameters, model.spread), 1)
        drawn = dict(zip(model.parameters, values.tolist(), strict=True))
        truth = {name: drawn[name] for name in model.stored_names}
    (theta,) = InvasionDraws.from_columns(model, truth).theta
    if model.is_plain:
        presence = presence_from(simulate_patterns(rng, road_records(model), theta[None])[0], model.survey)
    else:
        from tdabc_cli.models.invasion.process.looks import simulate_presence

        (presence,) = simulate_presence(rng, model.survey, model.effects, theta[None])
    survey = replace(model.survey, presence=presence)
    spread = theta[NU] + np.sqrt(theta[SIGMA2]) * rng.standard_normal(model.spread.size)
    return replace(model, survey=survey, spread=spread), dict(truth)


@kernel
def _fill_patterns(rng: Generator, roads: np.ndarray, thetas: np.ndarray, patterns: np.ndarray) -> None:
    for draw in range(len(thetas)):
        for r in range(len(roads)):
            patterns[draw, r] = simulate_road(rng, roads[r], thetas[draw])
