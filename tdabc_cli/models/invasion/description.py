"""The invasion model is put in words, so that a user can see what was read."""

from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.description import group_list, prior_lines
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.survey import Transect
from tdabc_cli.wording import counted

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.model import InvasionModel


def facts_of(model: "InvasionModel") -> dict[str, str]:
    """Describe the data, the priors and the ABC settings, each under a short label."""
    survey, abc = model.survey, model.abc
    ages = f"{survey.ages.min():g} to {survey.ages.max():g}"
    occupied = int((survey.presence == 1).any(axis=1).sum())
    spread = (
        f"{counted(model.spread.size, 'rate')}, mean {model.spread.mean():.3g} m/yr"
        if model.spread.size
        else "none"
    )
    return {
        "Survey": f"{counted(len(survey.names), 'road')} aged {ages} years, "
        f"{occupied:,} occupied; {counted(int((~survey.sampled).sum()), 'unsampled quadrat')}",
        "Groups": group_list(survey.groups),
        "Transect": _layout(survey.transect),
        "Spread": spread,
        "Priors": prior_lines(_priors(model)),
        "ABC": f"summary {abc.summary}, {abc.kernel} kernel, tolerance {abc.tolerance:g}",
    }


def _layout(transect: Transect) -> str:
    steps = np.diff(transect.positions)
    even = len(steps) > 0 and np.allclose(steps, steps[0])
    places = f"every {steps[0]:g} m" if even else f"at {', '.join(f'{x:g}' for x in transect.positions)} m"
    return f"{counted(len(transect.positions), 'quadrat')}, {transect.width:g} m wide, {places}"


def _priors(model: "InvasionModel") -> dict[str, Prior]:
    priors, usual = model.priors, InvasionPriors()
    shown = {"nu": priors.nu, "lambda": priors.rate}
    shown |= {f"lambda[{group}]": prior for group, prior in priors.rate_by_group.items()}
    shown |= {"sigma2": priors.sigma2} if model.spread.size else {}
    for name in ("detection", "trend"):
        if getattr(priors, name) != getattr(usual, name):
            shown[name] = getattr(priors, name)
    return shown
