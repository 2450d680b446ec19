"""A change in arrivals scales λ from given years on, and is compared with no change on shared chance.

A Poisson process of rate λf is the sum of independent ones. So the two futures share the arrivals of a
process of rate λ min(f, 1), and whichever has the higher rate adds those of one of rate λ|f − 1|. Each
future has exactly its own distribution, and they differ only by the arrivals that the change makes or stops.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple


class Period(NamedTuple):
    """From the calendar year `start` until `end`, λ is multiplied by `factor`."""

    start: float
    end: float
    factor: float


def periods(factors: Mapping[int, float]) -> list[Period]:
    """Divide all time at the years of `factors`. Each factor holds until the next, and does not compound."""
    edges = [-math.inf, *sorted(factors), math.inf]
    values = [1.0, *(factors[year] for year in sorted(factors))]
    return [Period(start, end, factor) for (start, end), factor in zip(pairwise(edges), values, strict=True)]


def steps(factors: Mapping[int, float]) -> list[tuple[float, float]]:
    """Give each year in which the factor changes, with the change. The first, from 0 to 1, is at −∞."""
    spans = periods(factors)
    before = [0.0, *(period.factor for period in spans[:-1])]
    return [(period.start, period.factor - last) for period, last in zip(spans, before, strict=True)]
