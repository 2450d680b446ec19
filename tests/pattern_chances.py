"""The chance of a road's pattern on the paper's transect, by a route that shares no code with tdabc."""

from functools import cache
from itertools import combinations, product

import numpy as np

SPACING, WIDTH = 10, 0.25


def chance_of(pattern, age, rate, nu):
    """By inclusion and exclusion over the occupied quadrats. A dot is unsampled."""
    clear, occupied = ([q for q, seen in enumerate(pattern) if seen == mark] for mark in "01")
    return sum(
        (-1) ** size * np.exp(-rate * _area_touching(sorted((*clear, *some)), age, nu))
        for size in range(len(occupied) + 1)
        for some in combinations(occupied, size)
    )


@cache
def every_chance(like, age, rate, nu):
    """Of each pattern with the same unsampled quadrats."""
    patterns = map("".join, product(*("." if seen == "." else "01" for seen in like)))
    return {pattern: chance_of(pattern, age, rate, nu) for pattern in patterns}


def runs_and_count(pattern):
    return len(pattern.replace(".", "").replace("0", " ").split()), pattern.count("1")


def _area_touching(quadrats, age, nu):
    """Each quadrat is reached from a trapezium of (x, s), and neighbours' overlap in a triangle."""
    overlaps = (
        np.maximum(WIDTH + 2 * nu * age - gap, 0) ** 2 / (4 * nu) for gap in SPACING * np.diff(quadrats)
    )
    return len(quadrats) * (WIDTH * age + nu * age**2) - sum(overlaps)
