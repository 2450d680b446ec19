"""Pack roads for compiled code: their sampled quadrats, what was observed, and the ABC kernel."""

import math

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.engine.jit import Record, inline
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.process.bits import count_of, pack, runs_and_counts, runs_of
from tdabc_cli.models.invasion.survey import MAX_QUADRATS, UNSAMPLED, Survey

ROAD = np.dtype(
    [
        ("age", "f8"),  # 0 if nothing was sampled, so that the horizon is empty
        ("span", "f8"),  # from the first near edge to the last far edge
        ("widest_gap", "f8"),
        ("squared_gaps", "f8"),
        ("width", "f8"),
        ("group", "i8"),
        ("quadrats", "i8"),
        ("full", "i8"),  # the pattern with every quadrat occupied
        ("observed", "i8"),
        ("tolerance", "f8"),
        ("gaussian", "?"),
        ("by_pattern", "?"),
        ("must_equal", "?"),  # the kernel accepts the observed pattern and no other
        ("may_be_empty", "?"),
        ("may_be_full", "?"),
        ("always_empty", "?"),  # no state that matches holds an introduction
        ("evenly_spaced", "?"),
        ("near", "f8", (MAX_QUADRATS,)),
    ],
    align=True,
)


def road_records(model: InvasionModel) -> np.ndarray:
    """Return a ROAD record for each road of the survey, with its unsampled quadrats left out."""
    survey = model.survey
    roads = np.zeros(len(survey.names), ROAD)
    roads["group"] = survey.group_index
    roads["quadrats"] = survey.sampled.sum(axis=1)
    roads["age"] = np.where(roads["quadrats"] > 0, survey.ages, 0)
    presence = np.take_along_axis(survey.presence, _sampled_first(survey), axis=1)
    roads["full"], roads["observed"] = pack(presence != UNSAMPLED), pack(presence == 1)
    _set_layout(roads, survey)
    _set_kernel(roads, model)
    return roads


def presence_from(patterns: np.ndarray, survey: Survey) -> np.ndarray:
    """Turn one pattern a road into a (road, quadrat) table of 1, 0 and the survey's UNSAMPLED."""
    bit = np.maximum(survey.sampled.cumsum(axis=1) - 1, 0)
    return np.where(survey.sampled, patterns[:, None] >> bit & 1, UNSAMPLED).astype(np.int8)


def squared_distance_to_full(roads: np.ndarray) -> np.ndarray:
    """Return the squared distance from each road's observed summary to that of a fully occupied road."""
    runs, count = runs_and_counts(roads["observed"])
    absent = roads["quadrats"] - count
    return np.where(roads["by_pattern"], absent, (runs - 1) ** 2 + absent**2)


@inline
def log_kernel(road: Record, pattern: int) -> float:
    """Return the log weight of a simulated pattern against the observed one.

    At a distance d it is -(d / tolerance)^2 / 2 for a Gaussian kernel. For a uniform one it is 0 up to the
    tolerance, and -inf beyond.
    """
    if road.must_equal:
        return 0.0 if pattern == road.observed else -math.inf
    if road.by_pattern:
        squared = count_of(pattern ^ road.observed)
    else:
        runs, count = runs_of(pattern) - runs_of(road.observed), count_of(pattern) - count_of(road.observed)
        squared = runs * runs + count * count
    if road.gaussian:
        return -0.5 * squared / road.tolerance / road.tolerance
    return 0.0 if math.sqrt(squared) <= road.tolerance else -math.inf


def _sampled_first(survey: Survey) -> np.ndarray:
    return np.argsort(~survey.sampled, axis=1, kind="stable")


def _set_layout(roads: np.ndarray, survey: Survey) -> None:
    width = survey.transect.width
    near = np.array(survey.transect.positions)[_sampled_first(survey)]
    between_sampled = np.arange(1, near.shape[1]) < roads["quadrats"][:, None]
    gaps = np.where(between_sampled, np.diff(near, axis=1) - width, 0)
    roads["near"][:, : near.shape[1]] = near
    roads["width"] = width
    roads["span"] = gaps.sum(axis=1) + width * roads["quadrats"]
    roads["widest_gap"] = gaps.max(axis=1, initial=0)
    roads["squared_gaps"] = (gaps**2).sum(axis=1)
    as_wide = np.isclose(gaps, roads["widest_gap"][:, None], rtol=1e-13, atol=0)
    roads["evenly_spaced"] = (as_wide | ~between_sampled).all(axis=1)


def _set_kernel(roads: np.ndarray, model: InvasionModel) -> None:
    abc, observed = model.abc, roads["observed"]
    roads["tolerance"] = abc.tolerance
    roads["gaussian"] = abc.kernel == "gaussian"
    roads["by_pattern"] = by_pattern = abc.summary == "pattern"
    runs, count = runs_and_counts(observed)
    absent = roads["quadrats"] - count
    # Squared distances are whole numbers, so a kernel that rejects 1 is an exact match.
    exact = abc.kernel == "uniform" and abc.tolerance < 1
    roads["must_equal"] = exact & (by_pattern | (count == 0) | (absent == 0))
    to_empty = count if by_pattern else runs**2 + count**2
    may_miss = model.priors.detection != Prior.fixed(1)
    roads["may_be_empty"] = np.isfinite(abc.log_weight(to_empty))
    roads["may_be_full"] = np.isfinite(abc.log_weight(squared_distance_to_full(roads))) | may_miss
    roads["always_empty"] = (roads["age"] == 0) | (exact & (count == 0) & (not may_miss))
