"""These notes say where a prior on λ sets a result by being flat, which power scaling cannot see."""

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.invasion.checks.identifiability import (
    borrowing_groups,
    occupied_groups,
    prior_warnings,
    unbounded_groups,
)
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.priors import mass_within
from tdabc_cli.reading.numerals import POSITIVE, Range

_SATURATED = 100  # introductions expected at a place on the youngest road
_FLAT = 100  # a prior's median over the posterior's, above which the prior is flat where it matters


def flat_prior_notes(model: InvasionModel, draws: InvasionDraws) -> list[str]:
    """Note the rates that the data do not bound, and flat priors that bias nu."""
    return (
        prior_warnings(model)
        + _empty_groups(model)
        + _plateaus(model, draws)
        + _flat_prior_drag(model, draws)
    )


def _empty_groups(model: InvasionModel) -> list[str]:
    explained = {*occupied_groups(model), *unbounded_groups(model), *borrowing_groups(model)}
    return [
        f"No road of group '{group}' is occupied, so the data give only an upper bound on its rate. "
        "Below that, the prior sets it."
        for group in model.survey.groups
        if group not in explained and not model.priors.rate_of(group).is_fixed
    ]


def _plateaus(model: InvasionModel, draws: InvasionDraws) -> list[str]:
    """Note groups that are often saturated: with misses or a soft kernel, the likelihood stays above 0."""
    survey, unbounded = model.survey, unbounded_groups(model)
    if model.priors.detection == Prior.fixed(1) and not model.abc.tolerance:
        return []
    youngest = np.full(len(survey.groups), np.inf)
    np.minimum.at(
        youngest, survey.group_index[survey.rows.road[survey.ages > 0]], survey.ages[survey.ages > 0]
    )
    saturated = (draws.rates * draws.nu[:, None] * youngest**2 > _SATURATED).mean(axis=0)
    return [
        f"In {share:.0%} of the draws every road of group '{group}' is in truth full, and its absences are "
        "misses. There the prior sets its rate. Pooled rates, or a tighter prior, rule that out."
        for group, share in zip(survey.groups, saturated, strict=True)
        if share > 0.025 and group not in unbounded and model.priors.trend == Prior.fixed(0)
    ]


def _flat_prior_drag(model: InvasionModel, draws: InvasionDraws) -> list[str]:
    """Note a bias in nu: the data pin lambda × nu, so each flat prior weighs nu by about 1 / nu."""
    priors, medians = map(model.priors.rate_of, model.survey.groups), np.median(draws.rates, axis=0).tolist()
    flat = np.array([_is_flat(prior, median) for prior, median in zip(priors, medians, strict=True)])
    if model.priors.nu.is_fixed or flat.sum() < 2:
        return []
    # To first order, what weighting the draws by the product of 1 / lambda would add to nu's mean.
    shift = -float(np.cov(draws.nu, np.log(draws.rates[:, flat]).sum(axis=1))[0, 1])
    if not shift > 0.25 * draws.nu.std():
        return []
    return [
        f"The prior on lambda is flat where {flat.sum()} groups' rates lie, which pulls nu down by roughly "
        f"{shift:.2g} m/yr. priors.lambda: {{dist: pooled}} avoids that."
    ]


def _is_flat(prior: Prior, median: float) -> bool:
    """Say whether a prior's median is far above the posterior's."""
    if prior.dist in ("fixed", "pooled"):
        return False
    if prior.dist == "beta":
        return prior.args[0] / sum(prior.args) > _FLAT * median
    return mass_within(prior, Range(0, _FLAT * median)) < mass_within(prior, POSITIVE) / 2
