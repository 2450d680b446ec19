"""Say which settings this sampler serves, and set it up for a survey of transects."""

from typing import TYPE_CHECKING

from tdabc_cli.config import AbcSettings, SamplerSettings
from tdabc_cli.errors import InputError

if TYPE_CHECKING:
    from tdabc_cli.engine.sampler import Sampler
    from tdabc_cli.models.invasion.model import InvasionModel


def require_exact_matches(abc: AbcSettings, settings: SamplerSettings, subject: str) -> None:
    """Refuse any summary, kernel or moves but those that match every look. `subject` names the design."""
    faults = []
    if abc.summary != "pattern":
        faults.append(f"abc.summary: {abc.summary} cannot serve {subject}. Set it to pattern.")
    if abc.kernel != "uniform" or abc.tolerance >= 1:
        faults.append(
            f"{settings.method} matches every look of {subject}, so it has no {abc.kernel} kernel of "
            f"tolerance {abc.tolerance:g}. Use a uniform one of tolerance 0. For misses, set "
            "priors.detection."
        )
    if settings.moves == "paper" and settings.method == "birth_death":
        faults.append(f"sampler.moves: paper cannot serve {subject}. Set it to tuned.")
    if faults:
        raise InputError(*faults)


def transect_sampler(model: "InvasionModel", settings: SamplerSettings) -> "Sampler":
    """Set up birth and death for a survey that is not of the paper's design."""
    from tdabc_cli.models.invasion.samplers.looks.roads import roads_of
    from tdabc_cli.models.invasion.samplers.looks.sampler import Looks
    from tdabc_cli.models.invasion.samplers.looks.transects import Transects

    roads = roads_of(model.parameters, model.effects, model.spread)
    return Looks(tuple(model.parameters), Transects(model.survey), roads, settings.discarded)
