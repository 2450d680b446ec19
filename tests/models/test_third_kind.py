"""A kind of model that the package has never heard of: tosses of a coin, whose posterior is a beta."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from tdabc_cli.config import Config, Prior
from tdabc_cli.engine.sampler import Sampler
from tdabc_cli.models import kinds
from tdabc_cli.models.interface import Model, Scalar, Sites
from tdabc_cli.models.sections import read_sections
from tdabc_cli.reading.numerals import Range
from tests.commands import TINY, as_json, assert_same_chain, sampler, tdabc


@dataclass(frozen=True, eq=False)
class Coin(Model):
    key = "tosses"
    title = "a coin"
    sites = Sites(("all",), ("coin",), np.zeros(1, int))

    tosses: list

    @classmethod
    def read(cls, whole, folder):
        top, _, _, settings = read_sections(whole, ["tosses"], {})
        tosses = top["tosses"].numbers(Range(0, 1))
        whole.faults.raise_if_any()
        return Config(cls(tosses), settings)

    def scalars(self):
        return {"chance": Scalar(Prior("beta", (1.0, 1.0)), Range(0, 1), "heads a toss")}

    def sampler(self, settings):
        return Independence(sum(self.tosses), len(self.tosses))

    def settings(self):
        return {"tosses": self.tosses}

    def data(self):
        return {}

    @classmethod
    def restore(cls, settings, data):
        return cls(settings["tosses"])

    def facts(self):
        return {"Tosses": f"{sum(self.tosses):g} heads in {len(self.tosses)}"}

    def simulate(self, rng, truth):
        truth = truth or {"chance": rng.random()}
        return replace(self, tosses=rng.binomial(1, truth["chance"], len(self.tosses)).tolist()), truth

    def files(self):
        return {}


class State(NamedTuple):
    theta: np.ndarray
    tally: np.ndarray


class Independence(Sampler):
    state_type, names, move_names = State, ("chance",), ("from the prior",)

    def __init__(self, heads, tosses):
        self.likelihood = lambda chance: chance**heads * (1 - chance) ** (tosses - heads)

    def start(self, rng):
        return State(rng.random(1), np.zeros((1, 2), np.int64))

    def advance(self, state, rng, first, count):
        rows = np.empty((count, 1))
        for row, (candidate, chance) in zip(rows, rng.random((count, 2)), strict=True):
            accepted = chance * self.likelihood(state.theta[0]) < self.likelihood(candidate)
            state.theta[0] = row[0] = candidate if accepted else state.theta[0]
            state.tally[0] += 1, accepted
        return state, rows


@pytest.fixture(autouse=True)
def coin(here, monkeypatch):
    monkeypatch.setattr(kinds, "KINDS", [*kinds.KINDS, Coin])
    Path("config.yaml").write_text(
        "tosses: [1, 1, 0, 1, 1, 0, 1]\nsampler: {iterations: 2000, burn_in: 100, seed: 1}\n"
    )


def test_it_runs_and_is_summarised_and_reported():
    assert "5 heads in 7" in tdabc("run", "config.yaml").stderr
    found, exact = as_json("summarize")["parameters"]["chance"], stats.beta(6, 3)
    assert found["mean"] == pytest.approx(exact.mean(), abs=4 * found["mcse"])
    assert found["units"] == "heads a toss"
    assert as_json("diagnose")["acceptance"]["from the prior"]["proposed"] == 4 * 1900
    tdabc("report")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "From a coin" in page
    assert f"<strong>{found['median']:.3g}</strong> heads a toss" in page
    assert tdabc("plot", "-o", "figures").stdout.split() == ["figures/marginals.png", "figures/traces.png"]


def test_it_resumes_with_the_same_draws():
    tdabc("run", "config.yaml", "-o", "whole.h5")
    tdabc("run", "config.yaml", *sampler(iterations=700))
    tdabc("run", "config.yaml", "--resume")
    assert_same_chain("chain.h5", "whole.h5")
    assert "was a coin" in tdabc("run", TINY, "--resume", exit_code=2).stderr


def test_it_is_simulated_and_studied():
    Path("truth.yaml").write_text("chance: 1")
    tdabc("simulate", "config.yaml", "--truth", "truth.yaml", "-o", "heads")
    assert "7 heads in 7" in tdabc("run", "heads/config.yaml", "--dry-run").stderr
    found = as_json("study", "config.yaml", "--truth", "truth.yaml", "--replicates", 3, "-o", "study")
    assert found["parameters"]["chance"]["median_of_medians"] == pytest.approx(0.5 ** (1 / 8), abs=0.01)


def test_what_it_lacks_is_refused_in_words():
    tdabc("run", "config.yaml")
    assert "a coin, which has no checks" in tdabc("check", exit_code=2).stderr
