"""Choose from the data which of the birth-death kernels to run, so that only that one is compiled."""

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.engine.sampler import Sampler
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import NU, SIGMA2
from tdabc_cli.models.invasion.process.bits import runs_and_counts
from tdabc_cli.models.invasion.process.roads import road_records
from tdabc_cli.models.invasion.process.target import target_of

_MOST_ON_A_SHORT_TRANSECT = 8  # quadrats
_FEWEST_PARTLY_OCCUPIED = 10  # roads
_LEAST_REACH = 2.0  # from which the gaps are mostly misses, and listing the introductions is the faster
_DETECTIONS = 0.95, 0.85, 0.7, 0.5


def birth_death_sampler(model: InvasionModel, moves: str, burn_in: int) -> Sampler:
    """Set up `method: birth_death`. The choice of kernel changes its speed, and not its posterior."""
    if moves == "tuned" and is_patchy(model):
        from tdabc_cli.models.invasion.samplers.birth_death.stretches.sampler import Stretches

        return Stretches(model, burn_in)
    from tdabc_cli.models.invasion.samplers.birth_death.sampler import BirthDeath

    return BirthDeath(model, moves, burn_in)


def is_patchy(model: InvasionModel) -> bool:
    """Say whether spread looks slow: a long transect has several runs, or most occupied roads have gaps."""
    roads = road_records(model)
    runs, count = runs_and_counts(roads["observed"])
    if ((roads["quadrats"] > _MOST_ON_A_SHORT_TRANSECT) & (runs > 1)).any():
        return True
    partly = ((count > 0) & (count < roads["quadrats"])).sum()
    if partly < _FEWEST_PARTLY_OCCUPIED or 2 * partly <= (count > 0).sum():
        return False
    return model.priors.detection == Prior.fixed(1) or _fitted_reach(model, count > 0) < _LEAST_REACH


def _fitted_reach(model: InvasionModel, occupied: np.ndarray) -> float:
    """Estimate the longest patch that a middling occupied road could hold, in lengths of its transect."""
    from tdabc_cli.models.invasion.samplers.birth_death.rough_fit import best_on_grid

    target, theta = target_of(model), np.ones(len(model.parameters))
    if model.spread.size > 1 and model.spread.var() > 0:
        theta[SIGMA2] = model.spread.var()
    nu, roads = target.priors["low"][NU], target.roads[occupied]
    if "nu" in model.sampled_names:
        nu = best_on_grid(model, target, theta, _DETECTIONS)[NU]
    return float(np.median(2 * nu * roads["age"] / roads["span"]))
