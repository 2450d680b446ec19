"""Choose from the data which of the birth-death kernels to run, so that only that one is compiled."""

from tdabc_cli.engine.sampler import Sampler
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.process.bits import runs_and_counts
from tdabc_cli.models.invasion.process.roads import road_records

_MOST_ON_A_SHORT_TRANSECT = 8  # quadrats
_FEWEST_PARTLY_OCCUPIED = 10  # roads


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
    return bool(partly >= _FEWEST_PARTLY_OCCUPIED and 2 * partly > (count > 0).sum())
