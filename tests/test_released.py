"""What scripts written against a release rely on. Names may be added here, and never removed."""

import inspect
import shutil

import pytest

import tdabc_cli
from tdabc_cli.cli.main import main
from tests.builders import ROOT
from tests.commands import TINY, as_json, sampler, tdabc

FLAGS = {
    "init": "--map",
    "run": "-o --output --set --jobs --resume --force --dry-run --quiet --format",
    "diagnose": "--first --last --method --format",
    "summarize": "--prob --format",
    "check": "--format",
    "plot": "-o --output --format --road",
    "predict": "--year --at --against --plot --format",
    "report": "-o --output --species --projection",
    "export": "-o --output",
    "simulate": "--truth -o --output --set --seed",
    "study": "--truth --replicates -o --output --set --jobs --scheduler --quiet --format",
    "verify": "--trials --set --format",
    "project": "--roads --habitat --year -o --output --lambda --nu --group --group-field --year-field "
    "--habitat-where --roads-layer --habitat-layer --draws --seed --cell-size --force --format --quiet "
    "--arrivals --unknown-year --roads-where --roads-crs --habitat-classes --habitat-crs --output-crs "
    "--zones --zone-field --zones-where --zones-layer --zones-crs",
}
SUMMARY = "mean sd median q2.5 q97.5 low high hpd_low hpd_high mcse ess units"
EVERY_KEY = """\
survey: survey.csv
spread: [9, 14.5, 12]
survey_year: 2006
transect: {quadrats: 6, spacing: 10, width: 0.25}
priors:
  nu: {dist: normal, mean: 10, sd: 10}
  lambda: {dist: pooled, shape: 2, median: 1e-4, sigma: 3}
  lambda_by_group: {east: {dist: gamma, shape: 2, rate: 40000}}
  sigma2: {dist: inverse_gamma, shape: 3, scale: 50}
  detection: {dist: beta, a: 8, b: 2}
  trend: {dist: uniform, low: -0.1, high: 0.1}
abc: {summary: pattern, kernel: gaussian, tolerance: 0.5}
sampler: {method: birth_death, moves: paper, chains: 2, iterations: 900, burn_in: 9, thin: 2, seed: 1,
  target_ess: 10}
"""


@pytest.fixture(autouse=True)
def released_files(here):
    shutil.copytree(ROOT / "tests/store/format_1", here, dirs_exist_ok=True)


def assert_has(document, keys):
    assert set(keys.split()) <= set(document)


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    assert_has(
        [flag for option in main.get_command(None, command).params for flag in option.opts], FLAGS[command]
    )


def test_config_keys(here):
    shutil.copy(TINY.with_name("survey.csv"), here)
    (here / "config.yaml").write_text(EVERY_KEY)
    assert tdabc("run", "config.yaml", "--dry-run").stdout.startswith("The input is valid.")


def test_json_of_run_and_summarize():
    several = as_json("summarize", "exact.h5", "birth_death.h5")
    assert list(several["files"]) == ["exact.h5", "birth_death.h5"]
    for document in (
        several,
        *several["files"].values(),
        as_json("run", TINY, *sampler(iterations=99, burn_in=9)),
    ):
        assert_has(document, "prob finished parameters")
        assert list(document["parameters"]) == ["nu", "sigma2", "lambda[east]", "lambda[west]"]
        assert_has(document["parameters"]["nu"], SUMMARY)


def test_json_of_diagnose():
    document = as_json("diagnose", "birth_death.h5", exit_code=3)
    assert_has(document, "converged verdict method finished acceptance parameters")
    assert_has(document["parameters"]["nu"], "rhat ess_bulk ess_tail geweke_z geweke_p spectral_z taper_z")
    assert_has(document["acceptance"]["nu"], "proposed accepted rate")


def test_json_of_check():
    document = as_json("check", "rejection.h5")
    assert_has(document, "fits verdict remedies prior_notes surprising_roads checks")
    assert_has(document["checks"][0], "statistic family scope observed expected low high p fits")
    assert_has(document["surprising_roads"][0], "road age pattern probability")


def test_json_of_study():
    lengths = sampler(chains=2, iterations=30, burn_in=10)
    document = as_json("study", TINY, *lengths, "--truth", "birth_death.h5", "-o", "study", "--replicates", 2)
    assert_has(document, "replicates failed failures not_converged calibrated parameters")
    assert_has(
        document["parameters"]["nu"],
        "truth median_of_medians median_of_sds coverage coverage_se coverage_central uniformity_p",
    )


def test_json_of_verify():
    document = as_json("verify", "own/config.yaml", "--trials", 100)
    assert_has(document, "passed trials z_limit moves")
    assert_has(document["moves"][0], "move passed acceptance z statistic advice")


def test_json_and_files_of_project(here):
    roads = ROOT / "data/landscape/roads.geojson"
    flags = ("--roads", roads, "--year", 2006, "--draws", 3, "--cell-size", 500, "-o", "maps")
    document = as_json("project", "exact.h5", *flags)
    assert_has(document, "habitat_km2 years road_km draws seed version rates layers assumptions cell_size_m")
    assert_has(
        document["years"]["2006"],
        "mean_km2 median_km2 low_km2 high_km2 mcse_km2 sd_km2 share low_share high_share",
    )
    assert_has(document["rates"], "chain groups group_field")
    assert document["layers"]["roads"] == str(roads)
    assert_has(
        [path.name for path in (here / "maps").iterdir()],
        "probability.tif realisation.gpkg map.png projection.json",
    )


def test_python_names():
    def arguments(name):
        return list(inspect.signature(getattr(tdabc_cli, name)).parameters)

    assert_has(tdabc_cli.__all__, "InputError Move Parameter TdabcError load_chain run")
    assert issubclass(tdabc_cli.InputError, tdabc_cli.TdabcError)
    assert arguments("run")[:5] == ["config", "output", "resume", "force", "jobs"]
    assert arguments("load_chain")[:1] == ["path"]
    assert arguments("Move")[:5] == ["map", "takes", "reverse", "draw", "log_density"]
    assert_has(arguments("Parameter"), "low high units per_group")
    chain = tdabc_cli.load_chain("exact.h5")
    assert (chain.names[0], chain["nu"].shape, chain.units("nu")) == ("nu", (2, 20), "m/yr")
    assert (chain.chains, chain.draws, chain.finished) == (2, 20, True)
