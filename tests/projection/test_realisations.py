import numpy as np
import pytest
import shapely
from scipy.stats import ks_2samp

from tdabc_cli.errors import TdabcError
from tdabc_cli.models.scenario import Clock, Scenario
from tdabc_cli.projection import introductions
from tdabc_cli.projection.area import invaded_area
from tdabc_cli.projection.introductions import Discs, draw_introductions
from tdabc_cli.projection.realisations import Realisations, median_realisation
from tests.landscapes import invaded_width, network, standard_error, straight_road


def realise(roads, scenario, years, count, habitat=None):
    return Realisations(roads, habitat, scenario, years, count, seed=1)


@pytest.mark.parametrize(
    ("rate", "nu", "age"), [(4e-5, 14, 50), (1.03e-3, 10, 70), (2e-3, 0.5, 6), (1e-6, 60, 60), (0.5, 10, 20)]
)
def test_a_straight_road_matches_its_integral(rate, nu, age):
    # The habitat stops short of the road's ends by more than the reach.
    habitat = shapely.box(-10_000, -5000, 10_000, 5000)
    roads = network([straight_road(30_000)], [2000])
    areas = realise(roads, Scenario.fixed(rate, nu), [2000 + age], 100, habitat).areas()[:, 0]
    assert abs(areas.mean() - 20_000 * invaded_width(rate, nu, age)) < 4 * standard_error(areas)


def test_leaving_out_covered_introductions_keeps_the_distribution_of_the_area():
    roads = network([shapely.LineString([(0, 0), (1500, 0), (1500, 300), (0, 200)])], [2000])
    rate, nu, age, rng = 4e-4, 12, 40, np.random.default_rng(2)

    def with_every_introduction():
        count = rng.poisson(rate * roads.length[0] * age)
        x, y = roads.locate(roads.start[0] + rng.uniform(0, roads.length[0], count))
        return invaded_area(Discs(x, y, nu * rng.uniform(0, age, count)), None, rng)

    areas = realise(roads, Scenario.fixed(rate, nu), [2000 + age], 250).areas()[:, 0]
    assert ks_2samp(areas, [with_every_introduction() for _ in range(250)]).pvalue > 0.001


@pytest.mark.parametrize("trend", [0.08, -0.05])
def test_a_trend_runs_up_to_the_survey_and_is_then_held(trend):
    roads, rate = network([straight_road(1e6)], [1980]), 1e-4
    rng = np.random.default_rng(3)
    years = draw_introductions(roads, np.array([rate]), 0.0, Clock(trend, 2006), 2040, rng).year
    counts = np.histogram(years, [1980, 1993, 2006, 2023, 2040])[0]
    weights = [*np.diff(np.exp(trend * np.array([-26, -13, 0]))) / trend, 17, 17]
    expected = rate * 1e6 * np.array(weights)
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected)).all()


def test_a_road_counts_only_from_its_own_year():
    roads = network([straight_road(), straight_road(y=5000)], [2010, 2030])
    realisations = realise(roads, Scenario.fixed(1e-3, 10), [2000, 2020, 2040], 3)
    assert not realisations.areas()[:, 0].any()
    patches = realisations.polygons(0)
    assert shapely.total_bounds(patches[2020])[3] < 101
    assert shapely.total_bounds(patches[2040])[3] > 5000


def test_the_polygons_are_those_of_the_chosen_realisation_and_grow():
    realisations = realise(network([straight_road()], [2000]), Scenario.fixed(2e-5, 10), [2030, 2060], 9)
    areas = realisations.areas()
    chosen = median_realisation(areas)
    early, late = map(shapely.multipolygons, realisations.polygons(chosen).values())
    assert areas[chosen, -1] == np.median(areas[:, -1])
    assert [early.area, late.area] == pytest.approx(areas[chosen], rel=1e-3)
    assert late.contains(early)


def test_full_habitat_neither_shrinks_nor_overflows():
    habitat = shapely.Point(0, 0).buffer(100)
    roads = network([straight_road()], [2000])
    areas = realise(roads, Scenario.fixed(1e-2, 10), [2050, 2051, 2052], 5, habitat).areas()
    assert (np.diff(areas) >= 0).all()
    assert 0.999 * habitat.area < areas.min() <= areas.max() <= habitat.area


def test_one_group_serves_all_roads_unless_each_has_its_own():
    lines, scenario = (
        [straight_road(), straight_road(y=5000)],
        Scenario(np.array([10.0]), np.array([[0, 1e-2]]), np.zeros(1)),
    )
    one_road = 10_000 * invaded_width(1e-2, 10, 20)
    shared = realise(network(lines, [2000, 2000]), scenario, [2020], 20).areas()
    own = realise(network(lines, [2000, 2000], [0, 1]), scenario, [2020], 5).areas()
    assert set(np.round(shared / one_road).ravel()) == {0, 2}
    assert set(np.round(own / one_road).ravel()) == {1}


def test_realisations_spread_over_all_the_draws():
    scenario = Scenario(np.linspace(1, 20, 1000), np.full((1000, 1), 0.1), np.zeros(1000))
    areas = realise(network([straight_road()], [2000]), scenario, [2010], 10).areas()[:, 0]
    assert (np.diff(areas) > 0).all()
    assert areas[-1] > 5 * areas[0]


def test_too_many_introductions_are_refused(monkeypatch):
    monkeypatch.setattr(introductions, "MOST_INTRODUCTIONS", 100)
    with pytest.raises(TdabcError, match="more than 100 discs"):
        realise(network([straight_road()], [2000]), Scenario.fixed(1, 1), [2050], 1).areas()
