"""The exact likelihood picks out the roads whose patterns the fit finds least probable."""

from dataclasses import dataclass, replace

import numpy as np

from tdabc_cli.config import AbcSettings
from tdabc_cli.diagnostics.fit import Check
from tdabc_cli.models.invasion.checks.predictive import Trial, is_clear
from tdabc_cli.models.invasion.checks.replicas import Replicas, spread_evenly
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws

_SHOWN = 5
_EXACT = AbcSettings("pattern")
_ALARMS = 0.01
_LEAST_LOG = -308.0  # to base 10, of a float
_FIRST_SURVEYS, _FEWEST_SURVEYS = 40, 400
_AMPLE_QUADRATS = 2_000_000  # simulated in all, past which no more surveys are scored than the verdict needs
_BLOCK_ROADS = 500_000
_MOST_DRAWS = 400
_MOST_VALUES = 2_000_000


@dataclass(frozen=True)
class Surprise:
    """A surprise is a road with an improbable pattern."""

    road: str
    age: float  # at its last visit
    pattern: str  # with a dot for an unsampled quadrat, and a space between visits
    probability: float  # of exactly that pattern, averaged over the posterior


def surprising_roads(model: InvasionModel, draws: InvasionDraws) -> list[Surprise]:
    """List the few roads with the least posterior predictive probability, the rarest first."""
    survey = model.survey
    most = min(_MOST_DRAWS, _MOST_VALUES // len(survey.names), model.pointwise_draws)
    thetas = draws.theta[:: len(draws.theta) // most + 1]
    columns = dict(zip(model.parameters, thetas.T, strict=True))
    log_likelihood = replace(model, abc=_EXACT).pointwise(columns)["presence"]
    log_means = np.logaddexp.reduce(log_likelihood, axis=0) - np.log(len(thetas))
    labels, patterns = survey.labels, survey.patterns

    def surprise(road: int) -> Surprise:
        rows = np.flatnonzero(survey.rows.road == road)
        record = " ".join(patterns[row] for row in rows)
        return Surprise(labels[road], float(survey.ages[rows[-1]]), record, float(np.exp(log_means[road])))

    return list(map(surprise, np.argsort(log_means, kind="stable")[:_SHOWN]))


def rarest_road_trial(
    replicas: Replicas, draws: InvasionDraws, rng: np.random.Generator, hurried: bool = False
) -> tuple[Trial, str]:
    """Check whether the least probable road is rarer than in simulated surveys, and name that road.

    Probabilities are taken at the posterior medians. If surveys are large, or the check is `hurried`, they
    stop once the verdict is clear, as in Besag and Clifford's (1991) sequential test.
    """
    theta = np.median(draws.theta, axis=0)
    observed = replicas.log_chances(theta, replicas.observed[None])[0] / np.log(10)
    seen, rarest = float(observed.min()), np.empty(0)
    ample = min(_AMPLE_QUADRATS // max(int(replicas.quadrats.sum()), 1), replicas.most_scored)
    most = max(ample, _FEWEST_SURVEYS)
    while True:
        size = min(max(len(rarest), _FIRST_SURVEYS), max(_BLOCK_ROADS // len(replicas.quadrats), 1))
        thetas = spread_evenly(draws.theta, len(rarest), min(len(rarest) + size, most))
        chances = replicas.log_chances(theta, replicas.simulate(rng, thetas))
        rarest = np.append(rarest, chances.min(axis=1) / np.log(10))
        as_rare = int((rarest <= seen + 1e-9).sum())  # a mirror image is as likely, but for rounding
        clear = is_clear(as_rare, _ALARMS * len(rarest))
        if len(rarest) >= most or (clear and (hurried or len(rarest) >= ample)):
            break
    p = (as_rare + 1) / (len(rarest) + 1)
    # A revisit that was simulated at another nu can be impossible at the median. It counts as the rarest.
    rarest = np.maximum(rarest, np.min(rarest, initial=max(seen, _LEAST_LOG), where=np.isfinite(rarest)))
    low, typical, high = np.quantile(rarest, [0.025, 0.5, 0.975]).tolist()
    check = Check("log10 chance", "road", "rarest road", seen, typical, low, high, p, p >= _ALARMS)
    return Trial(check, clear), replicas.survey.labels[int(observed.argmin())]
