"""Models written as one first writes them, against posteriors worked out here by sums and quadrature."""

import os
import re

import numpy as np
import pytest
from scipy import special, stats

from tdabc_cli import load_chain
from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.engine.sampler import SamplingFailed
from tdabc_cli.models.kinds import config_from_mapping, load_config
from tdabc_cli.models.own.program.compiler import ABSENT, program_of
from tdabc_cli.models.own.verify.verdict import verify_model
from tests.builders import ROOT
from tests.commands import as_json, tdabc
from tests.exact_answers import mean_and_error
from tests.own_models import edited, example

N_MIXTURE = ROOT / "configs" / "n_mixture" / "config.yaml"
BINOMIAL = "    return rng.binomial(len(points), theta.p, 3)"
LIKELIHOOD = """
def log_likelihood(points, data, theta, site):
    total = 0.0
    for seen in data:
        if seen > len(points):
            return -math.inf
        if not math.isnan(seen):
            total += math.lgamma(len(points) + 1) - math.lgamma(len(points) - seen + 1)
            total += seen * math.log(theta.p) + (len(points) - seen) * math.log1p(-theta.p)
    return total
"""
FORMS = {
    "a loop": """\
    seen = [0, 0, 0]
    for visit in range(3):
        for bird in range(len(points)):
            if rng.random() < theta.p:
                seen[visit] += 1
    return seen""",
    "arrays": "    return [(rng.random(len(points)) < theta.p).sum() for visit in range(3)]",
    "a likelihood": f"{BINOMIAL}\n{LIKELIHOOD}",
}


def n_mixture(folder, body):
    return edited(folder, (BINOMIAL, body), name="n_mixture")


def assert_means(draws, exact):
    for name, (value, sd) in exact.items():
        mean, error = mean_and_error(draws[name])
        assert error < sd / 20, f"{name} has too few effective draws to tell"
        assert abs(mean - value) < 4 * error + 0.005 * sd, name


def exact_posterior(shape=2):
    """Each figure's mean and sd, with every site's count summed out on a grid of the three parameters."""
    sites, counts = example("n_mixture").model.sites, np.arange(70)
    a, b, p = np.linspace(-0.4, 2.4, 43), np.linspace(-0.4, 1.4, 37), (np.arange(50) + 0.5) / 50
    grids = dict(zip(("intercept", "slope", "p"), np.meshgrid(a, b, p, indexing="ij"), strict=True))
    weights = stats.norm.pdf(grids["intercept"]) * stats.norm.pdf(grids["slope"])
    weights *= stats.beta.pdf(p, shape, shape)
    sums = {"points": np.zeros((2, *weights.shape)), "occupied": np.zeros((2, *weights.shape))}
    for (forest,), seen in zip(sites.covariates, sites.observed, strict=True):
        prior = stats.poisson.pmf(counts, np.exp(a[:, None] + b * forest)[..., None])
        given = stats.binom.pmf(seen[~np.isnan(seen)][:, None, None], counts[:, None], p).prod(axis=0)
        weights *= (likelihood := prior @ given + 1e-300)
        for name, values in (("points", counts), ("occupied", counts > 0)):
            mean, square = ((prior * values**power) @ given / likelihood for power in (1, 2))
            sums[name] += mean, square - mean**2
    found = {}
    for name, (mean, variance) in ({name: (grid, 0) for name, grid in grids.items()} | sums).items():
        centre = np.average(mean, weights=weights)
        found[name] = centre, np.sqrt(np.average((mean - centre) ** 2 + variance, weights=weights))
    return found


@pytest.fixture(scope="module")
def chain_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("n_mixture") / "chain.h5"
    tdabc("run", N_MIXTURE, "-o", path, "--jobs", 1)
    return path


def test_a_random_simulator_mixes_with_no_move_of_the_users(chain_path):
    assert_means(load_chain(chain_path), exact_posterior())


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_other_forms_of_the_same_model(tmp_path, form):
    """A draw for each bird mixes slowly along the ridge of low p and many birds, so the prior cuts that."""
    iterations = 4e4 if form == "a likelihood" else 2e5
    settings = [f"sampler.iterations={iterations}", "priors.p={dist: beta, a: 30, b: 30}"]
    config = load_config(n_mixture(tmp_path, FORMS[form]), settings)
    assert_means(sample_in_memory(config), exact_posterior(30))


def test_summarize_and_the_report_give_the_number_of_points(chain_path, tmp_path):
    derived, points = as_json("summarize", chain_path)["derived"], load_chain(chain_path)["points"]
    assert list(derived) == ["points", "points per site", "occupied", "occupied per site"]
    assert derived["points"]["mean"] == pytest.approx(points.mean())
    assert derived["points per site"]["mean"] == pytest.approx(points.mean() / 30)
    for (chain, draw), snapshot in load_chain(chain_path).snapshots().items():
        assert snapshot.counts.sum() == points[chain, draw]
    tdabc("report", chain_path, "-o", tmp_path / "report.html")
    assert "occupied per site" in (tmp_path / "report.html").read_text()


def test_check_passes_the_model_that_made_the_data(chain_path):
    found, chain = as_json("check", chain_path), load_chain(chain_path)
    (check,) = (c for c in found["checks"] if (c["statistic"], c["scope"]) == ("mean", "y1"))
    sites, draws = chain.model.sites, chain.sample(8_000)
    means = (np.exp(draws["intercept"] + draws["slope"] * sites.covariates) * draws["p"]).mean(axis=0)
    assert check["observed"] == pytest.approx(sites.observed[:, 0].mean())
    assert check["expected"] == pytest.approx(means.mean(), abs=4 * np.sqrt(means.mean() / 30 / 8_000))


def test_check_and_the_runs_cautions_find_too_many_zeros(tmp_path):
    rows = ", ".join(f"{{forest: 0, y1: {y}, y2: {y}, y3: {y}}}" for y in [0, 6] * 15)
    settings = "--set", f"sites=[{rows}]", "--set", "sampler.iterations=4000", "--set", "sampler.burn_in=2000"
    cautions = as_json("run", N_MIXTURE, *settings, "-o", tmp_path / "chain.h5")["cautions"]
    assert "misfit" in [caution["kind"] for caution in cautions]
    assert "y1 has zeros 15, against" in as_json("check", tmp_path / "chain.h5", exit_code=3)["verdict"]


def test_change_points():
    """The sum over all placings of the changes is a recursion on the year of the last (Fearnhead 2006)."""
    config = example("change_points")
    totals, years = np.append(0, config.model.sites.observed[0].cumsum()), np.arange(101)
    events, spans = np.maximum(totals - totals[:, None], 0), np.maximum(years - years[:, None], 1)

    def stretches(power):
        shape = events + 1 + power
        logs = special.gammaln(shape) - shape * np.log(spans)
        return np.triu(np.exp(logs) * special.gammainc(shape, 8 * spans) / 8, 1)

    means = stats.gamma(6, scale=0.5).ppf((np.arange(400) + 0.5) / 400)

    def evidence(mean, power):
        chance = -np.expm1(-mean / 99)  # of a change in a year
        steps, last = (stretches(k) * (1 - chance) ** (spans - 1) for k in (0, power))
        reached = np.linalg.solve((np.eye(100) - chance * steps[:100, :100]).T, np.eye(100)[0])
        return reached @ last[:100, 100]

    weights, first, second = (np.array([evidence(mean, power) for mean in means]) for power in range(3))
    rate, changes = first.sum() / weights.sum(), np.average(means, weights=weights)
    exact = {
        "last_rate": (rate, np.sqrt(second.sum() / weights.sum() - rate**2)),
        "changes": (changes, np.sqrt(np.average((means - changes) ** 2, weights=weights))),
    }
    assert_means(sample_in_memory(config), exact)


def test_impossible_data_are_named():
    counts = ", ".join(f"y{year}: {'NA' if year == 1 else 1}" for year in range(1, 101))
    with pytest.raises(SamplingFailed, match="finite log_likelihood at 1 site: .all/1"):
        sample_in_memory(example("change_points", f"sites=[{{{counts}}}]", "sampler.iterations=500"))


@pytest.mark.slow
@pytest.mark.parametrize(("change", "passes"), [("", True), ("(len(points) - seen) * ", False)])
def test_verify_holds_the_likelihood_against_the_simulator(tmp_path, change, passes):
    model = load_config(n_mixture(tmp_path, FORMS["a likelihood"].replace(change, ""))).model
    failed = [finding.move for finding in verify_model(model, 1_000, seed=1).findings if not finding.passed]
    assert failed == ([] if passes else ["simulate/log_likelihood"])


@pytest.mark.slow
def test_a_simulator_that_cannot_be_recorded_runs_from_its_seed(tmp_path):
    body = "    rng, birds = rng, len(points)\n    return rng.binomial(birds, theta.p, 3)"
    config = load_config(
        n_mixture(tmp_path, body), ["sites=[{forest: 0, y1: 0, y2: 0, y3: 0}]", "priors.intercept=1"]
    )
    assert program_of(config.model.file).functions.recorded_simulate == ABSENT
    p = (np.arange(1000) + 0.5) / 1000
    weights = p * (1 - p) * np.exp(np.e * (1 - p) ** 3)
    assert_means(sample_in_memory(config), {"p": (np.average(p, weights=weights), 0.2)})


def diagnosis(config, path, *settings, kept=50):
    """What `diagnose` says of a run that is too short to converge."""
    settings += (f"sampler.iterations={2000 + kept}", "sampler.burn_in=2000")
    tdabc("run", config, *(word for setting in settings for word in ("--set", setting)), "-o", path)
    return " ".join(tdabc("diagnose", path, exit_code=3).output.split())


def test_a_site_that_never_changes_is_named(tmp_path):
    rows = "{site: pair, forest: 0, y1: 2, y2: 2, y3: 2}, {site: none, forest: 0, y1: 0, y2: 0, y3: 0}"
    said = diagnosis(N_MIXTURE, tmp_path / "chain.h5", f"sites=[{rows}]", "priors.p=1")
    assert re.search(r"never changed at 1 site: .all/pair.\. Unless", said)


@pytest.mark.slow
def test_a_site_that_pins_a_parameter_is_named(tmp_path):
    path = n_mixture(tmp_path, "    return site.forest * theta.p, 0, 0")
    rows = ", ".join(f"{{forest: {x}, y1: {x / 2}, y2: 0, y3: 0}}" for x in (0, 0, 1, 0))
    said = diagnosis(path, tmp_path / "chain.h5", f"sites=[{rows}]", "abc.tolerance=0.01", kept=150)
    assert re.search(r"steps of p that a site ruled out, 100% stopped at .all/3.\. Check", said)


def test_a_change_in_an_imported_module_is_noticed(tmp_path):
    source = (N_MIXTURE.parent / "model.py").read_text().replace("import math", "import math\nimport helpers")
    (tmp_path / "model.py").write_text(source.replace("len(points) > 0", "helpers.outer()"))
    helpers = (
        "from numba import njit\nLEVEL = {}\ninner = njit(lambda: LEVEL)\nouter = njit(lambda: inner())\n"
    )
    mapping = {
        "model": "model.py",
        "sites": [{"forest": 0, "y1": 0, "y2": 0, "y3": 0}],
        "priors": {"intercept": 0, "slope": 0, "p": {"dist": "beta", "a": 1, "b": 1}},
        "sampler": {"iterations": 20},
    }
    for level in (3, 4):
        (tmp_path / "helpers.py").write_text(helpers.format(level))
        os.utime(tmp_path / "helpers.py", (0, 0))
        assert (sample_in_memory(config_from_mapping(mapping, tmp_path))["occupied"] == level).all()
