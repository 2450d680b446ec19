"""The plots may say little of a group's rate. Each look is counted to the group of its nearest road."""

from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.models.invasion.parameters import InvasionDraws

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.plots.model import MapModel


def looks_by_group(model: "MapModel", draws: InvasionDraws) -> tuple[np.ndarray, np.ndarray]:
    """Count each group's presences, and its absences within the reach of the median spread."""
    network, plots, (road, distance) = model.network, model.plots, model.nearest
    within = distance - plots.radius < np.median(draws.nu) * (plots.years - network.built[road])
    group, size = network.group_index[road], len(network.groups)
    return (
        np.bincount(group[plots.presence == 1], minlength=size),
        np.bincount(group[(plots.presence == 0) & within], minlength=size),
    )


def unbounded_groups(model: "MapModel", draws: InvasionDraws) -> list[str]:
    """List the groups whose rate is estimated, and has no absence to hold it down."""
    return [
        group
        for group, absences in zip(model.network.groups, looks_by_group(model, draws)[1], strict=True)
        if not absences and not model.priors.rate_of(group).is_fixed
    ]


def prior_notes(model: "MapModel", draws: InvasionDraws) -> list[str]:
    """Note each estimated rate that the plots bound on one side at most, and that no pool holds."""
    counts = dict(zip(model.network.groups, zip(*looks_by_group(model, draws), strict=True), strict=True))
    pooled = [group for group in counts if model.priors.rate_of(group).dist == "pooled"]
    borrowing = pooled if any(all(counts[group]) for group in pooled) else []
    notes = []
    for group, (presences, absences) in counts.items():
        if (presences and absences) or group in borrowing or model.priors.rate_of(group).is_fixed:
            continue
        if presences:
            finding = "Every plot within reach beside", "has the species, so the data give only a lower bound"
        elif absences:
            finding = "No plot beside", "has the species, so the data give only an upper bound"
        else:
            finding = "No plot within reach is nearest to", "and so the data say little"
        notes.append(
            f"{finding[0]} the roads of group '{group}' {finding[1]} on its rate. The prior sets the rest: "
            "choose it with care (priors.lambda, priors.lambda_by_group), or add plots."
        )
    return notes
