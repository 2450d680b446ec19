import subprocess
import sys

import numpy as np
import pytest

from tdabc_cli.config import AbcSettings, Prior, SamplerSettings
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.survey import Transect
from tdabc_cli.models.kinds import config_from_mapping, load_config
from tests.inputs import CLEAN, faults, mentions, read_config, roads, write


def test_defaults(tmp_path):
    config = read_config(tmp_path, "")
    assert (config.model.priors, config.model.abc, config.sampler) == (
        InvasionPriors(),
        AbcSettings(),
        SamplerSettings(),
    )
    assert config.model.spread.shape == (0,)


def test_every_key(tmp_path):
    config = read_config(
        tmp_path,
        """
spread: [1, 2.5]
transect: {positions: [0, 0.1, 0.2, 0.3, 4, 1e1], width: 0.1}
priors:
  nu: &wide {dist: lognormal, median: 5, sigma: 1}
  sigma2: {<<: *wide, median: 50}
  lambda: {dist: pooled, shape: 3}
  lambda_by_group: {West: 1e-5}
  detection: {dist: beta, a: 2, b: 1}
  trend: -0.02
abc: {summary: Pattern, kernel: gaussian, tolerance: .5}
sampler: {method: exact, moves: paper, chains: 010, iterations: 1e6, burn_in: 1_000, thin: 2,
          seed: 9223372036854775807, target_ess: 400}
""",
    )
    assert config.model.survey.transect == Transect((0, 0.1, 0.2, 0.3, 4, 10), 0.1)
    assert config.model.priors == InvasionPriors(
        nu=Prior("lognormal", (5, 1)),
        sigma2=Prior("lognormal", (50, 1)),
        rate=Prior("pooled", (3, 1e-4, 3)),
        rate_by_group={"west": Prior.fixed(1e-5)},
        detection=Prior("beta", (2, 1)),
        trend=Prior.fixed(-0.02),
    )
    assert config.model.abc == AbcSettings("pattern", "gaussian", 0.5)
    assert config.sampler == SamplerSettings("exact", "paper", 10, 10**6, 1000, 2, 2**63 - 1, 400)


def test_burn_in_does_not_bind_rejection(tmp_path):
    assert (
        read_config(tmp_path, "sampler: {method: rejection, iterations: 9, burn_in: 50}").sampler.iterations
        == 9
    )


REFUSED = [
    ("sampeler: {}", "did you mean 'sampler'?"),
    ("seed: 1", "belongs at sampler.seed"),
    ("sampler: {chains:2}", "space after the colon"),
    ("survey: other.csv", "twice (first on line 1)"),
    ("groups: {}", "as well as survey"),
    ("spread: survy.csv", "'survey.csv' is in that folder"),
    ("spread: 12", "list of rates"),
    ("spread: [1, .nan]", "finite"),
    ("sampler: 4", "key: value"),
    ("sampler: {method: exakt}", "did you mean 'exact'?"),
    ("sampler: {chains: true}", "whole number"),
    ("sampler: {chains: 0}", "at least 1"),
    ("sampler: {iterations: 50.000}", "no separators"),
    ("sampler: {iterations: 50,000}", "comma has split a number"),
    ("sampler: {seed: 9223372036854775808}", "at most"),
    ("sampler: {burn_in: 50000}", "below sampler.iterations"),
    ("sampler: {iterations: 100, thin: 91}", "no draw is kept"),
    ("abc: {kernel: gaussian}", "above 0"),
    ("abc: {tolerance: -1}", "at least 0"),
    ("transect: {quadrats: 5}", "survey has 6"),
    ("transect: {quadrats: 65}", "at most 64"),
    ("transect: {width: 11}", "overlap"),
    ("transect: {positions: [0, 0.1, 2, 3, 4, 5]}", "overlap"),
    ("transect: {positions: [1, 0, 2, 3, 4, 5]}", "ascending"),
    ("transect: {positions: [0, 1, 2, 3, 4, 5], spacing: 1}", "as well as positions"),
    ("priors: {nu: 0}", "above 0"),
    ("priors: {detection: 1.1}", "at most 1"),
    ("priors: {sigma2: 4}", "there are none"),
    ("priors: {nu: {mean: 1, sd: 1}}", "no `dist`"),
    ("priors: {nu: {dist: gamma, shape: 1}}", "lacks rate"),
    ("priors: {nu: {dist: normal, mean: 1, sd: 0}}", "priors.nu.sd"),
    ("priors: {nu: {dist: uniform, low: 2, high: 2}}", "low below high"),
    ("priors: {nu: {dist: normal, mean: -50, sd: 1}}", "almost no mass"),
    ("priors: {detection: {dist: gamma, shape: 80, rate: 1}}", "almost no mass"),
    ("priors: {nu: {dist: pooled}}", "only priors.lambda"),
    ("priors: {lambda_by_group: {west: {dist: pooled}}}", "only priors.lambda"),
    ("priors: {lambda_by_group: {wset: 1}}", "did you mean 'west'?"),
    ("priors: {trend: -20}", "overflow"),
    ("priors: {trend: {dist: normal, mean: 0, sd: 10}}", "overflow"),
    ("\tabc: {}", "not tabs"),
    ("abc: \x07", "character"),
    ("abc: !custom 1", "tag"),
    ("abc: &a [*a]", "alias"),
    ("abc: " + "[" * 30 + "]" * 30, "20 levels"),
    ("abc: " + "[" * 100_000, "check the"),
    ("--- {abc: {}}", "second YAML document"),
]


@pytest.mark.parametrize(("text", "words"), REFUSED, ids=[text[:50] for text, _ in REFUSED])
def test_a_fault_has_its_file_line_and_remedy(tmp_path, text, words):
    assert mentions(faults(read_config, tmp_path, text), "config.yaml, line 2:", words)


def test_size_and_alias_expansion_are_bounded(tmp_path):
    doubling = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
    assert mentions(faults(read_config, tmp_path, doubling), "2,000,000 values")
    assert mentions(faults(read_config, tmp_path, "#" * 10_000_000), "10 MB")


def test_faults_of_the_config_and_both_tables_come_together(tmp_path):
    write(tmp_path / "survey.csv", CLEAN.replace(",26,", ",old,").replace("NA", "maybe"))
    write(tmp_path / "spread.csv", "rate\n1\nfast\n")
    text = "survey: survey.csv\nspread: spread.csv\nsampler: {chains: 0}\npriors: {lambda_by_group: {x: 1}}"
    found = faults(load_config, write(tmp_path / "config.yaml", text), ["abc.kernel=box"])
    assert len(found) == 6
    assert all(mentions(found, value) for value in ("'old'", "'maybe'", "'fast'", "'0'", "'x'", "'box'"))


def test_a_missing_or_empty_config(tmp_path):
    assert mentions(faults(load_config, tmp_path / "none.yaml"), "none.yaml", "cannot be read")
    assert mentions(faults(load_config, write(tmp_path / "empty.yaml", "")), "survey: survey.csv")


def test_a_key_left_blank_is_noticed(tmp_path):
    assert mentions(read_config(tmp_path, "spread:").notices, "line 2", "spread has no value")


def test_python_values(tmp_path):
    road = {"road": 1, "age": np.float64(5), "presence": np.array([True, False])}
    config = config_from_mapping(
        {"groups": {7: (road,)}, "spread": np.array([1e-5, 2]), "abc": None}, tmp_path
    )
    assert roads(config) == [("7/1", 5, [1, 0])]
    assert config.model.spread.tolist() == [1e-5, 2]


def test_a_mapping_that_holds_itself(tmp_path):
    mapping = {}
    mapping["groups"] = mapping
    assert mentions(faults(config_from_mapping, mapping, tmp_path), "20 levels")


def test_the_readers_import_nothing_slow():
    code = "import sys, tdabc_cli.models.invasion.reading.config, tdabc_cli.study.truth; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numba", "scipy", "pandas", "python_calamine"} & set(modules.split())
