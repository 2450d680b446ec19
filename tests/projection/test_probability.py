import numpy as np
import pytest
import shapely

from tdabc_cli.errors import InputError
from tdabc_cli.models.scenario import Scenario
from tdabc_cli.projection.exposure import exposure
from tdabc_cli.projection.grid import Grid, choose_grid
from tdabc_cli.projection.probability import probability_maps
from tdabc_cli.projection.realisations import Realisations
from tdabc_cli.reading.layers.landscape import Landscape
from tests.landscapes import beside_endless_road, network, standard_error, straight_road

LINES = [straight_road(4000), shapely.LineString([(0, -2000), (300, 0), (0, 2000)])]
AROUND_LINES = Grid(west=-4000.0, north=4000.0, cell=100.0, rows=80, columns=80)


def posterior(count, trend_sd):
    rng = np.random.default_rng(1)
    nu = rng.normal(14, 2, count)
    rates = rng.gamma(2, [1e-5, 6e-5], (count, 2)) * 14 / nu[:, None]
    return Scenario(nu, rates, rng.normal(2 * trend_sd, trend_sd, count), survey_year=2006)


@pytest.mark.parametrize("rate", [1.6e-6, 4e-5, 1.03e-3])
def test_a_straight_road_matches_its_integral(rate):
    grid = Grid(west=-50.0, north=900.0, cell=20.0, rows=80, columns=5)
    maps = probability_maps(network([straight_road()], [2000]), Scenario.fixed(rate, 14), [1990, 2050], grid)
    expected = beside_endless_road(900 - 20 * (np.arange(80) + 0.5), rate, 14, 50)
    assert not maps[0].any()
    assert np.abs(maps[1] - expected[:, None]).max() < 0.005 * expected.max()


@pytest.mark.parametrize("trend_sd", [0, 0.02])
@pytest.mark.parametrize("groups", [None, [0, 1]])
def test_sharing_fields_among_draws_stays_close_to_the_plain_mean(groups, trend_sd):
    roads, scenario = network(LINES, [1960, 1990], groups), posterior(400, trend_sd)
    expected = np.zeros((80, 80))
    for draw, (nu, rates) in enumerate(zip(scenario.nu, scenario.rates, strict=True)):
        fields = [
            exposure(roads, np.array([i]), nu, scenario.clock(draw), 2040, AROUND_LINES) for i in (0, 1)
        ]
        choices = [rates] if groups else [rates[[0, 0]], rates[[1, 1]]]
        expected += np.mean([-np.expm1(-np.tensordot(choice, fields, 1)) for choice in choices], axis=0) / 400
    found = probability_maps(roads, scenario, [2040], AROUND_LINES)[0]
    assert np.abs(found - expected).max() < 0.02
    assert found.sum() == pytest.approx(expected.sum(), rel=0.01)


def test_the_map_adds_up_to_the_mean_of_the_realisations_under_a_trend():
    roads = network(LINES, [1960, 1990], [0, 1])
    scenario = Scenario(np.array([14.0]), np.array([[1e-4, 3e-4]]), np.array([0.06]), survey_year=2006)
    years = [1995, 2030]
    areas = Realisations(roads, None, scenario, years, 150, seed=2).areas()
    totals = probability_maps(roads, scenario, years, Grid(-4000.0, 4000.0, 20.0, 400, 400)).sum((1, 2)) * 400
    for total, simulated in zip(totals, areas.T, strict=True):
        assert abs(total - simulated.mean()) < 4 * standard_error(simulated)


def test_the_grid_covers_the_habitat_within_reach():
    roads = network([straight_road()], [2000]).roads
    habitat = shapely.MultiPolygon([shapely.box(0, -90_000, 90_000, 300)])
    grid = choose_grid(Landscape(roads, habitat, ""), reach=1000, year_count=1, cell=100)
    assert grid.bounds == (0, -1000, 6000, 300)
    assert choose_grid(Landscape(roads, None, ""), 1000, 1, 100).bounds == (-6000, -1000, 6000, 1000)


def test_a_grid_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="Choose larger cells"):
        choose_grid(Landscape(network([straight_road()], [2000]).roads, None, ""), 1000, 1, cell=0.1)
