"""Each misfit is matched with what would address it, and nothing else is recommended."""

from dataclasses import dataclass, replace

import numpy as np

from tdabc_cli.config import AbcSettings, Prior
from tdabc_cli.diagnostics.fit import Check
from tdabc_cli.models.audit import audit_draws
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import ZERO, InvasionDraws
from tdabc_cli.models.invasion.survey import ROAD_SHAPES, shapes_of

_CONVINCING = 5.0  # a gain in log likelihood, for one more parameter
_START_DRAWS = 200
_SLOPES = np.array([0, -1, -0.3, 0.3, 1])  # of detection on a road's own effect, to try


@dataclass(frozen=True)
class Remedy:
    """A remedy is put twice: for a reader of the report, and with the config's keys."""

    plain: str
    keys: str = ""

    @property
    def technical(self) -> str:
        """Give the words and then the keys."""
        return f"{self.plain} {self.keys}".strip()


_OFFSETS = Remedy(
    "The fit takes the quadrats to lie along the road, where neither end is special. If they run away from "
    "the road, give each one's distance from it and fit again.",
    "That is transect.offsets.",
)
_SPREAD = Remedy(
    "The measured spread rates conflict with the survey. Check that they are in metres a year, and fit "
    "without them to see what the survey alone says.",
    "Remove `spread` to do so.",
)
_TREND = Remedy(
    "Occupancy does not grow with age as a steady rate of arrival implies. Let the rate change with time.",
    "Set priors.trend: {dist: normal, mean: 0, sd: 0.04}.",
)
_DETECTION = Remedy(
    "Overlooked individuals leave gaps, which this fit can explain only by slow spread from many arrivals. "
    "Allow for them.",
    "Set priors.detection: {dist: beta, a: 1, b: 1}.",
)
_ROAD_SD = Remedy(
    "Roads of one group and age differ more than chance explains. Let each road have a rate of its own.",
    "Set priors.road_sd: {dist: exponential, rate: 1}.",
)
_ROAD_SD_TOO = replace(_ROAD_SD, plain="If roads still differ too much, let each have a rate of its own.")
_SLOPE = Remedy(
    "The species is easier to find on some roads than on others. Let detection follow each road's own rate.",
    "Set priors.detection_slope: {dist: normal, mean: 0, sd: 2}.",
)
_DIE_BACK = Remedy(
    "In the model a patch never shrinks, so it takes every loss for an overlooked plant or animal. No option "
    "changes that. See whether the roads that lost most were disturbed, or searched in a poor season, and "
    "judge a forecast by how it does on a later survey.",
    "`tdabc predict --against` scores one.",
)
_ROAD = Remedy("Check the most surprising roads against the field sheets.")
_GROUP = Remedy(
    "A group is unlike the rest. Check its records, and split it if it mixes different kinds of road.",
    "If the rates are pooled, priors.lambda_by_group gives it a prior of its own.",
)
_NONE = Remedy(
    "No option of this model addresses that. Check the priors and the transect's spacing. If they stand, the "
    "species may spread in a way that the model lacks, such as stopping at obstacles or dying back.",
    "A model of your own (`model:`) can have that.",
)


def remedies_for(failed: list[Check], model: InvasionModel, draws: InvasionDraws) -> list[Remedy]:
    """List what addresses the failed checks, the likeliest cause first."""
    families = {check.family for check in failed}
    spread = [_SPREAD] if "spread" in families else []
    if "ends" in families and not np.nan_to_num(model.survey.rows.offsets).any():
        return [_OFFSETS, *spread]  # the wrong geometry can cause any other misfit
    remedies = []
    if families - {"age", "ends", "decline"}:
        if _misses_would_help(model, draws):
            remedies.append(_DETECTION)
        if _slope_would_help(model, draws):
            remedies.append(_SLOPE)
    if "age" in families and model.priors.trend.is_fixed:
        remedies.append(_TREND)
    road_sd = model.parameters.get("road_sd")
    if "dispersion" in families and (road_sd is None or road_sd.prior.is_fixed):
        remedies.append(_ROAD_SD_TOO if remedies else _ROAD_SD)
    lost = any(check.statistic == "losses" and check.observed > check.expected for check in failed)
    if "decline" in families or (lost and not remedies):
        remedies.insert(0, _DIE_BACK)
    if not remedies and families - {"road", "spread"}:
        remedies.append(_GROUP if families - {"road", "spread"} == {"group"} else _NONE)
    is_odd_road = families == {"road"} or ("road" in families and not remedies)
    return [*([_ROAD] if is_odd_road else []), *remedies, *spread]


def _misses_would_help(model: InvasionModel, draws: InvasionDraws) -> bool:
    """Say whether freeing a fixed detection raises the best likelihood much; with none, if there are gaps."""
    if not model.priors.detection.is_fixed:
        return False
    if not model.pointwise_draws:
        return bool((shapes_of(model.survey) == ROAD_SHAPES.index("gappy")).any())
    thetas = draws.theta[:: len(draws.theta) // _START_DRAWS + 1]
    columns = dict(zip(model.parameters, thetas.T[:, None], strict=True))
    model = replace(model, abc=AbcSettings("pattern"))
    freed = replace(model, priors=replace(model.priors, detection=Prior("beta", (1.0, 1.0))))
    guesses = {"detection": np.random.default_rng(0).uniform(0.7, 1, (1, len(thetas)))}
    return _best_log_likelihood(freed, columns | guesses) - _best_log_likelihood(model, columns) > _CONVINCING


def _slope_would_help(model: InvasionModel, draws: InvasionDraws) -> bool:
    """Say whether a `detection_slope` raises the likelihood much, with all else at its median."""
    priors = model.priors
    if priors.road_sd == ZERO or priors.detection_slope != ZERO or not model.pointwise_draws:
        return False
    freed = replace(model, priors=replace(priors, detection_slope=Prior("normal", (0.0, 2.0))))
    columns = dict(zip(model.parameters, np.median(draws.theta, axis=0), strict=True))
    heights = freed.pointwise(columns | {"detection_slope": _SLOPES})["presence"].sum(axis=1)
    return bool(heights.max() - heights[0] > _CONVINCING)


def _best_log_likelihood(model: InvasionModel, columns: dict[str, np.ndarray]) -> float:
    """Return the log likelihood at the best point that a search from these (1, draw) draws finds."""
    audit = audit_draws(model, {name: columns[name] for name in model.sampled_names})
    best = audit.best if audit else {name: column[0, 0] for name, column in columns.items()}
    values = model.log_likelihood({name: np.array([value]) for name, value in best.items()})
    return -np.inf if values is None else float(values[0])
