"""`tdabc project` on synthetic roads that differ, against quadrature."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
import yaml
from pyproj import Transformer

from tdabc_cli.projection import counted
from tdabc_cli.projection.grid import Grid
from tdabc_cli.projection.introductions import Discs
from tests.commands import as_json, tdabc
from tests.landscapes import TRUE_METRES, beside_endless_road, straight_road, write_layer

pytestmark = pytest.mark.usefixtures("here")

RATE, NU, AGE, TRAFFIC, GRAVEL, ROAD_SD = 1e-4, 10, 30, 0.7, -1.0, 1.2
# The traffic's mean is 20 and its sd 10.
SURVEY = "road,age,traffic,surface,q1,q2\n1,5,10,paved,0,0\n2,5,20,gravel,0,0\n3,5,30,paved,0,0\n"
FLAGS = ("--roads", "roads.gpkg", "--year", 2000 + AGE, "-o", "maps", "--seed", 1, "--cell-size", 50)
APART, LENGTH = 1000, 2000


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    (folder / "survey.csv").write_text(SURVEY)
    effects = {"surface": GRAVEL, "traffic": TRAFFIC}
    # Only sigma2 is sampled, so every draw has these values.
    config = {
        "survey": "survey.csv",
        "spread": [9, 10, 12],
        "priors": {"nu": NU, "lambda": RATE, "effects": effects, "road_sd": ROAD_SD},
        "sampler": {"method": "rejection", "chains": 1, "iterations": 20, "seed": 1},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    tdabc("run", folder / "config.yaml", "-o", folder / "chain.h5", "--jobs", 1)
    return folder / "chain.h5"


def write_roads(**fields):
    count = len(next(iter(fields.values())))
    lines = [straight_road(LENGTH + 2 * NU * AGE, APART * i) for i in range(count)]
    write_layer("roads.gpkg", lines, year=[2000] * count, **fields)


def chance_at(distance, shifts):
    """Averaged over equally likely shifts of the log rate, and over the road effect."""
    z, weights = np.polynomial.hermite_e.hermegauss(40)
    rates = RATE * np.exp(np.array(shifts)[:, None] + ROAD_SD * z - ROAD_SD**2 / 2)
    chances = beside_endless_road(distance[:, None, None], rates, NU, AGE)
    return chances.mean(axis=1) @ weights / weights.sum()


def test_areas_zones_and_the_map_follow_covariates_and_road_effects(chain, monkeypatch):
    monkeypatch.setattr(counted, "_MOST", 1000)
    write_roads(Traffic=[35, 10, np.nan], surface=["Paved", "gravel", "paved"])
    shifts = [[1.5 * TRAFFIC], [GRAVEL - TRAFFIC], [-TRAFFIC, 0, TRAFFIC]]
    boxes = [shapely.box(-LENGTH / 2, APART * i - 400, LENGTH / 2, APART * i + 400) for i in range(3)]
    write_layer("land.gpkg", boxes, name=["a", "b", "c"])
    land = ("--habitat", "land.gpkg", "--zones", "land.gpkg", "--zone-field", "name")
    found = as_json("project", chain, *FLAGS, *land, "--draws", 300)
    figures, count = found["years"]["2030"], found["map_draws"]
    areas = [2 * LENGTH * chance_at(np.arange(NU * AGE) + 0.5, own).sum() / 1e6 for own in shifts]
    for some, area in zip([figures, *map(figures["zones"].get, "abc")], [sum(areas), *areas], strict=True):
        assert abs(some["mean_km2"] - area) < 4 * some["mcse_km2"]

    with rasterio.open("maps/probability.tif") as raster:
        probability = raster.read(1).ravel()
        centres = np.array(raster.xy(*np.indices(raster.shape).reshape(2, -1)))
        _, y = Transformer.from_crs(raster.crs, TRUE_METRES, always_xy=True).transform(*centres)
    for road, own in enumerate(shifts):
        cells = np.isfinite(probability) & (np.abs(y - APART * road) < 400)
        exact = chance_at(y[cells] - APART * road, own)
        assert cells.sum() > 500
        assert (
            np.abs(probability[cells] - exact) < 5 * np.sqrt((exact * (1 - exact) + 1 / count) / count)
        ).all()


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"surface": ["paved"]}, "has no field 'traffic'"),
        (
            {"surface": ["paved"], "traffic": [41]},
            "'traffic' of 41, far outside the survey's range of 10 to 30",
        ),
        ({"surface": ["dirt"], "traffic": [39]}, "where the survey had only paved, gravel"),
        ({"surface": ["NA"], "traffic": [1]}, "2.6 km of road (ids 1) have no value of 'surface'"),
    ],
)
def test_a_missing_or_strange_field_draws_one_caution(chain, fields, words, monkeypatch):
    monkeypatch.setattr(counted, "_MOST", 1)
    write_roads(**fields)
    result = tdabc("project", chain, *FLAGS, "--draws", 2)
    cautions = json.loads(Path("maps/projection.json").read_text())["cautions"]
    (text,) = [caution["text"] for caution in cautions if caution["kind"] == "input"]
    assert words in text
    assert "roads.gpkg" in result.stderr


def test_text_in_a_field_of_numbers_is_refused_and_so_is_a_lack_of_roads(chain):
    write_roads(surface=["paved"], traffic=["busy"])
    assert "busy" in tdabc("project", chain, *FLAGS, exit_code=2).stderr
    assert "--roads" in tdabc("project", chain, *FLAGS[2:], exit_code=2).stderr


def test_the_cells_that_discs_cover_are_those_found_one_by_one():
    rng, grid = np.random.default_rng(1), Grid(100.0, 900.0, 10.0, 60, 70)
    discs = Discs(*rng.uniform(0, 1000, (2, 200)), rng.exponential(25, 200))
    changes = np.zeros((60, 71), np.int32)
    counted.add_cover(discs, grid, changes)
    y, x = np.meshgrid(895 - 10 * np.arange(60), 105 + 10 * np.arange(70), indexing="ij")
    covered = (np.hypot(x[..., None] - discs.x, y[..., None] - discs.y) <= discs.radius).any(axis=2)
    np.testing.assert_array_equal(changes.cumsum(axis=1)[:, :-1], covered)
