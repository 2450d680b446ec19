"""Zones, changed arrivals, uncertain years and the output's CRS, against exact answers."""

import csv
import io
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from pyproj import Transformer
from scipy import stats

from tests.commands import as_json, tdabc
from tests.landscapes import TRUE_METRES, beside_endless_road, invaded_width, straight_road, write_layer

pytestmark = pytest.mark.usefixtures("here")

RATE, NU, YEAR = 1e-4, 10, 2050
FLAGS = ("--roads", "roads.gpkg", "--lambda", RATE, "--nu", NU, "--year", YEAR, "-o", "maps", "--seed", 1)
HABITAT = ("--habitat", "habitat.gpkg", "--cell-size", 50)
ZONES = ("--zones", "zones.gpkg", "--zone-field", "name")


def box(*bounds):
    return shapely.box(*bounds).segmentize(200)


def landscape(year=2000):
    """A road that runs on past the reach of a band of habitat, 8 km long."""
    write_layer("roads.gpkg", [straight_road().segmentize(200)], year=[year])
    write_layer("habitat.gpkg", [box(-4000, -600, 4000, 600)])


def chance_at(y, factors):
    """Summing over the time of arrival: a disc of radius r covers y from a chord of the road."""
    times = 2000 + 0.05 * (np.arange(1000) + 0.5)
    factor = np.array([1, *factors.values()])[np.searchsorted(list(factors), times)]
    chords = 2 * np.sqrt(np.maximum((NU * (YEAR - times)) ** 2 - y[:, None] ** 2, 0))
    return -np.expm1(-RATE * 0.05 * chords @ factor)


def mapped(path="maps/probability.tif"):
    """Each cell's value, and its centre in the tests' metres."""
    with rasterio.open(path) as raster:
        centres = map(np.array, raster.xy(*np.indices(raster.shape).reshape(2, -1)))
        return raster.read(raster.count).ravel(), *Transformer.from_crs(
            raster.crs, TRUE_METRES, always_xy=True
        ).transform(*centres)


def assert_mean(figures, km2):
    assert abs(figures["mean_km2"] - km2) <= 4 * figures["mcse_km2"]


@pytest.mark.parametrize("factors", [{2010: 0.5}, {1990: 0.0, 2005: 3.0, 2020: 0.5}])
def test_zones_and_changed_arrivals_match_their_integrals(factors):
    landscape()
    shapes = [
        box(-9000, 0, -1000, 900),
        box(1000, 0, 2000, 900),
        box(-9000, -900, 9000, -200),
        box(0, 700, 50, 800),
    ]
    write_layer("zones.gpkg", shapes, name=["north", "north", "south", "lake"])
    changes = [f"--arrivals={year}={factor}" for year, factor in factors.items()]
    years = as_json("project", *FLAGS, *HABITAT, *ZONES, *changes, "--draws", 100)["years"]
    whole, zones = years["2050"], years["2050"]["zones"]
    for figures, length, low, high in [
        (whole, 8000, -600, 600),
        (zones["north"], 4000, 0, 600),
        (zones["south"], 8000, -600, -200),
    ]:
        changed, baseline = (
            length * chance_at(np.arange(low, high) + 0.5, f).sum() / 1e6 for f in (factors, {})
        )
        assert_mean(figures, changed)
        assert_mean(figures["baseline"], baseline)
        assert_mean(figures["saved"], baseline - changed)
        assert figures["share"] == pytest.approx(figures["mean_km2"] * 1e6 / length / (high - low), rel=1e-4)
    assert [zones["lake"][key] for key in ("habitat_km2", "mean_km2", "probability", "share")] == [
        0,
        0,
        0,
        None,
    ]
    values, _, y = mapped()
    inside = np.isfinite(values)
    np.testing.assert_allclose(values[inside], chance_at(y[inside], factors), atol=0.003)


def test_the_whole_distribution_of_what_is_saved_beside_a_very_short_road():
    # The first arrival's disc holds all later ones. After 2005, half of the first arrivals are stopped, and
    # the next that is not comes after a further wait at half the rate.
    draws, rng = 600, np.random.default_rng(1)
    write_layer("roads.gpkg", [straight_road(0.1)], year=[2000])
    write_layer("zones.gpkg", [box(400, -100, 600, 100)], name=["east"])
    flags = ("--roads", "roads.gpkg", "--lambda", 1, "--nu", NU, "--year", 2004, "--year", YEAR, "-o", "maps")
    years = as_json(
        "project", *flags, *ZONES, "--arrivals", "2005=0.5", "--draws", draws, "--seed", 1, "--cell-size", 50
    )["years"]
    first = rng.exponential(10, 10**6)
    later = first + ((first > 5) & (rng.random(10**6) < 0.5)) * rng.exponential(20, 10**6)
    saved = -np.diff(np.pi * (NU * np.maximum(50 - np.array([first, later]), 0)) ** 2 / 1e6, axis=0)[0]
    found = years["2050"]["saved"]
    assert_mean(found, saved.mean())
    assert found["sd_km2"] == pytest.approx(
        saved.std(), rel=4 * np.sqrt((stats.kurtosis(saved) + 2) / (4 * draws))
    )
    assert found["low_km2"] == found["median_km2"] == years["2004"]["saved"]["high_km2"] == 0
    assert abs((saved < found["high_km2"]).mean() - 0.975) < 4 * np.sqrt(0.975 * 0.025 / draws)
    chance = 1 - np.exp(-0.1 * 5 - 0.05 * 5)  # of an arrival by 2010, which reaches 400 m
    assert abs(years["2050"]["zones"]["east"]["probability"] - chance) < 4 * np.sqrt(0.25 / draws)


def test_an_uncertain_year_is_drawn_in_each_realisation_and_averaged_in_the_map():
    landscape("unknown")
    found = as_json("project", *FLAGS, *HABITAT, "--unknown-year", "2000-2031", "--draws", 200)
    ages = YEAR - np.arange(2000, 2032)
    means = np.array([8000 * invaded_width(RATE, NU, age) / 1e6 for age in ages])
    assert_mean(found["years"]["2050"], means.mean())
    assert found["years"]["2050"]["sd_km2"] > 0.9 * means.std()
    assert (found["roads_built"], found["cautions"][0]["kind"]) == ([2000, 2031], "input")
    values, _, y = mapped()
    expected = np.mean([beside_endless_road(y, RATE, NU, age) for age in ages], axis=0)
    assert np.nanmax(np.abs(values - expected)) < 0.003


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:3161"])
def test_the_outputs_may_take_any_crs_and_any_folder(crs):
    landscape()
    flags = [part for part in FLAGS if part not in ("-o", "maps")]
    habitat = ("--habitat", "habitat.gpkg", "--cell-size", 20)  # interpolation errs by the cell's square
    found = as_json("project", *flags, *habitat, "--output-crs", crs, "--draws", 1, "-o", "new! maps")
    Path("new! maps").rename("maps")
    values, x, y = mapped()
    reached = np.abs(y) < 499
    np.testing.assert_array_equal(np.isfinite(values[reached]), np.abs(x[reached]) < 4000)
    assert np.nanmax(np.abs(values - beside_endless_road(y, RATE, NU, 50))) < 0.01
    meta, _, shapes, (_, km2) = pyogrio.raw.read("maps/realisation.gpkg")
    back = Transformer.from_crs(crs, TRUE_METRES, always_xy=True).transform
    patches = shapely.transform(shapely.from_wkb(shapes), back, interleaved=False)
    assert meta["crs"] == crs
    assert [km2.sum(), shapely.area(patches).sum() / 1e6] == pytest.approx(
        [found["years"]["2050"]["mean_km2"]] * 2, rel=2e-3
    )


def test_several_layers_count_and_shares_are_percentages_except_in_csv():
    landscape(1900)
    write_layer("planned.gpkg", [straight_road(2000, 300), straight_road(y=400)], built=[2030, 2040])
    write_layer("zones.gpkg", [box(-9000, -900, 9000, 900)], name=["all"])
    planned = ("--roads", "planned.gpkg", "--year-field", "year", "--year-field", "built")
    flags = (
        *FLAGS,
        *HABITAT,
        *ZONES,
        *planned,
        "--roads-where",
        "",
        "--roads-where",
        "built < 2035",
        "--draws",
        2,
    )
    whole, zone = csv.DictReader(io.StringIO(tdabc("project", *flags, "--format", "csv").stdout))
    assert float(zone["mean_km2"]) == pytest.approx(float(whole["mean_km2"]), rel=1e-3)
    result = tdabc("project", *flags, "--force")
    assert f"{100 * float(whole['share']):.3g}%" in result.stdout.splitlines()[1]
    assert "12.0 km of road built from 1900 to 2030" in result.stdout
    assert "warning: roads.gpkg: 1 of 1 roads" in result.stderr
