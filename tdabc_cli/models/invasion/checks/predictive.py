"""Posterior predictive checks (Gelman, Meng and Stern 1996) set the survey beside simulated ones."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtr, stdtrit

from tdabc_cli.diagnostics.fit import Check
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.process.bits import runs_and_counts
from tdabc_cli.models.invasion.process.roads import road_records
from tdabc_cli.models.invasion.process.simulator import simulate_patterns

ALL_ROADS = "all roads"
CHECKED_SHAPES = ("empty", "full", "gappy")

# The chance of a false alarm allowed to each family. Predictive p-values are conservative, so it is less.
_FALSE_ALARMS = {"overall": 0.03, "age": 0.02, "group": 0.02, "spread": 0.01}
_AGE_CLASSES = 4
_FEWEST_SURVEYS, _MOST_SURVEYS = 1_000, 20_000
_MOST_ROADS = 20_000_000  # simulated in all
_BLOCK_ROADS = 1_000_000


def survey_checks(model: InvasionModel, draws: InvasionDraws, rng: np.random.Generator) -> list[Check]:
    """Check the counts of empty, full and gappy roads, overall and by group, and of occupied ones by age.

    Each p-value is two-sided, and a family's checks share its allowance for false alarms equally.
    """
    roads = road_records(model)
    labels, members = zip(*_subsets(model, roads), strict=True)
    surveys = int(np.clip(_MOST_ROADS // len(roads), _FEWEST_SURVEYS, _MOST_SURVEYS))
    thetas = draws.theta[np.arange(surveys) % len(draws.theta)]
    counter = _counting_matrix([statistic for statistic, *_ in labels], members, len(roads))
    blocks = np.array_split(thetas, 1 + surveys * len(roads) // _BLOCK_ROADS)
    simulated = np.hstack(
        [counter @ _shapes(simulate_patterns(rng, roads, block), roads) for block in blocks]
    )
    observed = (counter @ _shapes(roads["observed"][None], roads))[:, 0]
    families = [family for _, family, _ in labels]
    levels = {family: _FALSE_ALARMS[family] / families.count(family) for family in set(families)}
    return [
        _compare(label, int(seen), counts, levels[label[1]])
        for label, seen, counts in zip(labels, observed, simulated, strict=True)
    ]


def spread_check(model: InvasionModel, draws: InvasionDraws) -> list[Check]:
    """Check the spread rates' mean against nu by Student's t; left out if they do not vary.

    It uses their own sd, since the fitted sigma2 swells to hide a conflict.
    """
    rates = model.spread
    if rates.size < 2 or np.ptp(rates) == 0:
        return []
    error, freedom = rates.std(ddof=1) / np.sqrt(rates.size), rates.size - 1
    scores = (rates.mean() - draws.nu) / error
    p = 2 * float(min(stdtr(freedom, scores).mean(), stdtr(freedom, -scores).mean()))
    noise = stdtrit(freedom, (np.arange(200) + 0.5) / 200)
    predicted = draws.nu[:: len(draws.nu) // 500 + 1, None] + error * noise
    low, high = np.quantile(predicted, [0.025, 0.975]).tolist()
    seen, fitted, fits = float(rates.mean()), float(draws.nu.mean()), p >= _FALSE_ALARMS["spread"]
    return [Check("mean rate", "spread", "spread rates", seen, fitted, low, high, p, fits)]


def _subsets(model: InvasionModel, roads: np.ndarray) -> Iterator[tuple[tuple[str, str, str], np.ndarray]]:
    """Yield each check's statistic, family and scope, and the roads that it counts."""
    survey, seen = model.survey, np.flatnonzero(roads["quadrats"] > 0)
    for shape in CHECKED_SHAPES:
        yield (shape, "overall", ALL_ROADS), seen
    ages = survey.ages[seen]
    cuts = np.quantile(ages, np.arange(1, _AGE_CLASSES) / _AGE_CLASSES) if len(ages) else []
    classes = np.searchsorted(cuts, ages)
    for age_class in np.unique(classes) if len(set(classes)) > 1 else ():
        inside = ages[classes == age_class]
        scope = f"ages {inside.min():g} to {inside.max():g}" if np.ptp(inside) else f"age {inside[0]:g}"
        yield ("occupied", "age", scope), seen[classes == age_class]
    for index, group in enumerate(survey.groups if len(survey.groups) > 1 else ()):
        for shape in CHECKED_SHAPES:
            yield (shape, "group", f"group {group}"), seen[survey.group_index[seen] == index]


def _shapes(patterns: np.ndarray, roads: np.ndarray) -> np.ndarray:
    """Mark the roads that are empty, full, gappy and occupied, stacked as (shape and road, survey)."""
    by_road = np.ascontiguousarray(patterns.T)
    runs = runs_and_counts(by_road)[0]
    return np.vstack([runs == 0, by_road == roads["full"][:, None], runs > 1, runs > 0]).astype(np.int32)


def _counting_matrix(statistics: list[str], members: tuple[np.ndarray, ...], roads: int) -> csr_array:
    """Build the matrix that sums `_shapes` into one count for each check."""
    offsets = [(*CHECKED_SHAPES, "occupied").index(statistic) * roads for statistic in statistics]
    columns = np.concatenate([inside + offset for inside, offset in zip(members, offsets, strict=True)])
    starts = np.cumsum([0, *map(len, members)])
    return csr_array((np.ones(len(columns), np.int32), columns, starts), shape=(len(members), 4 * roads))


def _compare(label: tuple[str, str, str], observed: int, simulated: np.ndarray, level: float) -> Check:
    as_extreme = min((simulated <= observed).sum(), (simulated >= observed).sum())
    p = min(2 * float(as_extreme + 1) / (len(simulated) + 1), 1.0)
    low, high = np.quantile(simulated, [0.025, 0.975], method="nearest").tolist()
    return Check(*label, observed, float(simulated.mean()), low, high, p, bool(as_extreme > 0 and p >= level))
