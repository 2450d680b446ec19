"""The figures of `study`, from synthetic replicates whose answers are known."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.commands import as_json, tdabc

pytestmark = pytest.mark.usefixtures("here")

# A new road is always empty, so every replicate's posterior is the prior.
CONFIG = """
groups: {a: [{road: 1, age: 0, presence: [0, 0]}]}
priors: {nu: {dist: gamma, shape: 3, rate: 1}, lambda: {dist: gamma, shape: 2, rate: 1e4}}
sampler: {method: rejection, chains: 1, iterations: 4000, seed: 1}
"""
DRAWS, NU = 4000, stats.gamma(3)
NAMES = ("nu", "lambda[a]")


@pytest.fixture(autouse=True)
def files(here):
    Path("config.yaml").write_text(CONFIG)
    Path("truth.yaml").write_text("{nu: 5, lambda: 1e-4}")


def study(replicates, truth="truth.yaml"):
    return "study", "config.yaml", "--truth", truth, "--replicates", replicates, "-o", "out", "--jobs", 1


def saved():
    return [json.loads(path.read_text()) for path in sorted(Path("out/replicates").iterdir())]


def save(number, **content):
    Path(f"out/replicates/{number:06d}.json").write_text(json.dumps({"number": number, **content}))


def figures(median=5, sd=1, hpd=(4, 6), central=(4, 6), rank=0.5):
    ends = dict(zip(("hpd_low", "hpd_high", "q2.5", "q97.5"), (*hpd, *central), strict=True))
    return {"truth": 5, "median": median, "mean": 99, "sd": sd, "rank": rank, **ends}


def test_the_table_is_that_of_the_saved_replicates():
    tdabc(*study(1))
    save(1, parameters={"nu": figures(4, 0.5)}, converged=True)
    save(2, failure="No luck. Try again.")
    save(3, parameters={"nu": figures(6, 2, hpd=(5, 7), central=(5.5, 8))}, converged=False)
    save(4, parameters={"nu": figures(7, 3, central=(1, 4.5))}, converged=True)
    save(5, parameters={"nu": figures(20, 9, hpd=(6, 30), central=(7, 31))}, converged=True)
    save(6, parameters={"nu": figures(100, 100)}, converged=False)  # beyond those asked for
    expected = {
        "truth": 5,
        "median_of_medians": 6.5,
        "median_of_sds": 2.5,
        "coverage": 3 / 4,
        "coverage_se": 3**0.5 / 8,
        "coverage_central": 1 / 4,
    }
    assert as_json(*study(5)) == {
        "replicates": 5,
        "failed": 1,
        "failures": [{"replicate": 2, "reason": "No luck. Try again."}],
        "not_converged": 1,
        "calibrated": None,
        "parameters": {"nu": pytest.approx(expected | {"uniformity_p": None})},
    }
    (row,) = csv.DictReader(tdabc(*study(5), "--format", "csv").stdout.splitlines())
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected)
    words = " ".join(tdabc(*study(5)).stdout.split())
    assert "Of 5 replicates, 1 failed and are left out, and 1 did not converge" in words


def neyman_p(ranks):
    terms = [(2 * k + 1) * special.eval_sh_legendre(k, ranks).sum() ** 2 for k in (1, 2, 3, 4)]
    return stats.chi2.sf(sum(terms) / len(ranks), 4)


@pytest.mark.parametrize(
    ("p", "count", "calibrated"),
    [(0.006, 100, True), (0.006, 99, None), (0.004, 100, False), (0.004, 30, False)],
)
def test_two_parameters_share_the_one_percent_of_false_alarms(p, count, calibrated):
    even = (np.arange(count) + 0.5) / count
    skewed = even ** optimize.brentq(lambda power: neyman_p(even**power) - p, 1, 5)
    tdabc(*study(1, "prior"))
    for number, ranks in enumerate(zip(skewed, even, strict=True), 1):
        parameters = {name: figures(rank=r) for name, r in zip(NAMES, ranks, strict=True)}
        save(number, parameters=parameters, converged=True)
    found = as_json(*study(count, "prior"))
    assert [found["parameters"][name]["uniformity_p"] for name in NAMES] == pytest.approx([p, neyman_p(even)])
    assert (found["calibrated"], found["parameters"]["nu"]["truth"]) == (calibrated, None)
    verdicts = {
        True: "Calibrated: every",
        None: "No verdict on",
        False: "Not calibrated: the ranks of nu are not",
    }
    assert verdicts[calibrated] in tdabc(*study(count, "prior")).stdout


def test_a_replicate_holds_its_posteriors_figures_and_the_truths_rank():
    found = as_json(*study(8))
    assert (found["failed"], found["not_converged"]) == (0, 0)
    replicates = [replicate["parameters"]["nu"] for replicate in saved()]

    def mean(figure):
        return np.mean([figure(replicate) for replicate in replicates])

    def near(level, draws):
        return pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / (8 * draws)))

    assert {replicate["truth"] for replicate in replicates} == {5}
    assert mean(lambda nu: nu["rank"]) == near(NU.cdf(5), 199)
    assert mean(lambda nu: NU.cdf(nu["median"])) == near(0.5, DRAWS)
    assert mean(lambda nu: NU.cdf(nu["q2.5"])) == near(0.025, DRAWS)
    assert mean(lambda nu: NU.cdf(nu["hpd_high"]) - NU.cdf(nu["hpd_low"])) == near(0.95, DRAWS)
    assert mean(lambda nu: nu["sd"]) == pytest.approx(NU.std(), rel=4 / np.sqrt(8 * DRAWS))  # kurtosis 5


def test_replicates_with_too_few_draws_have_not_converged():
    assert as_json(*study(3), "--set", "sampler.iterations=30")["not_converged"] == 3
