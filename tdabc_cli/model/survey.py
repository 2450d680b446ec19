"""What was seen in the field."""

from dataclasses import dataclass

import numpy as np

MAX_QUADRATS = 64  # a road's pattern is one machine word
UNSAMPLED = -1
MARKS = b".01"  # how unsampled, absent and present are written


@dataclass(frozen=True)
class Transect:
    """Quadrats along a road, in metres. They ascend and do not overlap."""

    positions: tuple[float, ...]  # near edges
    width: float


@dataclass(frozen=True, eq=False)
class Survey:
    """Presence and absence beside roads. Every array has one row a road, in the order given."""

    groups: tuple[str, ...]  # in order of first appearance
    roads: tuple[str, ...]  # unique within a group
    group_index: np.ndarray  # int64, into `groups`
    ages: np.ndarray  # float64, years
    presence: np.ndarray  # int8 (road, quadrat): 1, 0 or UNSAMPLED
    transect: Transect
    year: float | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        """Each road as GROUP/ROAD."""
        return tuple(f"{self.groups[g]}/{road}" for g, road in zip(self.group_index, self.roads, strict=True))

    @property
    def patterns(self) -> list[str]:
        """Each road's row as text, in MARKS."""
        return [row.tobytes().decode() for row in np.frombuffer(MARKS, np.uint8)[self.presence + 1]]

    @property
    def sampled(self) -> np.ndarray:
        return self.presence != UNSAMPLED
