"""The checks' simulators, chances and newer statistics, against exact values for synthetic surveys."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tdabc_cli.config import Prior
from tdabc_cli.diagnostics.fit import Check, Fit
from tdabc_cli.models.invasion.checks.predictive import survey_trials
from tdabc_cli.models.invasion.checks.replicas import PlainReplicas, Replicas, UncompiledReplicas, replicas_of
from tdabc_cli.models.invasion.checks.verdict import check_draws, screen_fit
from tdabc_cli.models.invasion.figures.occupancy import occupancy_by_age
from tdabc_cli.models.invasion.figures.survey import draw_survey
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.survey import Transect, Visits
from tests.builders import prior, road_model
from tests.pattern_chances import chance_of

LONG = Transect(tuple(float(q) for q in range(25)), 0.5)


def at(model, nu, rate, **others):
    return InvasionDraws.from_columns(model, {"nu": nu, "lambda[a]": rate, **others})


def simulated(design, nu, rate, seed=1):
    return design.simulate(np.random.default_rng(seed), {"nu": nu, "lambda[a]": rate})[0]


@pytest.mark.parametrize("kind", [Replicas, PlainReplicas])
def test_chances_of_patterns_are_those_by_enumeration(kind):
    model = road_model(["110010", "0.1.10", "000000", "111111"], [10, 14, 6, 20])
    records = [
        model.survey.patterns,
        ["000000", "1.0.01", "000100", "000000"],
        ["111111", "0.1.10"] + ["100000"] * 2,
    ]
    patterns = np.array([[int(text.replace(".", "")[::-1], 2) for text in row] for row in records])
    expected = [
        [chance_of(*road, 2e-3, 1) for road in zip(row, model.survey.ages, strict=True)] for row in records
    ]
    found = kind(model).log_chances(at(model, 1, 2e-3).theta[0], patterns)
    assert found == pytest.approx(np.log(expected))


@pytest.mark.parametrize(("kind", "surveys"), [(UncompiledReplicas, 40_000), (Replicas, 1_000)])
@pytest.mark.parametrize(("detection", "trend"), [(1, 0), (0.7, 0.08)])
def test_simulated_patterns_follow_the_likelihood(kind, surveys, detection, trend):
    model = road_model(["0.00.0"], 15, detection=Prior.fixed(detection), trend=Prior.fixed(trend))
    theta = at(model, 0.8, 6e-3).theta
    patterns = kind(model).simulate(np.random.default_rng(1), np.repeat(theta, surveys, axis=0))
    chances = np.exp(PlainReplicas(model).log_chances(theta[0], np.arange(16)[:, None])[:, 0])
    assert stats.chisquare(np.bincount(patterns[:, 0], minlength=16), surveys * chances).pvalue > 0.001


def test_roads_that_fill_from_one_end_are_sent_to_offsets_alone():
    model = road_model(["110000", "000000", "111100", "111111", "100000"] * 8, np.arange(40) + 5)
    fit = check_draws(model, at(model, 1, 1e-3))
    (ends,) = (check for check in fit.checks if check.family == "ends")
    assert (ends.observed, ends.fits) == (24, False)
    assert abs(ends.expected) < 4 * np.sqrt(40 / 20_000)
    assert ["transect.offsets" in remedy for remedy in fit.remedies] == [True]


def test_roads_that_differ_are_sent_to_road_sd_and_not_to_detection():
    design = road_model(["0" * 25] * 30, 20, transect=LONG, nu=prior("lognormal", 0.05, 1))
    low, high = simulated(design, 0.02, 0.005), simulated(design, 0.02, 0.08)
    presence = np.vstack([low.survey.presence[:15], high.survey.presence[:15]])
    model = replace(design, survey=replace(design.survey, presence=presence))
    noise = np.exp(0.05 * np.random.default_rng(0).standard_normal((2, 200)))
    fit = check_draws(model, at(model, 0.03 * noise[0], 0.025 * noise[1]))
    assert "roads differ more than it allows" in fit.verdict
    assert "priors.road_sd" in fit.remedies[-1]
    assert fit.skipped == ["occupancy by age, as the roads' ages hardly differ"]


def test_dispersion_is_the_sum_of_squared_residuals():
    # Quadrats this far apart are independent, and each is occupied half the time.
    model = road_model(["111111", "000000", "110000"] * 20, 1, transect=Transect((0, 9, 18, 27, 36, 45), 1))
    fit = check_draws(model, at(model, 1, np.log(2) / 2))
    (check,) = (check for check in fit.checks if check.family == "dispersion")
    assert check.observed == pytest.approx(20 * (9 + 9 + 1) / 2.5, rel=0.04)  # the moments are simulated
    assert check.expected == pytest.approx(60 * 1.5 / 2.5, rel=0.04)


def test_one_odd_road_is_found_among_thousands():
    model = simulated(road_model(["000000"] * 4000, np.linspace(5, 60, 4000)), 14, 4e-5)
    model.survey.presence[1234] = [1, 0, 1, 0, 1, 0]
    fit = screen_fit(model, at(model, 14, 4e-5))
    assert fit.misfits[0].startswith("road a/1234 has a pattern")
    assert "one odd road" in fit.gravity


def test_a_large_family_is_cut_to_its_misfits():
    checks = [Check("empty", "group", str(g), 1, 1, 0, 2, 0.5, g != 7) for g in range(80)]
    fit = Fit([Check("empty", "overall", "all", 1, 1, 0, 2, 0.5, True), *checks], [], [])
    assert [check.scope for check in fit.abridged().checks] == ["all", "7"]


def test_the_fitted_occupancy_is_that_of_the_formula():
    ages = np.array([10, 20, 40])
    model = road_model(["100000", "110.00", "111111"] * 8, np.tile(ages, 8))
    found = occupancy_by_age(model, at(model, 2, 3e-4))
    assert (found.ages.tolist(), found.observed.tolist()) == ([10, 20, 40], pytest.approx([100 / 6, 40, 100]))
    errors = found.simulated.mean(axis=0) + 100 * np.expm1(-3e-4 * (0.25 * ages + 2 * ages**2))
    assert (np.abs(errors) < 4 * stats.sem(found.simulated)).all()


def test_roads_of_one_age_are_drawn_in_the_surveys_order():
    table = draw_survey(road_model(["111111", "000000", "110000"], 25).survey).axes[0].collections[0]
    assert table.get_array().sum(axis=0).tolist() == [6, 0, 2]


def test_a_revisit_is_packed_in_order_of_place_and_simulated_with_its_road():
    model = road_model(["1.0", "110"], [10, 20], transect=Transect((0, 10, 20), 0.25))
    positions = np.array([[20.0, 10, 0]] * 2)
    visits = Visits(np.array([0, 0]), np.array([10.0, 0]), positions, np.zeros((2, 3)))
    survey = replace(model.survey, names=("0",), group_index=np.array([0]), visits=visits)
    replicas = replicas_of(replace(model, survey=survey))
    assert (replicas.observed.tolist(), replicas.full.tolist()) == ([0b10, 0b110], [0b11, 0b111])
    draws = at(model, 1, 3e-3)
    first, second = replicas.simulate(np.random.default_rng(0), np.repeat(draws.theta, 300, axis=0)).T
    assert first.any() and not (first & 1 & ~second).any()  # what was reached stays so
    checks = [trial.check for trial in survey_trials(replicas, draws, np.random.default_rng(0))]
    assert [check.observed for check in checks if check.family == "ends"] == [-2]
