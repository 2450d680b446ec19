"""Plots and roads lie in one plane, in metres on the ground."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tdabc_cli.models.interface import Sites

SAME_PLACE = 1.0  # m; rows that lie nearer than this are of one plot


@dataclass(frozen=True, eq=False)
class Network(Sites):
    """A network holds a layer's roads. A road is one of its features, and has one line or several."""

    built: np.ndarray  # by road: a calendar year
    vertices: np.ndarray  # (vertex, 2), line after line
    line: np.ndarray  # int64 by vertex, ascending from 0
    line_road: np.ndarray  # int64 by line
    crs: str  # WKT of the plane: an equal-area projection about the roads' centre
    covariates: Mapping[str, np.ndarray] = field(default_factory=dict)  # by road: float64 or str

    @cached_property
    def stretches(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give each straight stretch's start and end, as (stretch, 2), and its road."""
        first = np.flatnonzero(self.line[:-1] == self.line[1:])
        return self.vertices[first], self.vertices[first + 1], self.line_road[self.line[first]]

    @cached_property
    def lengths(self) -> np.ndarray:
        """Give each road's length in metres."""
        starts, ends, road = self.stretches
        return np.bincount(road, np.hypot(*(ends - starts).T), len(self.names))


@dataclass(frozen=True, eq=False)
class Plots:
    """This holds a row for each look at a plot. Rows of one name are its visits."""

    names: tuple[str, ...]
    points: np.ndarray  # (row, 2), in the network's plane
    years: np.ndarray  # calendar years, with a fraction for a date; NaN in a list of mere places
    presence: np.ndarray  # int8: 1, 0 or UNSAMPLED
    radius: float = 0.0  # m
    given_crs: str | None = None  # of the x and y in the user's table

    def describe(self, row: int) -> str:
        """Name a look for a message."""
        return f"plot {self.names[row]} in {self.years[row]:g}"

    @property
    def last_rows(self) -> np.ndarray:
        """Give each plot's latest row, with the plots in order of first appearance."""
        rows = dict.fromkeys(self.names, 0)
        rows.update((self.names[row], row) for row in np.argsort(self.years, kind="stable").tolist())
        return np.array(list(rows.values()), np.int64)
