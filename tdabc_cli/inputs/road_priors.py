"""The `priors` section of the road model."""

from collections.abc import Mapping, Sequence

from tdabc_cli.inputs.faults import listed, nearest, quoted
from tdabc_cli.inputs.fields import Field
from tdabc_cli.inputs.names import name_key
from tdabc_cli.inputs.numerals import ANY, POSITIVE, Range
from tdabc_cli.inputs.overrides import KeyPath, node_at
from tdabc_cli.inputs.prior_mass import mass_within
from tdabc_cli.inputs.priors import read_prior
from tdabc_cli.inputs.yaml_tree import Node
from tdabc_cli.model.config import Prior, RoadPriors
from tdabc_cli.model.survey import Survey

SUPPORTS = {
    "nu": POSITIVE,
    "lambda": POSITIVE,
    "sigma2": POSITIVE,
    "detection": Range(0, 1, excludes_low=True),
    "trend": ANY,
}
PRIORS_KEYS = (*SUPPORTS, "lambda_by_group")

_MAX_EXPONENT = 500  # exp overflows at 709, and its result is multiplied further
_TYPICAL_MASS = 0.99
_LIKELY_TREND = 0.5


def read_road_priors(given: Mapping[str, Field], survey: Survey | None) -> RoadPriors:
    """The priors. Checks against the survey are left out if it could not be read."""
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
    return RoadPriors(rate_by_group=by_group, **priors)


def default_prior_at(path: KeyPath, root: Node) -> object:
    """The prior that an override of a single argument starts from, where the config gives none."""
    defaults = RoadPriors()
    if node_at(root, ("model",)):  # a user's model has no defaults
        by_group = len(path) == 3 and path[0] == "priors" and path[1].endswith("_by_group")
        return node_at(root, ("priors", path[1].removesuffix("_by_group"))) if by_group else None
    if path[:-1] == ("priors", "lambda_by_group"):
        return node_at(root, ("priors", "lambda")) or defaults.rate.to_plain()
    priors: dict[KeyPath, Prior] = {("priors", "nu"): defaults.nu, ("priors", "lambda"): defaults.rate}
    return priors[path].to_plain() if path in priors else None


def check_trend(field: Field, prior: Prior, survey: Survey) -> None:
    oldest = max(float(survey.ages.max()), 1.0)
    limit = _MAX_EXPONENT / oldest
    if mass_within(prior, Range(-limit, limit)) < _TYPICAL_MASS:
        field.fault(
            f"is {prior}, so exp(trend × age) would overflow on a road of age {oldest:g}; "
            f"keep it well within ±{limit:.3g} (0.05 is 5% a year)"
        )
    elif prior.is_fixed and abs(prior.args[0]) > _LIKELY_TREND:
        field.faults.notice(field.place, f"{field.key} is {prior}, which is very steep; 0.05 is 5% a year")


def fields_by_group(field: Field, groups: Sequence[str]) -> dict[str, Field]:
    """A mapping whose keys are groups, under the names that the survey gives them."""
    by_key = {name_key(group): group for group in groups}
    found: dict[str, Field] = {}
    for name, entry in (field.entries() or {}).items():
        group = by_key.get(name_key(name))
        if group is None:
            near = nearest(name, groups) if field.may_suggest else None
            remedy = f"did you mean {quoted(near)}?" if near else f"the survey has {listed(groups)}"
            field.faults.add(entry.place, f"unknown group {quoted(name)} in {field.key}; {remedy}")
        elif group in found:
            field.faults.add(
                entry.place, f"the group {quoted(group)} is given twice in {field.key}; keep one"
            )
        elif not entry.node.is_null:
            found[group] = entry
    return found


def _rates_by_group(field: Field, survey: Survey | None) -> dict[str, Prior]:
    entries = fields_by_group(field, survey.groups) if survey else field.entries() or {}
    return {
        group: prior
        for group, entry in entries.items()
        if not entry.node.is_null and (prior := read_prior(entry, SUPPORTS["lambda"]))
    }
