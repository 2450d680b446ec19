"""Posterior predictive checks (Gelman, Meng and Stern 1996) set the survey beside simulated ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tdabc_cli.diagnostics.fit import Check
from tdabc_cli.models.invasion.checks.changes import Changes
from tdabc_cli.models.invasion.checks.replicas import Replicas, spread_evenly
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.plots.model import MapModel
from tdabc_cli.models.invasion.process.bits import runs_and_counts

ALL_ROADS = "all roads"
CHECKED_SHAPES = ("empty", "full", "gappy")

# The chance of a false alarm allowed to each family. Predictive p-values are conservative, so it is less.
_FALSE_ALARMS = {
    "overall": 0.03,
    "age": 0.02,
    "group": 0.02,
    "ends": 0.01,
    "dispersion": 0.01,
    "change": 0.01,
    "decline": 0.01,
    "spread": 0.01,
}
_SUMS_OF_SQUARES = ("dispersion", "decline")  # only an excess of these is a misfit
_AGE_CLASSES = 4
_FEWEST_SURVEYS = 1_000
_MOST_ROADS = 20_000_000  # simulated in all
_BLOCK_ROADS = 500_000
_PILOT_SURVEYS = 200  # for each road's mean and variance
_FAR = 6  # sds beyond which no more surveys would change a verdict

_Label = tuple[str, str, str]  # a check's statistic, family and scope


@dataclass(frozen=True)
class Trial:
    """A trial is a check, and whether its verdict is beyond the reach of more simulated surveys."""

    check: Check
    is_clear: bool


def is_clear(as_extreme: int, at_limit: float) -> bool:
    """Say whether a count of extreme surveys is well away from the count expected at the limit."""
    margin = 3 * math.sqrt(at_limit)
    return not at_limit - margin <= as_extreme <= at_limit + margin + 2


def survey_trials(
    replicas: Replicas, draws: InvasionDraws, rng: np.random.Generator, surveys: int | None = None
) -> list[Trial]:
    """Check the counts of roads of each shape, the transects' two ends, how roads differ, and changes.

    A family's checks share its allowance for false alarms equally. `surveys` is as many as can be afforded,
    by default. A road that was visited several times counts once a visit.
    """
    rows = len(replicas.quadrats)
    surveys = surveys or min(max(_MOST_ROADS // rows, _FEWEST_SURVEYS), replicas.most_surveys)

    def blocks(count: int) -> Iterator[np.ndarray]:
        size = max(_BLOCK_ROADS // rows, 1)
        for start in range(0, count, size):
            yield replicas.simulate(rng, spread_evenly(draws.theta, start, min(start + size, count)))

    pilot = np.vstack([np.bitwise_count(block.view(np.uint64)) for block in blocks(_PILOT_SURVEYS)])
    statistics = _Statistics(replicas, pilot.mean(axis=0), pilot.var(axis=0, dtype=np.float32))
    simulated = np.hstack([statistics.of(block) for block in blocks(surveys)])
    observed = statistics.of(replicas.observed[None])[:, 0]
    families = [family for _, family, _ in statistics.labels]
    levels = {family: _FALSE_ALARMS[family] / families.count(family) for family in set(families)}
    return [
        compare(label, seen, values, levels[label[1]])
        for label, seen, values in zip(statistics.labels, observed.tolist(), simulated, strict=True)
    ]


def spread_check(model: InvasionModel | MapModel, draws: InvasionDraws) -> list[Check]:
    """Check the spread rates' mean against nu by Student's t; left out if they do not vary.

    It uses their own sd, since the fitted sigma2 swells to hide a conflict.
    """
    from scipy.special import stdtr, stdtrit  # slow to import, and most runs never get here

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


class _Statistics:
    """These are the statistics of a survey. `means` and `variances` are of each row's count of presences."""

    def __init__(self, replicas: Replicas, means: np.ndarray, variances: np.ndarray) -> None:
        self._replicas, self._means, self._variances = replicas, means, variances
        self._subsets = list(_subsets(replicas))
        self.labels = [label for label, _ in self._subsets]
        self._has_ends = replicas.quadrats.max() > 1
        if self._has_ends:
            self.labels += [("first - last", "ends", "ends"), ("dispersion", "dispersion", ALL_ROADS)]
        self._changes = Changes(replicas) if replicas.survey.is_revisited else None
        if self._changes:
            self.labels += [(name, "change", "revisits") for name in ("gains", "losses")]
            self.labels.append(("decline", "decline", "revisits"))

    def of(self, patterns: np.ndarray) -> np.ndarray:
        """Work out each statistic of (survey, row) patterns, as (statistic, survey)."""
        by_row = np.ascontiguousarray(patterns.T)
        runs, counts = runs_and_counts(by_row)
        full = by_row == self._replicas.full[:, None]
        marks = {"empty": runs == 0, "full": full, "gappy": runs > 1, "occupied": runs > 0}
        values = [marks[statistic][rows].sum(axis=0) for (statistic, *_), rows in self._subsets]
        if self._has_ends:
            last = np.maximum(self._replicas.quadrats - 1, 0)[:, None]
            values.append(((by_row & 1) - (by_row >> last & 1)).sum(axis=0))
            # The 1 keeps a road that is nearly always empty from swamping the rest.
            squares = (counts - self._means[:, None]) ** 2 / (self._variances[:, None] + 1)
            values.append(squares.sum(axis=0))
        if self._changes:
            values += self._changes.of(patterns)
        return np.array(values, float)


def _subsets(replicas: Replicas) -> Iterator[tuple[_Label, np.ndarray]]:
    """Yield the label of each count, and the rows that it is of."""
    survey, seen = replicas.survey, np.flatnonzero(replicas.quadrats > 0)
    for shape in CHECKED_SHAPES:
        yield (shape, "overall", ALL_ROADS), seen
    ages = survey.ages[seen]
    cuts = np.quantile(ages, np.arange(1, _AGE_CLASSES) / _AGE_CLASSES) if len(ages) else []
    classes = np.searchsorted(cuts, ages)
    for age_class in np.unique(classes) if len(set(classes)) > 1 else ():
        inside = ages[classes == age_class]
        scope = f"ages {inside.min():g} to {inside.max():g}" if np.ptp(inside) else f"age {inside[0]:g}"
        yield ("occupied", "age", scope), seen[classes == age_class]
    groups = survey.group_index[survey.rows.road[seen]]
    for index, group in enumerate(survey.groups if len(survey.groups) > 1 else ()):
        for shape in CHECKED_SHAPES:
            yield (shape, "group", f"group {group}"), seen[groups == index]


def compare(label: _Label, observed: float, simulated: np.ndarray, level: float) -> Trial:
    """Test on both sides, but for the sums of squares."""
    below, above = int((simulated <= observed + 1e-9).sum()), int((simulated >= observed - 1e-9).sum())
    as_extreme, sides = (above, 1) if label[1] in _SUMS_OF_SQUARES else (min(below, above), 2)
    p = min(sides * (as_extreme + 1) / (len(simulated) + 1), 1.0)
    low, high = np.quantile(simulated, [0.025, 0.975], method="nearest").tolist()
    mean = float(simulated.mean())
    if label[1] not in (*_SUMS_OF_SQUARES, "agreement"):  # the rest are counts
        observed, low, high = int(observed), int(low), int(high)
    # The sd is taken as at least 1, since a rare count's tail is far from normal.
    is_far = as_extreme == 0 and abs(observed - mean) > _FAR * max(simulated.std(), 1)
    check = Check(*label, observed, mean, low, high, p, as_extreme > 0 and p >= level)
    return Trial(check, bool(is_far) or is_clear(as_extreme, len(simulated) * level / sides))
