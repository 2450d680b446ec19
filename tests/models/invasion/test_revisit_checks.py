"""The checks and figures of synthetic surveys with revisits, layouts and offsets."""

from dataclasses import replace

import numpy as np
import pytest

from tdabc_cli.config import AbcSettings, Prior
from tdabc_cli.models.invasion.checks.changes import Changes
from tdabc_cli.models.invasion.checks.replicas import Replicas
from tdabc_cli.models.invasion.checks.verdict import check_draws
from tdabc_cli.models.invasion.figures.introductions import draw_road_history, horizon_edge, road_history
from tdabc_cli.models.invasion.figures.survey import draw_survey
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.survey import Transect, Visits, telling_roads
from tdabc_cli.store.latent import SitePoints
from tests.builders import prior, road_model


def revisited(road, ages, patterns, positions, offsets=0.0, lag=None, **priors):
    road, shape = np.array(road), (len(road), len(patterns[0]))
    model = road_model(patterns, ages, transect=Transect(tuple(range(shape[1])), 1), **priors)
    ages, count = model.survey.ages, road.max() + 1
    lag = ages[np.searchsorted(road, road, "right") - 1] - ages if lag is None else np.array(lag, float)
    places = (np.broadcast_to(values, shape).astype(float) for values in (positions, offsets))
    names, groups = tuple(map(str, range(count))), np.zeros(count, np.int64)
    survey = replace(model.survey, names=names, group_index=groups, visits=Visits(road, lag, *places))
    return replace(model, survey=survey, abc=AbcSettings("pattern"))


def twice(roads, **priors):
    """Quadrats this far apart are independent."""
    ages = np.tile([1, 2], roads)
    return revisited(np.arange(2 * roads) // 2, ages, ["0" * 10] * 2 * roads, 20 * np.arange(10), **priors)


def at(model, **values):
    return InvasionDraws.from_columns(model, {"nu": 1, "lambda[a]": 0.3, **values})


def test_changes_follow_a_place_past_a_missed_visit_and_a_new_numbering():
    positions = [[0, 5, 9], [0, 5, 9], [9, 5, 0], [0, 5, 9], [0, 5, 9], [0, 5, 9]]
    model = revisited(
        [0, 0, 0, 1, 1, 2], [1, 2, 3, 4, 4, 9], ["110", "0.0", "100", "111", "000", "101"], positions
    )
    replicas = Replicas(model)
    # Road 0 loses place 0 at age 2, and at 3 loses place 5 and gains place 9. Road 1's repeats are no change.
    assert np.ravel(Changes(replicas).of(replicas.observed[None])).tolist() == [1, 2, 1]


def test_gains_and_losses_are_expected_by_the_formula_and_dying_back_is_named():
    design = twice(40, detection=Prior.fixed(0.8))
    model = design.simulate(np.random.default_rng(0), {"nu": 1, "lambda[a]": 0.3})[0]
    fit = check_draws(model, at(model))
    early, late = -np.expm1(-0.3 * np.array([1 + 1, 2 + 4]))  # λ (width × age + ν age²)
    found = {check.statistic: check for check in fit.checks}
    assert found["losses"].expected == pytest.approx(400 * early * 0.8 * 0.2, abs=0.5)  # 4 standard errors
    assert found["gains"].expected == pytest.approx(400 * 0.8 * (late - 0.8 * early), abs=0.9)
    assert fit.passed

    model.survey.presence[[0, 2]], model.survey.presence[[1, 3]] = 1, 0
    fit = check_draws(model, at(model))
    assert fit.misfits[0].startswith("the species dies back") and "does not allow for" in fit.verdict
    assert "never shrinks" in fit.remedies[0] and "forecasts will be too high" in fit.gravity


def test_detection_that_follows_the_rate_is_sent_to_the_slope_and_is_not_dying_back():
    priors = {"detection": Prior.fixed(0.7), "road_sd": prior("exponential", 1)}
    design = twice(60, detection_slope=Prior.fixed(3), **priors)
    truth = {"nu": 1, "lambda[a]": 3, "road_sd": 0.5}
    model = replace(twice(60, **priors), survey=design.simulate(np.random.default_rng(0), truth)[0].survey)
    fit = check_draws(model, at(model, **truth))
    assert "dies back" not in fit.verdict
    assert any("priors.detection_slope" in remedy for remedy in fit.remedies)


def test_a_road_keeps_its_column_and_a_place_its_row():
    positions = [[0, 5, 9], [9, 5, 0], [0, 5, 9]]
    survey = revisited([0, 0, 1], [10, 20, 5], ["100", "0.1", "011"], positions).survey
    first, second, _ = draw_survey(survey).axes
    assert first.collections[0].get_array().T.tolist() == [[0, 1, 1], [1, 0, 0]]
    assert second.collections[0].get_array().T.tolist() == [[-1, -1, -1], [1, None, 0]]
    assert [label.get_text() for label in first.get_yticklabels()] == ["0", "5", "9"]


def test_introductions_are_drawn_with_their_own_roads_visits():
    patterns, lag = ["00", "00", "10", "11"], [10, 0, 10, 4]
    model = revisited([0, 0, 1, 1], [0, 10, 20, 26], patterns, [[0, 9], [0, 9], [0, 9], [9, 3]], lag=lag)
    assert telling_roads(model.survey) == [1] and model.why_undrawable(0) is None
    points = SitePoints(np.array([[2.0, 15]]), np.array([0]), np.array([1]))
    road = road_history(model.survey, 1, points, np.array([2.0]))
    assert (road.label, road.age, road.s.tolist(), road.near.tolist()) == ("a/1", 26, [11], [3, 9])
    assert road.others.tolist() == [[0, 0, 6, 1], [9, 0, 6, 0]]


def test_the_horizon_of_quadrats_off_the_road_is_a_hyperbola():
    survey = revisited([0], [30], ["10"], [0, 0], offsets=[6, 40]).survey
    points = SitePoints(np.array([[2.0, 15]]), np.array([0]), np.array([1]))
    road = road_history(survey, 0, points, np.array([2.0]))
    assert horizon_edge(road, np.array([-8, 0.5, 9])).tolist() == [5, 3, 5]
    whole, _colour_bar = draw_road_history(road).axes
    squares = {line.get_label(): line.get_xydata().tolist() for line in whole.lines}
    assert (squares["Present"], squares["Absent"]) == ([[0.5, 3]], [[0.5, 20]])
