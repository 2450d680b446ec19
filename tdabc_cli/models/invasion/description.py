"""The invasion model is put in words, so that a user can see what was read."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.description import group_list, prior_lines
from tdabc_cli.models.invasion.effects import Term
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.survey import Survey, Transect
from tdabc_cli.wording import counted

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.model import InvasionModel


def facts_of(model: "InvasionModel") -> dict[str, str]:
    """Describe the data, the priors and the ABC settings, each under a short label."""
    survey, abc = model.survey, model.abc
    ages = _span(survey.ages)
    rows = survey.rows
    occupied = len(np.unique(rows.road[(survey.presence == 1).any(axis=1)]))
    unsampled = int((~survey.sampled & ~np.isnan(rows.positions)).sum())
    return {
        "Survey": f"{counted(len(survey.names), 'road')} aged {ages} years, "
        f"{occupied:,} occupied; {counted(unsampled, 'unsampled quadrat')}",
        "Groups": group_list(survey.groups),
        **({"Visits": _visits(survey)} if len(rows.road) > len(survey.names) else {}),
        "Transect": _layouts(survey) if survey.visits else _layout(survey.transect),
        **(
            {"Effects": terms_in_words(terms)}
            if (terms := (*model.rate_terms, *model.detection_terms))
            else {}
        ),
        "Spread": spread_in_words(model.spread),
        "Priors": prior_lines(shown_priors(model.priors, model.spread.size > 0)),
        "ABC": f"summary {abc.summary}, {abc.kernel} kernel, tolerance {abc.tolerance:g}",
    }


def _span(values: np.ndarray) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _visits(survey: Survey) -> str:
    when = "" if survey.years is None else f", in {_span(survey.years)}"
    return (
        f"{_span(np.bincount(survey.rows.road))} a road{when}; {counted(int(survey.sampled.sum()), 'look')}"
    )


def _layouts(survey: Survey) -> str:
    rows = survey.rows
    away = f" and {_span(rows.offsets)} m from it" if (rows.offsets > 0).any() else ""
    return (
        f"{_span((~np.isnan(rows.positions)).sum(axis=1))} quadrats a visit, "
        f"{survey.transect.width:g} m wide, {_span(rows.positions)} m along the road{away}"
    )


def spread_in_words(rates: np.ndarray) -> str:
    """Count the measured spread rates, and give their mean."""
    return f"{counted(rates.size, 'rate')}, mean {rates.mean():.3g} m/yr" if rates.size else "none"


def terms_in_words(terms: Sequence[Term]) -> str:
    """Say how each covariate was standardised, or with which level it is compared."""
    return "; ".join(
        f"{term.label} (mean {term.mean:.4g}, sd {term.sd:.4g})"
        if term.level is None
        else f"{term.label} (against {term.reference})"
        for term in dict.fromkeys(terms)
    )


def _layout(transect: Transect) -> str:
    steps = np.diff(transect.positions)
    even = len(steps) > 0 and np.allclose(steps, steps[0])
    places = f"every {steps[0]:g} m" if even else f"at {', '.join(f'{x:g}' for x in transect.positions)} m"
    return f"{counted(len(transect.positions), 'quadrat')}, {transect.width:g} m wide, {places}"


def shown_priors(priors: InvasionPriors, has_spread_rates: bool) -> dict[str, Prior]:
    """Pick the priors that are in use, by the names under which they are shown."""
    usual = InvasionPriors()
    shown = {"nu": priors.nu, "lambda": priors.rate}
    shown |= {f"lambda[{group}]": prior for group, prior in priors.rate_by_group.items()}
    shown |= {"sigma2": priors.sigma2} if has_spread_rates else {}
    for name in ("detection", "trend", "road_sd", "detection_slope"):
        if getattr(priors, name) != getattr(usual, name):
            shown[name] = getattr(priors, name)
    shown |= {f"effect[{name}]": prior for name, prior in priors.effects.items()}
    return shown | {f"detection_effect[{name}]": prior for name, prior in priors.detection_effects.items()}
