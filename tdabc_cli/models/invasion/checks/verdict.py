"""All the checks of an invasion's chain are run here, and put in plain words."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from tdabc_cli.diagnostics.fit import SERIOUS, Check, Fit
from tdabc_cli.models.invasion.checks.predictive import spread_check, survey_trials
from tdabc_cli.models.invasion.checks.remedies import remedies_for
from tdabc_cli.models.invasion.checks.replicas import UncompiledReplicas, replicas_of
from tdabc_cli.models.invasion.checks.surprises import Surprise, rarest_road_trial, surprising_roads
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.results import Cell, ResultTable

_QUICK_SURVEYS = 200, 1_000  # the fewest and the most
_QUICK_ARRIVALS = 600_000  # simulated in all
_MOST_ARRIVALS = 5_000  # on a typical road, above which NumPy is too slow


@dataclass(frozen=True)
class InvasionFit(Fit):
    """This fit also lists the roads that it finds least probable."""

    surprises: list[Surprise] = field(default_factory=list, kw_only=True)

    @property
    def gravity(self) -> str:
        failed = [check.family for check in self.checks if not check.fits]
        if "ends" in failed:
            return "If the quadrats do not lie as the config says, the estimates should not be relied on."
        if "decline" in failed:
            return f"{super().gravity} Where the species dies back, forecasts will be too high."
        if failed == ["road"]:
            return "The other checks pass, so this is one odd road and not a general misfit."
        return super().gravity

    def tables(self) -> list[ResultTable]:
        roads: list[list[Cell]] = [[s.road, f"{s.age:g}", s.pattern, s.probability] for s in self.surprises]
        columns = ["surprising road", "age", "pattern", "probability"]
        caption = "1 is present, 0 absent, and a dot not sampled."
        if any(" " in surprise.pattern for surprise in self.surprises):
            caption += " A space parts the visits, and the age is that at the last."
        table = ResultTable(columns, roads, title="The most surprising roads", caption=caption)
        return [*super().tables(), *([table] if roads else [])]

    def document(self) -> dict[str, Any]:
        return super().document() | {"surprising_roads": [asdict(surprise) for surprise in self.surprises]}


def check_draws(model: InvasionModel, draws: InvasionDraws) -> InvasionFit:
    """Run every check on posterior draws, and suggest a remedy for each kind of misfit."""
    checks, misfits = _every_check(model, draws)
    remedies = remedies_for([check for check in checks if not check.fits], model, draws)
    return InvasionFit(
        checks,
        misfits,
        [remedy.technical for remedy in remedies],
        plain_remedies=[remedy.plain for remedy in remedies],
        skipped=_skipped(model, {check.family for check in checks}),
        surprises=surprising_roads(model, draws) if model.pointwise_draws else [],
    )


def screen_fit(model: InvasionModel, draws: InvasionDraws) -> InvasionFit:
    """Reach the verdict of `check_draws`, with no remedies, from few surveys if they leave no doubt."""
    checks, misfits = _clear_checks(model, draws) or _every_check(model, draws, hurried=True)
    return InvasionFit(checks, misfits, [])


def _every_check(
    model: InvasionModel, draws: InvasionDraws, hurried: bool = False
) -> tuple[list[Check], list[str]]:
    rng, replicas = np.random.default_rng(0), replicas_of(model)  # a chain always gets the same verdict
    trials, road = survey_trials(replicas, draws, rng), ""
    if model.pointwise_draws:
        rarest, road = rarest_road_trial(replicas, draws, rng, hurried)
        trials.append(rarest)
    return _with_words([trial.check for trial in trials] + spread_check(model, draws), road, model)


def _clear_checks(model: InvasionModel, draws: InvasionDraws) -> tuple[list[Check], list[str]] | None:
    """Give the checks that a few surveys settle, or None if the others could change the verdict."""
    if not model.is_plain:
        return None
    rng, replicas = np.random.default_rng(0), UncompiledReplicas(model)
    arrivals = replicas.arrivals(draws.theta[:: len(draws.theta) // 20 + 1]).mean(axis=0)
    if not arrivals.mean() < _MOST_ARRIVALS:
        return None
    surveys = int(np.clip(_QUICK_ARRIVALS / (arrivals + 1).sum(), *_QUICK_SURVEYS))
    trials, road = survey_trials(replicas, draws, rng, surveys), ""
    if sum(trial.is_clear and not trial.check.fits for trial in trials) < SERIOUS:
        if not all(trial.is_clear for trial in trials):
            return None
        rarest, road = rarest_road_trial(replicas, draws, rng, hurried=True)
        if not rarest.is_clear:
            return None
        trials.append(rarest)
    rates = model.spread
    # Within two standard errors of the median draw, p is over 0.02.
    agrees = rates.size < 2 or abs(rates.mean() - np.median(draws.nu)) < 2 * rates.std() / rates.size**0.5
    checks = [trial.check for trial in trials if trial.is_clear]
    return _with_words(checks + ([] if agrees else spread_check(model, draws)), road, model)


def _skipped(model: InvasionModel, families: set[str]) -> list[str]:
    reasons = {
        "age": "occupancy by age, as the roads' ages hardly differ",
        "ends": "the transects' ends and differences among roads, as no road has two quadrats",
        "road": "the rarest road, as there is no likelihood for this design",
    }
    if model.survey.is_revisited:
        reasons["change"] = "gains and losses, as no quadrat was seen at two different times"
    if model.spread.size:
        reasons["spread"] = "the spread rates, as they do not vary"
    return [reason for family, reason in reasons.items() if family not in families]


def _with_words(checks: list[Check], rarest_road: str, model: InvasionModel) -> tuple[list[Check], list[str]]:
    """Pair the checks with a phrase for each misfit. Dying back is first, and the many by group last."""
    failed = [check for check in checks if not check.fits]
    failed.sort(key=lambda check: (check.family != "decline", check.family == "group"))
    return checks, [_in_words(check, rarest_road, model.survey.is_revisited) for check in failed]


def _in_words(check: Check, rarest_road: str, is_revisited: bool) -> str:
    if check.family == "decline":
        return "the species dies back on some roads between visits, which the model does not allow for"
    if check.family == "spread":
        return f"the spread rates average {check.observed:.3g} m/yr, but nu is {check.expected:.3g}"
    if check.family == "road":
        chance = f"{10**check.observed:.0e}" if check.observed > -300 else "under 1e-300"
        return f"road {rarest_road} has a pattern that it all but rules out (probability {chance})"
    if check.family == "ends":
        more, fewer = ("first", "last") if check.observed > 0 else ("last", "first")
        excess = f"{abs(check.observed):g} more {more} than {fewer} quadrats are occupied"
        return f"roads fill from one end ({excess})"
    if check.family == "dispersion":
        excess = f" ({check.observed / check.expected:.1f} times the variance)" if check.expected else ""
        return f"roads differ more than it allows{excess}"
    amount = "many" if check.observed > check.expected else "few"
    place = "" if check.family == "overall" else f" in {check.scope}"
    counts = f"{check.observed:g}, where it expects {check.expected:.3g}"
    if check.family == "change":
        return f"too {amount} {check.statistic} of quadrats between visits ({counts})"
    counted = f"visits find {check.statistic} roads" if is_revisited else f"{check.statistic} roads"
    return f"too {amount} {counted}{place} ({counts})"
