import json
import sys

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from click.testing import CliRunner

from tdabc_cli.cli.main import main
from tdabc_cli.projection.files import FILES
from tests.landscapes import EXAMPLE, straight_road, write_layer

FIXED = ("--lambda", 4e-5, "--nu", 14)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Runs the command on one straight road."""
    monkeypatch.chdir(tmp_path)
    write_layer(tmp_path / "roads.geojson", [straight_road()], year=[1990])
    usual = {"--roads": "roads.geojson", "--draws": 20, "-o": "maps"}

    def run(*arguments):
        others = [part for flag, value in usual.items() if flag not in arguments for part in (flag, value)]
        return CliRunner().invoke(main, ["project", *map(str, ("--year", 2056, *others, *arguments))])

    return run


def test_the_example_gives_figures_and_maps_that_agree(project, tmp_path):
    layers = ("--roads", EXAMPLE / "roads.geojson", "--habitat", EXAMPLE / "habitat.geojson")
    result = project(
        *FIXED, *layers, "--year", 2006, "--year", 1900, "--draws", 101, "--seed", 1, "--format", "json"
    )
    summary, maps = json.loads(result.stdout), tmp_path / "maps"
    assert sorted(path.name for path in maps.iterdir()) == sorted(FILES)
    assert json.loads((maps / "projection.json").read_text()) == summary
    assert "built after 1900" in result.stderr
    with rasterio.open(maps / "probability.tif") as raster:
        assert raster.descriptions == tuple(summary["years"]) == ("1900", "2006", "2056")
        probability, cell_km2 = raster.read(masked=True), raster.res[0] ** 2 / 1e6
        patches = shapely.from_wkb(pyogrio.raw.read(maps / "realisation.gpkg", layer="invaded_2056")[2])
        assert raster.crs == rasterio.CRS.from_user_input(
            pyogrio.read_info(maps / "realisation.gpkg", 0)["crs"]
        )
        inside = shapely.get_coordinates(shapely.point_on_surface(patches[shapely.area(patches).argmax()]))
        assert next(raster.sample(inside))[-1] > 0
    for band, figures in zip(probability, summary["years"].values(), strict=True):
        assert abs(band.sum() * cell_km2 - figures["mean_km2"]) <= 4 * figures["mcse_km2"]
        assert figures["low_km2"] <= figures["median_km2"] <= figures["high_km2"]
        assert figures["share"] == pytest.approx(figures["mean_km2"] / summary["habitat_km2"])
    assert shapely.area(patches).sum() / 1e6 == pytest.approx(
        summary["years"]["2056"]["median_km2"], rel=2e-3
    )


def test_the_recorded_seed_repeats_a_projection_but_only_force_replaces_it(project):
    first = json.loads(project(*FIXED, "--format", "json").stdout)
    assert first["habitat_km2"] is first["years"]["2056"]["share"] is None
    refused = project(*FIXED)
    assert (refused.exit_code, "--force" in refused.stderr) == (2, True)
    again = project(*FIXED, "--format", "json", "--seed", first["seed"], "--force", "--quiet")
    assert (json.loads(again.stdout), again.stderr) == (first, "")


def test_the_table_says_what_the_intervals_hold(project):
    header, row, *remarks = project("--lambda", 0, "--nu", 14, "--draws", 1).stdout.splitlines()
    assert header.split() == ["year", "mean_km2", "median_km2", "low_km2", "high_km2"]
    assert row.split() == ["2056", "0", "0", "0", "0"]
    assert "The rates are fixed" in " ".join(remarks)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--lambda", 1e-5), "go together"),
        (("chain.h5", *FIXED), "stand in for a chain"),
        ((*FIXED, "--group", "a"), "Leave them out with --lambda"),
        (("--group", "a", "--group-field", "zone"), "Leave out --group"),
        ((*FIXED, "--habitat-where", "a = 1"), "need --habitat"),
        (("--lambda", np.nan, "--nu", 1), "--lambda nan is not a rate"),
        (("--lambda", 1e-5, "--nu", -1), "--nu -1 is not a spread rate"),
        ((*FIXED, "--year", 50), "--year 50 is not a calendar year"),
        ((*FIXED, "--arrivals", "2030"), "Give YEAR=FACTOR"),
        ((*FIXED, "--arrivals", "2030=-1"), "must be 0 or more"),
        ((*FIXED, "--arrivals", "2030=1", "--arrivals", "2030=2"), "each year one factor"),
        ((*FIXED, "--zones", "roads.geojson"), "needs --zone-field"),
        ((*FIXED, "--unknown-year", "old"), "Give drop, a year"),
        ((*FIXED, "--roads-where", "a", "--roads-where", "b"), "once for each --roads"),
        ((*FIXED, "--output-crs", "metres"), "not a coordinate reference system"),
        ((*FIXED, "--cell-size", 0), "--cell-size 0 is not"),
        ((*FIXED, "--habitat", "roads.geojson"), "none of its 1 features are polygons"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_written(project, tmp_path, arguments, message):
    result = project(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not (tmp_path / "maps").exists()


def test_a_missing_geo_extra_is_explained(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    result = project(*FIXED)
    assert result.exit_code == 1
    assert "needs the geo extra (rasterio not found)" in result.stderr
