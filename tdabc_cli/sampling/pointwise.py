"""Each road's log likelihood at a bounded number of draws, for cross-validation."""

import math

from tdabc_cli.model.config import OwnModel, RoadModel
from tdabc_cli.model.likelihood import road_log_likelihood
from tdabc_cli.model.parameters import RoadDraws
from tdabc_cli.model.roads import road_records
from tdabc_cli.store.journal import JournalSource
from tdabc_cli.store.writer import Pointwise

MOST_DRAWS = 4_000
_MOST_VALUES = 2_000_000
_MOST_STEPS = 2e9  # of the recursion, which is a second or two


def pointwise_draws(model: RoadModel) -> int:
    roads, quadrats = model.survey.presence.shape
    steps = roads * quadrats**2 * (1 if model.abc.summary == "pattern" else quadrats**2 / 16)
    return max(int(min(MOST_DRAWS, _MOST_VALUES / roads, _MOST_STEPS / steps)), 1)


def pointwise_log_likelihood(run: JournalSource) -> Pointwise | None:
    model = run.config.model
    if isinstance(model, OwnModel):
        return None  # it has no likelihood
    chains, draws = run.shape
    step = math.ceil(draws / max(pointwise_draws(model) // chains, 1))
    columns = run.columns(list(range(len(run.names))), step).reshape(-1, len(run.names))
    thetas = RoadDraws.from_columns(model, dict(zip(run.names, columns.T, strict=True))).theta
    values = road_log_likelihood(road_records(model), model.abc, thetas)
    return Pointwise(model.survey.labels, step, values.reshape(chains, -1, values.shape[1]))
