"""Finding a start, and draws that do not depend on how a chain is cut up."""

import numpy as np
import pytest

from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.engine.sampler import SamplingFailed
from tdabc_cli.engine.stream import generator
from tests.own_models import example


def roads(*patterns):
    rows = (", ".join(f"q{q}: {score}" for q, score in enumerate(pattern, 1)) for pattern in patterns)
    return "sites=[" + ", ".join(f"{{age: 26, {row}}}" for row in rows) + "]"


def state_after(config, iterations):
    sampler, rng = config.model.sampler(config.sampler), generator(1)
    state, _ = sampler.advance(sampler.start(rng), rng, 0, iterations)
    sampler.review([state])
    return sampler.snapshot(state, rng)


def test_rare_patterns_are_found_under_a_vague_prior():
    priors = "priors.lambda={dist: exponential, rate: 1}"
    counts, points = state_after(example("earthworm", roads("110010", "000000", "101010"), priors), 3_000)
    edges = np.arange(6) * 10
    covered = (points[:, :1] <= edges + 0.25) & (edges <= points[:, 1:])
    patterns = [part.any(axis=0).astype(int) for part in np.split(covered, np.cumsum(counts)[:-1])]
    assert [(int((np.diff(p, prepend=0) == 1).sum()), int(p.sum())) for p in patterns] == [
        (2, 3),
        (0, 0),
        (3, 3),
    ]


def test_a_tight_tolerance_is_reached():
    config = example("compound_poisson", "abc.tolerance=0.01")
    counts, points = state_after(config, 7_500)
    totals = [part.sum() for part in np.split(points, np.cumsum(counts)[:-1])]
    assert np.abs(totals - config.model.sites.observed[:, 0]).max() <= 0.01


def test_a_site_out_of_reach_is_named_with_its_distance():
    sites = "sites=[{site: fine, policies: 50, total: 20}, {site: refund, policies: 50, total: -7}]"
    with pytest.raises(SamplingFailed, match="1 of 2 sites fell short:\n  all/refund: nearest distance 7\n"):
        sample_in_memory(example("compound_poisson", sites, "sampler.iterations=1e4"))


def test_a_gaussian_kernel_needs_no_match_and_no_burn_in():
    overrides = ("sites=[{policies: 50, total: -7}]", "abc.kernel=gaussian", "sampler.iterations=50")
    for burn_in in (0, 20):
        draws = sample_in_memory(example("compound_poisson", *overrides, f"sampler.burn_in={burn_in}"))
        assert draws["rate"].shape == (4, 50 - burn_in)


def test_chunks_and_growing_arrays_leave_the_draws_alone():
    config = example("discs", "priors.arrivals=0.6", "sampler.burn_in=300")
    sampler = config.model.sampler(config.sampler)

    def rows(chunks):
        rng, found = generator(2), []
        state = sampler.start(rng)
        first_slots = state.points.shape[1]
        for first, count in zip(np.cumsum([0, *chunks]).tolist(), chunks, strict=False):
            state, block = sampler.advance(state, rng, first, count)
            found.append(block)
        assert state.points.shape[1] > first_slots
        return np.concatenate(found)

    assert np.array_equal(rows([500]), rows([1, 2, 97, 199, 201]))
