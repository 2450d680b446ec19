"""Pack a survey of any design for compiled code, and simulate it. A look is one quadrat at one visit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel, routine
from tdabc_cli.models.invasion.effects import OFF, RoadEffects
from tdabc_cli.models.invasion.parameters import NU, TREND
from tdabc_cli.models.invasion.process.effects import road_detection, road_rate
from tdabc_cli.models.invasion.survey import Survey

LOOK = np.dtype(
    [("near", "f8"), ("offset", "f8"), ("lag", "f8"), ("row", "i8"), ("quadrat", "i8"), ("found", "i8")]
)


class Looks(NamedTuple):
    """These are a survey's sampled quadrats, in order of road, row and quadrat."""

    looks: np.ndarray  # LOOK
    starts: np.ndarray  # road r has looks[starts[r] : starts[r + 1]]
    ages: np.ndarray  # by road: years from its building to the survey's year
    width: float


def looks_of(survey: Survey) -> Looks:
    """List the looks of a survey."""
    rows, (row, quadrat) = survey.rows, np.nonzero(survey.sampled)
    looks = np.empty(len(row), LOOK)
    looks["near"], looks["offset"] = rows.positions[row, quadrat], rows.offsets[row, quadrat]
    looks["lag"], looks["row"], looks["quadrat"] = rows.lag[row], row, quadrat
    looks["found"] = survey.presence[row, quadrat]
    ages = np.empty(len(survey.names))
    ages[rows.road] = survey.ages + rows.lag
    starts = np.searchsorted(rows.road[row], np.arange(len(ages) + 1))
    return Looks(looks, starts, ages, float(survey.transect.width))


def simulate_presence(rng: Generator, survey: Survey, effects: RoadEffects, thetas: np.ndarray) -> np.ndarray:
    """Simulate the survey at each row of thetas, with fresh road effects.

    The result is int8 (draw, row, quadrat), coded as `Survey.presence` is.
    """
    design = looks_of(survey)
    found = np.empty((len(thetas), len(design.looks)), np.int8)
    _fill_surveys(rng, design, effects, np.ascontiguousarray(thetas), found)
    presence = np.repeat(survey.presence[None], len(thetas), axis=0)
    presence[:, survey.sampled] = found
    return presence


@kernel
def _fill_surveys(
    rng: Generator, design: Looks, effects: RoadEffects, thetas: np.ndarray, found: np.ndarray
) -> None:
    for draw in range(len(thetas)):
        for road in range(len(design.ages)):
            simulate_looks(rng, design, effects, road, thetas[draw], found[draw])


@routine
def simulate_looks(
    rng: Generator, design: Looks, effects: RoadEffects, road: int, theta: np.ndarray, found: np.ndarray
) -> None:
    """Draw a road's own effect and its invasion, and set its part of `found`, by look, to 1 or 0."""
    start, end = design.starts[road], design.starts[road + 1]
    z = 0.0 if effects.road_sd == OFF else rng.standard_normal()
    rate, detection = road_rate(effects, theta, road, z), road_detection(effects, theta, road, z)[0]
    looks, reached = design.looks[start:end], found[start:end]
    _invade(rng, looks, design.width, design.ages[road], rate, theta[NU], theta[TREND], reached)
    for k in range(len(looks)):
        if reached[k] and detection < 1:
            reached[k] = rng.random() < detection


@inline
def _invade(
    rng: Generator,
    looks: np.ndarray,
    width: float,
    age: float,
    rate: float,
    nu: float,
    trend: float,
    reached: np.ndarray,
) -> None:
    """Mark the looks that a disc reaches, growing from an introduction at x on the road, s years back.

    Introductions are drawn oldest first, and only on the stretch from which a look could still be newly
    reached. So a high rate takes no longer than a moderate one.
    """
    reached[:] = 0
    x, s, has_arrived = 0.0, age, False
    while True:
        low, high = math.inf, -math.inf
        for k in range(len(looks)):
            look = looks[k]
            radius = nu * (s - look.lag)
            if not reached[k] and radius > abs(look.offset):
                along = math.sqrt((radius - look.offset) * (radius + look.offset))
                if has_arrived and look.near - along <= x <= look.near + width + along:
                    reached[k] = 1
                else:
                    low, high = min(low, look.near - along), max(high, look.near + width + along)
        if not low < high:
            return
        # The wait solves ∫ exp(-trend s) ds = years.
        years = rng.standard_exponential() / (rate * (high - low))
        s -= years if trend == 0 else math.log1p(max(trend * years * math.exp(trend * s), -1.0)) / trend
        x, has_arrived = low + rng.random() * (high - low), True
