"""The block sampler of `exact`, and `rejection`, on synthetic surveys with revisits and effects."""

from dataclasses import replace

import numpy as np
import pytest

from tdabc_cli.config import AbcSettings, Config, Prior, SamplerSettings
from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.errors import InputError, TdabcError
from tdabc_cli.models.invasion.likelihood.visits import plan
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.samplers.exact import blocks
from tdabc_cli.models.invasion.samplers.exact.sampler import Exact
from tdabc_cli.models.invasion.samplers.exact.visits import ExactVisits
from tdabc_cli.models.kinds import load_config
from tdabc_cli.store.source import Checkpoint
from tests.builders import CASES, prior
from tests.exact_answers import assert_matches, mean_and_error
from tests.models.invasion.surveys import revisited

EVERYTHING = {
    "nu": prior("lognormal", 0.4, 0.5),
    "sigma2": prior("inverse_gamma", 4, 1),
    "rate": prior("pooled", 2, 0.01, 0.6),
    "detection": prior("beta", 4, 2),
    "trend": prior("normal", 0, 0.05),
    "effects": {"traffic": prior("normal", 0, 0.5)},
    "detection_effects": {"traffic": prior("normal", 0, 0.5)},
    "road_sd": prior("exponential", 2),
    "detection_slope": prior("normal", 0, 0.7),
}


def everything(groups, **changes):
    design = ["000 000"] * 3, [8, 13], [0, 2, 6]
    return revisited(*design, groups=groups, traffic=[1, 2, 5], spread=[0.3, 0.5], **EVERYTHING | changes)


def largest_shift(model, surveys, fitted_priors=None):
    """Draw theta and data together, take steps, and give the largest z of theta's moments (Geweke 2004)."""
    rng, sampler = np.random.default_rng(1), ExactVisits(model, 300)
    tuned = sampler.advance(sampler.start(rng), rng, 0, 300)[0]
    tuned.proposals["step"][-1] = 0.6  # so that both parts of the autoregression act
    rows = []
    for survey in range(surveys):
        synthetic, truth = model.simulate(rng, None)
        sampler = ExactVisits(replace(synthetic, priors=fitted_priors or model.priors), 0)
        (theta,) = InvasionDraws.from_columns(model, truth).theta
        by_group = np.bincount(model.survey.group_index, sampler._log_likelihood(theta))
        state = tuned._replace(theta=theta, log_likelihood=by_group)
        rows.append([theta, sampler.advance(state, rng, 1 + 20 * survey, 20)[1][-1]])
    values = np.array(rows)
    is_positive = (values > 0).all(axis=(0, 1))
    values[..., is_positive] = np.log(values[..., is_positive])
    values -= values[:, 0].mean(axis=0)
    i, j = np.triu_indices(values.shape[2])
    changes = np.diff(np.concatenate([values, values[..., i] * values[..., j]], axis=2), axis=1)[:, 0]
    assert (changes[:, : values.shape[2]] != 0).mean(axis=0).min() > 0.8
    return np.abs(changes.mean(axis=0) / changes.std(axis=0)).max() * np.sqrt(surveys)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [everything([0, 1, 2]), everything([0, 1, 1], sigma2=prior("lognormal", 0.3, 0.5))],
    ids=["rates apart", "rates in the block"],
)
def test_the_steps_keep_the_joint_distribution(model):
    assert largest_shift(model, 4000) < 4


@pytest.mark.slow
def test_a_forgotten_jacobian_would_be_seen():
    model = everything([0, 1, 2])
    assert largest_shift(model, 1000, replace(model.priors, road_sd=prior("gamma", 0.5, 2))) > 4


@pytest.mark.parametrize("case", ["revisits", pytest.param("traffic", marks=pytest.mark.slow)])
def test_the_exact_posterior(case):
    config = load_config(CASES / case / "config.yaml", ["sampler.method=exact", "sampler.iterations=1000"])
    assert_matches(sample_in_memory(config), CASES / case / "config.expected.json")


def test_the_draws_do_not_depend_on_how_the_chain_is_cut(monkeypatch):
    def draws(cuts):
        rng, sampler = np.random.default_rng(1), ExactVisits(everything([0, 1, 2]), 100)
        state, parts = sampler.start(rng), []
        for first, end in zip([0, *cuts], [*cuts, 150], strict=True):
            sampler._room = plan.Room(sampler._plan)
            state, rows = sampler.advance(state, rng, first, end - first)
            parts.append(rows)
        return np.vstack(parts)

    whole = draws([])
    monkeypatch.setattr(plan, "_FIRST_CELLS", 4)
    np.testing.assert_array_equal(draws([1, 17, 100, 101]), whole)


@pytest.mark.slow
def test_rejection_and_exact_agree_with_everything_on():
    model = revisited(["01 11", "00 0."], [8, 13], [0, 3], traffic=[1, 2], spread=[0.3, 0.5], **EVERYTHING)
    rejection, exact = (
        sample_in_memory(Config(model, SamplerSettings(method, iterations=iterations, seed=1)))
        for method, iterations in (("rejection", 300_000), ("exact", 20_000))
    )
    for name in model.sampled_names:
        for level in np.quantile(exact[name], [0.1, 0.5, 0.9]):
            (a, a_error), (b, b_error) = (mean_and_error(draws[name] < level) for draws in (rejection, exact))
            assert abs(a - b) < 4 * np.hypot(a_error, b_error), name


def test_a_chain_of_single_steps_goes_on_as_it_would_have():
    config = load_config(CASES / "rising/config.yaml", ["sampler.method=exact"])
    old, new = Exact(config.model, config.sampler.discarded), config.model.sampler(config.sampler)
    assert new.state_type is blocks.BlockState
    state = old.start(np.random.default_rng(1))
    saved = Checkpoint(
        0, 0, {}, old.move_names, {key: value.copy() for key, value in state._asdict().items()}
    )
    resumed = new.advance(new.restore_state(saved), np.random.default_rng(2), 0, 50)[1]
    np.testing.assert_array_equal(resumed, old.advance(state, np.random.default_rng(2), 0, 50)[1])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (revisited(["01 11"], [5, 9], [0, 0], offsets=[1, 9]), "offset from the road. Use birth_death"),
        (
            revisited(["01 10"], [5, 9], [0, 4]),
            "Quadrat 2 of road a/0 is present at age 5 and absent at age 9",
        ),
        (replace(revisited(["01 11"], [5, 9], [0, 4]), abc=AbcSettings()), "Set it to pattern"),
    ],
)
def test_what_exact_cannot_serve_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        model.sampler(SamplerSettings("exact"))


def test_a_road_that_the_priors_rule_out_is_named():
    model = revisited(["00 11", "01 01"], [5, 9], [0, 4], nu=Prior.fixed(3))
    with pytest.raises(TdabcError, match="seen at '?a/1'?\\."):
        model.sampler(SamplerSettings("exact")).start(np.random.default_rng(1))
