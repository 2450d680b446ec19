"""The report's plain words."""

from dataclasses import replace

import numpy as np
import pytest

from tdabc_cli.config import Prior
from tdabc_cli.models.invasion.answer import invasion_answer, years_to_half
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tests.builders import prior, road_model

AROUND_ONE = np.linspace(0.5, 1.5, 401)
RATES = {"lambda[a]": 4e-5 * AROUND_ONE, "lambda[b]": 0.7 * AROUND_ONE, "lambda[c]": 1e-6 * AROUND_ONE}


def answer_of(patterns, groups=None, columns=(), **priors):
    model = road_model(patterns, 30, groups=groups, **priors)
    return invasion_answer(model, InvasionDraws.from_columns(model, {**RATES, **dict(columns)}))


def test_the_headlines_are_in_everyday_units():
    arrivals, spread, half = answer_of(["110000"], nu=Prior.fixed(14)).headlines
    assert (arrivals.figure, arrivals.remark) == ("0.4", "Very likely 0.21 to 0.59.")
    assert (spread.figure, spread.remark) == ("14", "Set in the config, not estimated.")
    assert half.figure == "35"


def test_half_a_simulated_road_is_invaded_at_that_age():
    rng, rate, nu, length = np.random.default_rng(0), 4e-5, 14, 2e7
    age = years_to_half(rate, nu)
    x = np.sort(rng.uniform(0, length, rng.poisson(rate * length * age)))
    reach = nu * rng.uniform(0, age, len(x))
    places = np.linspace(0, length, 20_000)
    covering = np.searchsorted(np.sort(x - reach), places) - np.searchsorted(np.sort(x + reach), places)
    assert (covering > 0).mean() == pytest.approx(0.5, abs=0.02)


def test_a_rate_that_the_prior_sets_is_not_given_as_a_result():
    answer = answer_of(["110000", "111111", "000000"], [0, 1, 2], nu=Prior.fixed(14))
    assert answer.headlines[0].figure == "0.4"
    assert [row[2].split()[0] for row in answer.groups.rows] == ["0.4", "unknown", "under"]
    assert "leave out 2 groups" in answer.sentences[0]
    assert answer_of(["111111"], nu=Prior.fixed(14)).headlines[0].figure == "Unknown"


def test_a_pooled_group_borrows_its_estimate_only_from_a_measured_pool():
    priors = {"nu": Prior.fixed(14), "rate": prior("pooled", 2, 1e-4, 3)}
    rows = answer_of(["110000", "000000"], [0, 1], **priors).groups.rows
    assert ["leans on the other groups" in row[2] for row in rows] == [False, True]
    assert answer_of(["000000", "000000"], [0, 1], **priors).headlines[0].figure == "Unknown"


@pytest.mark.parametrize(
    ("centre", "words"), [(0.05, "rising by 5.1% a year"), (-0.05, "falling by 4.9%"), (0.001, "cannot tell")]
)
def test_a_trend_is_claimed_only_when_its_interval_leaves_out_zero(centre, words):
    trend = {"trend": centre + 0.02 * (AROUND_ONE - 1)}
    answer = answer_of(["110000"], columns=trend, nu=Prior.fixed(14), trend=prior("normal", 0, 1))
    assert words in answer.sentences[0]


def test_covariates_and_road_effects_are_put_in_words_and_their_own_units():
    normal = prior("normal", 0, 1)
    model = road_model(
        ["110000", "000000", "111111"],
        30,
        road_sd=prior("exponential", 1),
        detection=prior("beta", 1, 1),
        detection_slope=normal,
        effects={"traffic": normal, "surface": normal},
        detection_effects={"burnt": normal},
    )
    covariates = {
        "traffic": np.array([100.0, 350, 600]),  # the sd is 250
        "surface": np.array(["paved", "gravel", "paved"]),
        "burnt": np.array([0.0, 1, 0]),  # the sd is 1 / √3
    }
    model = replace(model, survey=replace(model.survey, covariates=covariates))
    columns = {"nu": 1, "lambda[a]": 1e-3, "road_sd": 1, "detection": 0.5, "detection_slope": 1}
    columns |= {"effect[traffic]": 1.25 * np.log(3), "effect[surface=gravel]": np.log([0.5, 2, 4])}
    columns["detection_effect[burnt]"] = np.log(4) / np.sqrt(3)
    answer = invasion_answer(model, InvasionDraws.from_columns(model, columns))
    assert answer.headlines[2].figure == "34"  # √(ln 2 / 0.001 exp(−1/2)), at the median rate
    *_, traffic, surface, usual, roads, slope, burnt = answer.sentences
    assert "traffic is higher by 200 (in the survey it runs from 100 to 600) gets 3 times" in traffic
    assert "“gravel” gets 2 times" in surface and "it is “paved”. The survey cannot tell" in surface
    assert "average traffic (350) and surface “paved”" in usual
    assert "gets 3.9 times" in roads  # exp(1.349), the ratio of a lognormal's quartiles
    assert "in 66% of quadrats" in slope and "in 34% on" in slope  # 1 / (1 + exp(∓0.6745))
    assert "higher by 1 (" in burnt and "4 times the odds" in burnt and "50% to 80%" in burnt
