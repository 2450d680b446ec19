"""Roads classed by the shape of their patterns."""

import numpy as np

from tdabc_cli.model.survey import Survey

SHAPES = ("gappy", "partial", "full", "empty", "unsampled")  # from the most telling to the least


def shapes_of(survey: Survey) -> np.ndarray:
    """Each road's index into SHAPES. An unsampled quadrat is no gap."""
    return np.array([SHAPES.index(_shape(pattern.replace(".", ""))) for pattern in survey.patterns])


def telling_roads(survey: Survey) -> list[int]:
    """The occupied roads, gappy ones first and full ones last. Each pattern comes once before any repeats."""
    shapes = shapes_of(survey)
    repeated = np.ones(len(shapes), bool)
    repeated[np.unique(survey.patterns, return_index=True)[1]] = False
    order = np.lexsort((repeated, shapes))
    return order[shapes[order] < SHAPES.index("empty")].tolist()


def _shape(seen: str) -> str:
    if "1" not in seen:
        return "empty" if seen else "unsampled"
    if "0" not in seen:
        return "full"
    return "gappy" if "0" in seen.strip("0") else "partial"
