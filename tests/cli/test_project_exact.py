"""`tdabc project` from end to end on synthetic layers, against quadrature."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
import yaml
from pyproj import Transformer
from scipy import stats

from tests.commands import as_json, tdabc
from tests.landscapes import TRUE_METRES, straight_road, write_layer

pytestmark = pytest.mark.usefixtures("here")

LAYERS = ("--roads", "roads.gpkg", "--habitat", "habitat.gpkg", "-o", "maps", "--seed", 1)
NU, TREND, SURVEY_YEAR = 10, 0.05, 2005
# Parallel roads whose invasions overlap: y, the year built, the group and its rate.
ROADS = [(0, 1980, "old", 6e-5), (300, 2012, "new", 3e-4)]
# The habitat is two bands, 16 km long. The roads run on past the reach of their ends.
BANDS, LENGTH = [(-200, 80), (160, 440)], 16_000


def chance_at(y, year):
    """Summing over the time of arrival: a disc of radius r covers y from a chord of each road."""
    expected = 0
    for road_y, built, _, rate in ROADS:
        step = max(year - built, 0) / 1000
        times = built + step * (np.arange(1000) + 0.5)
        chords = 2 * np.sqrt(np.maximum((NU * (year - times)) ** 2 - (y[:, None] - road_y) ** 2, 0))
        expected += step * chords @ (rate * np.exp(TREND * np.minimum(times - SURVEY_YEAR, 0)))
    return -np.expm1(-expected)


def test_areas_and_maps_for_a_chain_with_groups_and_a_trend():
    ys, built, groups, rates = zip(*ROADS, strict=True)
    # Long segments would bow, as the files are in longitude and latitude.
    lines = [straight_road(length, y).segmentize(500) for length, y in zip((19_000, 17_000), ys, strict=True)]
    write_layer("roads.gpkg", lines, year=built, zone=groups)
    write_layer("habitat.gpkg", [shapely.box(-8000, low, 8000, high).segmentize(500) for low, high in BANDS])
    # Only sigma2 is sampled, so every draw has the rates above. The groups are in the other order.
    config = {
        "groups": {group: [{"road": 1, "age": 5, "presence": [0, 0]}] for group in groups[::-1]},
        "spread": [9, 10, 12],
        "survey_year": SURVEY_YEAR,
        "priors": {"nu": NU, "trend": TREND, "lambda_by_group": dict(zip(groups, rates, strict=True))},
        "sampler": {"method": "rejection", "chains": 1, "iterations": 20, "seed": 1},
    }
    Path("config.yaml").write_text(yaml.safe_dump(config))
    tdabc("run", "config.yaml", "--jobs", 1)
    flags = ("--year", 2030, "--year", 2002, "--group-field", "zone", "--draws", 100, "--cell-size", 40)
    result = tdabc("project", *LAYERS, *flags, "--format", "json")
    found = json.loads(result.stdout)
    assert "17.0 of 36.0 km of road were built after 2002" in result.stderr
    assert (found["road_km"], found["habitat_km2"]) == pytest.approx((36, 8.96), rel=1e-4)

    with rasterio.open("maps/probability.tif") as raster:
        maps = raster.read().reshape(2, -1)
        centres = raster.xy(*np.indices(raster.shape).reshape(2, -1))
        x, y = Transformer.from_crs(raster.crs, TRUE_METRES, always_xy=True).transform(
            *map(np.array, centres)
        )
    inside = (np.abs(x) < LENGTH / 2) & np.any([(low < y) & (y < high) for low, high in BANDS], axis=0)
    metres = np.concatenate([np.arange(low, high) + 0.5 for low, high in BANDS])
    for year, probability in zip((2002, 2030), maps, strict=True):
        figures, chances = found["years"][str(year)], chance_at(metres, year)
        assert abs(figures["mean_km2"] - LENGTH * chances.sum() / 1e6) < 4 * figures["mcse_km2"]
        assert abs(figures["share"] - chances.mean()) < 4 * figures["mcse_km2"] / 8.96
        np.testing.assert_array_equal(np.isfinite(probability), inside)
        # The map sums the roads in steps of a sixteenth of the reach.
        np.testing.assert_allclose(probability[inside], np.interp(y[inside], metres, chances), atol=0.002)


def test_the_whole_distribution_of_the_area_beside_a_very_short_road():
    # The first arrival's disc holds all later ones, and its wait is exponential.
    draws, arrivals_a_year, age = 400, 0.1, 50
    write_layer("roads.gpkg", [straight_road(0.1)], year=[2000])
    write_layer("habitat.gpkg", [shapely.box(-1000, 0, 1000, 1000)])  # holds half of each disc
    flags = (*LAYERS, "--lambda", 1, "--nu", NU, "--year", 2000 + age, "--cell-size", 50, "--draws", draws)
    found = as_json("project", *flags)["years"]["2050"]
    wait = stats.expon(scale=1 / arrivals_a_year)
    areas = np.pi / 2 * (NU * np.maximum(age - wait.ppf((np.arange(10_000) + 0.5) / 10_000), 0)) ** 2 / 1e6
    assert abs(found["mean_km2"] - areas.mean()) < 4 * areas.std() / np.sqrt(draws)
    error = np.sqrt((stats.kurtosis(areas) + 2) / (4 * draws))
    assert found["sd_km2"] == pytest.approx(areas.std(), rel=4 * error)
    assert found["mcse_km2"] == pytest.approx(found["sd_km2"] / np.sqrt(draws))
    for name, level in (("low", 0.025), ("median", 0.5), ("high", 0.975)):
        assert abs((areas < found[f"{name}_km2"]).mean() - level) < 4 * np.sqrt(level * (1 - level) / draws)
    shares = [found[name] for name in ("share", "low_share", "high_share")]
    assert shares == pytest.approx([found[f"{name}_km2"] / 2 for name in ("mean", "low", "high")], rel=1e-4)
    with rasterio.open("maps/probability.tif") as raster:
        probability = raster.read(1).ravel()
        distance = np.hypot(*raster.xy(*np.indices(raster.shape).reshape(2, -1)))  # the road is the origin
    mapped = np.isfinite(probability)
    assert mapped.sum() >= 200
    np.testing.assert_allclose(probability[mapped], wait.cdf(age - distance[mapped] / NU), atol=1e-3)
