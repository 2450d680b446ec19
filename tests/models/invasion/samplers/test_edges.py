"""Unusual designs and priors, on which the birth-death and exact samplers must agree."""

import numpy as np
import pytest

from tdabc_cli.config import AbcSettings, Config, Prior, SamplerSettings
from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.models.invasion.survey import Transect
from tests.builders import prior, road_model
from tests.exact_answers import mean_and_error

ROADS = (["110000", "000000", "111111", "011010"], [12, 6, 30, 20])
SLOW = {"nu": prior("lognormal", 0.6, 0.4), "rate": prior("gamma", 2, 500)}
LONG = Transect(tuple(2.0 * q for q in range(64)), 0.5)
MODELS = {
    "one quadrat": road_model(["1", "0", "1"], [5, 9, 30], transect=Transect((0.0,), 1), **SLOW),
    "64 quadrats": road_model(
        ["1" * 64, "0" * 50 + "1" * 14, "1" * 9 + "0" * 30 + "111" + "." * 21 + "1"],
        [40, 12, 15],
        transect=LONG,
        abc=AbcSettings("pattern"),
        **SLOW,
    ),
    "touching quadrats": road_model(
        ["110", "010", "111"], 5, transect=Transect((0.1, 0.2, 0.3), 0.1), **SLOW
    ),
    "roads that say nothing": road_model(
        ["000000", "......", "1.0.1.", "000000"], [0, 20, 15, 0], groups=[0, 0, 0, 1], **SLOW
    ),
    "nothing found": road_model(["000000"] * 3, [5, 10, 20], **SLOW),
    "fixed nu": road_model(*ROADS, nu=Prior.fixed(0.7), spread=[0.5, 1.1, 0.2, 0.9, 0.6, 0.8]),
    "fixed rate": road_model(*ROADS, nu=SLOW["nu"], rate=Prior.fixed(0.003), trend=Prior.fixed(-0.03)),
    "fixed sigma2": road_model(*ROADS, spread=[0.9], sigma2=Prior.fixed(0.04), detection=Prior.fixed(0.99)),
    "bounded priors": road_model(*ROADS, nu=prior("uniform", 0.3, 0.9), rate=prior("uniform", 0.001, 0.004)),
    "other priors": road_model(
        *ROADS,
        groups=[0, 0, 1, 1],
        spread=[0.5, 1.1],
        nu=prior("inverse_gamma", 5, 3),
        rate=prior("normal", 0.002, 0.002),
        rate_by_group={"b": prior("beta", 2, 400)},
        sigma2=prior("lognormal", 0.1, 1),
        detection=prior("normal", 0.9, 0.1),
        trend=prior("exponential", 30),
    ),
    "a rate prior with a pole": road_model(*ROADS, nu=SLOW["nu"], rate=prior("gamma", 0.3, 50)),
    "pattern with tolerance": road_model(*ROADS, abc=AbcSettings("pattern", tolerance=1.5), **SLOW),
    "summary with misses": road_model(*ROADS, detection=prior("beta", 8, 2), **SLOW),
}


def posterior(model, iterations, **settings):
    return sample_in_memory(
        Config(model, SamplerSettings(chains=2, iterations=iterations, seed=1, **settings))
    )


def assert_agree(model, one, other):
    for name in model.sampled_names:
        below = (draws[name] < np.median(other[name]) for draws in (one, other))
        (share, error), (other_share, other_error) = map(mean_and_error, below)
        assert error < 0.025, f"{name} has too few effective draws to tell"
        assert abs(share - other_share) < 4 * np.hypot(error, other_error), name


@pytest.mark.parametrize("name", MODELS)
def test_birth_death_agrees_with_exact(name):
    model = MODELS[name]
    assert_agree(model, posterior(model, 40_000), posterior(model, 6_000, method="exact"))


def test_birth_death_agrees_with_exact_on_roads_enough_to_be_fetched_ahead():
    patterns, ages = ["000000", "111111", "000000", "111100", "111111"], [6, 30, 12, 9, 14]
    model = road_model(patterns * 210, ages * 210, spread=[8.0, 11.0, 9.5], nu=prior("lognormal", 9, 0.4))
    assert_agree(model, posterior(model, 4_000), posterior(model, 4_000, method="exact"))


@pytest.mark.parametrize("settings", [{"moves": "paper"}, {"method": "rejection"}], ids=str)
@pytest.mark.parametrize("sigma2", [prior("lognormal", 0.1, 1), prior("inverse_gamma", 2, 0.2)], ids=str)
def test_the_other_samplers_agree_with_every_option_on(settings, sigma2):
    model = road_model(
        ["110", "000"],
        [12, 6],
        groups=[0, 1],
        transect=Transect((0.0, 5.0, 12.0), 1),
        spread=[0.5, 1.1],
        abc=AbcSettings(kernel="gaussian", tolerance=0.5),
        nu=SLOW["nu"],
        rate=prior("pooled", 2, 0.005, 0.7),
        sigma2=sigma2,
        detection=prior("beta", 8, 2),
        trend=prior("normal", 0, 0.05),
    )
    assert_agree(model, posterior(model, 200_000, **settings), posterior(model, 10_000, method="exact"))
