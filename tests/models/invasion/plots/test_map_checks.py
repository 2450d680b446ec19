"""The checks, figures and answer of a synthetic map, against figures worked out another way."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.plots import evidence
from tdabc_cli.models.invasion.plots.answer import map_answer
from tdabc_cli.models.invasion.plots.checks import Statistics, check_map, simulated_surveys
from tdabc_cli.models.invasion.plots.figures import draw_origins
from tdabc_cli.models.kinds import load_chain, load_config
from tests.commands import as_json, tdabc
from tests.landscapes import beside_endless_road
from tests.models.invasion.plots.maps import PLOTS, write_map

pytestmark = pytest.mark.usefixtures("here")
RATE, NU = 1e-4, 10.0
# Two long roads, aged 30 and 20, with lines of plots that are out of each other's reach.
ROADS = [([(x, y) for x in range(-1000, 32_000, 1000)], {"year": t}) for y, t in ((0, 1990), (2000, 2000))]
OFFSETS = (10, 60, 110, 160)
GRID = [
    (f"{x}/{y + d}", x, y + d, 2020, 0) for y in (0, 2000) for x in range(0, 30_000, 700) for d in OFFSETS
]


def draws_of(model, count=1):
    return InvasionDraws.from_columns(model, {"nu": np.full(count, NU), "lambda[all]": RATE})


@pytest.fixture
def model():
    return load_config(write_map(GRID, ROADS)).model


def checked(model, presence, hurried=True):
    survey = replace(model, plots=replace(model.plots, presence=presence.astype(np.int8)))
    return check_map(survey, draws_of(model), hurried)


def sound(model):
    return next(simulated_surveys(np.random.default_rng(1), model, draws_of(model).theta))


def test_the_expected_presences_are_those_of_the_integral(model):
    fit = checked(model, found := sound(model), hurried=False)
    chances = 43 * beside_endless_road(np.array(OFFSETS), RATE, NU, np.array([[30], [20]]))
    found = found.reshape(2, 43, 4).sum(axis=1)
    assert fit.passed
    for family, axis in (("distance", 0), ("age", 1)):
        checks = [check for check in fit.checks if check.family == family][:: 1 - 2 * axis]
        assert [check.observed for check in checks] == found.sum(axis=axis).tolist()
        for check, expected in zip(checks, chances.sum(axis=axis), strict=True):
            assert abs(check.expected - expected) < (check.high - check.low) / np.sqrt(2000)  # 4 errors


def test_agreement_is_morans_i_of_the_residuals():
    rng = np.random.default_rng(2)
    points = rng.uniform(0, 300, (12, 2))
    model = load_config(write_map([(i, *point, 2020, 0) for i, point in enumerate(points)])).model
    statistics, found = Statistics(model), rng.random((5, 12)) < 0.5
    ranks = np.linalg.norm(points[:, None] - points, axis=2).argsort().argsort()
    weights, residuals = (ranks == 1) | (ranks == 2), found - found.mean(axis=0)
    expected = [100 * 12 / weights.sum() * (r @ weights @ r) / (r @ r) for r in residuals]
    assert statistics.labels[-1][1] == "agreement"
    np.testing.assert_allclose(statistics.of(found)[-1], expected, atol=1e-3)


def test_gains_and_losses_are_between_one_plots_looks_in_order_of_time():
    model = load_config(write_map(PLOTS)).model
    found = np.array([[1, 0, 1, 0, 0, 1], [0, 1, 0, 1, 1, 0]], bool)
    assert np.array(Statistics(model).of(found)[-2:]).tolist() == [[1, 0], [0, 1]]


def test_each_planted_misfit_is_named(model):
    found, rng = sound(model).reshape(2, 43, 4), np.random.default_rng(3)
    for presence, words in [
        (found[..., ::-1], "too many presences 160 m from a road"),
        (found[::-1], "too many presences beside roads aged 20"),
        (rng.permuted(found, axis=1), "agrees with the 2 nearest plots less"),
        (np.sort(found, axis=1), "agrees with the next 20 plots more"),
    ]:
        assert any(words in misfit for misfit in checked(model, presence.ravel()).misfits), words


def test_only_an_absence_within_reach_bounds_a_rate():
    for distance, unbounded in ((290, []), (310, ["all"])):
        model = load_config(write_map([("a", 0, 10, 2020, 1), ("b", 900, distance, 2020, 0)], ROADS)).model
        assert evidence.unbounded_groups(model, draws_of(model)) == unbounded
        assert len(evidence.prior_notes(model, draws_of(model))) == len(unbounded)


def test_the_answer_counts_plots_and_not_looks():
    model = load_config(write_map()).model
    answer = map_answer(model, draws_of(model))
    assert answer.groups.rows[0][:3] == ["all", "3 of 5", "1"]
    assert "From 5 plots, surveyed in 2010 to 2020, among 1.9 km" in answer.subject


def test_the_circles_are_the_mean_place_year_and_number_of_the_introductions():
    points = np.array([[1, 1, 1991.5], [3, 3, 1994.5], [2, 2, 1994.5], [400, 50, 2000.5]])
    above, below, _ = draw_origins(load_config(write_map()).model, points, 2).axes
    circles = above.collections[-1]
    np.testing.assert_allclose(circles.get_offsets(), [[0.002, 0.002], [0.4, 0.05]])
    np.testing.assert_allclose(circles.get_array(), [1993.5, 2000.5])
    assert circles.get_sizes()[0] == pytest.approx(3 * circles.get_sizes()[1])
    assert below.patches[0].get_data().values.tolist() == [0.5, 0, 0, 1, 0, 0, 0, 0, 0, 0.5]


@pytest.mark.slow
def test_the_example_recovers_its_rates_fits_and_is_drawn():
    tdabc("init", "--map")
    assert as_json("run", "config.yaml", "--jobs", 1)["cautions"] == []
    chain = load_chain(Path("chain.h5"))
    for name, truth in (("nu", 8), ("lambda[all]", 1.5e-5)):
        assert abs(chain[name].mean() - truth) < 3 * chain[name].std()
    names = {Path(line).stem for line in tdabc("plot", "-o", "figures").stdout.split()}
    assert names >= {"survey", "rates", "introductions", "checks"}
    assert "exists" in tdabc("init", "--map", exit_code=2).stderr
