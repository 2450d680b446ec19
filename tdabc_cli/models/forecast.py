"""A forecast gives the chances at looks that were not made, and a score holds them against what was seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tdabc_cli.results import Cell, ResultTable
from tdabc_cli.wording import counted

SUREST = 1e-6  # a chance is scored as at least this far from 0 and 1, so that a log loss is finite


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast has an entry for each place and year."""

    places: Mapping[str, Sequence[Cell]]  # the columns that name a place, such as `road` and `quadrat`
    years: np.ndarray
    reached: np.ndarray  # the chance that the invasion is there by that year
    present: np.ndarray  # the chance that a look then would find it
    notes: tuple[str, ...] = ()

    def table(self) -> ResultTable:
        """Lay out the entries, one to a row."""
        years = [int(year) if year.is_integer() else year for year in self.years.tolist()]
        rows = zip(*self.places.values(), years, self.reached.tolist(), self.present.tolist(), strict=True)
        columns = [*self.places, "year", "reached", "present"]
        return ResultTable(columns, list(rows), len(self.places) + 1, {"year": 2, "reached": 3, "present": 3})


class History(NamedTuple):
    """These are looks, each with a number for its place, a time in years, and whether it found anything."""

    place: np.ndarray
    time: np.ndarray
    found: np.ndarray


@dataclass(frozen=True, eq=False)
class Score:
    """A score sets the chances of a presence beside what later looks found."""

    found: np.ndarray  # bool by look
    chances: np.ndarray
    baseline: np.ndarray  # from `two_state_chances`
    notes: tuple[str, ...] = ()

    def document(self) -> dict[str, Any]:
        """Give the figures as JSON values."""
        return {
            "looks": len(self.found),
            **self._losses(self.chances),
            "baseline": self._losses(self.baseline),
        }

    def table(self) -> ResultTable:
        """Lay out the model's figures above the baseline's."""
        rows: list[list[Cell]] = [
            [name, len(self.found), *self._losses(chances).values()]
            for name, chances in (("model", self.chances), ("baseline", self.baseline))
        ]
        return ResultTable(["forecast", "looks", "log_loss", "brier"], rows, 1, {"log_loss": 3, "brier": 3})

    def remarks(self) -> list[str]:
        """Say which forecast did better, and whether the model ruled out anything that was then seen."""
        own, baseline = (self._losses(chances)["log_loss"] for chances in (self.chances, self.baseline))
        how = "better" if own < baseline else "no better"
        remarks = [
            f"Lower is better, so by log loss the model forecast these looks {how} than the baseline: a "
            "two-state chain of gains and losses, run on from each place's last look.",
            *self.notes,
        ]
        if ruled_out := int((np.where(self.found, self.chances, 1 - self.chances) < SUREST).sum()):
            remarks.append(
                f"The model all but ruled out what was seen at {counted(ruled_out, 'look')}, each scored as "
                f"a chance of {SUREST:g}. Its patches never die back, so it needs priors.detection to allow "
                "an absence after a presence."
            )
        return remarks

    def _losses(self, chances: np.ndarray) -> dict[str, float]:
        right = np.where(self.found, chances, 1 - chances)
        log_loss = np.log(1 / np.maximum(right, SUREST)).mean()
        return {"log_loss": float(log_loss), "brier": float(((1 - right) ** 2).mean())}


def two_state_chances(past: History, place: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Give the chances of a presence at later looks, by a Markov chain on each place's last look.

    A place last seen in state x is present t years on with chance π + (x − π) exp(−rt). π and r are fitted
    to successive looks at one place, by maximum likelihood with half a look added to each outcome. A place
    with no past look has the share of presences among the last looks, and so have all if none was seen twice.
    """
    order = np.lexsort((past.time, past.place))
    seen, when, found = past.place[order], past.time[order], past.found[order].astype(float)
    last = np.flatnonzero(np.diff(seen, append=-1))
    chances = np.full(len(place), (found[last].sum() + 0.5) / (len(last) + 1))
    pairs = np.flatnonzero((np.diff(seen) == 0) & (np.diff(when) > 0))
    if len(pairs):
        share, rate = _fit_two_states(found[pairs], found[pairs + 1], np.diff(when)[pairs])
        known = np.isin(place, seen)
        before = last[np.searchsorted(seen[last], place[known])]
        chances[known] = share + (found[before] - share) * np.exp(-rate * np.abs(time[known] - when[before]))
    return chances


def _fit_two_states(before: np.ndarray, after: np.ndarray, years: np.ndarray) -> tuple[float, float]:
    from scipy import optimize, special

    usual = float(np.median(years))
    kinds, counts = np.unique(np.column_stack([before, after, years]), axis=0, return_counts=True)
    start, end, gap = np.vstack([kinds, [(x, y, usual) for x in (0, 1) for y in (0, 1)]]).T
    weights = np.append(counts, [0.5] * 4) / (len(before) + 2)

    def loss(free: np.ndarray) -> float:
        share = special.expit(free[0])
        chance = share + (start - share) * np.exp(-np.exp(free[1]) * gap / usual)
        return -float(weights @ np.log(np.where(end, chance, 1 - chance)))

    best = optimize.minimize(
        loss, [0.0, -1.0], method="Nelder-Mead", bounds=[(-15, 15), (-15, 5)], tol=1e-8
    ).x
    return float(special.expit(best[0])), float(np.exp(best[1]) / usual)
