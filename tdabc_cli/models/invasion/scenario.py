"""A posterior's draws become a projection's scenario, for transects and maps alike."""

from collections.abc import Mapping, Sequence

import numpy as np

from tdabc_cli.models.invasion.effects import OFF, RoadEffects, Term
from tdabc_cli.models.scenario import Covariate, Differences


def differences_of(
    effects: RoadEffects,
    terms: Sequence[Term],
    covariates: Mapping[str, np.ndarray],
    weights: np.ndarray,
    thetas: np.ndarray,
) -> Differences | None:
    """Say how the roads of a group differ in rate at each of (draw, element), or None if they do not.

    `covariates` and `weights` are by fitted road.
    """
    if not terms and effects.road_sd == OFF:
        return None
    described = []
    for name, term in {term.covariate: term for term in terms}.items():
        if term.reference is None:
            described.append(Covariate(name, covariates[name], (), term.mean, term.sd))
        else:
            levels = (term.reference, *(str(one.level) for one in terms if one.covariate == name))
            described.append(Covariate(name, np.array([*map(levels.index, covariates[name])], float), levels))
    return Differences(
        tuple(described),
        weights / weights.sum(),
        thetas[:, effects.first_effect : effects.first_detection_effect],
        np.zeros(len(thetas)) if effects.road_sd == OFF else thetas[:, effects.road_sd],
    )
