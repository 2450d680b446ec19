"""`simulate` draws its synthetic data from the values that it is given."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

from tdabc_cli.models.kinds import load_chain, load_config
from tests.commands import TINY, sampler, tdabc
from tests.pattern_chances import every_chance

pytestmark = pytest.mark.usefixtures("here")


def test_patterns_and_spread_rates_have_the_truths_distribution():
    roads, designs = 1500, {"a": (10, 4e-3), "b": (16, 1e-3)}
    rows = [f"{group},{r},{age},0,0,0" for group, (age, _) in designs.items() for r in range(roads)]
    Path("survey.csv").write_text("\n".join(["group,road,age,q1,q2,q3", *rows]))
    Path("spread.csv").write_text("\n".join(["rate", *["1", "2"] * 500]))
    Path("config.yaml").write_text("{survey: survey.csv, spread: spread.csv}")
    Path("truth.yaml").write_text("{nu: 1.2, sigma2: 0.09, lambda: {a: 4e-3, b: 1e-3}}")
    tdabc("simulate", "config.yaml", "--truth", "truth.yaml", "--seed", 1, "-o", "out")
    model = load_config(Path("out/config.yaml")).model
    assert stats.kstest(model.spread, stats.norm(1.2, 0.3).cdf).pvalue > 0.001
    for patterns, design in zip(np.reshape(model.survey.patterns, (2, -1)), designs.values(), strict=True):
        chances, counts = every_chance("000", *design, 1.2), Counter(patterns)
        expected = roads * np.array(list(chances.values()))
        assert stats.chisquare([counts[pattern] for pattern in chances], expected).pvalue > 0.001


def test_a_chain_gives_its_medians_and_its_fixed_values():
    fixed = ("--set", "priors.detection=0.9", "--set", "priors.trend=0.02")
    tdabc("run", TINY, *fixed, *sampler(chains=2, iterations=300, burn_in=100), "--jobs", 1)
    tdabc("simulate", TINY, "--truth", "chain.h5", "-o", "out")
    chain = load_chain("chain.h5")
    assert yaml.safe_load(Path("out/truth.yaml").read_text()) == {
        "nu": np.median(chain["nu"]),
        "sigma2": np.median(chain["sigma2"]),
        "detection": 0.9,
        "trend": 0.02,
        "lambda": {group: np.median(chain[f"lambda[{group}]"]) for group in ("east", "west")},
    }


def test_the_seed_is_the_configs_unless_one_is_given():
    Path("truth.yaml").write_text("{nu: 12, sigma2: 4, lambda: 5e-5}")

    def spread(folder, *flags):
        tdabc("simulate", TINY, "--truth", "truth.yaml", "-o", folder, *flags)
        return Path(folder, "spread.csv").read_text()

    assert spread("given", "--seed", 0) == spread("set", *sampler(seed=0)) != spread("usual")
