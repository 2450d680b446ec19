from dataclasses import replace
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from pyproj import CRS

from tdabc_cli.engine.resume import with_seed_and_burn_in
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.plots.simulator import simulate_presence
from tdabc_cli.models.kinds import load_chain, load_config
from tdabc_cli.store.latent import LatentPoints
from tdabc_cli.store.record import differences
from tests.commands import as_json, assert_same_chain, sampler, tdabc
from tests.models.invasion.plots.maps import PLOTS, PRIORS, write_map, write_plots

pytestmark = pytest.mark.usefixtures("here")
RICH = (
    PRIORS + ", detection: {dist: beta, a: 6, b: 2}, trend: {dist: normal, mean: 0, sd: 0.03}, "
    "effects: {traffic: {dist: normal, mean: 0, sd: 0.5}}, road_sd: {dist: exponential, rate: 2}"
)


def test_a_run_resumes_with_the_same_draws_and_needs_no_layer_afterwards():
    write_map(priors=RICH)
    tdabc("run", "config.yaml", "-o", "whole.h5")
    tdabc("run", "config.yaml", *sampler(iterations=170))
    tdabc("run", "config.yaml", "--resume")
    assert_same_chain("chain.h5", "whole.h5")
    Path("roads.geojson").unlink()
    assert "effect[traffic]" in as_json("summarize")["parameters"]
    tdabc("report")
    assert "1.9 km in 2 features" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("metres", "name", "changed"),
    [(1e-4, "Equal area", []), (0.01, "Equal area", ["looks.x"]), (0, "Elsewhere", ["network.crs"])],
)
def test_another_release_of_proj_is_no_change_of_the_data(metres, name, changed):
    now = load_config(write_map())
    network, plots = now.model.network, now.model.plots
    crs = CRS(network.crs).to_wkt("WKT2_2015").replace("Equal area", name)
    assert crs != network.crs
    earlier = replace(
        now.model, network=replace(network, crs=crs), plots=replace(plots, points=plots.points + [metres, 0])
    )
    before = with_seed_and_burn_in(replace(now, model=earlier))
    changes = differences(before, with_seed_and_burn_in(now, before))
    assert [change.partition(":")[0] for change in changes] == changed


def test_every_snapshot_reaches_each_presence_and_no_absence():
    write_map(table="{file: plots.csv, radius: 5}")
    tdabc("run", "config.yaml")
    chain = load_chain()
    plots, snapshots = chain.model.plots, chain.snapshots().values()
    assert len(snapshots) == 400
    for nu, snapshot in zip(LatentPoints(chain).values("nu"), snapshots, strict=True):
        gaps = np.linalg.norm(snapshot.points[:, None, :2] - plots.points, axis=2) - 5
        reaches = snapshot.points[:, 2:] + np.maximum(gaps, 0) / nu <= plots.years
        assert reaches.any(axis=0).tolist() == (plots.presence == 1).tolist()


def test_synthetic_files_read_back_as_the_model_that_made_them():
    path = write_map(
        priors=RICH, table="{file: plots.csv, radius: 5}", layer="{file: roads.geojson, group_field: kind}"
    )
    tdabc("simulate", path, "--truth", "prior", "--seed", 3, "-o", "made")
    made = load_config(path).model.simulate(np.random.default_rng(3), None)[0]
    read = load_config(Path("made/config.yaml")).model
    assert read.settings() == made.settings()
    assert read.plots.presence.tolist() == made.plots.presence.tolist()
    assert read.network.groups == ("paved", "gravel")
    np.testing.assert_allclose(read.nearest.distance, made.nearest.distance, atol=0.001)
    np.testing.assert_allclose(read.effects.rate_design, made.effects.rate_design, atol=1e-6)


def test_the_simulator_finds_the_species_as_often_as_the_integral_says():
    road = [([(-2000, 0), (2000, 0)], {"year": 1990})]
    plots = [("a", 0, 100, 2020, 0), ("b", 500, 0, 2005, 0)]
    model = load_config(write_map(plots, road, "nu: 8, lambda: 0.0003, trend: 0.04, detection: 0.8")).model
    (theta,), rng, count = InvasionDraws.from_columns(model, {}).theta, np.random.default_rng(1), 2000
    found = np.mean([simulate_presence(rng, model, theta) for _ in range(count)], axis=0)
    years = np.arange(1990.005, 2020, 0.01)
    for share, (_, _, offset, year, _) in zip(found, plots, strict=True):
        chord = 2 * np.sqrt(np.maximum((8 * np.maximum(year - years, 0)) ** 2 - offset**2, 0))
        chance = 0.8 * -np.expm1(-0.0003 * 0.01 * (chord * np.exp(0.04 * (years - 2020))).sum())
        assert share == pytest.approx(chance, abs=4 * (chance * (1 - chance) / count) ** 0.5)


def chance_beside_a_straight_road(offset, years, nu=8, rate=0.0003):
    """Give the chance that a point is reached so many years after the road was built."""
    chord = 2 * np.sqrt(np.maximum((nu * np.arange(0.005, years, 0.01)) ** 2 - offset**2, 0))
    return -np.expm1(-rate * 0.01 * chord.sum())


@pytest.mark.slow
def test_forecasts_heed_the_plots_and_match_the_integral_far_from_them():
    road = [([(-3000, 0), (3000, 0)], {"year": 1990})]
    plots = [("found", -2000, 50, 2020, 1), ("clear", 0, 100, 2020, 0)]
    priors = "nu: 8, lambda: {dist: uniform, low: 0.0002999, high: 0.0003001}"
    tdabc("run", write_map(plots, road, priors))
    before, after = chance_beside_a_straight_road(100, 30), chance_beside_a_straight_road(100, 35)
    own = as_json("predict", "--year", 2020, "--year", 2025)["predictions"]
    assert [(row["plot"], row["reached"]) for row in own[:3]] == [("found", 1), ("found", 1), ("clear", 0)]
    assert own[3]["reached"] == pytest.approx(1 - (1 - after) / (1 - before), abs=0.017)  # 4 standard errors

    write_plots([("new", 2000, -100)], "places.csv", "plot,longitude,latitude")
    (new,) = as_json("predict", "--year", 2025, "--at", "places.csv")["predictions"]
    assert (new["plot"], new["reached"]) == ("new", pytest.approx(after, abs=0.017))
    write_plots([("new", 2000, -100)], "places.csv", "plot,latitude,longitude")
    assert "look swapped" in tdabc("predict", "--year", 2025, "--at", "places.csv", exit_code=2).stderr

    write_map([*plots, ("new", 2000, -100, 2025, 1)], road, priors)
    score = as_json("predict", "--against", "config.yaml")["score"]
    assert (score["looks"], np.exp(-score["log_loss"])) == (1, pytest.approx(after, abs=0.017))


def test_a_forecast_of_quadrats_with_offsets_matches_the_integral():
    Path("survey.csv").write_text("road,built,year,q1\n1,1990,2020,0\n2,1995,2020,NA\n")
    Path("config.yaml").write_text(
        "survey: survey.csv\ntransect: {positions: [500], offsets: [100], width: 0.01}\n"
        "priors: {nu: 8, lambda: {dist: uniform, low: 0.0002999, high: 0.0003001}}\n"
        "sampler: {chains: 2, iterations: 200, seed: 1}\n"
    )
    tdabc("run", "config.yaml")
    before, after = chance_beside_a_straight_road(100, 30), chance_beside_a_straight_road(100, 35)
    found = [row["reached"] for row in as_json("predict", "--year", 2025)["predictions"]]
    assert found == pytest.approx([1 - (1 - after) / (1 - before), before], abs=0.017)


def test_a_past_ends_at_the_last_look_though_the_survey_year_is_later():
    """A projection draws what comes after that look, so any more would be counted twice."""
    tdabc("run", write_map(survey_year=2040))
    chain = load_chain()
    pasts = islice(chain.model.scenario(chain, 10).fitted.pasts(1, 1), 50)
    assert 2015 < max(past.year.max() for past in pasts) <= 2020


def test_the_baseline_knows_plots_without_names_by_their_places():
    first = [(*row[:3], year, row[4]) for row in PLOTS[2:] for year in (2015, 2020)]
    later = [("new", -500, -20, 2022, 1), *[(*row[:3], 2022, row[4]) for row in PLOTS[:1:-1]]]
    scores = []
    for heading in ("plot", "remark"):
        header, path = f"{heading},longitude,latitude,year,presence", write_map()
        write_plots(first, header=header)
        tdabc("run", path, "--force")
        write_plots(later, header=header)
        chain = load_chain()
        with patch("tdabc_cli.models.invasion.samplers.looks.forecast._STATES", 2):
            scores.append(chain.model.score(chain, lambda _, path=path: load_config(path).model).baseline)
    assert (scores[0][1:] > 0.5).tolist() == [True, False, False, True]
    assert scores[1][1:] == pytest.approx(scores[0][1:])
    assert scores[0][0] == 0.5
