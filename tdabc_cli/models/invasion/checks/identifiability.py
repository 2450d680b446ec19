"""Some surveys cannot bound a group's rate, whatever the sampler."""

from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.process.roads import road_records, squared_distance_to_full


def unbounded_groups(model: InvasionModel) -> list[str]:
    """List the groups whose rate is estimated, and whose likelihood never falls as it rises."""
    survey = model.survey
    if model.abc.summary == "pattern" or survey.visits:
        to_full = (survey.presence == 0).sum(axis=1)
    else:
        to_full = squared_distance_to_full(road_records(model))
    bounding = (survey.ages > 0) & survey.sampled.any(axis=1) & (model.abc.log_weight(to_full) < 0)
    bounded = set(survey.group_index[survey.rows.road[bounding]].tolist())
    return [
        group
        for index, group in enumerate(survey.groups)
        if index not in bounded and not model.priors.rate_of(group).is_fixed
    ]


def occupied_groups(model: InvasionModel) -> set[str]:
    """Name the groups in which the species was found."""
    survey = model.survey
    roads = survey.rows.road[(survey.presence == 1).any(axis=1)]
    return {survey.groups[index] for index in set(survey.group_index[roads].tolist())}


def borrowing_groups(model: InvasionModel) -> set[str]:
    """Name the pooled groups, if the data bound the rate of one of them on both sides."""
    pooled = {group for group in model.survey.groups if model.priors.rate_of(group).dist == "pooled"}
    return pooled if pooled & occupied_groups(model) - set(unbounded_groups(model)) else set()


def prior_warnings(model: InvasionModel) -> list[str]:
    """Give a warning for each of `unbounded_groups` that has no pool to borrow from."""
    borrowing = borrowing_groups(model)
    return [
        f"Every road of group '{group}' is fully occupied (to within the tolerance), so the data give only "
        "a lower bound on its rate: the prior sets that rate. Choose that prior with care "
        "(priors.lambda, priors.lambda_by_group), or survey younger roads."
        for group in unbounded_groups(model)
        if group not in borrowing
    ]
