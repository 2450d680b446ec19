import pytest

from tdabc_cli.config import Prior
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.kinds import load_config
from tests.inputs import faults, mentions, read_config, write

LOGNORMAL = "priors: {nu: {dist: lognormal, median: 5, sigma: 1}}"
GROUPS = """
groups:
  St. Paul: [{age: 5, presence: 01}]
  a.rate: [{age: 5, presence: 01}]
priors: {lambda: {dist: gamma, shape: 2, rate: 9}}
"""


@pytest.mark.parametrize(
    ("text", "overrides", "expected"),
    [
        ("", ["priors.nu.sd=5"], Prior("normal", (10, 5))),
        (LOGNORMAL, ["priors.nu.sigma=2"], Prior("lognormal", (5, 2))),
        (LOGNORMAL, ["priors.nu=3", "priors.nu=4"], Prior.fixed(4)),
        (LOGNORMAL, ["priors.nu=null"], InvasionPriors().nu),
        (LOGNORMAL, ["priors.nu={dist: exponential, rate: 2}"], Prior("exponential", (2,))),
        (LOGNORMAL, ["priors.nu.dist=exponential", "priors.nu.rate=2"], Prior("exponential", (2,))),
        ("", ["priors.nu.rate=2", "priors.nu.dist=exponential"], Prior("exponential", (2,))),
    ],
)
def test_changing_a_prior(tmp_path, text, overrides, expected):
    assert read_config(tmp_path, text, *overrides).model.priors.nu == expected


def test_another_distribution_does_not_inherit_arguments(tmp_path):
    config = read_config(
        tmp_path, "priors: {lambda: {dist: gamma, shape: 7, rate: 9}}", "priors.lambda.dist=pooled"
    )
    assert config.model.priors.rate == Prior("pooled", (2, 1e-4, 3))


def test_an_alias_of_the_changed_value_stays(tmp_path):
    text = "priors: {nu: &p {dist: exponential, rate: 1}, lambda: *p}"
    priors = read_config(tmp_path, text, "priors.nu.rate=2").model.priors
    assert (priors.nu.args, priors.rate.args) == ((2,), (1,))


def test_null_removes_spread_rates_and_groups(tmp_path):
    assert read_config(tmp_path, "spread: [1, 2]", "spread=null").model.spread.size == 0
    config = load_config(write(tmp_path / "config.yaml", GROUPS), ["groups.St. Paul=null"])
    assert config.model.survey.groups == ("a.rate",)


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("St. Paul=1e-5", {"St. Paul": Prior.fixed(1e-5)}),
        ("St. Paul.rate=3", {"St. Paul": Prior("gamma", (2, 3))}),
        ('"a.rate"=2', {"a.rate": Prior.fixed(2)}),
    ],
)
def test_group_names_with_dots(tmp_path, override, expected):
    config = load_config(write(tmp_path / "config.yaml", GROUPS), ["priors.lambda_by_group." + override])
    assert config.model.priors.rate_by_group == expected


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("sampler.chains", "KEY=VALUE"),
        ("sampler..chains=2", "KEY=VALUE"),
        ("sampler.seed=", "no value"),
        ("sampler.chain=2", "did you mean 'chains'?"),
        ("seed=2", "sampler.seed"),
        ("sampler.chains=[", "not valid YAML"),
        ("survey.name=x", "unknown key"),
    ],
)
def test_a_bad_override_is_named(tmp_path, override, words):
    assert mentions(faults(read_config, tmp_path, "", override), f"--set '{override}'", words)
