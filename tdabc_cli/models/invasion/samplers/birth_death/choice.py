"""Choose from the data which of the birth-death kernels to run, so that only that one is compiled."""

from tdabc_cli.engine.sampler import Sampler
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.process.bits import runs_and_counts
from tdabc_cli.models.invasion.process.roads import road_records

_MOST_ON_A_SHORT_TRANSECT = 8  # quadrats


def birth_death_sampler(model: InvasionModel, moves: str, burn_in: int) -> Sampler:
    """Set up `method: birth_death`. The choice of kernel changes its speed, and not its posterior."""
    if moves == "tuned" and is_patchy(model):
        from tdabc_cli.models.invasion.samplers.birth_death.stretches.sampler import Stretches

        return Stretches(model, burn_in)
    from tdabc_cli.models.invasion.samplers.birth_death.sampler import BirthDeath

    return BirthDeath(model, moves, burn_in)


def is_patchy(model: InvasionModel) -> bool:
    """Say whether some long transect has several runs, as it will where spread is slow."""
    roads = road_records(model)
    runs, _ = runs_and_counts(roads["observed"])
    return bool(((roads["quadrats"] > _MOST_ON_A_SHORT_TRANSECT) & (runs > 1)).any())
