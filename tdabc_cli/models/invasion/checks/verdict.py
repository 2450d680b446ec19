"""All the checks of an invasion's chain are run here, and put in plain words."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from tdabc_cli.diagnostics.fit import Check, Fit
from tdabc_cli.models.invasion.checks.predictive import spread_check, survey_checks
from tdabc_cli.models.invasion.checks.prior_influence import prior_notes
from tdabc_cli.models.invasion.checks.surprises import Surprise, rarest_road_check, surprising_roads
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.results import Cell, ResultTable


@dataclass(frozen=True)
class InvasionFit(Fit):
    """This fit also lists the roads that it finds least probable."""

    surprises: list[Surprise] = field(kw_only=True)

    def tables(self) -> list[ResultTable]:
        roads: list[list[Cell]] = [[s.road, f"{s.age:g}", s.pattern, s.probability] for s in self.surprises]
        columns = ["surprising road", "age", "pattern", "probability"]
        caption = "1 is present, 0 absent, and a dot not sampled."
        return [
            *super().tables(),
            ResultTable(columns, roads, title="The most surprising roads", caption=caption),
        ]

    def document(self) -> dict[str, Any]:
        return super().document() | {"surprising_roads": [asdict(surprise) for surprise in self.surprises]}


def check_draws(model: InvasionModel, draws: InvasionDraws) -> InvasionFit:
    """Run every check on posterior draws, and suggest a remedy for each kind of misfit."""
    rng = np.random.default_rng(0)  # the same chain always gets the same verdict
    checks = (
        survey_checks(model, draws, rng) + rarest_road_check(model, draws, rng) + spread_check(model, draws)
    )
    failed = [check for check in checks if not check.fits]
    remedies = list(dict.fromkeys(_remedy(check, model) for check in failed))
    notes = prior_notes(model, draws, rng)
    return InvasionFit(
        checks, list(map(_in_words, failed)), remedies, notes, surprises=surprising_roads(model, draws)
    )


def _in_words(check: Check) -> str:
    if check.family == "spread":
        return f"the spread rates average {check.observed:.3g} m/yr, but nu is {check.expected:.3g}"
    if check.family == "road":
        return f"a road has a pattern that it all but rules out (probability {10**check.observed:.0e})"
    amount = "many" if check.observed > check.expected else "few"
    place = "" if check.family == "overall" else f" in {check.scope}"
    counts = f"{check.observed:g}, where it expects {check.expected:.3g}"
    return f"too {amount} {check.statistic} roads{place} ({counts})"


def _remedy(check: Check, model: InvasionModel) -> str:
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
