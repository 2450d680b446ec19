"""Algorithms 1 and 2 on model files, against posteriors worked out here by quadrature."""

import itertools

import numpy as np
import pytest
from scipy import stats

from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.models.kinds import load_config
from tests.builders import CASES
from tests.exact_answers import LEAST_ESS, assert_matches, mean_and_error
from tests.own_models import edited, example

TINY = CASES / "tiny" / "config.expected.json"
GEOMETRIC = (
    "def mean_count(theta, site):\n    return theta.rate * site.policies",
    "def log_count_probability(count, theta, site):\n"
    "    mean = theta.rate * site.policies\n"
    "    return count * math.log(mean) - (count + 1) * math.log(1 + mean)",
)
FEW_YEARS = "sites=[{policies: 40, total: 0}, {policies: 55, total: 31}, {policies: 60, total: 9}]"


def midpoints(prior, count):
    """Equally likely values, over which a plain mean is an integral against the prior."""
    return prior.ppf((np.arange(count) + 0.5) / count)


def assert_moments(draws, likelihood, **grids):
    """The mean and the mean square of each log. The fixed allowance is the quadrature's own error."""
    weights = likelihood / likelihood.sum()
    for name, grid in grids.items():
        centre = (weights * np.log(grid)).sum()
        for power in (1, 2):
            values = (np.log(grid) - centre) ** power
            exact = (weights * values).sum()
            sd = np.sqrt((weights * (values - exact) ** 2).sum())
            mean, error = mean_and_error((np.log(draws[name]) - centre) ** power)
            assert error < sd / np.sqrt(LEAST_ESS), f"{name} has too few effective draws to tell"
            assert abs(mean - exact) < 4 * error + 0.01 * sd, f"{name}, power {power}"


def check_compound(config, count_law=stats.poisson):
    """Given k claims the total is gamma, and the kernel is integrated over it."""
    rate = midpoints(stats.gamma(2, scale=1 / 50), 400)[:, None]
    size = midpoints(stats.lognorm(0.7, scale=10), 400)[None, :]
    abc, sites, counts = config.model.abc, config.model.sites, np.arange(1, 100)
    is_gaussian = abc.kernel == "gaussian"
    reach = abc.tolerance * (6 if is_gaussian else 1)
    likelihood = 1.0
    for (policies,), (total,) in zip(sites.covariates, sites.observed, strict=True):
        low, high = max(total - reach, 0), total + reach
        nodes, widths = np.polynomial.legendre.leggauss(40 if is_gaussian else 6)
        sums, widths = low + (high - low) * (nodes + 1) / 2, widths * (high - low) / 2
        kernel = np.exp(-0.5 * ((sums - total) / abc.tolerance) ** 2) if is_gaussian else 1.0
        of_none = np.exp(-0.5 * (total / abc.tolerance) ** 2) if is_gaussian else total <= abc.tolerance
        given_count = stats.gamma.pdf(sums, counts[:, None, None], scale=size[..., None]) @ (kernel * widths)
        law = count_law(rate * policies)
        likelihood = likelihood * (law.pmf(0) * of_none + law.pmf(counts) @ given_count)
    assert_moments(sample_in_memory(config), likelihood, rate=rate, size=size)


def subsets(items):
    return (subset for size in range(len(items) + 1) for subset in itertools.combinations(items, size))


def check_discs(config):
    """Arrivals that reach any of a set of plots are Poisson, and inclusion-exclusion does the rest."""
    arrivals = midpoints(stats.gamma(2, scale=1 / 10), 200)[:, None, None]
    nu = midpoints(stats.lognorm(0.3, scale=2), 150)[None, :, None]
    detection = midpoints(stats.beta(9, 1), 100)[None, None, :]
    x, y = np.meshgrid(np.arange(0.5, 100), np.arange(0.5, 100))
    distances = np.array(
        [np.hypot(x - a, y - b).ravel() for a, b in [(30, 30), (45, 30), (70, 40), (50, 75)]]
    )
    likelihood = 1.0
    for (age,), scores in zip(config.model.sites.covariates, config.model.sites.observed, strict=True):
        uncovered = {(): 1.0}
        for plots in list(subsets(range(4)))[1:]:
            years = np.maximum(age - distances[list(plots)].min(axis=0) / nu[..., None], 0).mean(axis=-1)
            uncovered[plots] = np.exp(-arrivals * years)
        absent, present = np.flatnonzero(scores == 0).tolist(), np.flatnonzero(scores == 1).tolist()
        chances = dict.fromkeys(uncovered, 0.0)
        for unscored in subsets(present):
            silent = sorted([*absent, *unscored])
            for looked in subsets(silent):
                missed = len(silent) - len(looked)
                chances[looked] += (
                    (-1) ** len(unscored) * detection ** len(looked) * (1 - detection) ** missed
                )
        likelihood = likelihood * sum(chances[plots] * uncovered[plots] for plots in uncovered)
    assert_moments(sample_in_memory(config), likelihood, arrivals=arrivals, nu=nu, detection=detection)


def test_the_earthworm_model_file():
    assert_matches(sample_in_memory(example("earthworm")), TINY)


def test_a_road_with_no_obstacles():
    assert_matches(sample_in_memory(example("obstacles", "priors.obstacles=0")), TINY)


def test_discs():
    check_discs(example("discs", "sampler.iterations=2e4"))


def test_compound_poisson():
    check_compound(example("compound_poisson"))


def test_a_gaussian_kernel():
    check_compound(example("compound_poisson", FEW_YEARS, "abc={kernel: gaussian, tolerance: 4}"))


def test_a_count_that_is_not_poisson(tmp_path):
    config = load_config(edited(tmp_path, GEOMETRIC), [FEW_YEARS])
    check_compound(config, lambda mean: stats.geom(1 / (1 + mean), loc=-1))


def test_the_same_check_fails_without_the_jacobian(tmp_path):
    path = edited(tmp_path, (", math.log(claim)", ", 0.0"), ("-math.log(claim)", "0.0"))
    with pytest.raises(AssertionError, match="rate, power 1"):
        check_compound(load_config(path, [FEW_YEARS]))


def test_rejection():
    overrides = (FEW_YEARS, "abc.tolerance=4", "sampler.method=rejection", "sampler.iterations=5e5")
    check_compound(example("compound_poisson", *overrides))


@pytest.mark.slow
def test_rejection_with_extra_data():
    assert_matches(
        sample_in_memory(example("earthworm", "sampler.method=rejection", "sampler.iterations=1e7")), TINY
    )


@pytest.mark.slow
@pytest.mark.parametrize(("name", "check"), [("discs", check_discs), ("compound_poisson", check_compound)])
def test_long_chains(name, check):
    check(example(name, "sampler.iterations=2e5", "sampler.thin=4"))


@pytest.mark.slow
def test_births_and_deaths_with_no_move_of_the_users(tmp_path):
    path = edited(tmp_path, ("MOVES = [", "UNUSED = ["))
    check_compound(
        load_config(path, [FEW_YEARS, "abc.tolerance=4", "sampler.iterations=3e5", "sampler.thin=4"])
    )


@pytest.mark.slow
def test_obstacles_against_rejection():
    chains = sample_in_memory(example("obstacles", "sampler.iterations=1e5"))
    independent = sample_in_memory(example("obstacles", "sampler.method=rejection", "sampler.iterations=2e7"))
    for name in chains:
        (mean, error), (other, other_error) = (
            mean_and_error(chains[name]),
            mean_and_error(independent[name], 80),
        )
        assert abs(mean - other) < 4 * np.hypot(error, other_error), name
