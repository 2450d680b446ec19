import pytest

from tdabc_cli.engine.jit import routine
from tdabc_cli.models.invasion.parameters import TREND
from tdabc_cli.models.invasion.process.target import is_sampled
from tdabc_cli.models.invasion.samplers.birth_death import births, blocks, detection, horizon, rates, redraw
from tdabc_cli.models.invasion.samplers.birth_death.state import NU_MOVE, TREND_MOVE, Site, site_of
from tdabc_cli.models.invasion.samplers.birth_death.tuned import update_road
from tdabc_cli.models.invasion.samplers.shared import update_rate_mean, update_sigma2
from tests.models.invasion.samplers.joint import SCENARIOS, largest_shift, passes


def on_each_road(move):
    move = routine(move)

    @routine
    def on_survey(rng, target, state, turn):
        for r in range(len(target.roads)):
            move(rng, site_of(target.roads, state, r), state)

    return on_survey


@on_each_road
def birth_or_death(rng, site, state):
    births.birth(rng, site) if rng.random() < 0.5 else births.death(rng, site)


@on_each_road
def birth_or_death_as_printed(rng, site, state):
    """The paper's ratio lacks the birth's proposal density, so it has lambda in place of lambda |H|."""
    road, held, introductions, rate, nu, trend, chance, _ = site
    printed = Site(road, held, introductions, rate, nu, trend, chance, rate)
    births.birth(rng, printed) if rng.random() < 0.5 else births.death(rng, printed)


@on_each_road
def relocate(rng, site, state):
    births.relocate(rng, site)


@on_each_road
def resize(rng, site, state):
    blocks.resize(rng, site)


@on_each_road
def split_or_merge(rng, site, state):
    blocks.split(rng, site) if rng.random() < 0.5 else blocks.merge(rng, site)


@on_each_road
def redraw_road(rng, site, state):
    redraw.redraw(rng, site, state.introductions[-1])


@on_each_road
def renew_hidden(rng, site, state):
    redraw.renew_hidden(rng, site, state.introductions[-1])


@on_each_road
def relist(rng, site, state):
    if site.held.covered == site.road.full:
        redraw.list_all(rng, site)
        redraw.list_until_full(rng, site)


@on_each_road
def tuned_road(rng, site, state):
    if not site.road.always_empty:
        update_road(rng, site, state.introductions[-1], state.tally)


@on_each_road
def misses(rng, site, state):
    detection.update_misses(rng, site, state.tally)


@routine
def detection_chance(rng, target, state, turn):
    detection.update_detection(rng, target, state)


@routine
def horizon_given_cells(rng, target, state, turn):
    rates.total_by_group(target, state)
    horizon.update_given_cells(rng, target, state, turn, False)
    update_sigma2(rng, target, state.theta)


@routine
def horizon_given_positions(rng, target, state, turn):
    horizon.update_given_positions(rng, target, state, NU_MOVE, False)
    if is_sampled(target, TREND):
        horizon.update_given_positions(rng, target, state, TREND_MOVE, False)
    update_sigma2(rng, target, state.theta)


@routine
def rates_given_shares(rng, target, state, turn):
    rates.total_by_group(target, state)
    rates.update_rates(rng, target, state)


@routine
def rates_past_full_roads(rng, target, state, turn):
    rates.total_by_group(target, state)
    rates.update_rates_past_full_roads(rng, target, state)


@routine
def rate_mean(rng, target, state, turn):
    update_rate_mean(rng, target, state.theta)


WITH_POSITIONS, ALL_LISTED, CUT = {"cut": False, "positions_known": True}, {"cut": False}, {"cut": True}
MOVES = {
    "birth_or_death": (birth_or_death, WITH_POSITIONS, SCENARIOS),
    "relocate": (relocate, WITH_POSITIONS, SCENARIOS),
    "horizon_given_positions": (horizon_given_positions, WITH_POSITIONS, SCENARIOS),
    "resize": (resize, ALL_LISTED, SCENARIOS),
    "split_or_merge": (split_or_merge, ALL_LISTED, SCENARIOS),
    "renew_hidden": (renew_hidden, ALL_LISTED, SCENARIOS),
    "redraw": (redraw_road, CUT, SCENARIOS),
    "relist": (relist, CUT, ["paper", "rich"]),
    "tuned_road": (tuned_road, CUT, SCENARIOS),
    "misses": (misses, CUT, ["soft", "rich"]),
    "detection": (detection_chance, CUT, ["soft", "rich", "missed"]),
    "horizon_given_cells": (horizon_given_cells, CUT, SCENARIOS),
    "rates": (rates_given_shares, CUT, SCENARIOS),
    "rates_past_full_roads": (rates_past_full_roads, CUT, SCENARIOS),
    "rate_mean": (rate_mean, CUT, ["rich"]),
}


@pytest.mark.parametrize(
    ("name", "scenario"), [(name, s) for name, (*_, some) in MOVES.items() for s in some]
)
def test_a_move_keeps_the_joint_distribution(name, scenario):
    move, form, _ = MOVES[name]
    assert passes(*largest_shift(move, scenario, **form))


def test_the_ratio_printed_in_the_paper_does_not():
    assert not passes(*largest_shift(birth_or_death_as_printed, "paper", **WITH_POSITIONS))
