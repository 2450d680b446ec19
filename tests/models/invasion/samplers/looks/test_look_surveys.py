"""Whole fits of transects by the sampler on looks, against quadrature and at the edges."""

from pathlib import Path

import numpy as np
import pytest

from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.errors import InputError
from tdabc_cli.models.kinds import load_config
from tests.builders import CASES
from tests.commands import tdabc
from tests.exact_answers import assert_matches, mean_and_error

FOREST = CASES / "offsets" / "into_forest"


def fit(rows, priors, iterations=3000, offsets="[0, 20]"):
    Path("survey.csv").write_text("\n".join(["road,built,year,q1,q2", *rows]))
    Path("config.yaml").write_text(
        f"survey: survey.csv\ntransect: {{positions: [0, 0], offsets: {offsets}, width: 1}}\n"
        f"priors: {{{priors}}}\nsampler: {{chains: 2, iterations: {iterations}, burn_in: 300, seed: 1}}\n"
    )
    return sample_in_memory(load_config(Path("config.yaml")))


def test_quadrats_with_offsets_match_quadrature():
    config = load_config(FOREST / "config.yaml", ["sampler.chains=2", "sampler.iterations=1500"])
    assert_matches(sample_in_memory(config), FOREST / "config.expected.json")


def test_a_survey_that_found_nothing_gives_the_conjugate_posterior(here):
    draws = fit(
        ["1,1990,2000,0,0", "2,2000,2000,0,0", "3,1990,2000,NA,NA"],
        "nu: 2, lambda: {dist: exponential, rate: 100}",
    )
    mean, error = mean_and_error(draws["lambda[all]"])
    assert mean == pytest.approx(1 / (100 + 1 * 10 + 2 * 10**2), abs=4 * error)


def test_a_crowded_survey_leaves_the_rate_to_its_prior(here):
    draws = fit(["1,1950,2000,1,1", "1,1950,2005,1,1"], "nu: 5, lambda: {dist: gamma, shape: 3, rate: 0.01}")
    mean, error = mean_and_error(draws["lambda[all]"])
    assert mean == pytest.approx(300, abs=4 * error)


def test_a_chain_starts_within_a_narrow_range_of_nu_and_keeps_to_it(here):
    # The quadrat 100 m out is reached in 10.1 years.
    rows = ["1,1990,2000.1,NA,1", "2,1990,2000,1,0"]
    draws = fit(rows, "nu: {dist: uniform, low: 1, high: 10}, lambda: 0.001", 600, "[0, 100]")
    assert 100 / 10.1 < draws["nu"].min() < draws["nu"].max() <= 10
    assert len(np.unique(draws["nu"])) > 50


def test_a_run_that_cannot_start_leaves_nothing_in_the_way(here):
    (here / "survey.csv").write_text("road,age,q1,q2\n1,10,1,1\n")
    (here / "config.yaml").write_text(
        "survey: survey.csv\ntransect: {positions: [0, 0], offsets: [0, 100], width: 1}\n"
        "priors: {nu: {dist: uniform, low: 1, high: 5}, lambda: 0.001}\n"
    )
    assert "cannot reach" in tdabc("run", "config.yaml", exit_code=2).stderr
    assert sorted(path.name for path in here.iterdir()) == ["config.yaml", "survey.csv"]


def test_a_presence_beyond_the_prior_s_reach_is_named(here):
    with pytest.raises(InputError, match="cannot reach quadrat 2 of road all/1 at age 10"):
        fit(["1,1990,2000,1,1"], "nu: {dist: uniform, low: 0.1, high: 1.5}")
