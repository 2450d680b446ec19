"""Compiled code finds a road's rate and detection here, by the formulas of `RoadEffects`."""

import math

import numpy as np

from tdabc_cli.engine.jit import inline
from tdabc_cli.models.invasion.effects import OFF, RoadEffects
from tdabc_cli.models.invasion.parameters import DETECTION, RATES


@inline
def road_rate(effects: RoadEffects, theta: np.ndarray, road: int, z: float) -> float:
    """Return a road's rate of introduction in the survey's year, per metre and year."""
    shift = 0.0
    for term in range(effects.rate_design.shape[1]):
        shift += theta[effects.first_effect + term] * effects.rate_design[road, term]
    if effects.road_sd != OFF:
        shift += theta[effects.road_sd] * (z - theta[effects.road_sd] / 2)
    return theta[RATES + effects.group[road]] * math.exp(min(shift, 500.0))


@inline
def road_detection(effects: RoadEffects, theta: np.ndarray, road: int, z: float) -> tuple[float, float]:
    """Return the chances that a look at a reached place finds the species, and that it misses it."""
    shift = 0.0 if effects.detection_slope == OFF else theta[effects.detection_slope] * z
    for term in range(effects.detection_design.shape[1]):
        shift += theta[effects.first_detection_effect + term] * effects.detection_design[road, term]
    found, missed = theta[DETECTION], 1 - theta[DETECTION]
    if shift == 0:
        return found, missed
    missed *= math.exp(min(-shift, 700.0))
    return found / (found + missed), missed / (found + missed)
