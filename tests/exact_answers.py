"""Holding draws against a posterior found by quadrature, in units of Monte Carlo error."""

import json

import numpy as np

LEVELS = {"q2.5": 0.025, "median": 0.5, "q97.5": 0.975}
LEAST_ESS = 400


def mean_and_error(draws, batches=20):
    """By batch means over a (chain, draw) array."""
    whole = draws[:, : draws.shape[1] // batches * batches]
    means = whole.reshape(len(draws) * batches, -1).mean(axis=1)
    return means.mean(), means.std(ddof=1) / np.sqrt(len(means))


def assert_matches(draws, expected_path):
    """The small fixed allowances are the quadrature's own error."""
    for name, exact in json.loads(expected_path.read_text()).items():
        mean, error = mean_and_error(draws[name])
        assert error < exact["sd"] / np.sqrt(LEAST_ESS), f"{name} has too few effective draws to tell"
        assert abs(mean - exact["mean"]) < 4 * error + 0.001 * exact["sd"], name
        for key, level in LEVELS.items():
            share, error = mean_and_error(draws[name] < exact[key])
            assert abs(share - level) < 4 * error + 0.003, f"{name} {key}"
