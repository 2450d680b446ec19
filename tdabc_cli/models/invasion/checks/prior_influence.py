"""These notes say where a prior, and not the data, sets a result."""

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.invasion.checks.identifiability import prior_warnings, unbounded_groups
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import RATES, InvasionDraws, rate_name
from tdabc_cli.models.invasion.process.target import prior_draws, target_of

_PRIOR_DRAWS = 1_000
_UNMOVED = 0.15  # the Kolmogorov distance from prior to posterior, below which the data said little
_SATURATED = 100  # introductions expected at a place on the youngest road
_FLAT = 100  # a prior's median over the posterior's, above which the prior is flat where it matters


def prior_notes(model: InvasionModel, draws: InvasionDraws, rng: np.random.Generator) -> list[str]:
    """Note the rates that the data do not bound, flat priors that bias nu, and priors left unmoved."""
    from_prior = prior_draws(rng, target_of(model), _PRIOR_DRAWS)
    explained = set(map(rate_name, unbounded_groups(model)))
    unmoved = [
        name
        for column, (name, scalar) in enumerate(model.parameters.items())
        if scalar.prior.dist not in ("fixed", "reciprocal")
        and name not in explained
        and _kolmogorov_distance(from_prior[:, column], draws.theta[:, column]) < _UNMOVED
    ]
    notes = prior_warnings(model) + _empty_groups(model) + _plateaus(model, draws)
    notes += _flat_prior_drag(model, draws, from_prior)
    if unmoved:
        notes.append(f"The data say little about {', '.join(unmoved)}: the prior sets that result.")
    return notes


def _kolmogorov_distance(one: np.ndarray, other: np.ndarray) -> float:
    levels = (np.arange(len(one)) + 0.5) / len(one)
    return float(np.abs(np.searchsorted(np.sort(other), np.sort(one)) / len(other) - levels).max())


def _empty_groups(model: InvasionModel) -> list[str]:
    survey, unbounded = model.survey, unbounded_groups(model)
    occupied = set(survey.group_index[(survey.presence == 1).any(axis=1)].tolist())
    return [
        f"No road of group '{group}' is occupied, so the data give only an upper bound on its rate. "
        "Below that, the prior sets it."
        for index, group in enumerate(survey.groups)
        if index not in occupied and group not in unbounded and not model.priors.rate_of(group).is_fixed
    ]


def _plateaus(model: InvasionModel, draws: InvasionDraws) -> list[str]:
    """Note groups that are often saturated: with misses or a soft kernel, the likelihood stays above 0."""
    survey, unbounded = model.survey, unbounded_groups(model)
    youngest = np.full(len(survey.groups), np.inf)
    np.minimum.at(youngest, survey.group_index[survey.ages > 0], survey.ages[survey.ages > 0])
    saturated = (draws.rates * draws.nu[:, None] * youngest**2 > _SATURATED).mean(axis=0)
    return [
        f"In {share:.0%} of the draws every road of group '{group}' is in truth full, and its absences are "
        "misses. There the prior sets its rate. Pooled rates, or a tighter prior, rule that out."
        for group, share in zip(survey.groups, saturated, strict=True)
        if share > 0.025 and group not in unbounded and model.priors.trend == Prior.fixed(0)
    ]


def _flat_prior_drag(model: InvasionModel, draws: InvasionDraws, from_prior: np.ndarray) -> list[str]:
    """Note a bias in nu: the data pin lambda × nu, so each flat prior weighs nu by about 1 / nu."""
    independent = np.array([model.priors.rate_of(group).dist != "pooled" for group in model.survey.groups])
    flat = independent & (np.median(from_prior[:, RATES:], axis=0) > _FLAT * np.median(draws.rates, axis=0))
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
