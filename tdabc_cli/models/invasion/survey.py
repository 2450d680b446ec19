"""A survey holds what was seen in the field, and each road's pattern has one of a few shapes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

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
class Visits:
    """Say which road each row of a survey is of, when it was seen, and where its quadrats lay.

    Rows are in order of road, then of age. Two rows of one road and age are repeats. Column q is the
    quadrat numbered q + 1, and columns need not ascend in position. Sampled quadrats of one road are the
    same or disjoint.
    """

    road: np.ndarray  # int64 by row, into the survey's `names`; every road has a row
    lag: np.ndarray  # float64 by row: years before the survey's year, or else before the road's last visit
    positions: np.ndarray  # float64 (row, quadrat): m along the road, near edge; NaN where there is none
    offsets: np.ndarray  # float64 (row, quadrat): m from the road; NaN likewise


@dataclass(frozen=True, eq=False)
class Survey(Sites):
    """A survey records presence and absence beside roads, in a row for each visit to a road.

    In the paper's design each road is seen once, in the survey's year, on one layout along the road. Then
    `visits` is None, and row r is road r. Otherwise `visits` places the rows and their quadrats, and of
    `transect` only the width applies.
    """

    ages: np.ndarray  # float64 by row: the road's age then, in years
    presence: np.ndarray  # int8 (row, quadrat): 1, 0 or UNSAMPLED
    transect: Transect
    year: float | None = None
    visits: Visits | None = None
    covariates: Mapping[str, np.ndarray] = field(default_factory=dict)  # by road, as read: float64 or str
    years: np.ndarray | None = None  # float64 by row, where the table gives them; to show, not to fit

    @property
    def patterns(self) -> list[str]:
        """Write each row as text, in MARKS."""
        return [row.tobytes().decode() for row in np.frombuffer(MARKS, np.uint8)[self.presence + 1]]

    @property
    def sampled(self) -> np.ndarray:
        """Mark the quadrats that were sampled, as (row, quadrat)."""
        return self.presence != UNSAMPLED

    @property
    def is_revisited(self) -> bool:
        """Say whether any road has more than one row."""
        return len(self.ages) > len(self.names)

    @property
    def years_to_last_look(self) -> float:
        """Count the years from the survey's year to its last sampled visit; 0 unless that is later."""
        return float(-self.rows.lag.min(initial=0, where=self.sampled.any(axis=1)))

    @property
    def rows(self) -> Visits:
        """Place every row and its quadrats, whatever the design."""
        if self.visits:
            return self.visits
        count, positions = len(self.ages), np.broadcast_to(self.transect.positions, self.presence.shape)
        return Visits(np.arange(count), np.zeros(count), positions, np.broadcast_to(0.0, positions.shape))


def places_of(survey: Survey) -> np.ndarray:
    """Rank each (row, quadrat) among its road's places, along the road and then away; -1 if there is none."""
    rows = survey.rows
    row, quadrat = placed = np.nonzero(~np.isnan(rows.positions))
    spots = np.column_stack([rows.road[row], rows.positions[placed], rows.offsets[placed]])
    distinct, index = np.unique(spots, axis=0, return_inverse=True)
    ranks = np.full(survey.presence.shape, -1)
    ranks[row, quadrat] = index.ravel() - np.searchsorted(distinct[:, 0], rows.road[row])
    return ranks


def shapes_of(survey: Survey) -> np.ndarray:
    """Return each row's index into ROAD_SHAPES. An unsampled quadrat is no gap."""
    if survey.visits:
        order = np.lexsort((survey.visits.offsets, survey.visits.positions), axis=1)
        survey = replace(survey, presence=np.take_along_axis(survey.presence, order, axis=1))
    return np.array([ROAD_SHAPES.index(_shape(pattern.replace(".", ""))) for pattern in survey.patterns])


def telling_roads(survey: Survey) -> list[int]:
    """List the occupied roads, gappy first and full last. Within a shape, repeated patterns come last."""
    shapes = shapes_of(survey)
    repeated = np.ones(len(shapes), bool)
    repeated[np.unique(survey.patterns, return_index=True)[1]] = False
    order = np.lexsort((repeated, shapes))
    return list(dict.fromkeys(survey.rows.road[order[shapes[order] < ROAD_SHAPES.index("empty")]].tolist()))


def _shape(seen: str) -> str:
    if "1" not in seen:
        return "empty" if seen else "unsampled"
    if "0" not in seen:
        return "full"
    return "gappy" if "0" in seen.strip("0") else "partial"
