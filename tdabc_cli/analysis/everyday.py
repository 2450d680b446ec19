"""The road model's results in the units that a land manager thinks in."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tdabc_cli.model.config import RoadModel
from tdabc_cli.model.identifiability import unbounded_groups
from tdabc_cli.model.parameters import RoadDraws

KM_DECADE = 1e4  # metre-years

Evidence = Literal["estimated", "pooled", "fixed", "at least", "at most", "none"]


@dataclass(frozen=True)
class Estimate:
    """A median, and the central 95% interval."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: np.ndarray) -> "Estimate":
        return cls(*np.quantile(draws, [0.5, 0.025, 0.975]).tolist())


@dataclass(frozen=True)
class GroupResult:
    name: str
    roads: int
    occupied: int
    arrivals: Estimate  # per km of road per decade
    years_to_half: Estimate
    evidence: Evidence  # what the data can say of the rate


def years_to_half(rate: np.ndarray, nu: np.ndarray) -> np.ndarray:
    """The age at which half a road's length is invaded: a place is clear with probability exp(-λνT²)."""
    return np.sqrt(math.log(2) / np.maximum(rate * nu, np.finfo(float).tiny))


def group_results(model: RoadModel, draws: RoadDraws) -> list[GroupResult]:
    survey = model.survey
    roads = np.bincount(survey.group_index)
    occupied = np.bincount(survey.group_index, (survey.presence == 1).any(axis=1))
    evidence = _evidence(model, occupied)
    return [
        GroupResult(
            name,
            int(roads[index]),
            int(occupied[index]),
            Estimate.of(KM_DECADE * rates),
            Estimate.of(years_to_half(rates, draws.nu)),
            evidence[index],
        )
        for index, (name, rates) in enumerate(zip(survey.groups, draws.rates.T, strict=True))
    ]


def _evidence(model: RoadModel, occupied: np.ndarray) -> list[Evidence]:
    unbounded = set(unbounded_groups(model))

    def alone(name: str, any_occupied: bool) -> Evidence:
        if model.priors.rate_of(name).is_fixed:
            return "fixed"
        if name in unbounded:
            return "at least" if any_occupied else "none"
        return "estimated" if any_occupied else "at most"

    groups = model.survey.groups
    found = [alone(name, count > 0) for name, count in zip(groups, occupied, strict=True)]
    pool = [index for index, name in enumerate(groups) if model.priors.rate_of(name).dist == "pooled"]
    # A group whose own roads give only a limit borrows from the pool, if the pool is measured.
    if any(found[index] == "estimated" for index in pool):
        for index in pool:
            found[index] = "estimated" if found[index] == "estimated" else "pooled"
    return found
