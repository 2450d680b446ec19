"""A chain of plots gives a projection its roads, and the invasion so far given what the plots held."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from tdabc_cli.models.invasion.parameters import NU, TREND
from tdabc_cli.models.invasion.plots.evidence import unbounded_groups
from tdabc_cli.models.invasion.scenario import differences_of
from tdabc_cli.models.invasion.survey import UNSAMPLED
from tdabc_cli.models.scenario import FittedMap, Past, Scenario
from tdabc_cli.store.chain import Chain

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.plots.model import MapModel


def map_scenario(model: "MapModel", chain: Chain, count: int) -> Scenario:
    """Give up to `count` draws of the rates, with the map to which they were fitted."""
    network, plots = model.network, model.plots
    draws, rows = model.draws(chain, count), plots.presence != UNSAMPLED
    fitted = FittedMap(
        network.crs,
        network.vertices,
        network.line,
        network.line_road,
        network.built,
        network.group_index,
        plots.points[rows],
        plots.years[rows],
        plots.presence[rows] == 1,
        plots.radius,
        partial(_pasts, model, chain),
    )
    differences = differences_of(
        model.effects, model.rate_terms, network.covariates, network.lengths, draws.theta
    )
    unbounded = tuple(unbounded_groups(model, draws))
    scenario = Scenario(draws.nu, draws.rates, draws.trend, model.year, unbounded, differences, fitted)
    return scenario.trending_through(float(fitted.years.max()))


def _pasts(model: "MapModel", chain: Chain, seed: int, sweeps: int) -> Iterator[Past]:
    from tdabc_cli.models.invasion.samplers.looks.forecast import Posterior

    last = float(model.plots.years[model.plots.presence != UNSAMPLED].max()) - model.year
    for drawn in Posterior(chain, model.design(), model.effects, seed).realisations(last, sweeps):
        rates = drawn.rates * math.exp(drawn.theta[TREND] * last)
        past = drawn.time <= last  # a realisation runs on to the survey's year, which may be later
        yield Past(float(drawn.theta[NU]), rates, drawn.x[past], drawn.y[past], model.year + drawn.time[past])
