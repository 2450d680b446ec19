from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

from tdabc_cli.models.kinds import load_config
from tdabc_cli.store.record import differences
from tdabc_cli.study.results import uniformity_p
from tests.builders import CASES, ROOT
from tests.commands import TINY, as_json, sampler, tdabc

pytestmark = pytest.mark.usefixtures("here")

DESIGN = ("study", TINY, *sampler(chains=1, iterations=2000, burn_in=200))
STUDY = (*DESIGN, "--truth", "truth.yaml")
PLAIN_PRIORS = ["priors.detection=1", "priors.trend=0", "priors.lambda={dist: gamma, shape: 2, rate: 1e4}"]


@pytest.fixture(autouse=True)
def truth(here):
    (here / "truth.yaml").write_text("{nu: 12, sigma2: 30, lambda: 5e-5}")


def test_a_simulated_survey_keeps_the_design_and_runs():
    Path("truth.yaml").write_text("{nu: 1, lambda: {north: 0.002, south: 1e-12}}")
    tdabc("simulate", CASES / "uneven/gaussian.yaml", "--truth", "truth.yaml", "-o", "out")
    design, simulated = load_config(CASES / "uneven/gaussian.yaml"), load_config(Path("out/config.yaml"))
    assert [change.partition(":")[0] for change in differences(design, simulated)] == ["survey.presence"]
    survey = simulated.model.survey
    np.testing.assert_array_equal(survey.sampled, design.model.survey.sampled)
    assert set(survey.group_index[(survey.presence == 1).any(axis=1)]) == {0}
    tdabc("simulate", "out/config.yaml", "--truth", "out/truth.yaml", "-o", "again")
    assert Path("again/survey.csv").read_text() == Path("out/survey.csv").read_text()
    assert (
        "Nothing was written"
        in tdabc(
            "simulate", TINY, "--truth", "prior", "--set", "priors.sigma2=4", "-o", "out", exit_code=2
        ).stderr
    )


def test_awkward_names_survive_simulation():
    names = ["=1+1", "no", "01", "a,b", "1e5", "x[0]"]
    roads = [{"road": "-a", "age": 9, "presence": [1, 0]}]
    config = {
        "groups": dict.fromkeys(names, roads),
        "priors": {"lambda_by_group": dict.fromkeys(names, 0.01)},
    }
    Path("config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    tdabc("simulate", "config.yaml", "--truth", "prior", "-o", "out")
    assert "\n'=1+1,'-a," in Path("out/survey.csv").read_text()
    assert load_config(Path("out/config.yaml")).model.survey.labels == tuple(f"{name}/-a" for name in names)


def test_a_chains_medians_can_be_the_truth():
    tdabc("run", TINY, *sampler(iterations=2000, burn_in=200))
    found = as_json(*DESIGN, "--truth", "chain.h5", "--replicates", 2, "-o", "out")
    assert found["parameters"]["nu"]["truth"] == as_json("summarize")["parameters"]["nu"]["median"]


def test_a_rerun_does_only_the_missing_replicates():
    whole = as_json(*STUDY, "--replicates", 6, "-o", "whole", "--jobs", 1)
    assert whole["replicates"] == 6
    assert {"truth", "median_of_medians", "median_of_sds", "coverage", "coverage_central"} <= set(
        whole["parameters"]["nu"]
    )
    tdabc(*STUDY, "--replicates", 4, "-o", "out", "--jobs", 3)
    Path("out/replicates/000002.json").unlink()
    kept = Path("out/replicates/000001.json").stat().st_mtime_ns
    assert as_json(*STUDY, "--replicates", 6, "-o", "out") == whole
    assert Path("out/replicates/000001.json").stat().st_mtime_ns == kept
    Path("truth.yaml").write_text("{nu: 13, sigma2: 30, lambda: 5e-5}")
    assert "true values" in tdabc(*STUDY, "--replicates", 6, "-o", "out", exit_code=2).stderr


def test_a_sync_clients_copy_of_a_replicate_is_not_counted():
    flags = [*STUDY, "--replicates", 2, "-o", "out"]
    before = as_json(*flags)
    for name in ("000001 2.json", "000001-LAPTOP.json", "000001 (conflicted copy).json"):
        Path("out/replicates", name).write_bytes(Path("out/replicates/000001.json").read_bytes())
    assert as_json(*flags) == before


def test_failed_replicates_are_counted_and_shown():
    flags = [*STUDY, *sampler(method="rejection", iterations=12, burn_in=1), "--replicates", 12, "-o", "out"]
    found = as_json(*flags)
    assert 0 < found["failed"] == len(found["failures"]) < 12
    assert f"{found['failed']} failed: Rejection ABC accepted none" in tdabc(*flags).stdout


def test_an_improper_prior_cannot_give_the_truth():
    assert (
        "priors.sigma2"
        in tdabc(*DESIGN, "--truth", "prior", "--replicates", 2, "-o", "out", exit_code=2).stderr
    )


def test_the_uniformity_test_has_its_size_and_sees_a_wrong_posterior():
    rng = np.random.default_rng(1)
    assert stats.kstest([uniformity_p(rng.random(200)) for _ in range(500)], "uniform").pvalue > 0.001
    for shift, spread in ((0.2, 1), (0, 1.15), (0, 0.85)):
        assert uniformity_p(stats.norm.cdf(rng.normal(shift, spread, 1000))) < 0.001


def assert_calibrated(replicates, overrides, **settings):
    flags = [*(word for override in overrides for word in ("--set", override)), *sampler(**settings)]
    study = (
        "study",
        ROOT / "configs/calibration.yaml",
        "--truth",
        "prior",
        "--replicates",
        replicates,
        "-o",
        "out",
    )
    print(tdabc(*study, *flags).stdout)
    found = as_json(*study, *flags)
    assert found["failed"] == 0
    assert found["calibrated"] is (True if replicates - found["not_converged"] >= 100 else None)


@pytest.mark.parametrize(("method", "iterations"), [("birth_death", 2500), ("exact", 1000)])
@pytest.mark.parametrize(("overrides", "replicates"), [(PLAIN_PRIORS, 60), ([], 20)], ids=["plain", "rich"])
def test_calibration(method, iterations, overrides, replicates):
    assert_calibrated(replicates, overrides, method=method, iterations=iterations, burn_in=300)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "iterations"), [("birth_death", 10_000), ("exact", 3000)])
@pytest.mark.parametrize("overrides", [PLAIN_PRIORS, []], ids=["plain", "rich"])
def test_calibration_over_1000_replicates(method, iterations, overrides):
    assert_calibrated(1000, overrides, method=method, iterations=iterations)
