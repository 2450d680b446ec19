from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tdabc_cli.config import Config, SamplerSettings
from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.models.invasion.checks.prior_influence import flat_prior_notes
from tdabc_cli.models.invasion.checks.verdict import check_draws
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.kinds import load_config
from tdabc_cli.models.sensitivity import sensitivity_notes
from tdabc_cli.study.truth import load_truth
from tests.builders import CASES, ROOT, prior, road_model
from tests.commands import as_json, sampler, tdabc

PAPER = load_config(ROOT / "configs/paper.yaml").model
TRUTH = load_truth(ROOT / "configs/paper_truth.yaml", PAPER)


def fit(model):
    chains = sample_in_memory(Config(model, SamplerSettings("exact", chains=1, iterations=2500, seed=1)))
    columns = {name: x.ravel() for name, x in chains.items()}
    draws = InvasionDraws.from_columns(model, columns)
    notes = flat_prior_notes(model, draws) + sensitivity_notes(model, columns)
    return replace(check_draws(model, draws), prior_notes=notes)


def passes_among(surveys, detection):
    rng = np.random.default_rng(1)
    return sum(fit(PAPER.simulate(rng, TRUTH | {"detection": detection})[0]).passed for _ in range(surveys))


@pytest.mark.parametrize("surveys", [15, pytest.param(200, marks=pytest.mark.slow)])
def test_it_passes_the_true_model_and_fails_unmodelled_misses(surveys):
    most_errors = stats.binom.ppf(0.99, surveys, 0.1)
    right, wrong = passes_among(surveys, 1.0), passes_among(surveys, 0.7)
    print(f"Of {surveys} surveys each, {right} pass with detection 1, and {wrong} with detection 0.7.")
    assert surveys - right <= most_errors
    assert wrong <= most_errors


def test_misses_are_blamed_on_detection_and_cured_by_it():
    model, _ = PAPER.simulate(np.random.default_rng(1), TRUTH | {"detection": 0.7})
    assert any("priors.detection: {dist: beta" in remedy for remedy in fit(model).remedies)
    priors = replace(model.priors, detection=prior("beta", 1, 1), rate=prior("pooled", 2, 1e-4, 3))
    assert fit(replace(model, priors=priors)).passed


def test_occupancy_that_ignores_age_is_blamed_on_a_trend():
    design = road_model(["000000"] * 400, np.tile([5, 10, 30, 50], 100), spread=np.zeros(20))
    model, _ = design.simulate(
        np.random.default_rng(1), {"nu": 3, "sigma2": 1, "lambda[a]": 2e-3, "trend": 0.25}
    )
    assert any("priors.trend" in remedy for remedy in fit(model).remedies)


def test_spread_rates_that_conflict_with_the_survey_are_named():
    slow = load_config(CASES / "rising/config.yaml", ["priors.trend=0.03"]).model
    found = fit(replace(slow, spread=slow.spread * 5))
    assert "spread rates" in found.verdict


def test_it_says_where_a_prior_sets_a_result():
    assert any("pulls nu down" in note for note in fit(PAPER).prior_notes)
    assert any(
        "'old town'" in note for note in fit(load_config(CASES / "crowded/unbounded.yaml").model).prior_notes
    )
    missed = road_model(["110111", "111111", "111011"], [20, 30, 40], detection=prior("beta", 8, 2))
    assert any("in truth full" in note for note in fit(missed).prior_notes)
    empty = road_model(["000000"] * 2, 1, rate=prior("gamma", 2, 1e5))
    notes = " ".join(fit(empty).prior_notes)
    assert "only an upper bound" in notes
    assert "say little about nu" in notes


def test_the_command_finds_the_papers_gappy_road(here):
    tdabc("run", ROOT / "configs/paper.yaml", *sampler(iterations=3000, burn_in=500))
    found = as_json("check", exit_code=3)
    assert found["fits"] is False
    assert (found["surprising_roads"][0]["road"], found["surprising_roads"][0]["pattern"]) == (
        "1/11",
        "110010",
    )
    assert [check["scope"] for check in found["checks"] if not check["fits"]] == ["rarest road"]
