"""Describe for compiled code how theta sets each road's rate and detection, and list the steps in it."""

from collections.abc import Mapping

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.interface import Scalar
from tdabc_cli.models.invasion.effects import OFF, RoadEffects
from tdabc_cli.models.invasion.parameters import DETECTION, RATE_MEAN, RATES
from tdabc_cli.models.invasion.process.target import roadless_target
from tdabc_cli.models.invasion.samplers.looks import state as kinds
from tdabc_cli.models.invasion.samplers.looks.state import Roads


def roads_of(parameters: Mapping[str, Scalar], effects: RoadEffects, spread: np.ndarray) -> Roads:
    """Pack a model's parameters and effects, and its spread rates in m/yr."""
    scalars = list(parameters.values())
    scales = np.array([kinds.LOG if scalar.support.low == 0 else kinds.LINEAR for scalar in scalars])
    scales[DETECTION] = kinds.LOGIT
    members = np.argsort(effects.group, kind="stable")
    return Roads(
        target=roadless_target(parameters, spread),
        scales=scales,
        steps=_steps([not scalar.prior.is_fixed for scalar in scalars], effects),
        effects=effects,
        members=members,
        group_starts=np.searchsorted(effects.group[members], np.arange(effects.first_effect - RATES + 1)),
        can_miss=scalars[DETECTION].prior != Prior.fixed(1),
    )


def _steps(is_free: list[bool], effects: RoadEffects) -> np.ndarray:
    steps = [(kinds.ALONE, index) for index in (DETECTION, *range(effects.first_effect, len(is_free)))]
    steps.append((kinds.POOL, RATE_MEAN))
    if effects.road_sd != OFF:
        steps += [
            (kinds.TILT, index) for index in range(effects.first_effect, effects.first_detection_effect)
        ]
        steps.append((kinds.STRETCH, effects.road_sd))
    steps = [(kind, index) for kind, index in steps if is_free[index]]
    return np.array(steps if effects.road_sd == OFF else [*steps, (kinds.SHIFT, RATES)], kinds.STEP)
