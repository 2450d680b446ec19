"""A sweep moves the parameters given the teams, and then the teams, by way of the introductions."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel, macro
from tdabc_cli.engine.sampler import store_row
from tdabc_cli.models.invasion.effects import OFF
from tdabc_cli.models.invasion.parameters import NU, TREND
from tdabc_cli.models.invasion.process.target import is_sampled
from tdabc_cli.models.invasion.samplers.looks.births import births_and_deaths, count_cover, redraws
from tdabc_cli.models.invasion.samplers.looks.density import weigh
from tdabc_cli.models.invasion.samplers.looks.design import Pairs
from tdabc_cli.models.invasion.samplers.looks.misses import count_sightings, draw_misses
from tdabc_cli.models.invasion.samplers.looks.rates import copy, take_steps, update_rates, update_road_effects
from tdabc_cli.models.invasion.samplers.looks.spread import longest_step, update_spread
from tdabc_cli.models.invasion.samplers.looks.state import (
    NU_MOVE,
    TREND_MOVE,
    Layout,
    Roads,
    State,
    Table,
    Work,
)
from tdabc_cli.models.invasion.samplers.looks.strips import lay_strips
from tdabc_cli.models.invasion.samplers.looks.teams import (
    draw_introductions,
    form_teams,
    index_by_look,
    measure,
)
from tdabc_cli.models.invasion.samplers.shared import update_rate_mean, update_sigma2

# The parts of a sweep, as bits. Each keeps the posterior on its own.
SPREAD, RATES, ROAD_EFFECTS, STEPS, BIRTHS, REDRAWS, MISSES = (1 << bit for bit in range(7))
WHOLE_SWEEP = 2 * MISSES - 1


@kernel
def sweeps(
    rng: Generator,
    parts: int,
    roads: Roads,
    layout: Layout,
    near: Pairs,
    state: State,
    table: Table,
    spare: Table,
    work: Work,
    first: int,
    burn_in: int,
    rows: np.ndarray,
) -> int:
    """Fill `rows` with theta after each sweep, and return how many were filled.

    It stops early if nu could next step beyond what `near` serves.
    """
    theta, labels = state.theta, state.labels
    lay_strips(layout, near, labels, theta[NU], theta[TREND], table, work)
    measure(table, labels, work)
    for row in range(len(rows)):
        iteration, adapts = first + row, first + row < burn_in
        step = longest_step(state.proposals[NU_MOVE], layout.widest_step)
        if is_sampled(roads.target, NU) and theta[NU] * math.exp(step) > near.nu:
            return row
        if parts & SPREAD:
            for move, index in ((NU_MOVE, NU), (TREND_MOVE, TREND)):
                if is_sampled(roads.target, index) and update_spread(
                    rng, move, iteration, adapts, roads, layout, near, state, table, spare, work
                ):
                    table, spare = spare, table
            update_sigma2(rng, roads.target, theta)

        # First given which absences would overlook the species, and then given which are reached.
        redraws_misses = roads.can_miss and parts & MISSES != 0
        for given_reached in range(1 + redraws_misses):
            count_sightings(layout, labels, not given_reached, work)
            _update_given_teams(rng, parts, roads, state, table, work, adapts)
            if not given_reached:
                copy(labels, work.labels)
                _update_teams(rng, parts, roads, layout, state, table, work)
                measure(table, labels, work)
        if redraws_misses and _redraw_misses(rng, roads, layout, near, state, spare, work):
            table, spare = spare, table
        elif roads.can_miss:
            copy(work.labels[layout.presences :], labels[layout.presences :])
            measure(table, labels, work)
        store_row(rows, row, theta)
    return len(rows)


@macro
def _update_given_teams(
    rng: Generator, parts: int, roads: Roads, state: State, table: Table, work: Work, adapts: bool
) -> None:
    if parts & STEPS and len(roads.steps):
        take_steps(rng, roads, state, table, work, adapts)
    weigh(roads, state.theta, state.z, table, state.labels, work)
    if parts & ROAD_EFFECTS and roads.effects.road_sd != OFF:
        update_road_effects(rng, roads, state, table, work)
    if parts & RATES:
        update_rates(rng, roads, state, table, work, adapts)
        update_rate_mean(rng, roads.target, state.theta)


@macro
def _update_teams(
    rng: Generator, parts: int, roads: Roads, layout: Layout, state: State, table: Table, work: Work
) -> None:
    """Draw the introductions, move them, and form the teams of all the looks that they then reach."""
    weigh(roads, state.theta, state.z, table, state.labels, work)
    draw_introductions(rng, table, state.labels, work)
    index_by_look(table, work)
    count_cover(table, work)
    if parts & BIRTHS:
        births_and_deaths(rng, table, layout.presences, work, state.tally)
    if parts & REDRAWS:
        redraws(rng, table, layout.presences, work, state.tally)
    form_teams(table, state.labels, work)


@macro
def _redraw_misses(
    rng: Generator, roads: Roads, layout: Layout, near: Pairs, state: State, spare: Table, work: Work
) -> bool:
    """Redraw which absences would overlook the species, and lay `spare` for them.

    Return False in the rare case that a sliver of a region is lost, in a piece that is divided evenly.
    """
    draw_misses(rng, roads, layout, state)
    lay_strips(layout, near, state.labels, state.theta[NU], state.theta[TREND], spare, work)
    measure(spare, state.labels, work)
    return weigh(roads, state.theta, state.z, spare, state.labels, work) > -math.inf
