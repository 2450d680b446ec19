"""Real roads and forest, against means found independently by integration."""

import csv

import pyogrio
import pytest
import shapely

from tdabc_cli.models.scenario import Scenario
from tdabc_cli.projection.grid import choose_grid
from tdabc_cli.projection.introductions import Network
from tdabc_cli.projection.probability import probability_maps
from tdabc_cli.projection.realisations import Realisations
from tests.commands import as_json
from tests.landscapes import ROOT, read, standard_error, write_layer

CASE = ROOT.parent / "shared" / "cases" / "nipigon"

pytestmark = pytest.mark.skipif(not CASE.is_dir(), reason="the Nipigon layers are not distributed with tdabc")


def in_lon_lat(path, folder):
    meta, _, shapes, columns = pyogrio.raw.read(path, columns=["year"])
    fields = dict(zip(meta["fields"], columns, strict=True))
    return write_layer(folder / path.name, shapely.from_wkb(shapes), drawn_in=meta["crs"], **fields)


@pytest.fixture(scope="module", params=["as given", "longitude and latitude"])
def landscape(request, tmp_path_factory):
    paths = [CASE / "roads.geojson", CASE / "habitat.geojson"]
    if request.param != "as given":
        paths = [in_lon_lat(path, tmp_path_factory.mktemp("nipigon")) for path in paths]
    return read(*paths)


@pytest.mark.parametrize("row", range(4))
def test_the_mean_invaded_area_is_the_expected_one(landscape, row):
    case = list(csv.DictReader((CASE / "expected.csv").read_text().splitlines()))[row]
    scenario, year = Scenario.fixed(float(case["lambda"]), float(case["nu"])), int(case["year"])
    expected, network = float(case["mean_invaded_km2"]), Network.of(landscape.roads)

    km2 = Realisations(network, landscape.habitat, scenario, [year], 80, seed=1).areas()[:, 0] / 1e6
    assert abs(km2.mean() - expected) < max(0.02 * expected, 3 * standard_error(km2))

    grid = choose_grid(landscape, scenario.reach(landscape.roads.built, year), 1)
    probability = probability_maps(network, scenario, [year], grid)[0, grid.centres_within(landscape.habitat)]
    assert probability.sum() * grid.cell**2 / 1e6 == pytest.approx(expected, rel=0.02)


def test_the_raw_shapefile_and_raster_project_as_they_come(tmp_path):
    raw = CASE.with_name("nipigon_raw")
    roads = ("--roads", raw / "roads.shp", "--year-field", "YEAR_CO", "--unknown-year", "drop")
    habitat = ("--habitat", raw / "landCover.tif", "--habitat-classes", "11,12", "--cell-size", 500)
    run = ("--lambda", 4e-5, "--nu", 14, "--year", 2056, "--draws", 10, "--seed", 1, "-o", tmp_path)
    found = as_json("project", *roads, *habitat, *run)
    assert found["habitat_km2"] == pytest.approx(2181, abs=0.5)
    assert found["years"]["2056"]["mean_km2"] == pytest.approx(788, rel=0.02)
    assert "64 of 5,848 roads" in found["cautions"][0]["text"]
