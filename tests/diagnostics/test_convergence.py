import csv

import numpy as np
import pytest
from scipy import signal, stats

from tdabc_cli.diagnostics.convergence import diagnose_draws
from tdabc_cli.diagnostics.geweke import METHODS, Windows, geweke
from tdabc_cli.diagnostics.mixing import mean_ess, rhat_and_ess
from tdabc_cli.diagnostics.summary import posterior_statistics
from tests.builders import CASES
from tests.diagnostics import by_arviz

SERIES = np.genfromtxt(CASES / "geweke/series.csv", delimiter=",", names=True)
CODA = list(csv.DictReader((CASES / "geweke/expected.csv").read_text().splitlines()))


def autoregressive(rng, correlation, *shape):
    """Stationary, with unit variance."""
    noise = rng.normal(size=shape) * np.sqrt(1 - correlation**2)
    noise[..., 0] = rng.normal(size=shape[:-1])
    return signal.lfilter([1], [1, -correlation], noise)


def converged(parameters, method="spectral"):
    return diagnose_draws(((str(i), x) for i, x in enumerate(parameters)), method=method).converged


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
@pytest.mark.parametrize("coda", CODA, ids=lambda row: row["series"])
def test_geweke_and_hpd_match_coda_at_any_scale(coda, scale):
    series = SERIES[coda["series"]] * scale
    assert geweke(series, Windows(), "spectral")[0] == pytest.approx(float(coda["geweke_z"]), abs=1e-6)
    figures = posterior_statistics(series)
    for name in ("hpd_low", "hpd_high"):
        assert figures[name] / scale == pytest.approx(float(coda[name]), rel=1e-9)
    assert figures["sd"] / scale == pytest.approx(SERIES[coda["series"]].std(ddof=1))


def test_the_taper_is_a_weighted_sum_of_batch_autocovariances():
    series = SERIES["sticky"]

    def variance(window):
        means = window.reshape(100, -1).mean(axis=1) - window.mean()
        lags = np.abs(np.subtract.outer(range(100), range(100)))
        return means @ np.maximum(1 - lags / 4, 0) @ means / 100**2

    early, late = series[:400], series[-800:]
    z = (early.mean() - late.mean()) / np.sqrt(variance(early) + variance(late))
    assert geweke(series, Windows(400, 800), "taper")[0] == pytest.approx(z)


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.6, 0.995])
@pytest.mark.parametrize("shape", [(4, 3000), (2, 1001), (3, 12)])
@pytest.mark.parametrize("decimals", [1, 12])
def test_rhat_and_ess_match_arviz(correlation, shape, decimals):
    draws = np.exp(autoregressive(np.random.default_rng(1), correlation, *shape)).round(decimals)
    theirs = by_arviz.rhat(draws), *(by_arviz.ess(draws, method) for method in ("bulk", "tail", "mean"))
    assert (*rhat_and_ess(draws), mean_ess(draws)) == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize("period", [1, 13])
def test_quantiles_are_exact_even_when_the_thinned_guide_misleads(period):
    draws = np.random.default_rng(1).normal(size=100_000)
    draws[::period] += 5
    figures = posterior_statistics(draws, 0.8)
    found = [figures[name] for name in ("q2.5", "low", "median", "high", "q97.5")]
    assert found == pytest.approx(np.quantile(draws, [0.025, 0.1, 0.5, 0.9, 0.975]), rel=1e-12)
    assert (figures["hpd_low"], figures["hpd_high"]) == by_arviz.hdi(draws, 0.8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("correlation", "draws", "trials"),
    [(0, 1500, 60), (0.7, 1500, 60)]
    + [
        pytest.param(*chains, 200, marks=pytest.mark.slow)
        for chains in ((0, 1000), (0.7, 1500), (0.95, 8000))
    ],
)
def test_false_alarms_on_stationary_chains_stay_under_5_percent(method, correlation, draws, trials):
    rng = np.random.default_rng(1)
    alarms = sum(not converged(autoregressive(rng, correlation, 9, 4, draws), method) for _ in range(trials))
    print(f"{alarms} alarms in {trials}")
    assert alarms <= stats.binom.ppf(0.99, trials, 0.05)


@pytest.mark.parametrize("method", METHODS)
def test_the_verdict_catches_a_drift_a_transient_and_a_stray_chain(method):
    time = np.linspace(0, 1, 5000)
    for fault in (0.5 * time, 0.5 * (time < 0.05), np.array([[0.5], [0], [0], [0]])):
        parameters = autoregressive(np.random.default_rng(1), 0.5, 9, 4, 5000)
        parameters[3] += fault
        assert not converged(parameters, method)


def test_one_constant_chain_fails_the_verdict():
    parameters = autoregressive(np.random.default_rng(1), 0, 1, 4, 2000)
    parameters[0, 2] = 0
    assert "constant" in diagnose_draws([("nu", parameters[0])]).verdict
