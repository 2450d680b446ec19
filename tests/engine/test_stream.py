import numpy as np
import pytest

from tdabc_cli.engine import sampler as growth
from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.engine.stream import Stream
from tdabc_cli.errors import TdabcError
from tdabc_cli.models.invasion.likelihood.survey import road_log_likelihood
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.process.bits import pack
from tdabc_cli.models.invasion.process.roads import road_records
from tdabc_cli.models.kinds import load_config
from tdabc_cli.store.snapshots import snapshot_stride
from tests.builders import CASES, METHODS
from tests.exact_answers import mean_and_error


def config_of(case, *overrides):
    return load_config(CASES / f"{case}.yaml", ["sampler.iterations=3000", "sampler.burn_in=300", *overrides])


def run_to(stream, goals):
    blocks = []
    for goal in goals:
        while stream.iterations < goal:
            blocks.append(stream.advance(goal))
    return np.concatenate(blocks)


def snapshots_of(config):
    stream, taken = Stream(config.model.sampler(config.sampler), config, 0), []
    while stream.iterations < config.sampler.iterations:
        rows, snapshot = stream.advance_with_snapshot(config.sampler.iterations)
        taken += [(rows[-1], snapshot)] if snapshot else []
    return taken


@pytest.mark.parametrize("method", METHODS)
def test_the_draws_do_not_depend_on_the_chunks(method):
    config = config_of("tiny/config", method, "sampler.thin=3")
    sampler = config.model.sampler(config.sampler)
    whole = run_to(Stream(sampler, config, 0), [3000])
    assert len(whole) > 0
    np.testing.assert_array_equal(run_to(Stream(sampler, config, 0), [*range(7, 3000, 7), 3000]), whole)


@pytest.mark.parametrize("moves", ["tuned", "paper"])
def test_growing_the_arrays_changes_no_draw(moves):
    config = config_of("crowded/config", f"sampler.moves={moves}")
    tight, roomy = (Stream(config.model.sampler(config.sampler), config, 0) for _ in range(2))
    first = tight.state.introductions[:, :2]
    tight.state = tight.state._replace(introductions=first.copy())
    roomy.state = roomy.state._replace(introductions=np.tile(first, 1000))
    np.testing.assert_array_equal(run_to(tight, [3000]), run_to(roomy, [3000]))
    assert tight.state.introductions.shape[1] > 2
    assert roomy.state.introductions.shape[1] == 2000


def test_growth_has_a_limit(monkeypatch):
    monkeypatch.setattr(growth, "MOST_BYTES", 10_000)
    with pytest.raises(TdabcError, match="tighter prior"):
        sample_in_memory(config_of("crowded/config", "sampler.moves=paper"))


def test_chains_start_apart_and_are_uncorrelated():
    config = config_of("paper_size/config")
    starts = [
        Stream(config.model.sampler(config.sampler), config, index).state.theta[0] for index in range(20)
    ]
    nu = sample_in_memory(config)["nu"]
    assert np.std(starts) > 1.5 * nu.std()
    share, error = mean_and_error((nu[:2] > nu.mean()) == (nu[2:] > nu.mean()))
    assert abs(share - 0.5) < 4 * error


@pytest.mark.parametrize("moves", ["tuned", "paper"])
def test_every_snapshot_reproduces_the_survey(moves):
    config = config_of("uneven/config", "abc.summary=pattern", "priors.trend=0.05", f"sampler.moves={moves}")
    survey = config.model.survey
    near = np.array(survey.transect.positions)
    for draw, snapshot in snapshots_of(config)[::10]:
        for r, sampled in enumerate(survey.sampled):
            x, s = snapshot.points_on(r).T[:, :, None]
            touches = (x + draw[0] * s >= near) & (x - draw[0] * s <= near + survey.transect.width) & sampled
            assert pack(touches.any(axis=0)) == pack(survey.presence[r] == 1)
            assert touches.any(axis=1).all()
            assert ((s >= 0) & (s <= survey.ages[r])).all()


def test_snapshots_are_complete():
    """Fisher's identity: the mean count is lambda |H| plus the slope of the log likelihood in log lambda."""
    config = config_of("tiny/config", "sampler.iterations=30000")
    draws, snapshots = zip(*snapshots_of(config), strict=True)
    names = ("nu", "sigma2", "lambda[east]", "lambda[west]")
    theta = InvasionDraws.from_columns(config.model, dict(zip(names, np.array(draws).T, strict=True))).theta
    roads, abc = road_records(config.model), config.model.abc
    higher = theta * [1, 1, 1, 1, 1, 1 + 1e-6, 1 + 1e-6]
    slope = (road_log_likelihood(roads, abc, higher) - road_log_likelihood(roads, abc, theta)) / 1e-6
    nu, age = theta[:, :1], roads["age"]
    expected = theta[:, 5 + roads["group"]] * (nu * age**2 + 50.25 * age - 5 * 9.75**2 / (4 * nu)) + slope
    excess = (np.array([snapshot.counts for snapshot in snapshots]) - expected).sum(axis=1)
    assert abs(excess.mean()) < 4 * excess.std() / np.sqrt(len(excess))


def test_snapshots_are_bounded_and_nest_when_a_chain_grows():
    strides = [snapshot_stride(draws, 78) for draws in (1, 256, 257, 10**5, 10**9)]
    assert strides[:3] == [1, 1, 2]
    assert strides[4] % strides[3] == 0
    assert 128 <= 10**9 / strides[4] <= 256
