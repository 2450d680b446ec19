"""Small synthetic surveys with revisits."""

import numpy as np

from tdabc_cli.config import AbcSettings
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws, InvasionPriors
from tdabc_cli.models.invasion.survey import Survey, Transect, Visits


def revisited(
    records, ages, positions, *, width=0.5, offsets=0.0, groups=None, traffic=None, spread=(), **priors
):
    """A record is a road's patterns, as in "01. 011". All roads share `ages`, and are last seen in 2000."""
    presence = np.array([[".01".index(c) - 1 for c in row] for r in records for row in r.split()], np.int8)
    count, ages = len(records), np.array(ages, float)
    places = (np.broadcast_to(np.array(values, float), presence.shape) for values in (positions, offsets))
    visits = Visits(np.repeat(np.arange(count), len(ages)), np.tile(ages.max() - ages, count), *places)
    group = np.array(groups or [0] * count)
    survey = Survey(
        tuple("abcd"[: group.max() + 1]),
        tuple(map(str, range(count))),
        group,
        np.tile(ages, count),
        presence,
        Transect((), width),
        2000.0,
        visits,
        {} if traffic is None else {"traffic": np.array(traffic, float)},
    )
    return InvasionModel(survey, np.array(spread, float), InvasionPriors(**priors), AbcSettings("pattern"))


def theta_of(model, rate, **values):
    return InvasionDraws.from_columns(model, {"lambda[a]": rate, **values}).theta
