"""The default sampler on random synthetic designs, held against `exact`."""

import numpy as np
import pytest

from tdabc_cli.config import AbcSettings, Config, SamplerSettings
from tdabc_cli.diagnostics.convergence import diagnose_draws
from tdabc_cli.diagnostics.mixing import mean_ess, rhat_and_ess
from tdabc_cli.engine.stream import Stream
from tdabc_cli.models.invasion.survey import Transect
from tests.builders import prior, road_model

DESIGNS, LEAST_ESS, BURN_IN = 200, 400, 300
MOST_SUMMARISED = 32  # quadrats; with more, `exact` takes minutes on runs_count
MOST_Z = 4.5  # of some 1,500 comparisons, chance alone would fail one in about 1% of such tests
MOST_MEAN_SQUARE = 1.3  # of all the z, which finds a bias too slight to show in any one design


def random_design(seed):
    """Quadrats are a metre apart. Fronts go from a tenth of that to fifty times it."""
    rng = np.random.default_rng(seed)

    def log_uniform(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    quadrats = int(rng.integers(25, 65) if rng.random() < 0.7 else rng.integers(4, 25))
    roads, groups = int(rng.integers(6, 25)), int(rng.integers(1, 4))
    steps = rng.uniform(0.6, 1.4, quadrats) if rng.random() < 0.25 else np.ones(quadrats)
    nu = log_uniform(0.1, 50) / 25
    rate = log_uniform(0.1, 3) / (25 * (0.5 + 25 * nu))  # that many on a quadrat of a middling road
    truth = {"nu": nu} | {f"lambda[{group}]": rate * log_uniform(0.5, 2) for group in "abc"[:groups]}
    priors = {"nu": prior("lognormal", 0.1, 2), "rate": prior("lognormal", 0.01, 2)}
    if rng.random() < 0.3:
        priors["rate"], truth["lambda_mean"] = prior("pooled", 2, 0.01, 2), rate
    if rng.random() < 0.2:
        priors["detection"], truth["detection"] = prior("beta", 18, 2), rng.beta(18, 2)
    if rng.random() < 0.2:
        priors["trend"], truth["trend"] = prior("normal", 0, 0.03), rng.normal(0, 0.03)
    blank = road_model(
        ["0" * quadrats] * roads,
        rng.integers(2, 50, roads),
        groups=[r % groups for r in range(roads)],
        transect=Transect(tuple(steps.cumsum().tolist()), 0.5),
        abc=AbcSettings("runs_count" if rng.random() < 0.6 and quadrats <= MOST_SUMMARISED else "pattern"),
        **priors,
    )
    return blank.simulate(rng, truth)[0]


def least_ess(draws):
    return np.min([rhat_and_ess(values)[1:] for values in draws.values()])


def is_long_enough(draws):
    return least_ess(draws) >= LEAST_ESS


def is_converged(draws):
    return diagnose_draws(draws.items()).converged


def sample_until(enough, model, **settings):
    """Stop short of the default length once there is enough. The burn-in is shorter too, and so harder."""
    config, default = Config(model, SamplerSettings(burn_in=BURN_IN, **settings)), SamplerSettings()
    sampler, longest, goal = (
        model.sampler(config.sampler),
        BURN_IN + default.iterations - default.discarded,
        800,
    )
    streams = {Stream(sampler, config, chain): [] for chain in range(config.sampler.chains)}
    while True:
        for stream, blocks in streams.items():
            while stream.iterations < goal:
                blocks.append(stream.advance(goal))
        rows = np.array([np.concatenate(blocks) for blocks in streams.values()])
        draws = {name: rows[..., model.stored_names.index(name)] for name in model.sampled_names}
        if goal == longest or enough(draws):
            return draws
        goal = min(goal * 4 // 3, longest)


def z_scores(model, draws, exact):
    """Compare the shares of the draws that lie below the outer quartiles of the two runs together."""
    scores = []
    for name in model.sampled_names:
        for level in (0.25, 0.75):
            cut = np.mean([np.quantile(run[name], level) for run in (draws, exact)])
            one, other = ((run[name] < cut).astype(float) for run in (draws, exact))
            error = np.sqrt(level * (1 - level) * (1 / mean_ess(one) + 1 / mean_ess(other)))
            scores.append(abs(one.mean() - other.mean()) / error)
    return np.array(scores)


def outcome(seed):
    model = random_design(seed)
    draws = sample_until(is_long_enough, model, seed=seed)
    exact = sample_until(is_converged, model, method="exact", chains=2, seed=seed)
    ess, converged, sound = least_ess(draws), is_converged(draws), is_converged(exact)
    z = z_scores(model, draws, exact)
    print(
        f"design {seed}: {model.survey.presence.shape[1]} quadrats, {draws['nu'].shape[1]} draws a chain,",
        f"ESS {ess:.0f}, converged {converged}, exact converged {sound},",
        f"{len(z)} z, largest {z.max():.2f}, mean square {np.mean(z**2):.3f}",
        flush=True,
    )
    return ess >= LEAST_ESS, converged, sound, z


@pytest.mark.slow
def test_random_designs_mix_and_agree_with_exact():
    mixed, converged, sound, scores = zip(*map(outcome, range(DESIGNS)), strict=True)
    trusted = np.flatnonzero(np.logical_or(mixed, converged))
    assert [seed for seed in trusted if not (sound[seed] and scores[seed].max() < MOST_Z)] == []
    assert np.mean(np.concatenate([scores[seed] for seed in trusted]) ** 2) < MOST_MEAN_SQUARE
    assert np.mean(mixed) >= 0.98
