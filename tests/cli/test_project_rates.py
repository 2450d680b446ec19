"""`tdabc project` with the rates of a real chain."""

import json

import numpy as np
import pytest
import shapely
import yaml

from tdabc_cli.errors import InputError
from tdabc_cli.models.kinds import load_chain
from tdabc_cli.projection.rates import chain_rates
from tests.commands import tdabc
from tests.landscapes import invaded_width, straight_road, write_layer

SURVEY = "group,road,age,q1,q2\nrare,1,30,0,0\ncommon,1,20,1,1\n"
PRIORS = {
    "nu": {"dist": "uniform", "low": 8, "high": 12},
    "lambda": {"dist": "exponential", "rate": 2000},
    "lambda_by_group": {"rare": 1e-12},
}


def fit(folder, trend=0, **more):
    (folder / "survey.csv").write_text(SURVEY)
    sampler = {"method": "rejection", "chains": 1, "iterations": 300, "seed": 1}
    config = {"survey": "survey.csv", "priors": PRIORS | {"trend": trend}, "sampler": sampler}
    (folder / "config.yaml").write_text(yaml.safe_dump(config | more))
    tdabc("run", folder / "config.yaml", "-o", folder / "chain.h5", "--jobs", 1)
    return folder / "chain.h5"


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("chain"))


@pytest.mark.parametrize(
    ("choice", "invaded_roads"),
    [
        (("--group", "common"), 2),
        (("--group-field", "zone"), 1),
        (("--group", "common", "--group", "rare"), 1),
    ],
)
def test_the_mean_area_is_the_posterior_mean_of_the_integral(
    chain, tmp_path, monkeypatch, choice, invaded_roads
):
    lines = [straight_road(), straight_road(y=3000)]
    roads = write_layer(tmp_path / "roads.gpkg", lines, year=[2000, 2000], zone=["common", "rare"])
    habitat = write_layer(tmp_path / "habitat.gpkg", [shapely.box(-4000, -1000, 4000, 4000)])
    monkeypatch.chdir(chain.parent)
    options = ("--roads", roads, "--habitat", habitat, "--year", 2030, "--cell-size", 200, "-o", tmp_path)
    result = tdabc("project", *options, *choice, "--draws", 100, "--seed", 1, "--format", "json")
    figures, draws = (
        json.loads(result.stdout)["years"]["2030"],
        load_chain(chain).model.draws(load_chain(chain), 1000),
    )
    widths = [invaded_width(rate, nu, 30) for rate, nu in zip(draws.rates[:, 1], draws.nu, strict=True)]
    assert abs(figures["mean_km2"] - invaded_roads * 8000 * np.mean(widths) / 1e6) < 4 * figures["mcse_km2"]


def test_a_rate_that_the_prior_sets_is_left_out_unless_named(chain):
    for wanted, groups, words in [([], ("rare",), "Left out"), (["common"], ("common",), "The prior, not")]:
        rates = chain_rates(load_chain(chain), wanted, None, 10)
        assert (rates.groups, rates.scenario.rates.max() == 1e-12) == (groups, not wanted)
        assert (rates.cautions[-1].kind, rates.cautions[-1].text.startswith(words)) == ("prior", True)


def test_an_unknown_group_lists_the_chains(chain):
    with pytest.raises(InputError, match="no group absent. It has: rare, common"):
        chain_rates(load_chain(chain), ["absent"], None, 10)


def test_a_trend_is_placed_at_the_survey_and_its_assumption_is_stated(tmp_path):
    rates = chain_rates(load_chain(fit(tmp_path, trend=0.03, survey_year=2006)), [], None, 10)
    assert rates.scenario.clock(0) == (0.03, 2006)
    assert "up to the survey in 2006, and is held" in rates.assumptions[-1]


@pytest.mark.parametrize(("survey_year", "held_from"), [(2000, 2010), (2010, 2010), (2015, 2015)])
def test_a_trend_runs_on_to_the_last_sampled_visit(tmp_path, survey_year, held_from):
    visits = "built,year,q1,q2", "1980,2000,0,0", "1980,2010,1,1", "1980,2020,NA,NA"
    (tmp_path / "visits.csv").write_text("road," + "\na,".join(visits))
    priors = {"nu": PRIORS["nu"], "lambda": 1e-4, "trend": 0.03}
    chain = load_chain(fit(tmp_path, survey="visits.csv", survey_year=survey_year, priors=priors))
    rates = chain_rates(chain, [], None, 10)
    assert rates.scenario.clock(0) == (0.03, held_from)
    assert rates.scenario.rates == pytest.approx(1e-4 * np.exp(0.03 * (held_from - survey_year)))
    assert f"up to the survey in {held_from}, and is held" in rates.assumptions[-1]


def test_a_trend_needs_the_surveys_year(tmp_path):
    with pytest.raises(InputError, match="no survey_year"):
        chain_rates(load_chain(fit(tmp_path, trend=0.03)), [], None, 10)
