"""What `run` says of a synthetic survey, and the log likelihoods that it stores."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.commands import sampler, tdabc
from tests.pattern_chances import chance_of, every_chance, runs_and_count

CONFIG = """
groups:
  east:
    - {road: a, age: 8, presence: [0, 0, NA, 0]}
    - {road: b, age: 26, presence: [1, 0, 1, 1]}
    - {road: c, age: 40, presence: [1, 1, 1, 1]}
  west:
    - {road: a, age: 5, presence: [0, 0, 0, 0]}
    - {road: b, age: 15, presence: [0, 1, 1, 0]}
spread: [1, 1.5, 3.5]
priors:
  nu: {dist: uniform, low: 1, high: 3}
  lambda: {dist: gamma, shape: 4, rate: 2000}
sampler: {chains: 2, iterations: 2500, burn_in: 100, seed: 1}
"""
ROADS = {
    "east/a": ("00.0", 8),
    "east/b": ("1011", 26),
    "east/c": ("1111", 40),
    "west/a": ("0000", 5),
    "west/b": ("0110", 15),
}


@pytest.fixture(autouse=True)
def config(here):
    Path("config.yaml").write_text(CONFIG)


def test_the_description_counts_what_was_read():
    said = " ".join(tdabc("run", "config.yaml", "--dry-run").output.split())
    for fact in (
        "Survey: 5 roads aged 5 to 40 years, 3 occupied; 1 unsampled quadrat",
        "Groups: 2 groups (east, west)",
        "Transect: 4 quadrats, 0.25 m wide, every 10 m",
        "Spread: 3 rates, mean 2 m/yr",
        "Priors: nu ~ uniform(low 1, high 3) lambda ~ gamma(shape 4, rate 2000)",
        "ABC: summary runs_count, uniform kernel, tolerance 0",
        "Sampler: birth_death (tuned moves), 2 chains of 2,500 iterations",
    ):
        assert fact in said


@pytest.mark.parametrize(("summary", "of"), [("pattern", str), ("runs_count", runs_and_count)])
def test_each_log_likelihood_is_its_roads_at_its_draw(summary, of):
    tdabc("run", "config.yaml", "--set", f"abc.summary={summary}", *sampler(method="exact"), "--jobs", 1)
    with h5py.File("chain.h5") as file:
        stored, draws = file["log_likelihood/presence"][()], file["log_likelihood/draw"][()]
        labels = list(file["log_likelihood/road"].asstr())
        nu, rates = file["posterior/nu"][()][:, draws], file["posterior/lambda"][()][:, draws]
    assert (labels, list(draws)) == (list(ROADS), list(range(0, 2400, 2)))
    for r, (label, (seen, age)) in enumerate(ROADS.items()):
        rate = rates[..., int(label.startswith("west"))]
        alike = [pattern for pattern in every_chance(seen, age, 0, 1) if of(pattern) == of(seen)]
        exact = sum(chance_of(pattern, age, rate, nu) for pattern in alike)
        np.testing.assert_allclose(np.exp(stored[..., r]), exact, rtol=1e-8, atol=1e-14)  # terms cancel
