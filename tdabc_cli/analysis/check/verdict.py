"""All the checks of one chain, and what they mean in plain words."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from tdabc_cli.analysis.check.predictive import Check, spread_check, survey_checks
from tdabc_cli.analysis.check.prior_influence import prior_notes
from tdabc_cli.analysis.check.surprises import Surprise, rarest_road_check, surprising_roads
from tdabc_cli.analysis.table import Cell, Table
from tdabc_cli.model.config import RoadModel
from tdabc_cli.model.parameters import RoadDraws
from tdabc_cli.store.chain import Chain

_DRAWS = 4_000
_MOST_MISFITS_TOLD = 6


@dataclass(frozen=True)
class Fit:
    checks: list[Check]
    surprises: list[Surprise]
    remedies: list[str]
    prior_notes: list[str]

    @property
    def fits(self) -> bool:
        return all(check.fits for check in self.checks)

    @property
    def verdict(self) -> str:
        if self.fits:
            return "The model fits: surveys simulated from it look like this one."
        misfits = [_in_words(check) for check in self.checks if not check.fits]
        more = len(misfits) - _MOST_MISFITS_TOLD
        told = "; ".join(misfits[:_MOST_MISFITS_TOLD]) + (f"; and {more} more" if more > 0 else "")
        return f"The model does not fit: {told}."

    def remarks(self) -> list[str]:
        return [self.verdict, *self.remedies, *self.prior_notes]

    def tables(self) -> list[Table]:
        checks: list[list[Cell]] = [
            [c.scope, c.statistic, c.observed, c.expected, c.low, c.high, c.p, "" if c.fits else "MISFIT"]
            for c in self.checks
        ]
        roads: list[list[Cell]] = [[s.road, f"{s.age:g}", s.pattern, s.probability] for s in self.surprises]
        columns = ["scope", "statistic", "observed", "expected", "low", "high", "p", "fit"]
        return [
            Table(columns, checks, 2, {"observed": 1, "expected": 1, "low": 1, "high": 1, "p": 4}),
            Table(["surprising road", "age", "pattern", "probability"], roads),
        ]

    def document(self) -> dict[str, Any]:
        return {
            "fits": self.fits,
            "verdict": self.verdict,
            "remedies": self.remedies,
            "prior_notes": self.prior_notes,
            "checks": [asdict(check) for check in self.checks],
            "surprising_roads": [asdict(surprise) for surprise in self.surprises],
        }


def check_chain(chain: Chain) -> Fit:
    return check_draws(chain.road_model(), chain.road_draws(_DRAWS))


def check_draws(model: RoadModel, draws: RoadDraws) -> Fit:
    rng = np.random.default_rng(0)  # the same chain always gets the same verdict
    checks = (
        survey_checks(model, draws, rng) + rarest_road_check(model, draws, rng) + spread_check(model, draws)
    )
    remedies = list(dict.fromkeys(_remedy(check, model) for check in checks if not check.fits))
    return Fit(checks, surprising_roads(model, draws), remedies, prior_notes(model, draws, rng))


def _in_words(check: Check) -> str:
    if check.family == "spread":
        return f"the spread rates average {check.observed:.3g} m/yr, but nu is {check.expected:.3g}"
    if check.family == "road":
        return f"a road has a pattern that it all but rules out (probability {10**check.observed:.0e})"
    amount = "many" if check.observed > check.expected else "few"
    place = "" if check.family == "overall" else f" in {check.scope}"
    counts = f"{check.observed:g}, where it expects {check.expected:.3g}"
    return f"too {amount} {check.statistic} roads{place} ({counts})"


def _remedy(check: Check, model: RoadModel) -> str:
    priors, too_many = model.priors, check.observed > check.expected
    if check.family == "age" and priors.trend.is_fixed:
        return (
            "Occupancy does not grow with age as a steady rate implies. Let the rate change: "
            "priors.trend: {dist: normal, mean: 0, sd: 0.04}."
        )
    if check.family == "spread":
        return (
            "The spread rates conflict with the survey. Check their units (m/yr), and fit without "
            "`spread` to see what the survey alone says. Missed detections (priors.detection) make "
            "spread look slow."
        )
    if check.family == "road":
        return (
            "Check the most surprising roads against the field sheets. If they stand, individuals may have "
            "been overlooked (priors.detection) or their spread halted (a `model:` with obstacles)."
        )
    # Gaps drag nu down, and a slow nu then predicts too many part-filled roads and too few empty ones.
    if priors.detection.is_fixed and (too_many or check.statistic == "full"):
        return (
            "Overlooked individuals leave gaps, which this fit can explain only by slow spread from many "
            "arrivals. Allow for them: priors.detection: {dist: beta, a: 1, b: 1}."
        )
    if check.family == "group":
        return "A group differs from the rest. Give it its own prior (priors.lambda_by_group), or split it."
    return (
        "Roads may differ more than their groups allow. Check the priors and the transect's spacing, "
        "split the groups, or write a model with obstacles (`model:`)."
    )
