"""Cautions, the audit and prior sensitivity, on synthetic surveys and draws with known answers."""

import json
import shutil
import warnings
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy import optimize, stats

import tdabc_cli
from tdabc_cli.config import Config, Prior, SamplerSettings
from tdabc_cli.diagnostics.convergence import diagnose_draws, meets_target
from tdabc_cli.engine.runner import Run
from tdabc_cli.models.audit import audit_draws
from tdabc_cli.models.cautions import assess
from tdabc_cli.models.density import FreePosterior, prior_density
from tdabc_cli.models.interface import Scalar
from tdabc_cli.models.kinds import load_chain, load_config, restore_config
from tdabc_cli.models.sensitivity import sensitivities, sensitivity_notes
from tdabc_cli.reading.numerals import POSITIVE
from tests.builders import ROOT, prior, road_model
from tests.commands import TINY, as_json, sampler, tdabc
from tests.pattern_chances import chance_of

PATTERNS, AGES = ["110000", "000000", "111111", "000011"], [10, 6, 20, 12]


def shuffled(distribution, count=8000):
    return np.random.default_rng(0).permutation(distribution.ppf((np.arange(count) + 0.5) / count))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (prior("normal", 1, 2), stats.truncnorm(-0.5, np.inf, 1, 2)),
        (prior("lognormal", 2, 0.7), stats.lognorm(0.7, scale=2)),
        (prior("exponential", 3), stats.expon(scale=1 / 3)),
        (prior("gamma", 2.5, 3), stats.gamma(2.5, scale=1 / 3)),
        (prior("uniform", -1, 0.5), stats.uniform(0, 0.5)),
        (prior("beta", 2, 3), stats.beta(2, 3)),
        (prior("inverse_gamma", 3, 2), stats.invgamma(3, scale=2)),
    ],
)
def test_prior_densities_are_scipys(given, expected):
    x = np.array([0.1, 0.4, 0.9])
    assert prior_density(Scalar(given, POSITIVE), x) == pytest.approx(expected.pdf(x))


def test_the_posterior_has_every_factor():
    spread = [1.0, 2.5, 0.5]
    model = road_model(
        PATTERNS, AGES, spread=spread, rate=prior("pooled", 2, 1e-3, 1), nu=prior("uniform", 0, 4)
    )
    model = replace(model, abc=replace(model.abc, summary="pattern"))

    def by_hand(nu, sigma2, mean, rate):
        roads = sum(np.log(chance_of(*road, rate, nu)) for road in zip(PATTERNS, AGES, strict=True))
        priors = stats.lognorm(1, scale=1e-3).logpdf(mean) + stats.gamma(2, scale=mean / 2).logpdf(rate)
        jacobian = np.log(nu * (4 - nu) * sigma2 * mean * rate)
        return roads + stats.norm(nu, sigma2**0.5).logpdf(spread).sum() + priors - np.log(sigma2) + jacobian

    values = np.array([[1, 2, 1e-3, 2e-3], [3, 0.5, 4e-3, 1e-3]])
    posterior = FreePosterior(model)
    found = posterior.log_density(posterior.points(dict(zip(model.sampled_names, values.T, strict=True))))
    assert found[0] - found[1] == pytest.approx(by_hand(*values[0]) - by_hand(*values[1]))


@pytest.fixture(scope="module")
def slow_spread():
    design = road_model(["000000"] * 300, np.tile([10, 20, 30], 100))
    return design.simulate(np.random.default_rng(1), {"nu": 0.5, "lambda[a]": 3e-3})[0]


def test_the_audit_finds_the_peak_from_a_stuck_chain(slow_spread):
    noise = np.exp(0.03 * np.random.default_rng(0).standard_normal((2, 2, 300)))
    draws = {"nu": np.array([[0.5], [6]]) * noise[0], "lambda[a]": np.array([[3e-3], [3e-4]]) * noise[1]}
    assert audit_draws(slow_spread, draws).stuck == [2]
    alone = audit_draws(slow_spread, {name: values[1:] for name, values in draws.items()})
    posterior = FreePosterior(slow_spread)
    peak = optimize.minimize(
        lambda u: -posterior.log_density(u[None])[0], np.log([0.5, 3e-3]), method="Powell"
    )
    assert posterior.log_density(posterior.points(alone.best)[None])[0] == pytest.approx(-peak.fun, abs=2)
    assert alone.problem.startswith("the chain is stuck")


def test_diagnose_fails_one_stuck_chain_that_passes_every_other_test(here, slow_spread):
    settings = SamplerSettings("exact", chains=1, iterations=1500, seed=1)
    Run(Config(slow_spread, settings), here / "chain.h5", restore_config, meets_target, jobs=1).execute()
    assert as_json("diagnose")["log_density_shortfalls"][0] < 3
    with h5py.File("chain.h5", "r+") as file:  # which, like an old file, has no cautions stored
        file["posterior/nu"][...] *= 10
        file["posterior/lambda"][...] /= 10
    assert "the chain is stuck" in as_json("diagnose", exit_code=3)["verdict"]
    assert as_json("summarize")["cautions"][0]["kind"] == "not_converged"


def test_a_chain_apart_is_named_and_no_longer_run_is_asked_for():
    draws = np.random.default_rng(0).standard_normal((4, 3000)) + np.array([[0], [0], [30], [0]])
    verdict = diagnose_draws([("nu", draws)]).verdict
    assert "chain 3 keeps apart from the others in nu" in verdict
    assert "A longer run is unlikely to help" in verdict and "times as large" not in verdict


@pytest.mark.parametrize(("mean", "sd", "matters"), [(51, 1, False), (50, 3.5, True), (62, 1.5, True)])
def test_power_scaling_of_a_normal_prior(mean, sd, matters):
    model = road_model(PATTERNS, AGES, nu=prior("normal", 50, 4), rate=Prior.fixed(1e-3))
    (found,) = sensitivities(model, {"nu": shuffled(stats.norm(mean, sd))})
    assert (found.shift, found.share) == pytest.approx(((50 - mean) * sd / 16, sd**2 / 16), abs=0.01)
    assert found.matters is matters


@pytest.mark.parametrize(
    ("posterior", "words"),
    [
        (stats.uniform(0, 40), "say little about nu"),
        (stats.uniform(20, 20), "Power scaling cannot measure"),
        (stats.norm(20, 4), ""),
        (stats.expon(0, 1), ""),  # 0 is no choice of the prior's
    ],
)
def test_a_flat_prior_is_tested_by_its_bounds(posterior, words):
    model = road_model(PATTERNS, AGES, nu=prior("uniform", 0, 40), rate=Prior.fixed(1e-3))
    notes = sensitivity_notes(model, {"nu": shuffled(posterior)})
    assert [words in note for note in notes] == [True] * bool(words)


@pytest.mark.parametrize(("distance", "noted"), [(0.07, True), (0.23, False)])
def test_a_posterior_near_its_prior_is_noted(distance, noted):
    shift = 2 * stats.norm.ppf((1 + distance) / 2)  # gives that Kolmogorov distance
    model = road_model(["111111"], 30, nu=prior("normal", 10, 1), rate=Prior.fixed(1e-3))
    notes = sensitivity_notes(model, {"nu": shuffled(stats.norm(10 + shift))})
    assert any("say little about nu" in note for note in notes) is noted


def test_with_no_part_filled_road_the_prior_sets_the_spread(here):
    model = road_model(["000000", "111111"] * 35, np.tile([10, 45, 30, 30, 20], 14))
    settings = SamplerSettings("exact", chains=2, iterations=2500, seed=1)
    Run(Config(model, settings), here / "chain.h5", restore_config, meets_target, jobs=1).execute()
    notes = [caution.text for caution in assess(load_chain()) if caution.kind == "prior"]
    assert any(note.startswith("The prior on nu does much to set nu") for note in notes)


def test_every_result_carries_the_same_cautions(here, caplog):
    settings = sampler(method="exact", chains=2, iterations=1500, burn_in=100)
    run = tdabc("run", TINY, "--set", "priors.nu=40", *settings, "--format", "json")
    cautions = json.loads(run.stdout)["cautions"]
    assert cautions[0]["kind"] == "misfit" and "the spread rates average 12.5" in cautions[0]["text"]
    assert [caution.text for caution in load_chain().stored_cautions] == [c["text"] for c in cautions]
    assert as_json("summarize")["cautions"] == as_json("check", exit_code=3)["cautions"] == cautions
    for result in (run, tdabc("summarize")):
        assert f"warning: {cautions[0]['text']}" in result.stderr
    with warnings.catch_warnings(action="error"):
        tdabc_cli.load_chain()
    assert caplog.messages == [caution["text"] for caution in cautions]


def test_a_doubtful_reading_is_stored_and_blocks_no_resume(here):
    config = load_config(TINY, ["sampler.chains=1", "sampler.iterations=60", "sampler.burn_in=10"])
    for iterations, doubt in ((60, "line 2: is 99 a code?"), (80, "line 3: is 99 a code?")):
        config = replace(config, cautions=(doubt,), sampler=replace(config.sampler, iterations=iterations))
        Run(config, here / "chain.h5", restore_config, meets_target, True, assess=assess).execute()
        assert as_json("summarize")["cautions"][-1] == {"kind": "input", "text": doubt}


def test_a_fault_in_the_cautions_does_not_cost_the_draws(here):
    config = load_config(TINY, ["sampler.chains=1", "sampler.iterations=60", "sampler.burn_in=10"])
    Run(config, here / "chain.h5", restore_config, meets_target, assess=lambda chain: 1 / 0).execute()
    assert (load_chain().draws, load_chain().stored_cautions) == (50, None)


def test_an_old_chain_is_audited(here):
    shutil.copy(ROOT / "tests/store/format_1/birth_death.h5", "chain.h5")
    assert len(as_json("diagnose", exit_code=3)["log_density_shortfalls"]) == 2


def test_the_closing_table_is_one_block_of_80_columns(here):
    survey = TINY.with_name("survey.csv").read_text().replace("east", "a very long name of a district " * 2)
    (here / "survey.csv").write_text(survey)
    (here / "config.yaml").write_text("survey: survey.csv")
    table = tdabc("run", "config.yaml", *sampler(iterations=99, burn_in=9)).stdout.split("\n\n")[0]
    assert table.split("\n")[0].split() == ["parameter", "mean", "low", "high", "ess", "units"]
    assert max(map(len, table.split("\n"))) <= 80
