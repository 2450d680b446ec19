"""A survey holds what was seen in the field, and each road's pattern has one of a few shapes."""

from dataclasses import dataclass

import numpy as np

from tdabc_cli.models.interface import Sites

MAX_QUADRATS = 64  # a road's pattern is one machine word
UNSAMPLED = -1
MARKS = b".01"  # how unsampled, absent and present are written

ROAD_SHAPES = ("gappy", "partial", "full", "empty", "unsampled")  # from the most telling to the least


@dataclass(frozen=True)
class Transect:
    """A transect places quadrats along a road, in metres. They ascend and do not overlap."""

    positions: tuple[float, ...]  # near edges
    width: float


@dataclass(frozen=True, eq=False)
class Survey(Sites):
    """A survey records presence and absence beside roads. Each array has a row a road, in the order given."""

    ages: np.ndarray  # float64, years
    presence: np.ndarray  # int8 (road, quadrat): 1, 0 or UNSAMPLED
    transect: Transect
    year: float | None = None

    @property
    def patterns(self) -> list[str]:
        """Write each road's row as text, in MARKS."""
        return [row.tobytes().decode() for row in np.frombuffer(MARKS, np.uint8)[self.presence + 1]]

    @property
    def sampled(self) -> np.ndarray:
        """Mark the quadrats that were sampled, as (road, quadrat)."""
        return self.presence != UNSAMPLED


def shapes_of(survey: Survey) -> np.ndarray:
    """Return each road's index into ROAD_SHAPES. An unsampled quadrat is no gap."""
    return np.array([ROAD_SHAPES.index(_shape(pattern.replace(".", ""))) for pattern in survey.patterns])


def telling_roads(survey: Survey) -> list[int]:
    """List the occupied roads, gappy first and full last. Within a shape, repeated patterns come last."""
    shapes = shapes_of(survey)
    repeated = np.ones(len(shapes), bool)
    repeated[np.unique(survey.patterns, return_index=True)[1]] = False
    order = np.lexsort((repeated, shapes))
    return order[shapes[order] < ROAD_SHAPES.index("empty")].tolist()


def _shape(seen: str) -> str:
    if "1" not in seen:
        return "empty" if seen else "unsampled"
    if "0" not in seen:
        return "full"
    return "gappy" if "0" in seen.strip("0") else "partial"
