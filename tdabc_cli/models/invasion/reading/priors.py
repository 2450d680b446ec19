"""The `priors` section of an invasion model's config."""

from collections.abc import Mapping

from tdabc_cli.config import Prior
from tdabc_cli.models.invasion.parameters import SUPPORTS, InvasionPriors
from tdabc_cli.models.invasion.survey import Survey
from tdabc_cli.models.priors import mass_within, read_prior
from tdabc_cli.models.sections import fields_by_group
from tdabc_cli.reading.numerals import Range
from tdabc_cli.reading.yaml.fields import Field

PRIORS_KEYS = (*SUPPORTS, "lambda_by_group")

_MAX_EXPONENT = 500  # exp overflows at 709, and its result is multiplied further
_TYPICAL_MASS = 0.99
_LIKELY_TREND = 0.5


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
    return InvasionPriors(rate_by_group=by_group, **priors)


def check_trend(field: Field, prior: Prior, survey: Survey) -> None:
    """Refuse a trend under which exp(trend × age) could overflow, and remark on a steep fixed one."""
    oldest = max(float(survey.ages.max()), 1.0)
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
