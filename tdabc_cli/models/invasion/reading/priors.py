"""The `priors` section of an invasion model's config."""

from collections.abc import Mapping

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.invasion.parameters import SUPPORTS, ZERO, InvasionPriors
from tdabc_cli.models.invasion.survey import Survey
from tdabc_cli.models.priors import mass_within, read_prior
from tdabc_cli.models.sections import fields_by_group
from tdabc_cli.reading.numerals import Range
from tdabc_cli.reading.yaml.fields import Field

PRIORS_KEYS = (*SUPPORTS, "lambda_by_group", "effects", "detection_effects")

_MAX_EXPONENT = 500  # exp overflows at 709, and its result is multiplied further
_TYPICAL_MASS = 0.99
_LIKELY_TREND = 0.5
_MAX_LEVELS = 30
_MAX_ROAD_SD = 30  # beyond it, exp(-road_sd² / 2) nears the least number that can be held


def read_invasion_priors(given: Mapping[str, Field], survey: Survey | None) -> InvasionPriors:
    """Read the priors. Checks against the survey are left out if it could not be read."""
    priors = {
        name: prior
        for name, support in SUPPORTS.items()
        if name in given and (prior := read_prior(given[name], support, may_pool=name == "lambda"))
    }
    if survey and "trend" in priors:
        check_trend(given["trend"], priors["trend"], survey)
    if "lambda" in priors:
        priors["rate"] = priors.pop("lambda")
    by_group = _rates_by_group(given["lambda_by_group"], survey) if "lambda_by_group" in given else {}
    effects, detection_effects = (
        _effects(given.get(key), survey) for key in ("effects", "detection_effects")
    )
    read = InvasionPriors(
        rate_by_group=by_group, effects=effects, detection_effects=detection_effects, **priors
    )
    _check_road_effects(given, read, set(given) & set(SUPPORTS) <= {*priors, "lambda"})
    return read


def check_trend(field: Field, prior: Prior, survey: Survey) -> None:
    """Refuse a trend under which exp(trend × age) could overflow, and remark on a steep fixed one."""
    oldest = max(float(survey.ages.max()), float(np.abs(survey.ages + survey.rows.lag).max()), 1.0)
    limit = _MAX_EXPONENT / oldest
    if mass_within(prior, Range(-limit, limit)) < _TYPICAL_MASS:
        field.fault(
            f"is {prior}, so exp(trend × age) would overflow on a road of age {oldest:g}; "
            f"keep it well within ±{limit:.3g} (0.05 is 5% a year)"
        )
    elif prior.is_fixed and abs(prior.args[0]) > _LIKELY_TREND:
        field.faults.notice(field.place, f"{field.key} is {prior}, which is very steep; 0.05 is 5% a year")


def _rates_by_group(field: Field, survey: Survey | None) -> dict[str, Prior]:
    entries = fields_by_group(field, survey.groups) if survey else field.entries() or {}
    return {
        group: prior
        for group, entry in entries.items()
        if not entry.node.is_null and (prior := read_prior(entry, SUPPORTS["lambda"]))
    }


def _effects(field: Field | None, survey: Survey | None) -> dict[str, Prior]:
    if field is None:
        return {}
    if not field.is_mapping or "dist" in (entries := field.entries() or {}):
        field.refuse("give a prior for each covariate, as in {traffic: {dist: normal, mean: 0, sd: 1}}")
        return {}
    entries = {name: entry for name, entry in entries.items() if not entry.node.is_null}
    priors = {name: prior for name, entry in entries.items() if (prior := read_prior(entry))}
    for name, values in survey.covariates.items() if survey and not field.faults.count else ():
        if priors.get(name) == ZERO and (values == values[0]).all():
            del priors[name]  # it cannot be standardised, and would do nothing
        elif name in priors:
            check_covariate(entries[name], values)
    return priors


def check_covariate(field: Field, values: np.ndarray) -> None:
    """Refuse the effect of a covariate that does not vary, or that is text of too many kinds."""
    distinct = np.unique(values).tolist()
    if len(distinct) == 1:
        field.fault(f"cannot be estimated, as every road has the value {distinct[0]!r}; remove it")
    elif values.dtype.kind != "f" and len(distinct) > _MAX_LEVELS:
        field.fault(
            f"is of a text with {len(distinct):,} levels, past the limit of {_MAX_LEVELS}; merge some, or "
            "make it the survey's `group`"
        )


def _check_road_effects(given: Mapping[str, Field], priors: InvasionPriors, all_were_read: bool) -> None:
    """Refuse the options that would do nothing without another, and a road_sd too large to compute with."""
    if mass_within(priors.road_sd, Range(_MAX_ROAD_SD)) > 1 - _TYPICAL_MASS:
        given["road_sd"].fault(
            f"is {priors.road_sd}, but it is an sd of log λ, so 3 is already a twentyfold difference "
            "between roads; use a prior such as {dist: exponential, rate: 1}"
        )
    if not all_were_read:
        return
    has_slope = priors.detection_slope != ZERO
    if has_slope and priors.road_sd == ZERO:
        given["detection_slope"].fault(
            "needs a road effect; add priors.road_sd, as in {dist: exponential, rate: 1}"
        )
    for key, is_used in (("detection_slope", has_slope), ("detection_effects", priors.detection_effects)):
        if is_used and priors.detection == Prior.fixed(1):
            given[key].fault(
                "can do nothing while detection is 1; add priors.detection, as in {dist: beta, a: 1, b: 1}"
            )
