"""The moves for patchy transects: each in the harness of joint.py, and then together."""

import functools
import itertools
from dataclasses import replace

import numba
import numpy as np
import pytest

from tdabc_cli.config import AbcSettings, Config, Prior, SamplerSettings
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.engine.stream import Stream, generator
from tdabc_cli.models.invasion.likelihood.survey import road_log_likelihood
from tdabc_cli.models.invasion.parameters import NU, RATES, SIGMA2, TREND
from tdabc_cli.models.invasion.process.bits import first_of, pack
from tdabc_cli.models.invasion.process.roads import road_records
from tdabc_cli.models.invasion.process.target import Target, is_sampled
from tdabc_cli.models.invasion.samplers.birth_death.detection import update_misses
from tdabc_cli.models.invasion.samplers.birth_death.sampler import BirthDeath
from tdabc_cli.models.invasion.samplers.birth_death.stretches import roads as road_moves
from tdabc_cli.models.invasion.samplers.birth_death.stretches import start
from tdabc_cli.models.invasion.samplers.birth_death.stretches import state as layout
from tdabc_cli.models.invasion.samplers.birth_death.stretches import theta as theta_moves
from tdabc_cli.models.invasion.samplers.birth_death.stretches.sampler import Stretches, cuts_among
from tdabc_cli.models.invasion.samplers.birth_death.stretches.state import State, site_at
from tdabc_cli.models.invasion.samplers.birth_death.stretches.weights import log_weight, next_in, trace_run
from tdabc_cli.models.invasion.samplers.shared import update_sigma2
from tdabc_cli.models.invasion.survey import Transect
from tests.builders import prior, road_model, theta
from tests.models.invasion.samplers import joint
from tests.models.invasion.samplers.joint import EVERY_ROAD, REPEATS, ROADS, SPREAD_RATES, SURVEYS

UNWEIGHTED = -1  # a wrong move, which takes every simulated run
EVERY_SCENARIO = [*joint.LONG_SCENARIOS, *joint.SCENARIOS]
MOVES = {  # the quick tests take each move's first scenario
    "nu": EVERY_SCENARIO,
    "trend": ["long, missed", "rich", "missed"],
    "rate": EVERY_SCENARIO,
    "leap": EVERY_SCENARIO,
    "shuffle": ["paper", "long"],
    "rebuild": EVERY_SCENARIO,
    "flip": ["long, missed", "soft", "rich", "missed"],
    "swap": EVERY_SCENARIO,
    "shift": ["long", "paper", "rich"],
}


@numba.njit(_nrt=False)
def move_roads(rng, target, state, move):
    for r in range(ROADS):
        site = site_at(target.roads[r], state.roads[r], state.theta)
        if move == layout.REBUILD:
            road_moves.rebuild_runs(rng, site, state.tally)
        elif move == layout.FLIP:
            road_moves.flip(rng, site, state.tally)
            if site.detection < 1:
                update_misses(rng, site, state.tally)
        elif move == layout.SWAP:
            road_moves.swap(rng, site, state.tally)
        elif move == layout.SHIFT:
            road_moves.shift(rng, site, state.tally)
        elif site.held.covered != 0:
            first = first_of(site.held.covered)
            gap = next_in(site.road, ~site.held.covered, first)
            site.held.cuts = site.held.cuts >> gap << gap | trace_run(rng, site, first, gap, 0, move < 0)[0]


@numba.njit(_nrt=False)
def apply(rng, move, roads, priors, means, squares, thetas, held, trial, totals, proposals, tally):
    for i in range(len(thetas)):
        target = Target(roads[i], EVERY_ROAD, priors, SPREAD_RATES, means[i], squares[i])
        state = State(thetas[i], held[i], trial, totals, proposals, tally)
        for proposal in proposals:  # a walk's direction is part of the state, and is uniform
            proposal.step *= 1 if rng.random() < 0.5 else -1
        theta_moves.weigh_roads(target, state)
        for turn in range(REPEATS):
            adapting = turn < 0
            if move == layout.RATE_MOVE:
                theta_moves.update_rates(rng, target, state, adapting)
            elif move == UNWEIGHTED or move >= layout.REBUILD:
                move_roads(rng, target, state, move)
            elif move != layout.TREND_MOVE or is_sampled(target, TREND):
                theta_moves.update_horizon(rng, target, state, move, adapting)
                update_sigma2(rng, target, state.theta)


def true_cuts(blocks, quadrats):
    """From the definition, for (..., slot) blocks."""
    cuts, due, joined = (np.zeros(blocks.shape[:-1], int) for _ in range(3))
    ends = np.frexp(blocks)[1]
    for q in range(quadrats):
        soonest = np.where(blocks >> q & 1, ends, quadrats + 1).min(-1)
        begins = (due <= q) & (soonest <= quadrats)
        cuts |= (begins & joined) << q
        due, joined = np.where(begins, soonest, due), soonest <= quadrats
    return cuts


@functools.cache
def true_roads(scenario):
    surveys = joint.draw_surveys(scenario)
    held = np.zeros((SURVEYS, ROADS), layout.ROAD_STATE)
    held["covered"], held["missed"] = surveys.held["covered"], surveys.held["missed"]
    blocks = surveys.introductions["block"][:, :ROADS, : surveys.held["count"].max()]
    held["cuts"] = true_cuts(blocks, surveys.roads["quadrats"].max())
    return held


def statistics(surveys, thetas, held):
    covered, cuts, count = held["covered"], held["cuts"], np.bitwise_count
    latent = [
        count(cuts),
        count(cuts & cuts << 1),
        count(cuts & ~covered >> 1),
        count(cuts & 0b110),
        count(covered),
        count(covered & ~(covered << 1) & ~(covered >> 1)),
        count(covered & 0b1001),
        count(covered & ~surveys.roads["observed"]) * surveys.roads["by_pattern"],
        count(covered & held["missed"]) * ~surveys.roads["must_equal"],
    ]
    logs = np.where(np.arange(thetas.shape[1]) == TREND, thetas, np.log(np.abs(thetas) + 1e-300))
    misfit = ((surveys.spread - thetas[:, [NU]]) ** 2).sum(1) / thetas[:, SIGMA2]
    return np.column_stack([logs, *(values.sum(1) for values in latent), np.log(misfit)])


def largest_shift(move, scenario):
    surveys = joint.draw_surveys(scenario)
    thetas, held = surveys.theta.copy(), true_roads(scenario).copy()
    before = statistics(surveys, thetas, held)
    apply(
        np.random.default_rng(2),
        move,
        surveys.roads,
        surveys.priors,
        surveys.spread.mean(1),
        surveys.spread.var(1) * SPREAD_RATES,
        thetas,
        held,
        np.zeros(thetas.shape[1]),
        np.zeros(2, layout.GROUP_TOTALS),
        new_proposals(np.zeros(4), np.array([0.3, 0.05, 0.3, 0.3])),
        np.zeros((len(layout.MOVE_NAMES), 2), np.int64),
    )
    return joint.largest_z(before, statistics(surveys, thetas, held))


CASES = [
    pytest.param(name, scenario, marks=[] if scenario == some[0] and name != "shuffle" else pytest.mark.slow)
    for name, some in MOVES.items()
    for scenario in some
]


@pytest.mark.parametrize(("name", "scenario"), CASES)
def test_a_move_keeps_the_joint_distribution(name, scenario):
    assert joint.passes(*largest_shift(layout.MOVE_NAMES.index(name), scenario))


def test_simulated_runs_without_their_weights_do_not():
    assert not joint.passes(*largest_shift(UNWEIGHTED, "long"))


@numba.njit(_nrt=False)
def chance_of(roads, held, values, cuts):
    return np.exp(log_weight(site_at(roads[0], held[0], values), roads[0].observed, cuts, roads[0].full))


@pytest.mark.parametrize("positions", [(0.0, 2.0, 4.0, 6.0, 8.0), (0.0, 1.0, 4.0, 4.5, 9.0)])
@pytest.mark.parametrize("values", [theta(0.03, 0.3), theta(0.4, 0.1, trend=0.1), theta(1e-7, 4.0)])
def test_the_weights_of_a_covers_cuts_sum_to_its_likelihood(positions, values):
    abc, held = AbcSettings("pattern"), np.zeros(1, layout.ROAD_STATE)
    for pattern in map("".join, itertools.product("01", repeat=5)):
        roads = road_records(road_model([pattern], 9, transect=Transect(positions, 0.5), abc=abc))
        joints = roads["observed"][0] & roads["observed"][0] << 1
        total = sum(chance_of(roads, held, values[0], cuts) for cuts in range(32) if not cuts & ~joints)
        assert np.log(total) == pytest.approx(road_log_likelihood(roads, abc, values)[0, 0], abs=1e-8)


@pytest.mark.slow
def test_snapshots_restore_the_introductions_that_were_integrated_out():
    surveys, held = joint.draw_surveys("long, missed"), true_roads("long, missed")
    near, width = np.array(joint.LONG_TRANSECT.positions), joint.LONG_TRANSECT.width
    sampler = Stretches(
        road_model(["0" * 10] * ROADS, joint.AGES, groups=[0, 0, 1], transect=joint.LONG_TRANSECT), 0
    )
    rng = np.random.default_rng(3)
    state = start.matching_state(surveys.theta[0], held[0]["covered"])
    drawn = np.zeros((SURVEYS, ROADS, 200), joint.INTRODUCTION)
    for i in range(SURVEYS):
        counts, points = sampler.snapshot(state._replace(theta=surveys.theta[i], roads=held[i]), rng)
        listed, x, reach = (
            np.arange(200) < counts[:, None],
            points[:, :1],
            surveys.theta[i, NU] * points[:, 1:],
        )
        drawn["block"][i][listed] = pack((x + reach >= near) & (x - reach <= near + width))
        drawn["x"][i][listed], drawn["s"][i][listed] = points.T
    drawn = drawn[..., : (drawn["block"] != 0).sum(2).max()]
    assert (np.bitwise_or.reduce(drawn["block"], 2) == held["covered"]).all()
    assert (true_cuts(drawn["block"], 10) == held["cuts"]).all()

    def summed(points):
        values = points["block"] != 0, np.bitwise_count(points["block"]), points["x"], points["s"]
        return np.column_stack([np.log(surveys.theta[:, [NU, RATES]]), *(v.sum((1, 2)) for v in values)])

    assert joint.passes(*joint.largest_z(summed(surveys.introductions), summed(drawn)))


def test_cuts_reach_the_last_of_64_quadrats():
    assert cuts_among(np.array([0b0111, 0b0011, 0b1100, 0b11 << 61, -1 << 62])) == 0b1100 | -1 << 63


def two_modes(summary):
    """Synthetic. Its young roads have more neighbours than chance allows, which a high nu would explain."""
    rng, transect = np.random.default_rng(4), Transect(tuple(map(float, range(25))), 0.5)
    priors = {"nu": prior("lognormal", 0.1, 2), "rate": prior("lognormal", 0.01, 2)}
    old = road_model(["0" * 25] * 60, np.linspace(8, 45, 60), transect=transect, **priors)
    old = old.simulate(rng, {"nu": 0.06, "lambda[a]": 0.008})[0].survey
    patterns = ["".join(map(str, row)) for row in old.presence] + ["1111011110110111100111100"] * 4
    return road_model(
        patterns, [*old.ages, 1, 1, 1, 1], transect=transect, abc=AbcSettings(summary), **priors
    )


@pytest.mark.parametrize("summary", ["pattern", pytest.param("runs_count", marks=pytest.mark.slow)])
def test_chains_leave_a_minor_mode(summary):
    model, nus = two_modes(summary), np.array([0.04, 0.05, 0.06, 0.07, 0.09, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4])
    grids = (np.vstack([theta(rate, nu) for rate in np.geomspace(0.001, 0.02, 30)]) for nu in nus)
    profile = np.array([road_log_likelihood(road_records(model), model.abc, g).sum(1).max() for g in grids])
    main, valley, minor = profile[nus < 0.1].max(), profile[nus == 0.25][0], profile[nus > 0.25].max()
    assert main - 30 > minor > valley + 10
    sampler = model.sampler(SamplerSettings(burn_in=2_000))
    for chain in range(4):
        rng = generator(1, chain)
        state = start.matching_state(theta(0.003, 0.33)[0], road_records(model)["observed"])
        assert sampler.advance(state, rng, 0, 1_200)[1][-100:, NU].max() < 0.1


@pytest.mark.parametrize("summary", ["pattern", "runs_count"])
def test_a_start_in_a_minor_mode_is_replaced(monkeypatch, summary):
    """The test above shows that the main mode is under 0.1."""
    model = two_modes(summary)
    monkeypatch.setattr(start, "dispersed_theta", lambda *_: theta(0.003, 0.33)[0])
    sampler = model.sampler(SamplerSettings())
    assert all(0.03 < sampler.start(generator(1, chain)).theta[NU] < 0.1 for chain in range(4))


def test_starts_in_modes_of_like_weight_are_kept(monkeypatch):
    """Where the data say little, a chain must go on from its own start, and not from the grid's best."""
    pilots, pilot = [], start._pilot
    monkeypatch.setattr(start, "_pilot", lambda *given: pilots.append(pilot(*given)) or pilots[-1])
    state = PATCHY.sampler(SHORT_RUN.sampler).start(generator(1, 0))
    assert pilots[0][0].theta[NU] == state.theta[NU] != pilots[1][0].theta[NU]


PATCHY = road_model(
    ["111100111010", "000110000000", "111111111111"],
    [20, 9, 30],
    transect=Transect(tuple(map(float, range(12))), 0.5),
    detection=prior("beta", 9, 1),
)
SHORT_RUN = Config(PATCHY, SamplerSettings(iterations=300, burn_in=100, seed=1))


def test_only_patchy_transects_are_held_as_stretches():
    assert isinstance(PATCHY.sampler(SHORT_RUN.sampler), Stretches)
    assert isinstance(PATCHY.sampler(replace(SHORT_RUN.sampler, moves="paper")), BirthDeath)
    assert isinstance(road_model(["110101"], 9).sampler(SHORT_RUN.sampler), BirthDeath)
    assert isinstance(road_model(["110000", "111111"] * 10, 9).sampler(SHORT_RUN.sampler), BirthDeath)


@pytest.mark.parametrize(("nu", "rate", "kind"), [(10, 2e-4, BirthDeath), (0.1, 1e-2, Stretches)])
def test_gaps_from_misses_are_told_from_those_of_slow_spread(nu, rate, kind):
    blank = road_model(["000000"] * 60, 25, nu=prior("lognormal", 1, 2), detection=prior("beta", 1, 1))
    model, _ = blank.simulate(np.random.default_rng(1), {"nu": nu, "lambda[a]": rate, "detection": 0.75})
    found = (model.survey.presence == 1).sum(axis=1)
    assert ((found > 0) & (found < 6)).sum() > 0.7 * (found > 0).sum() > 20
    assert isinstance(model.sampler(SHORT_RUN.sampler), kind)
    fixed = replace(model.priors, nu=Prior.fixed(nu), rate=Prior.fixed(rate), detection=Prior.fixed(0.75))
    assert isinstance(replace(model, priors=fixed).sampler(SHORT_RUN.sampler), kind)


def test_short_transects_with_slow_spread_leave_a_minor_mode():
    long = two_modes("pattern")
    short = replace(
        long.survey, presence=long.survey.presence[:, :8], transect=Transect(tuple(map(float, range(8))), 0.5)
    )
    sampler = replace(long, survey=short).sampler(SamplerSettings(burn_in=100))
    for rng in (generator(1, chain) for chain in range(12)):
        assert np.median(sampler.advance(sampler.start(rng), rng, 0, 200)[1][100:, NU]) < 0.15


def draws_up_to(stream, goal):
    blocks = []
    while stream.iterations < goal:
        blocks.append(stream.advance(goal))
    return np.concatenate(blocks)


def stored(stream):
    saved = stream.checkpoint()
    return type(saved).from_bytes(saved.to_bytes())


def test_a_resumed_chain_gives_the_draws_of_an_unbroken_one():
    sampler = PATCHY.sampler(SHORT_RUN.sampler)
    whole, broken = draws_up_to(Stream(sampler, SHORT_RUN, 0), 300), Stream(sampler, SHORT_RUN, 0)
    draws_up_to(broken, 37)
    assert (draws_up_to(Stream(sampler, SHORT_RUN, 0, stored(broken)), 300) == whole).all()


def test_a_chain_that_listed_its_introductions_resumes_as_stretches():
    earlier = Stream(BirthDeath(PATCHY, "tuned", 100), SHORT_RUN, 0)
    draws_up_to(earlier, 150)
    later = Stream(PATCHY.sampler(SHORT_RUN.sampler), SHORT_RUN, 0, stored(earlier))
    listed = np.arange(earlier.state.introductions.shape[1]) < earlier.state.roads["count"][:, None]
    assert (
        later.state.roads["cuts"] == true_cuts(earlier.state.introductions["block"][:-1] * listed, 12)
    ).all()
    assert (later.state.theta == earlier.state.theta).all()
    assert all(len(set(column)) > 20 for column in draws_up_to(later, 300).T)
