"""The road model's results in the units that a land manager thinks in."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tdabc_cli.model.config import RoadModel
from tdabc_cli.model.identifiability import unbounded_groups
from tdabc_cli.model.parameters import RoadDraws

KM_DECADE = 1e4  # metre-years

Evidence = Literal["estimated", "fixed", "at least", "at most", "none"]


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
    survey, unbounded = model.survey, set(unbounded_groups(model))
    roads = np.bincount(survey.group_index)
    occupied = np.bincount(survey.group_index, (survey.presence == 1).any(axis=1))

    def evidence(index: int, name: str) -> Evidence:
        if model.priors.rate_of(name).is_fixed:
            return "fixed"
        if name in unbounded:
            return "at least" if occupied[index] else "none"
        return "estimated" if occupied[index] else "at most"

    return [
        GroupResult(
            name,
            int(roads[index]),
            int(occupied[index]),
            Estimate.of(KM_DECADE * rates),
            Estimate.of(years_to_half(rates, draws.nu)),
            evidence(index, name),
        )
        for index, (name, rates) in enumerate(zip(survey.groups, draws.rates.T, strict=True))
    ]
