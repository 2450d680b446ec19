"""The figures of `summarize` and `diagnose`, and each rule of the verdict alone, on synthetic draws."""

import csv
import json
import math
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import signal, stats

from tests.commands import as_json, tdabc
from tests.diagnostics import by_arviz

pytestmark = pytest.mark.usefixtures("here")


def write(**variables):
    with h5py.File("chain.h5", "w") as file:
        for name, draws in variables.items():
            file[f"posterior/{name}"] = draws


def noise(draws=2000, correlation=0):
    white = np.random.default_rng(1).normal(size=(4, draws))
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)


def steady(draws):
    """With no drift at all: the default windows of each chain have one mean."""
    size = draws.shape[1]
    for window in (draws[:, : size // 10 + 1], draws[:, size // 2 - 1 :]):
        window -= window.mean(axis=1, keepdims=True)
    return draws


def problems(*flags):
    verdict = as_json("diagnose", *flags, exit_code=3)["verdict"]
    return verdict.removeprefix("Not converged: ").partition(". ")[0]


def printed_rows(*flags):
    lines = tdabc("diagnose", *flags).stdout.splitlines()
    return [line.replace(",", "").split() for line in lines]


def test_every_figure_of_a_summary():
    draws = np.exp(noise(correlation=0.6))
    write(nu=draws)
    levels = {"q2.5": 0.025, "low": 0.25, "median": 0.5, "high": 0.75, "q97.5": 0.975}
    expected = {
        "mean": draws.mean(),
        "sd": draws.std(ddof=1),
        **{name: np.quantile(draws, level) for name, level in levels.items()},
        **dict(zip(("hpd_low", "hpd_high"), by_arviz.hdi(draws, 0.5), strict=True)),
        "mcse": by_arviz.mcse(draws),
        "ess": by_arviz.ess(draws, "mean"),
    }
    found = as_json("summarize", "--prob", 0.5)
    assert found["prob"] == 0.5
    assert found["parameters"]["nu"] == pytest.approx(expected | {"units": ""})
    (row,) = csv.DictReader(tdabc("summarize", "--prob", 0.5, "--format", "csv").stdout.splitlines())
    assert (row.pop("parameter"), row.pop("units")) == ("nu", "")
    expected["ess"] = round(expected["ess"])
    assert {name: float(cell) for name, cell in row.items()} == pytest.approx({n: expected[n] for n in row})


def test_every_figure_of_a_diagnosis(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    draws, flags = noise(correlation=0.5), ("--first", 400, "--last", 800, "--method", "taper")
    write(nu=draws)
    found = as_json("diagnose", *flags)["parameters"]["nu"]
    mixing = [by_arviz.rhat(draws), by_arviz.ess(draws, "bulk"), by_arviz.ess(draws, "tail")]
    assert [found[name] for name in ("rhat", "ess_bulk", "ess_tail")] == pytest.approx(mixing)

    def variance(windows):
        means = windows.reshape(4, 100, -1).mean(axis=2) - windows.mean(axis=1, keepdims=True)
        weights = np.maximum(1 - np.abs(np.subtract.outer(range(100), range(100))) / 4, 0)
        return (means @ weights * means).sum(axis=1) / 100**2

    early, late = draws[:, :400], draws[:, -800:]
    z = (early.mean(axis=1) - late.mean(axis=1)) / np.sqrt(variance(early) + variance(late))
    assert found["geweke_z"] == pytest.approx(z)
    assert found["geweke_p"] == pytest.approx(2 * stats.norm.sf(np.abs(z)))
    first, second = (row[1:] for row in printed_rows(*flags) if row[:1] == ["nu"])
    assert first == [f"{mixing[0]:.4f}", *(f"{n:.0f}" for n in mixing[1:]), "taper", *(f"{x:.2f}" for x in z)]
    assert second == ["spectral", *(f"{x:.2f}" for x in found["spectral_z"])]


def test_too_few_effective_draws_for_the_number_of_chains():
    draws = steady(noise(draws=80))
    write(nu=draws)
    ess = min(by_arviz.ess(draws, method) for method in ("bulk", "tail"))
    assert 100 < ess < 400
    assert problems() == "there are under 100 effective draws a chain for nu"
    assert f"at least {math.ceil(2 * 400 / ess)} times" in as_json("diagnose", exit_code=3)["verdict"]


def test_too_few_effective_draws_in_a_tail_alone():
    draws = noise()
    for start in (300, 1300):  # one long visit to the tail in each half
        draws[:, start : start + 50] = -3 - np.abs(draws[:, start : start + 50])
    write(nu=steady(draws))
    assert by_arviz.ess(draws, "tail") < 400 < by_arviz.ess(draws, "bulk")
    assert problems() == "there are under 100 effective draws a chain for nu"


@pytest.mark.parametrize(("scale", "apart"), [(1.25, False), (1.6, True)])
def test_rhat_fails_above_its_limit(scale, apart):
    # A wider chain leaves the bulk ESS high, so that chance explains little.
    draws = steady(noise())
    draws[0] *= scale
    write(nu=draws)
    assert (1.01 < by_arviz.rhat(draws) < 1.05) == apart
    assert ("R-hat is too high for nu" in tdabc("diagnose", exit_code=3 * apart).stdout) == apart


def test_an_rhat_that_chance_explains_is_not_blamed():
    draws = steady(noise(draws=100))
    draws[0] += 0.4
    write(nu=draws)
    # With 400 effective draws in 8 halves, chance gives R-hat squared of 1 + chi2(7) / 7 / 50.
    assert 1.01 < by_arviz.rhat(draws) < np.sqrt(1 + stats.chi2.isf(0.002, 7) / 7 / 50)
    assert as_json("diagnose")["converged"]


def drifting(z):
    """Independent draws whose early means are off by these many standard errors."""
    draws = steady(noise(draws=10_000))
    draws[:, :1001] += np.array(z)[:, None] * np.sqrt(1 / 1001 + 1 / 5001)
    return draws


@pytest.mark.parametrize("z", [(3.65, 0, 0, 0), (1.83,) * 4], ids=["one chain", "shared"])
def test_a_drift_must_stand_out_among_all_the_tests(z):
    # Bonferroni's limit is 3.35 for one parameter, and 3.94 for ten.
    write(nu=drifting(z))
    assert problems() == "Geweke's test finds a drift in nu"
    write(nu=drifting(z), others=np.dstack([drifting([0] * 4)] * 9))
    assert as_json("diagnose")["converged"]


def test_the_tapers_alarm_counts_only_if_the_spectral_test_agrees():
    # Each batch's mean is all but zero, so the taper finds far too little variance.
    batches = noise(draws=10_000).reshape(4, -1, 10)
    draws = (batches - 0.99 * batches.mean(axis=2, keepdims=True)).reshape(4, -1)
    draws[:, :1000] += 0.003
    write(nu=draws)
    found = as_json("diagnose", "--method", "taper", "--first", 1000, "--last", 5000)
    assert min(found["parameters"]["nu"]["taper_z"]) > 5
    assert found["converged"]


def test_the_acceptance_table_adds_up_the_chains(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    # An empty road for which over half the proposals are accepted.
    config = {
        "groups": {"a": [{"road": 1, "age": 10, "presence": [0, 0]}]},
        "priors": {"nu": {"dist": "uniform", "low": 1, "high": 2}, "lambda": 2e-3},
        "sampler": {"method": "rejection", "chains": 3, "iterations": 1000, "seed": 1},
    }
    Path("config.yaml").write_text(json.dumps(config))
    tdabc("run", "config.yaml", "--jobs", 1)
    with h5py.File("chain.h5") as file:
        kept = file["posterior/nu"].size
    found = as_json("diagnose")["acceptance"]
    ((move, figures),) = found.items()
    assert figures == {"proposed": 3000, "accepted": kept, "rate": kept / 3000}
    assert [*move.split(), "3000", str(kept), f"{kept / 3000:.3f}"] in printed_rows()


def test_another_programs_file_has_the_units_that_it_states():
    write(nu=noise())
    with h5py.File("chain.h5", "r+") as file:
        file["posterior/nu"].attrs["units"] = "Hz"
    assert as_json("summarize")["parameters"]["nu"]["units"] == "Hz"
