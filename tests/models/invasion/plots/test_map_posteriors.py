"""Whole fits of maps, against the transect model, against quadrature, and against their own simulator."""

import csv

import numpy as np
import pytest

from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.models.kinds import config_from_mapping, load_config
from tests.builders import CASES, ROOT
from tests.commands import as_json
from tests.exact_answers import assert_matches, mean_and_error
from tests.models.invasion.plots.maps import ROADS, write_map

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.slow]
FOREST, MAP_PLOTS = CASES / "offsets" / "into_forest", ROOT.parent / "shared" / "cases" / "map_plots"
SHORT = ["sampler.chains=2", "sampler.iterations=2500", "sampler.burn_in=400"]


def straight_road(number, built, half_length):
    """Give a road its own cell of a grid, and its own bearing. Return it, and a map from (along, across)."""
    centre = 2.5 * half_length * np.array([number % 8, number // 8])
    along = np.array([np.cos(number), np.sin(number)])
    road = [centre - half_length * along, centre + half_length * along], {"year": built}
    return road, lambda x, y: centre + x * along + y * np.array([-along[1], along[0]])


def test_plots_running_into_the_forest_give_the_posterior_of_quadrats_with_offsets():
    roads, plots = {}, []
    for row in csv.DictReader((FOREST / "survey.csv").read_text().splitlines()):
        roads[row["road"]], place = straight_road(int(row["road"]), int(row["built"]), 1200)
        for q, offset in enumerate([2, 50, 100, 200, 300], 1):
            plots.append((f"{row['road']}-{q}", *place(0, offset), row["year"], row[f"q{q}"]))
    priors = (
        "nu: {dist: lognormal, median: 10, sigma: 1}, lambda: {dist: lognormal, median: 0.0001, sigma: 2}"
    )
    config = load_config(write_map(plots, list(roads.values()), priors), SHORT)
    assert_matches(sample_in_memory(config), FOREST / "config.expected.json")


def test_plots_along_straight_roads_give_the_posterior_of_the_transect_model(here):
    patterns, ages = ["0110", "1111", "0000", "1101", "0011", "0000"], [12, 30, 8, 20, 15, 25]
    priors = (
        "nu: {dist: lognormal, median: 1, sigma: 0.5}, lambda: {dist: lognormal, median: 0.002, sigma: 1}"
    )
    roads, plots = [], []
    for number, (pattern, age) in enumerate(zip(patterns, ages, strict=True)):
        road, place = straight_road(number, 2020 - age, 400)
        roads.append(road)
        plots += [(f"{number}-{q}", *place(10 * q, 0), 2020, found) for q, found in enumerate(pattern)]
    path = write_map(plots, roads, priors, table="{file: plots.csv, radius: 0.5}")
    config = load_config(path, ["sampler.iterations=12000", "sampler.burn_in=500"])
    rows = [
        f"{n},{age},{','.join(pattern)}" for n, (pattern, age) in enumerate(zip(patterns, ages, strict=True))
    ]
    (here / "survey.csv").write_text("\n".join(["road,age,q1,q2,q3,q4", *rows]))
    transects = {
        "survey": "survey.csv",
        "transect": {"quadrats": 4, "spacing": 10, "width": 1},
        "priors": {key: config.model.settings()["priors"][key] for key in ("nu", "lambda")},
        "abc": {"summary": "pattern"},
        "sampler": {"method": "exact", "iterations": 10_000, "seed": 1},
    }
    mapped, exact = sample_in_memory(config), sample_in_memory(config_from_mapping(transects, here))
    for name in ("nu", "lambda[all]"):
        for power in (1, 2):
            (one, error), (other, its) = (mean_and_error(np.log(x[name]) ** power) for x in (mapped, exact))
            assert abs(one - other) < 4 * np.hypot(error, its) < 0.2 * (np.log(exact[name]) ** power).std()


def test_clusters_of_plots_beside_real_roads_match_quadrature():
    if not MAP_PLOTS.exists():
        pytest.skip("the real roads are not distributed with tdabc")
    config = load_config(MAP_PLOTS / "config.yaml", SHORT)
    assert_matches(sample_in_memory(config), MAP_PLOTS / "config.expected.json")


def test_an_entangled_design_with_missed_detections_is_calibrated():
    points = np.random.default_rng(0).uniform((-300, -120), (300, 300), (14, 2))
    plots = [(f"p{k}", *point, year, 0) for k, point in enumerate(points) for year in (2008, 2020)]
    priors = (
        "nu: {dist: lognormal, median: 8, sigma: 0.3}, lambda: {dist: lognormal, median: 0.0002, sigma: 0.6},"
        " detection: {dist: beta, a: 6, b: 3}, trend: {dist: normal, mean: 0, sd: 0.03}, "
        "effects: {traffic: {dist: normal, mean: 0, sd: 0.4}}, road_sd: {dist: gamma, shape: 4, rate: 8}"
    )
    path = write_map(plots, ROADS, priors, sampler="{chains: 1, iterations: 2000, burn_in: 200, seed: 1}")
    found = as_json("study", path, "--truth", "prior", "--replicates", 200, "--jobs", 1, "-o", "study")
    assert (found["failed"], found["calibrated"]) == (0, True)
