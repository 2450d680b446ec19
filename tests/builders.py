"""Small synthetic models for tests."""

from pathlib import Path

import numpy as np

from tdabc_cli.config import AbcSettings, Prior
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.survey import Survey, Transect

ROOT = Path(__file__).parent.parent
CASES = Path(__file__).parent / "cases"
METHODS = ("sampler.moves=tuned", "sampler.moves=paper", "sampler.method=exact", "sampler.method=rejection")
PAPER_TRANSECT = Transect(tuple(10.0 * q for q in range(6)), 0.25)


def prior(dist, *args):
    return Prior(dist, tuple(map(float, args)))


def road_model(patterns, ages, *, groups=None, transect=PAPER_TRANSECT, spread=(), abc=None, **priors):
    """Patterns are strings of 0, 1 and `.` for unsampled."""
    presence = np.array([[".01".index(c) - 1 for c in pattern] for pattern in patterns], np.int8)
    group_index = np.array(groups or [0] * len(patterns))
    survey = Survey(
        groups=tuple("abcdefgh"[: group_index.max() + 1]),
        names=tuple(map(str, range(len(patterns)))),
        group_index=group_index,
        ages=np.broadcast_to(ages, len(patterns)).astype(float),
        presence=presence,
        transect=transect,
    )
    return InvasionModel(survey, np.array(spread, float), InvasionPriors(**priors), abc or AbcSettings())


def theta(rate, nu, *, detection=1.0, trend=0.0):
    return np.array([[nu, 1.0, detection, trend, 1.0, rate]])


def write_posterior(path, **variables):
    """A file as another program would write it, with only a posterior group."""
    import arviz

    groups = {"posterior": variables}
    data = arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
    data.to_netcdf(str(path))
    return path
