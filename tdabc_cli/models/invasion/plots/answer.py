"""A map's results are put in the same plain words as those of transects."""

from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.models.answer import Answer
from tdabc_cli.models.invasion.answer import Tally, answer_from
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.plots.evidence import unbounded_groups
from tdabc_cli.models.invasion.survey import UNSAMPLED
from tdabc_cli.wording import counted

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.plots.model import MapModel

_GLOSSARY = (
    "An arrival is an introduction that takes hold and starts a new patch. A plot is a place that was "
    "searched, and a look is one visit to it. A plot counts to the group of its nearest road, and is "
    "occupied, or full, if the species was found there."
)


def map_answer(model: "MapModel", draws: InvasionDraws) -> Answer:
    """Give the report's headlines, sentences and table of groups."""
    network, plots, names = model.network, model.plots, np.array(model.plots.names)

    def by_group(looks: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(looks)[np.unique(names[looks], return_index=True)[1]]
        return np.bincount(network.group_index[model.nearest.road[rows]], minlength=len(network.groups))

    searched, occupied = by_group(plots.presence != UNSAMPLED), by_group(plots.presence == 1)
    when = " to ".join(dict.fromkeys(str(int(year)) for year in (plots.years.min(), plots.years.max())))
    subject = (
        f"From {counted(int(searched.sum()), 'plot')}, surveyed in {when}, among "
        f"{network.lengths.sum() / 1000:,.1f} km of road. "
        f"The species was found in {occupied.sum():,} of them."
    )
    tally = Tally("plot", "look", searched, occupied, unbounded_groups(model, draws), network.covariates)
    return answer_from(model, draws, tally, subject, _GLOSSARY)
