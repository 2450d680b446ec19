"""Each part of a sweep must leave the joint distribution of parameters, teams and data unchanged.

A survey's true state is an exact draw from its posterior. After a correct move it still is, so every
statistic keeps its mean. The surveys are independent, which makes the Monte Carlo error exact.
"""

import numpy as np
import pytest
from scipy import stats

from tdabc_cli.models.invasion.parameters import NU, SIGMA2
from tdabc_cli.models.invasion.samplers.looks import state as kinds
from tdabc_cli.models.invasion.samplers.looks import sweep
from tdabc_cli.models.invasion.samplers.looks.points import prepare
from tdabc_cli.models.invasion.samplers.looks.realisations import realise
from tests.models.invasion.samplers.looks.worlds import SPREAD_RATES, TRAFFIC, World, cases

FALSE_ALARMS, REPEATS = 1e-4, 8
RICH_ROADS, RICH_MAP = World(is_map=False, is_rich=True), World(is_map=True, is_rich=True)
PLAIN_ROADS, PLAIN_MAP = World(is_map=False, is_rich=False), World(is_map=True, is_rich=False)
PARTS = ["SPREAD", "RATES", "ROAD_EFFECTS", "STEPS", "BIRTHS", "REDRAWS", "MISSES", "WHOLE_SWEEP"]


def statistics(case, state):
    theta, labels, scales = state.theta, state.labels, case.sampler.shop.roads.scales
    teams = np.bincount(labels[labels >= 0], minlength=1)
    misfit = np.log(((case.spread - theta[NU]) ** 2).sum() / theta[SIGMA2])
    latent = (teams > 0).sum(), (teams**2).sum(), labels[labels >= 0].sum(), (labels == kinds.IGNORED).sum()
    data = np.bincount(
        case.sampler.shop.design.looks["road"][: case.sampler.shop.design.presences], minlength=3
    )
    moved = np.where(scales == kinds.LINEAR, theta, np.log(np.abs(theta) + 1e-300))
    return np.concatenate([moved, state.z, latent, [misfit], data, [case.present.sum()]])


def assert_kept(before, after, least):
    """Hold the statistics, and their products, to the same means. At least so many must have changed."""
    before, after = np.array(before), np.array(after)
    centre, (rows, columns) = before.mean(0), np.triu_indices(before.shape[1])
    products = [(values - centre)[:, rows] * (values - centre)[:, columns] for values in (before, after)]
    changes = np.column_stack([after - before, products[1] - products[0]])
    changes = changes[:, (np.abs(changes) > 1e-9).sum(0) > 100]
    z = changes.mean(0) / changes.std(0) * np.sqrt(len(changes))
    assert len(z) >= least
    assert np.abs(z).max() < stats.norm.isf(FALSE_ALARMS / 2 / len(z)), "the joint distribution moved"


def usable(world, count):
    """Leave out a true state only if it needs a sliver that straightened distances lose."""
    kept = [case for case in cases(world, count) if prepare(case.sampler.shop.prepared(case.state)) > -np.inf]
    assert len(kept) > 0.998 * count
    return kept


def assert_keeps_the_joint_distribution(world, parts, count, spoil=lambda roads: roads):
    rng, before, after = np.random.default_rng(2), [], []
    for index, case in enumerate(usable(world, count)):
        shop, roads = case.sampler.shop, case.sampler.shop.roads
        told = {"spread_mean": case.spread.mean(), "spread_squares": case.spread.var() * SPREAD_RATES}
        shop.roads = spoil(roads._replace(target=roads.target._replace(**told)))
        moved, _ = case.sampler.advance(case.state, rng, index, REPEATS, parts)
        shop.roads = roads
        before.append(statistics(case, case.state))
        after.append(statistics(case, moved))
    assert_kept(before, after, least=10)


def test_a_whole_sweep_keeps_the_joint_distribution():
    assert_keeps_the_joint_distribution(RICH_MAP, sweep.WHOLE_SWEEP, 3000)


def test_a_sweep_with_the_wrong_covariate_fails():
    with pytest.raises(AssertionError, match="the joint distribution moved"):
        assert_keeps_the_joint_distribution(
            RICH_MAP,
            sweep.WHOLE_SWEEP,
            3000,
            lambda roads: roads._replace(effects=roads.effects._replace(rate_design=-TRAFFIC)),
        )


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("world", [RICH_ROADS, RICH_MAP], ids=["transects", "map"])
def test_each_part_keeps_the_joint_distribution(world, part):
    assert_keeps_the_joint_distribution(world, getattr(sweep, part), 5000)


@pytest.mark.slow
@pytest.mark.parametrize("world", [PLAIN_ROADS, PLAIN_MAP], ids=["transects", "map"])
def test_a_sweep_with_perfect_detection_keeps_the_joint_distribution(world):
    assert_keeps_the_joint_distribution(world, sweep.WHOLE_SWEEP, 5000)


@pytest.mark.parametrize(
    ("world", "count"), [(RICH_MAP, 3000), pytest.param(RICH_ROADS, 5000, marks=pytest.mark.slow)]
)
def test_a_realisation_is_distributed_as_the_true_introductions(world, count):
    def summary(case, road, x, y, time):
        reached = world.reached(case.state.theta[NU], road, x, y, time)
        telling = reached.any(axis=1) | world.is_map  # an endless road is drawn only so far
        totals = [np.sum(telling * values) for values in (1, road == 1, np.tanh(x / 5), time)]
        return np.arcsinh([*totals, *reached.sum(axis=0)]), reached.any(axis=0)

    rng, before, after = np.random.default_rng(3), [], []
    for case in usable(world, count):
        drawn = next(realise(rng, case.sampler.shop, case.state, 0.0, 1e6))
        again, reached = summary(case, drawn.road, drawn.x, drawn.y, drawn.time)
        assert reached[case.present].all()
        assert not reached[case.sampler.shop.design.source[case.state.labels == kinds.BARRED]].any()
        before.append(summary(case, *case.introductions)[0])
        after.append(again)
    assert_kept(before, after, least=50)


def test_draws_do_not_depend_on_how_a_chain_is_cut_or_on_its_working_space():
    case = max(cases(RICH_MAP, 3000)[:50], key=lambda case: case.sampler.shop.design.presences)
    whole = case.sampler.advance(case.state, np.random.default_rng(4), 0, 300)[1]
    fresh = World.sampler.__wrapped__(RICH_MAP, tuple(case.present))
    fresh.shop._allocate(8)
    rng, state, rows = np.random.default_rng(4), case.state, []
    for first in range(0, 300, 3):
        state, some = fresh.advance(state, rng, first, 3)
        rows.append(some)
    np.testing.assert_array_equal(np.vstack(rows), whole)
