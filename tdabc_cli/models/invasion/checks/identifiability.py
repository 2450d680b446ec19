"""Some surveys cannot bound a group's rate, whatever the sampler."""

from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.process.roads import road_records, squared_distance_to_full


def unbounded_groups(model: InvasionModel) -> list[str]:
    """List the groups whose rate is estimated, and whose likelihood never falls as it rises."""
    survey, roads = model.survey, road_records(model)
    bounding = (roads["age"] > 0) & (model.abc.log_weight(squared_distance_to_full(roads)) < 0)
    bounded = set(survey.group_index[bounding].tolist())
    return [
        group
        for index, group in enumerate(survey.groups)
        if index not in bounded and not model.priors.rate_of(group).is_fixed
    ]


def prior_warnings(model: InvasionModel) -> list[str]:
    """Give a warning for each of `unbounded_groups`."""
    return [
        f"Every road of group '{group}' is fully occupied (to within the tolerance), so the data give only "
        "a lower bound on its rate: the prior sets that rate. Choose that prior with care "
        "(priors.lambda, priors.lambda_by_group), or survey younger roads."
        for group in unbounded_groups(model)
    ]
