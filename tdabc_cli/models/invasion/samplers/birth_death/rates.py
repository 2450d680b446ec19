"""Update the groups' introduction rates, given the introductions."""

from numpy.random import Generator

from tdabc_cli.engine.conditionals import draw_rate, draw_rate_above
from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.models.invasion.parameters import RATES
from tdabc_cli.models.invasion.process.target import Target, is_sampled, prior_scale
from tdabc_cli.models.invasion.samplers.birth_death.lookahead import fetch_road_after
from tdabc_cli.models.invasion.samplers.birth_death.state import State


@inline
def total_by_group(target: Target, state: State) -> None:
    """Fill `state.totals` with each group's listed introductions, and its listed share of the horizons."""
    for totals in state.totals:
        totals.count, totals.exposure, totals.floor = 0, 0.0, 0.0
    for r, held in enumerate(state.roads):
        fetch_road_after(target, r)
        totals = state.totals[target.roads[r].group]
        totals.count += held.count
        totals.exposure += held.share * held.area


@routine
def update_rates(rng: Generator, target: Target, state: State) -> None:
    """Take the Gibbs step: a group's count is Poisson, with the rate times its exposure as the mean.

    It needs `total_by_group` first.
    """
    theta = state.theta
    for g, totals in enumerate(state.totals):
        scale = prior_scale(target, theta, RATES + g)
        prior, current = target.priors[RATES + g], theta[RATES + g] / scale
        theta[RATES + g] = scale * draw_rate(rng, prior, current, totals.count, scale * totals.exposure)


@routine
def update_rates_past_full_roads(rng: Generator, target: Target, state: State) -> None:
    """Move each rate with rate x share held still on its full roads, which then only bound it from below.

    `update_rates` holds the shares still, and crawls where most roads are full. Alternating the two
    (Yu and Meng 2011) mixes well however crowded a group is.

    It needs `total_by_group` first, and spoils the totals.
    """
    theta = state.theta
    for r in target.occupiable:
        held, totals = state.roads[r], state.totals[target.roads[r].group]
        if held.covered == target.roads[r].full:
            totals.count -= held.count
            totals.exposure = max(totals.exposure - held.share * held.area, 0.0)
            totals.floor = max(totals.floor, held.share)
    for g, totals in enumerate(state.totals):
        totals.factor = 1.0
        if totals.floor > 0 and is_sampled(target, RATES + g):
            scale = prior_scale(target, theta, RATES + g)
            prior, current = target.priors[RATES + g], theta[RATES + g] / scale
            exposure, floor = scale * totals.exposure, current * totals.floor
            moved = draw_rate_above(rng, prior, current, totals.count, exposure, floor)
            theta[RATES + g], totals.factor = scale * moved, current / moved
    for r in target.occupiable:
        if state.roads[r].covered == target.roads[r].full:
            state.roads[r].share *= state.totals[target.roads[r].group].factor
