"""The harness that proves a move: it must leave the joint distribution of parameters and data unchanged.

Many small surveys are drawn from the model, by code that shares nothing with the samplers. Each one's
true state is then an exact draw from its posterior. After a correct move it still is, so every statistic
keeps its mean. The surveys are independent, which makes the Monte Carlo error exact.
"""

import functools
from dataclasses import dataclass, replace

import numba
import numpy as np
from scipy import stats

from tdabc_cli.config import AbcSettings, Prior
from tdabc_cli.engine.metropolis import new_proposals
from tdabc_cli.models.invasion.parameters import (
    DETECTION,
    NU,
    RATE_MEAN,
    RATES,
    SIGMA2,
    TREND,
    InvasionPriors,
)
from tdabc_cli.models.invasion.process.bits import pack
from tdabc_cli.models.invasion.process.geometry import horizon_area
from tdabc_cli.models.invasion.process.roads import road_records
from tdabc_cli.models.invasion.process.target import Target, target_of
from tdabc_cli.models.invasion.samplers.birth_death.state import (
    GROUP_TOTALS,
    INTRODUCTION,
    MOVE_NAMES,
    ROAD_STATE,
    State,
)
from tdabc_cli.models.invasion.survey import Transect
from tests.builders import prior, road_model

SURVEYS, SLOTS, SPREAD_RATES, REPEATS = 20_000, 50, 3, 10
FALSE_ALARMS = 1e-4  # for each test, over all its statistics
AGES, GROUPS = np.array([4.0, 9.0, 7.0]), np.array([0, 0, 1])
ROADS = len(AGES)
EVERY_ROAD = np.arange(ROADS)
TRANSECT = Transect((0.0, 3.0, 9.0, 11.0), 1.0)

_CONJUGATE = InvasionPriors(
    prior("normal", 0.8, 0.4), prior("gamma", 6, 500), {}, prior("inverse_gamma", 4, 1)
)
_RICH = replace(_CONJUGATE, detection=prior("beta", 6, 2), trend=prior("normal", 0.05, 0.06))
SCENARIOS = {
    "paper": (AbcSettings(), _CONJUGATE),
    "soft": (
        AbcSettings("pattern", "gaussian", 0.6),
        InvasionPriors(
            prior("lognormal", 0.7, 0.4),
            prior("lognormal", 0.012, 0.4),
            {"b": prior("uniform", 0.002, 0.03)},
            prior("gamma", 3, 10),
            prior("uniform", 0.6, 1),
        ),
    ),
    "rich": (AbcSettings(), replace(_RICH, rate=prior("pooled", 8, 0.012, 0.25))),
    "missed": (AbcSettings("pattern"), replace(_RICH, rate_by_group={"b": Prior.fixed(0.02)})),
}
# Evenly spaced, with runs of many introductions, and now and then a crowded road.
LONG_TRANSECT = Transect(tuple(2.0 * q for q in range(10)), 0.5)
_SLOW = replace(_CONJUGATE, nu=prior("lognormal", 0.4, 0.5), rate=prior("gamma", 6, 150))
LONG_SCENARIOS = {
    "long": (AbcSettings(), _SLOW),
    "long, missed": (AbcSettings("pattern"), replace(_SLOW, detection=_RICH.detection, trend=_RICH.trend)),
}


@dataclass
class Surveys:
    """Every array but `priors` has one row a survey."""

    roads: np.ndarray
    priors: np.ndarray
    spread: np.ndarray
    theta: np.ndarray
    held: np.ndarray
    introductions: np.ndarray


def _draw(rng, distribution, lowest):
    a, b, *_ = *distribution.args, 0, 0
    if distribution.is_fixed:
        return np.full(SURVEYS, a)
    frozen = {
        "normal": lambda: stats.truncnorm((lowest - a) / b, np.inf, a, b),
        "lognormal": lambda: stats.lognorm(b, scale=a),
        "gamma": lambda: stats.gamma(a, scale=1 / b),
        "pooled": lambda: stats.gamma(a, scale=1 / a),
        "uniform": lambda: stats.uniform(a, b - a),
        "beta": lambda: stats.beta(a, b),
        "inverse_gamma": lambda: stats.invgamma(a, scale=b),
    }
    return frozen[distribution.dist]().rvs(SURVEYS, rng)


def _introductions(rng, theta, transect):
    """A Poisson process on a rectangle around each horizon, in random order."""
    nu, trend = (np.repeat(theta[:, index], ROADS) for index in (NU, TREND))
    age, near = np.tile(AGES, SURVEYS), np.array(transect.positions)
    low, high, peak = -nu * age, near[-1] + transect.width + nu * age, np.maximum(np.exp(-trend * age), 1)
    counts = rng.poisson(theta[:, RATES + GROUPS].ravel() * peak * (high - low) * age)
    road = np.repeat(np.arange(len(counts)), counts)
    x, s = rng.uniform(low[road], high[road]), rng.uniform(0, age[road])
    reach = (nu[road] * s)[:, None]
    block = pack((x[:, None] + reach >= near) & (x[:, None] - reach <= near + transect.width))
    kept = (block != 0) & (rng.random(len(s)) * peak[road] < np.exp(-trend[road] * s))
    road = road[kept]
    slot = np.arange(len(road)) - np.searchsorted(road, road)
    introductions = np.zeros((SURVEYS, ROADS + 1, max(SLOTS, slot.max() + 1)), INTRODUCTION)
    for name, values in (("block", block), ("x", x), ("s", s)):
        introductions[name][road // ROADS, road % ROADS, slot] = values[kept]
    return introductions


@functools.cache
def draw_surveys(scenario):
    abc, priors = (SCENARIOS | LONG_SCENARIOS)[scenario]
    transect = LONG_TRANSECT if scenario in LONG_SCENARIOS else TRANSECT
    quadrats = len(transect.positions)
    rng = np.random.default_rng(1)
    one = road_model(
        ["0" * quadrats] * ROADS, AGES, groups=list(GROUPS), transect=transect, spread=[0, 1], abc=abc
    )
    one = replace(one, priors=priors)
    named = {name: scalar.prior for name, scalar in one.parameters.items()}
    theta = np.column_stack([_draw(rng, p, -np.inf if name == "trend" else 0) for name, p in named.items()])
    theta[:, RATES:] *= theta[:, [RATE_MEAN]]
    introductions = _introductions(rng, theta, transect)

    held = np.zeros((SURVEYS, ROADS), ROAD_STATE)
    blocks = introductions["block"][:, :ROADS]
    held["count"], held["covered"], held["share"] = (blocks != 0).sum(2), np.bitwise_or.reduce(blocks, 2), 1
    held["missed"] = pack(rng.random((SURVEYS, ROADS, quadrats)) > theta[:, DETECTION, None, None])
    observed = held["covered"] & ~held["missed"]
    if abc.kernel == "gaussian":  # on patterns, that kernel flips each quadrat independently
        observed ^= pack(rng.random((SURVEYS, ROADS, quadrats)) < 1 / (1 + np.exp(0.5 / abc.tolerance**2)))
    survey = replace(
        one.survey,
        names=("",) * observed.size,
        group_index=np.tile(GROUPS, SURVEYS),
        ages=np.tile(AGES, SURVEYS),
        presence=(observed.reshape(-1, 1) >> np.arange(quadrats) & 1).astype(np.int8),
    )
    roads = road_records(replace(one, survey=survey)).reshape(SURVEYS, ROADS)
    _fill_areas(roads, theta, held)
    spread = rng.normal(theta[:, [NU]], np.sqrt(theta[:, [SIGMA2]]), (SURVEYS, SPREAD_RATES))
    return Surveys(roads, target_of(one).priors, spread, theta, held, introductions)


@numba.njit(_nrt=False)
def _fill_areas(roads, theta, held):
    for i in range(len(roads)):
        for r in range(ROADS):
            held[i, r].area = horizon_area(roads[i, r], theta[i, NU], theta[i, TREND])


def _cut_full_roads(rng, surveys):
    """List only what it takes to fill a road, as the tuned moves do."""
    held = surveys.held
    filled = np.bitwise_or.accumulate(surveys.introductions["block"][:, :ROADS], 2) == 0b1111
    full, needed = filled[..., -1], filled.argmax(2) + 1
    marks = np.sort(np.where(np.arange(SLOTS) < held["count"][..., None], rng.random(filled.shape), 1))
    held["share"] = np.where(full, np.take_along_axis(marks, needed[..., None] - 1, 2)[..., 0], 1)
    held["count"] = np.where(full, needed, held["count"])


def _statistics(surveys, positions_known):
    held = surveys.held
    introductions = surveys.introductions[:, :ROADS, : held["count"].max()]
    listed = np.arange(introductions.shape[2]) < held["count"][..., None]
    lengths = np.bitwise_count(introductions["block"]) * listed
    theta = surveys.theta.copy()
    positive = np.arange(theta.shape[1]) != TREND
    theta[:, positive] = np.log(theta[:, positive])
    latent = [
        held["count"],
        held["count"] ** 2,
        held["share"],
        np.bitwise_count(held["covered"]),
        # Under runs_count the data are the summary alone, and no statistic may see the pattern.
        np.bitwise_count(held["covered"] & ~surveys.roads["observed"]) * surveys.roads["by_pattern"],
        (held["covered"] & held["missed"]) * ~surveys.roads["must_equal"],
        (lengths == 1).sum(2),
        lengths.sum(2),
        (introductions["block"] * listed & 1).sum(2),
        (introductions["s"] * listed).sum(2) * positions_known,
    ]
    misfit = ((surveys.spread - surveys.theta[:, [NU]]) ** 2).sum(1) / surveys.theta[:, SIGMA2]
    return np.column_stack([theta, *(values.sum(1) for values in latent), np.log(misfit)])


@functools.cache
def _repeated(move):
    @numba.njit(_nrt=False)
    def apply(rng, roads, priors, means, squares, theta, held, introductions, totals, proposals, tally):
        for i in range(len(theta)):
            target = Target(roads[i], EVERY_ROAD, priors, SPREAD_RATES, means[i], squares[i])
            state = State(theta[i], held[i], introductions[i], totals, proposals, tally)
            for turn in range(REPEATS):
                move(rng, target, state, turn)

    return apply


def largest_shift(move, scenario, *, cut, positions_known=False):
    """The largest z among the statistics and their products, and how many of them the move changed."""
    rng, original = np.random.default_rng(2), draw_surveys(scenario)
    surveys = replace(
        original, **{n: getattr(original, n).copy() for n in ("theta", "held", "introductions")}
    )
    if cut:
        _cut_full_roads(rng, surveys)
    before = _statistics(surveys, positions_known)
    _repeated(move)(
        rng,
        surveys.roads,
        surveys.priors,
        surveys.spread.mean(1),
        surveys.spread.var(1) * SPREAD_RATES,
        surveys.theta,
        surveys.held,
        surveys.introductions,
        np.zeros(2, GROUP_TOTALS),
        new_proposals(np.array([-0.3, 0.0]), np.array([0.4, 0.08])),
        np.zeros((len(MOVE_NAMES), 2), np.int64),
    )
    return largest_z(before, _statistics(surveys, positions_known))


def passes(shift, statistics):
    assert statistics > 0, "the move changed nothing"
    return shift < stats.norm.isf(FALSE_ALARMS / (2 * statistics))


def largest_z(before, after):
    centre = before.mean(0)
    rows, columns = np.triu_indices(len(centre))
    products = [(values - centre)[:, rows] * (values - centre)[:, columns] for values in (before, after)]
    changes = np.column_stack([after - before, products[1] - products[0]])
    changes = changes[:, (np.abs(changes) > 1e-9).sum(0) > 100]
    z = changes.mean(0) / changes.std(0) * np.sqrt(SURVEYS)
    return np.abs(z).max(initial=0), len(z)
