"""Theta is mapped to coordinates in which its posterior is nearer to normal.

The data fix a group's expected number of introductions better than its rate, so a rate's coordinate is the
log of that number.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.engine.priors import FIXED, log_density
from tdabc_cli.models.interface import Scalar
from tdabc_cli.models.invasion.parameters import DETECTION, NU, RATE_MEAN, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.geometry import quadrat_area
from tdabc_cli.models.invasion.process.target import Target, log_nu_factor, prior_scale
from tdabc_cli.models.invasion.survey import Survey

HELD, LINEAR, LOG, LOGIT, ROOT, COUNT = range(6)

_MOST_RATES_IN_BLOCK = 2
_HORIZON = np.dtype([("age", "f8"), ("width", "f8")])


class Chart(NamedTuple):
    """A chart says how each element of theta is mapped, and which elements move together."""

    scales: np.ndarray  # by element
    block: np.ndarray  # the elements that are proposed jointly
    apart: np.ndarray  # the sampled rates that are not, and follow the block by regression
    horizons: np.ndarray  # a typical road of each group, as if it were one long quadrat
    mirrored: int  # the element whose sign the data may leave open, or -1


def chart_of(parameters: Mapping[str, Scalar], target: Target, survey: Survey) -> Chart:
    """Choose the coordinates. sigma2 has none, as it is drawn given the rest."""
    groups = len(survey.groups)
    scales = np.array([ROOT if name == "road_sd" else LINEAR for name in parameters])
    scales[[NU, SIGMA2, DETECTION, RATE_MEAN]] = LOG, HELD, LOGIT, LOG
    scales[RATES : RATES + groups] = COUNT
    scales[target.priors["kind"] == FIXED] = HELD
    is_apart = (scales == COUNT) & ((scales == COUNT).sum() > _MOST_RATES_IN_BLOCK)
    rows, horizons = survey.rows, np.empty(groups, _HORIZON)
    group = survey.group_index[rows.road]
    spans = np.nan_to_num(np.fmax.reduce(rows.positions, axis=1) - np.fmin.reduce(rows.positions, axis=1))
    horizons["age"] = np.maximum(np.bincount(group, survey.ages) / np.bincount(group), 1e-3)
    horizons["width"] = np.bincount(group, spans) / np.bincount(group) + survey.transect.width
    block = np.flatnonzero((scales != HELD) & ~is_apart)
    mirrored = next((int(index) for index in block if list(parameters)[index] == "detection_slope"), -1)
    return Chart(scales, block, np.flatnonzero(is_apart), horizons, mirrored)


@inline
def exposure(chart: Chart, theta: np.ndarray, index: int) -> float:
    """Return the metre-years from which a typical road is reached, in the group of the rate theta[index]."""
    return quadrat_area(chart.horizons[index - RATES], theta[NU], theta[TREND])


@routine
def coordinate(chart: Chart, theta: np.ndarray, index: int) -> float:
    """Return the coordinate of theta[index]."""
    scale, value = chart.scales[index], theta[index]
    if scale in (HELD, LINEAR):
        return value
    if scale == ROOT:
        return math.sqrt(value)
    if scale == LOGIT:
        return np.log(value / (1 - value))
    return np.log(value * exposure(chart, theta, index) if scale == COUNT else value)


@routine
def place(chart: Chart, theta: np.ndarray, index: int, x: float) -> None:
    """Set theta[index] from its coordinate. A rate needs nu and the trend to have been set."""
    scale = chart.scales[index]
    if scale == LINEAR:
        theta[index] = x
    elif scale == ROOT:
        theta[index] = x * abs(x)
    elif scale == LOGIT:
        theta[index] = 1 / (1 + math.exp(-x))
    elif scale != HELD:
        theta[index] = math.exp(x) / (exposure(chart, theta, index) if scale == COUNT else 1.0)


@routine
def log_factor(target: Target, chart: Chart, theta: np.ndarray, index: int) -> float:
    """Return the log prior of theta[index] as a density of its coordinate; for nu, with the spread rates."""
    scale, value = chart.scales[index], theta[index] / prior_scale(target, theta, index)
    if scale == HELD:
        return 0.0
    prior = target.priors[index]
    density = log_nu_factor(target, value, theta[SIGMA2]) if index == NU else log_density(prior, value)
    if scale == LINEAR or density == -math.inf:
        return density
    return density + (0.5 if scale == ROOT else 1.0) * np.log(
        value * (1 - value) if scale == LOGIT else value
    )
