"""The tuned sweep adds to Algorithm 3's births and deaths the moves that free nu and the rates from them."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel, macro, routine
from tdabc_cli.engine.sampler import count_proposal, store_row
from tdabc_cli.models.invasion.process.geometry import quadrat_area
from tdabc_cli.models.invasion.process.target import Target
from tdabc_cli.models.invasion.samplers.birth_death import rates, redraw
from tdabc_cli.models.invasion.samplers.birth_death import state as moves
from tdabc_cli.models.invasion.samplers.birth_death.births import birth, death, relocate
from tdabc_cli.models.invasion.samplers.birth_death.blocks import merge, resize, split
from tdabc_cli.models.invasion.samplers.birth_death.detection import update_detection, update_misses
from tdabc_cli.models.invasion.samplers.birth_death.horizon import update_given_cells
from tdabc_cli.models.invasion.samplers.birth_death.lookahead import fetch_site_after
from tdabc_cli.models.invasion.samplers.birth_death.state import Site, State, pick, site_of
from tdabc_cli.models.invasion.samplers.shared import update_rate_mean, update_sigma2

# Past this many introductions expected on each quadrat, listing them all is waste: redraws alone serve.
_CROWDED = 25
_RENEWAL_CHANCE = 0.25  # it is costly, and its use is to cross between modes now and then
_MOST_RENEWED = 2_000  # a bound on the work, which only an early, wild rate comes near


@kernel
def tuned_sweeps(
    rng: Generator, target: Target, state: State, first: int, burn_in: int, rows: np.ndarray
) -> None:
    """Fill `rows` with theta after each sweep."""
    for row in range(len(rows)):
        for place, r in enumerate(target.occupiable):
            fetch_site_after(target, state, place)
            update_road(rng, site_of(target.roads, state, r), state.introductions[-1], state.tally)
        rates.total_by_group(target, state)
        update_given_cells(rng, target, state, first + row, first + row < burn_in)
        update_sigma2(rng, target, state.theta)
        rates.update_rates(rng, target, state)
        rates.update_rates_past_full_roads(rng, target, state)
        update_rate_mean(rng, target, state.theta)
        update_detection(rng, target, state)
        store_row(rows, row, state.theta)


@macro
def update_road(rng: Generator, site: Site, spare: np.ndarray, tally: np.ndarray) -> None:
    """Update one road's misses and introductions, given theta. `spare` is a row of working space."""
    road = site.road
    if site.detection < 1:
        update_misses(rng, site, tally)
    if road.may_be_full or road.may_be_empty:
        found, accepted = redraw.redraw(rng, site, spare)
        count_proposal(tally, moves.REDRAW, accepted)
        if found and site.detection == 1 and not road.gaussian:
            return  # every match weighs the same, so that was an independent draw
    if not road.may_be_full or site.rate * quadrat_area(road, site.nu, site.trend) < _CROWDED:
        _update_introductions(rng, site, spare, tally)


@routine
def _update_introductions(rng: Generator, site: Site, spare: np.ndarray, tally: np.ndarray) -> None:
    if site.held.covered == site.road.full:
        redraw.list_all(rng, site)
    if site.expected < _MOST_RENEWED and rng.random() < _RENEWAL_CHANCE:
        redraw.renew_hidden(rng, site, spare)
    # The number of steps follows the expected count: following the actual one would bias it.
    for _ in range(2 + int(min(site.expected, 2 * site.road.quadrats))):
        move = moves.BIRTH + pick(rng, moves.MERGE + 1 - moves.BIRTH)
        if move == moves.BIRTH:
            accepted = birth(rng, site)
        elif move == moves.DEATH:
            accepted = death(rng, site)
        elif move == moves.RELOCATE:
            accepted = relocate(rng, site)
        elif move == moves.RESIZE:
            accepted = resize(rng, site)
        elif move == moves.SPLIT:
            accepted = split(rng, site)
        else:
            accepted = merge(rng, site)
        count_proposal(tally, move, accepted)
    if site.held.covered == site.road.full:
        redraw.list_until_full(rng, site)
