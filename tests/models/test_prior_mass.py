import pytest
from scipy import stats

from tdabc_cli.config import Prior
from tdabc_cli.models.priors import mass_within
from tdabc_cli.reading.numerals import Range


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        (Prior("normal", (2, 3)), stats.norm(2, 3)),
        (Prior("lognormal", (2, 3)), stats.lognorm(3, scale=2)),
        (Prior("exponential", (2,)), stats.expon(scale=0.5)),
        (Prior("uniform", (-1, 4)), stats.uniform(-1, 5)),
        (Prior("gamma", (0.01, 3)), stats.gamma(0.01, scale=1 / 3)),
        (Prior("gamma", (1e6, 1e6)), stats.gamma(1e6, scale=1e-6)),
        (Prior("inverse_gamma", (3, 8)), stats.invgamma(3, scale=8)),
    ],
)
@pytest.mark.parametrize("allowed", [Range(0, 1), Range(-9, 9), Range(0)])
def test_mass_matches_scipy(prior, reference, allowed):
    expected = reference.cdf(allowed.high) - reference.cdf(allowed.low)
    assert mass_within(prior, allowed) == pytest.approx(expected, abs=1e-8)
