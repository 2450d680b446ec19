"""Pick the sampler for a method and a design, or say why the method cannot serve it."""

from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import Prior, SamplerSettings
from tdabc_cli.errors import InputError
from tdabc_cli.models.invasion.samplers.looks.choice import require_exact_matches, transect_sampler
from tdabc_cli.models.invasion.survey import Survey
from tdabc_cli.wording import counted

if TYPE_CHECKING:
    from tdabc_cli.engine.sampler import Sampler
    from tdabc_cli.models.invasion.model import InvasionModel


def sampler_for(model: "InvasionModel", settings: SamplerSettings) -> "Sampler":
    """Set up the method that `settings` names. Only that method's code is imported, and so compiled."""
    return _for_one_visit(model, settings) if model.is_plain else _for_any_looks(model, settings)


def _for_one_visit(model: "InvasionModel", settings: SamplerSettings) -> "Sampler":
    if settings.method == "rejection":
        from tdabc_cli.models.invasion.samplers.rejection import Rejection

        return Rejection(model)
    if settings.method == "birth_death":
        from tdabc_cli.models.invasion.samplers.birth_death.choice import birth_death_sampler

        return birth_death_sampler(model, settings.moves, settings.discarded)
    if {"detection", "trend", "lambda_mean"} & set(model.sampled_names):
        from tdabc_cli.models.invasion.samplers.exact.options import ExactWithOptions

        return ExactWithOptions(model, settings.discarded)
    from tdabc_cli.models.invasion.samplers.exact.sampler import Exact

    return Exact(model, settings.discarded)


def check_settings(model: "InvasionModel", settings: SamplerSettings) -> None:
    """Refuse a summary, kernel, method or prior that cannot serve the survey. Any can serve the paper's."""
    if model.is_plain:
        return
    require_exact_matches(model.abc, settings, "a survey with revisits, layouts of its own or road effects")
    if model.priors.detection == Prior.fixed(1):
        _refuse_losses(model.survey)
    if settings.method == "exact" and not model.is_on_the_road:
        raise InputError(
            "sampler.method: exact cannot serve quadrats that are offset from the road. Use birth_death."
        )


def _for_any_looks(model: "InvasionModel", settings: SamplerSettings) -> "Sampler":
    check_settings(model, settings)
    if settings.method == "birth_death":
        return transect_sampler(model, settings)
    if settings.method == "rejection":
        from tdabc_cli.models.invasion.samplers.rejection_looks import RejectionOfLooks

        return RejectionOfLooks(model)
    from tdabc_cli.models.invasion.samplers.exact.visits import ExactVisits

    return ExactVisits(model, settings.discarded)


def _refuse_losses(survey: Survey) -> None:
    """Refuse a quadrat that is absent once it has been present, which only a miss could explain."""
    rows, (row, quadrat) = survey.rows, np.nonzero(survey.sampled)
    spots = np.column_stack([rows.road[row], rows.positions[row, quadrat], rows.offsets[row, quadrat]])
    place, ages = np.unique(spots, axis=0, return_inverse=True)[1].ravel(), survey.ages[row]
    found, first_found = survey.presence[row, quadrat] == 1, np.full(len(row), np.inf)
    np.minimum.at(first_found, place[found], ages[found])
    if len(lost := np.flatnonzero(~found & (ages >= first_found[place]))):
        k = lost[0]
        raise InputError(
            f"Quadrat {quadrat[k] + 1} of road {survey.labels[rows.road[row[k]]]} is present at age "
            f"{first_found[place[k]]:g} and absent at age {ages[k]:g} ({counted(len(lost), 'such look')}). "
            "The model's patches never die back, so that can only be a miss. Allow for misses, as with "
            "priors.detection: {dist: beta, a: 1, b: 1}."
        )
