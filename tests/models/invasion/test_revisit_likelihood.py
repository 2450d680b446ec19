"""The likelihood of revisits, against enumeration, the one-visit recursion, simulation and a dense grid."""

import csv
from itertools import product

import numpy as np
import pytest
from scipy import integrate, special, stats

from tdabc_cli.config import AbcSettings, Prior
from tdabc_cli.models.invasion.likelihood.visits import plan
from tdabc_cli.models.invasion.likelihood.visits.forecast import chances_on_the_road
from tdabc_cli.models.invasion.likelihood.visits.roads import record_log_chances
from tdabc_cli.models.invasion.process.looks import simulate_presence
from tdabc_cli.models.invasion.survey import Transect
from tests.builders import CASES, road_model
from tests.models.invasion.surveys import revisited, theta_of

FIXED = Prior.fixed


def log_chances(model, thetas):
    return record_log_chances(model.survey, model.effects, thetas)


def test_the_enumerated_probabilities():
    for case in csv.DictReader((CASES / "revisit_likelihood.csv").read_text().splitlines()):
        design = case["ages"].split(), case["positions"].split()
        model = revisited([case["visits"].replace("?", ".")], *design, width=float(case["width"]))
        theta = theta_of(
            model, float(case["lambda"]), **{key: float(case[key]) for key in ("nu", "detection")}
        )
        assert np.exp(log_chances(model, theta)) == pytest.approx(float(case["probability"]), rel=1e-8, abs=0)


@pytest.mark.parametrize("trend", [0, 1e-9, 0.08, -0.05])
def test_one_visit_gives_the_one_visit_likelihood(trend):
    rng = np.random.default_rng(1)
    patterns = ["".join(rng.choice(list("0011."), 12)) for _ in range(30)]
    transect = Transect(tuple(np.cumsum(rng.choice([1.0, 2.5, 9.0], 12))), 1.0)  # some quadrats touch
    model = road_model(patterns, rng.uniform(1, 40, 30), transect=transect, abc=AbcSettings("pattern"))
    draws = {"nu": np.array([1e-3, 0.1, 1, 30]), "lambda[a]": np.array([0.02, 0.01, 1e-3, 1e-6])}
    draws |= {"detection": np.array([1, 0.7, 1, 0.9]), "trend": trend}
    found = log_chances(model, theta_of(model, None, **draws))
    assert found == pytest.approx(model.pointwise(draws)["presence"], abs=1e-7)


@pytest.mark.parametrize(("nu", "rate"), [(0.15, 0.03), (1.5, 0.004)])
def test_every_record_is_simulated_as_often_as_its_likelihood_says(nu, rate):
    """The design has repeats, touching quadrats out of order, an unsampled one, and every option."""
    records = ["{}{}{} {}.{} .{}. {}{}.".format(*bits) for bits in product("01", repeat=8)]
    options = {"trend": 0.06, "detection": 0.7, "road_sd": 0.9, "detection_slope": -0.8}
    options = {key: FIXED(value) for key, value in options.items()}
    every, one = (
        revisited(r, [6, 9, 9, 14], [3, 0, 1], width=1.0, **options) for r in (records, records[:1])
    )
    theta = theta_of(every, rate, nu=nu)
    chances = np.exp(log_chances(every, theta)[0])
    assert chances.sum() == pytest.approx(1, abs=1e-4)
    drawn = simulate_presence(
        np.random.default_rng(1), one.survey, one.effects, theta.repeat(200_000, axis=0)
    )
    counts = np.bincount(drawn[:, one.survey.sampled] @ 2 ** np.arange(7, -1, -1), minlength=256)
    expected = 200_000 * chances
    common = expected > 5
    assert stats.chi2.sf(((counts - expected)[common] ** 2 / expected[common]).sum(), common.sum()) > 0.001


def test_a_quadrat_off_the_road_is_reached_by_discs():
    model = revisited(["00 00"], [10, 20], [0, 0], width=2.0, offsets=[5, 25], trend=FIXED(0.05))
    thetas = theta_of(model, 2e-3, nu=2.0).repeat(100_000, axis=0)
    shares = simulate_presence(np.random.default_rng(1), model.survey, model.effects, thetas).mean(axis=0)

    def chance(age, offset):
        def breadth(s):
            return (2 + 2 * np.sqrt(4 * s * s - offset**2)) * np.exp(-0.05 * (s + 20 - age))

        return -np.expm1(-2e-3 * integrate.quad(breadth, offset / 2, age)[0]) if 2 * age > offset else 0

    expected = np.array([[chance(age, offset) for offset in (5, 25)] for age in (10, 20)])
    assert (np.abs(shares - expected) <= 4 * np.sqrt(expected * (1 - expected) / 100_000)).all()


@pytest.mark.parametrize(("sd", "slope"), [(0.05, 0), (0.8, 0), (1.7, 0), (1.7, 1.5), (1.5, -3), (5, 0.5)])
def test_the_road_effect_is_integrated_accurately(sd, slope):
    """Empty and full roads are cliffs, patchy ones narrow peaks, and a negative slope makes two peaks."""
    rows = ["0" * 25, "1" * 25, "01" * 12 + "0", "0" * 24 + "1", "1" * 24 + "0", "0001110000111111000110111"]
    records, design = [f"{row} {row}" for row in rows], ([20, 26], range(25))
    model = revisited(records, *design, road_sd=FIXED(sd), detection_slope=FIXED(slope))
    without, z = revisited(records, *design), np.linspace(-14, 14, 2801)
    for rate, nu in [(0.13, 0.05), (0.01, 0.005), (0.01, 0.5)]:
        rates, detections = rate * np.exp(sd * z - sd * sd / 2), special.expit(2 + slope * z)
        given_z = log_chances(without, theta_of(without, rates, nu=nu, detection=detections))
        expected = special.logsumexp(given_z + stats.norm.logpdf(z)[:, None], axis=0) + np.log(0.01)
        found = log_chances(model, theta_of(model, rate, nu=nu, detection=special.expit(2)))[0]
        assert found == pytest.approx(expected, abs=3e-4)


def test_a_long_record_neither_underflows_nor_depends_on_the_room(monkeypatch):
    """Where everything was surely reached, each of 1,024 looks is a toss of a coin."""
    model = revisited([" ".join(["01" * 32] * 16)], range(30, 46), range(64))
    theta = theta_of(model, 10.0, nu=0.3, detection=0.01)
    monkeypatch.setattr(plan, "_FIRST_CELLS", 16)
    assert log_chances(model, theta) == pytest.approx(512 * np.log(0.01 * 0.99), rel=1e-10)


def test_what_cannot_happen_has_no_chance():
    model = revisited(["10 10", "10 00", "10 11", ".. .."], [10, 20], [0, 5], road_sd=FIXED(1))
    found = np.exp(log_chances(model, theta_of(model, 0.01, nu=1.0)))[0]
    assert (found[:2].tolist(), found[2] > 0, found[3]) == ([0, 0], True, pytest.approx(1))


def test_a_forecast_is_the_share_of_simulated_roads_with_that_record():
    options = {"road_sd": FIXED(1), "detection_slope": FIXED(1), "detection": FIXED(0.6)}
    positions = np.arange(18) * 2.0  # more than one pass of the lanes
    seen = "0" + "." * 15 + "10"
    model = revisited([seen], [10], positions, **options)
    longer = revisited([f"{seen} {'0' * 18}"], [10, 16], positions, **options)
    theta = theta_of(model, 0.01, nu=0.3)
    drawn = simulate_presence(
        np.random.default_rng(1), longer.survey, longer.effects, theta.repeat(100_000, 0)
    )
    later = drawn[(drawn[:, 0] == model.survey.presence).all(axis=1), 1]
    asked = np.zeros(18, int), np.full(18, 16.0), positions
    reached, present = chances_on_the_road(model.survey, model.effects, theta.repeat(1000, 0), *asked)
    assert reached[16] == 1
    assert (np.abs(present - later.mean(axis=0)) < 4 * np.sqrt(present * (1 - present) / len(later))).all()


def test_a_trend_stops_at_the_survey():
    model = revisited(["."], [10], [0], width=1.0, trend=FIXED(0.1))
    asked = np.zeros(3, int), np.array([-1.0, 5.0, 25.0]), np.zeros(3)
    reached = chances_on_the_road(model.survey, model.effects, theta_of(model, 0.002, nu=0.5), *asked)[0]

    def area(age):
        return integrate.quad(lambda t: (1 + age - t) * np.exp(0.1 * min(t - 10, 0)), 0, age)[0]

    assert reached == pytest.approx([0, *(-np.expm1(-0.002 * area(age)) for age in (5, 25))], rel=1e-7)
