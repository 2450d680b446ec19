import csv
import itertools
import math
from collections import defaultdict
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats

from tdabc_cli.config import AbcSettings, Prior
from tdabc_cli.models.invasion.likelihood.survey import road_log_likelihood
from tdabc_cli.models.invasion.process.bits import pack
from tdabc_cli.models.invasion.process.roads import road_records
from tdabc_cli.models.invasion.process.simulator import simulate_patterns
from tdabc_cli.models.invasion.survey import Transect
from tests.builders import CASES, PAPER_TRANSECT, road_model, theta

PATTERN = AbcSettings("pattern")


def log_likelihood(patterns, age, values, abc=PATTERN, transect=PAPER_TRANSECT):
    model = road_model(patterns, age, transect=transect, abc=abc, detection=Prior.fixed(values[0, 2]))
    return road_log_likelihood(road_records(model), abc, values)[0]


def all_patterns(quadrats):
    return ["".join(bits)[::-1] for bits in itertools.product("01", repeat=quadrats)]


def random_setting(seed):
    rng = np.random.default_rng(seed)
    quadrats, width = rng.integers(1, 8), rng.uniform(0.1, 2)
    steps = width + rng.exponential(5, quadrats if seed % 3 else 1) * np.ones(quadrats)
    transect = Transect(tuple(steps.cumsum()), width)
    age, nu = rng.uniform(2, 30), np.exp(rng.uniform(-4, 1))
    rate = rng.uniform(0.3, 3) / (age * (nu * age + width))
    detection, trend = (0.7 if seed % 2 else 1.0), (rng.normal(0, 0.08) if seed % 4 > 1 else 0.0)
    return transect, age, theta(rate, nu, detection=detection, trend=trend)


def brute_force_patterns(rng, transect, age, values, count):
    """The model as the paper states it, on a rectangle, sharing no code with the package."""
    nu, _, detection, trend, _, rate = values[0]
    near = np.array(transect.positions)
    low, high = near[0] - nu * age, near[-1] + transect.width + nu * age
    peak = max(1, np.exp(-trend * age))
    road = np.repeat(np.arange(count), rng.poisson(rate * peak * (high - low) * age, count))
    x, s = rng.uniform(low, high, (len(road), 1)), rng.uniform(0, age, (len(road), 1))
    kept = rng.random(s.shape) < np.exp(-trend * s) / peak
    covered = np.zeros((count, len(near)), bool)
    np.logical_or.at(covered, road, kept & (x + nu * s >= near) & (x - nu * s <= near + transect.width))
    return pack(covered & (rng.random(covered.shape) < detection))


def test_matches_the_tabulated_probabilities():
    settings = defaultdict(dict)
    with (CASES / "likelihood.csv").open() as file:
        for row in csv.DictReader(file):
            setting = tuple(float(row[name]) for name in ("lambda", "nu", "age"))
            settings[setting][row["pattern"]] = float(row["probability"])
    assert len(settings) == 4
    for (rate, nu, age), exact in settings.items():
        found = np.exp(log_likelihood(list(exact), age, theta(rate, nu)))
        np.testing.assert_allclose(found, list(exact.values()), rtol=1e-9)


@pytest.mark.parametrize("rate", [1e-9, 1e-6, 1e-3, 1, 10])
@pytest.mark.parametrize("pattern", ["111111", "101010", "110011", "000000"])
def test_keeps_its_precision_at_extreme_rates(rate, pattern):
    nu, age, width = 14, 26, Decimal("0.25")

    def void_probability(quadrats):
        gaps = [10 * (b - a) - width for a, b in itertools.pairwise(sorted(quadrats))]
        area = nu * age**2 + age * width * len(quadrats) + sum(g * age - g * g / (4 * nu) for g in gaps)
        return (-Decimal(rate) * area).exp() if quadrats else Decimal(1)

    present = [q for q in range(6) if pattern[q] == "1"]
    absent = [q for q in range(6) if pattern[q] == "0"]
    with localcontext(prec=80):
        exact = sum(
            (-1) ** size * void_probability([*absent, *subset])
            for size in range(len(present) + 1)
            for subset in itertools.combinations(present, size)
        ).ln()
    assert log_likelihood([pattern], age, theta(rate, nu))[0] == pytest.approx(float(exact), 1e-13, 1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_random_layouts_sum_to_one_and_agree_with_both_simulators(seed):
    transect, age, values = random_setting(seed)
    patterns = all_patterns(len(transect.positions))
    exact = np.exp(log_likelihood(patterns, age, values, transect=transect))
    assert exact.sum() == pytest.approx(1, abs=1e-12)

    rng, count = np.random.default_rng(seed), 40_000
    roads = road_records(road_model(patterns[:1], age, transect=transect))
    ours = simulate_patterns(rng, roads, np.repeat(values, count, axis=0))[:, 0]
    for simulated in (ours, brute_force_patterns(rng, transect, age, values, count)):
        seen = np.bincount(simulated, minlength=len(exact))
        tails = np.minimum(stats.binom.cdf(seen, count, exact), stats.binom.sf(seen - 1, count, exact))
        assert tails.min() * len(exact) > 1e-4


@pytest.mark.parametrize("summary", ["runs_count", "pattern"])
@pytest.mark.parametrize(("kernel", "tolerance"), [("uniform", 0), ("uniform", 1.5), ("gaussian", 0.7)])
@pytest.mark.parametrize("seed", [1, 4, 7])
def test_a_kernel_weighs_every_pattern(summary, kernel, tolerance, seed):
    transect, age, values = random_setting(seed)
    patterns = all_patterns(len(transect.positions))
    if summary == "pattern":
        summaries = np.array([list(map(int, p)) for p in patterns])
    else:
        summaries = np.array([(len(p.replace("0", " ").split()), p.count("1")) for p in patterns])
    distance = np.linalg.norm(summaries[:, None] - summaries, axis=2)
    weights = distance <= tolerance if kernel == "uniform" else np.exp(-0.5 * (distance / tolerance) ** 2)
    by_enumeration = weights @ np.exp(log_likelihood(patterns, age, values, transect=transect))
    found = log_likelihood(patterns, age, values, AbcSettings(summary, kernel, tolerance), transect)
    np.testing.assert_allclose(np.exp(found), by_enumeration, rtol=1e-11)


def test_an_unsampled_quadrat_is_summed_over():
    missing, absent, present = np.exp(log_likelihood(["11.010", "110010", "111010"], 20, theta(1e-3, 1)))
    assert missing == pytest.approx(absent + present, rel=1e-12)


def test_the_summaries_of_a_long_transect_sum_to_one():
    transect = Transect(tuple(map(float, range(25))), 0.5)
    shapes = [(runs, count) for count in range(1, 26) for runs in range(1, min(count, 26 - count) + 1)]
    patterns = [("10" * (runs - 1) + "1" * (count - runs + 1)).ljust(25, "0") for runs, count in shapes]
    found = log_likelihood(["0" * 25, *patterns], 10, theta(0.05, 0.1), AbcSettings(), transect)
    assert np.exp(found).sum() == pytest.approx(1, abs=1e-10)


def test_64_quadrats_too_far_apart_to_share_an_introduction_are_independent():
    transect = Transect(tuple(100.0 * q for q in range(64)), 0.5)
    pattern, occupied = "110" * 21 + "1", 1 - np.exp(-0.05 * (0.1 * 10**2 + 0.5 * 10))
    exact = 43 * np.log(occupied) + 21 * np.log1p(-occupied)
    arrangements = math.comb(42, 21) * math.comb(22, 22)  # of 43 presences in 22 runs
    assert log_likelihood([pattern], 10, theta(0.05, 0.1), PATTERN, transect)[0] == pytest.approx(exact)
    found = log_likelihood([pattern], 10, theta(0.05, 0.1), AbcSettings(), transect)[0]
    assert found == pytest.approx(exact + np.log(arrangements))
