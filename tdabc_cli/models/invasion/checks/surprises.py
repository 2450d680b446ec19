"""The exact likelihood picks out the roads whose patterns the fit finds least probable."""

from dataclasses import dataclass, replace

import numpy as np

from tdabc_cli.config import AbcSettings
from tdabc_cli.diagnostics.fit import Check
from tdabc_cli.models.invasion.likelihood.survey import road_log_likelihood
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.process.roads import road_records
from tdabc_cli.models.invasion.process.simulator import simulate_patterns

_SHOWN = 5
_EXACT = AbcSettings("pattern")
_ALARMS = 0.01
_SURVEYS = (4_000, 1_000, 400)  # the most that can be afforded
_MOST_PATTERNS = 30_000
_MOST_DRAWS = 400
_MOST_VALUES = 2_000_000


@dataclass(frozen=True)
class Surprise:
    """A surprise is a road with an improbable pattern."""

    road: str
    age: float
    pattern: str  # with a dot for an unsampled quadrat
    probability: float  # of exactly that pattern, averaged over the posterior


def surprising_roads(model: InvasionModel, draws: InvasionDraws) -> list[Surprise]:
    """List the few roads with the least posterior predictive probability, the rarest first."""
    survey = model.survey
    most = min(_MOST_DRAWS, _MOST_VALUES // len(survey.names))
    thetas = draws.theta[:: len(draws.theta) // most + 1]
    log_likelihood = road_log_likelihood(road_records(replace(model, abc=_EXACT)), _EXACT, thetas)
    log_means = np.logaddexp.reduce(log_likelihood, axis=0) - np.log(len(thetas))
    labels, patterns = survey.labels, survey.patterns
    return [
        Surprise(labels[r], float(survey.ages[r]), patterns[r], float(np.exp(log_means[r])))
        for r in np.argsort(log_means, kind="stable")[:_SHOWN]
    ]


def rarest_road_check(model: InvasionModel, draws: InvasionDraws, rng: np.random.Generator) -> list[Check]:
    """Check whether the least probable road is rarer than in simulated surveys.

    Probabilities are taken at the posterior medians. The check is left out if the surveys would be too
    large, or show too many patterns.
    """
    roads = road_records(model)
    for surveys in (count for count in _SURVEYS if count * len(roads) <= _MOST_VALUES):
        simulated = simulate_patterns(rng, roads, draws.theta[np.arange(surveys) % len(draws.theta)])
        by_road = [
            np.unique(column, return_inverse=True) for column in np.vstack([roads["observed"], simulated]).T
        ]
        sizes = [len(patterns) for patterns, _ in by_road]
        if sum(sizes) <= _MOST_PATTERNS:
            break
    else:
        return []
    variants = np.repeat(roads, sizes)
    variants["observed"] = np.concatenate([patterns for patterns, _ in by_road])
    variants["always_empty"] = False
    chances = road_log_likelihood(variants, _EXACT, np.median(draws.theta, axis=0)[None])[0] / np.log(10)
    which = np.column_stack([index for _, index in by_road]) + np.cumsum(sizes) - sizes
    seen, *rarest = chances[which].min(axis=1).tolist()
    p = (sum(chance <= seen for chance in rarest) + 1) / (surveys + 1)
    low, typical, high = np.quantile(rarest, [0.025, 0.5, 0.975]).tolist()
    return [Check("log10 chance", "road", "rarest road", seen, typical, low, high, p, p >= _ALARMS)]
