"""`method: rejection` for a user's model: the paper's Algorithm 1."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.engine.metropolis import accept
from tdabc_cli.engine.rejection import MISSES_EXAMINED, PATIENCE, RejectionSampler, State, keep_if_nearest
from tdabc_cli.engine.sampler import MOST_LISTED, SamplingFailed, count_proposal
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process.synthetic import MOST_POINTS, draw_latent, refusing_crowds
from tdabc_cli.models.own.process.target import (
    Scratch,
    Target,
    draw_theta,
    extra_log_likelihood,
    log_kernel,
    scratch_for,
    simulated_distance,
    site_at,
    spread_theta,
    target_of,
)
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.store.snapshots import NOT_LISTED

_BOUND_DRAWS = 200_000
_BOUND_MARGIN = 0.5  # above the greatest log likelihood among them


class _BoundExceeded(Exception):
    """Raised by compiled code, as the accepted draws would then be biased."""


class OwnRejection(RejectionSampler):
    advice = (
        "Use sampler.method: birth_death, which finds the same posterior. Rejection needs few sites, "
        "and priors near the values that the data suggest, or a larger abc.tolerance."
    )

    def __init__(self, model: OwnModel) -> None:
        super().__init__(model)
        self._model, self._target = model, target_of(model)
        self._bound = 0.0
        if len(model.extra):
            theta, thetas = np.ones(len(self.names)), scratch_for(self._target).thetas
            with explaining(model, theta):
                self._bound = (
                    _greatest_extra(np.random.default_rng(0), self._target, theta, thetas) + _BOUND_MARGIN
                )

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows, scratch = np.ones((count, len(self.names))), scratch_for(self._target)
        try:
            with explaining(self._model, rows[0]), refusing_crowds(self._model, MOST_POINTS):
                accepted = algorithm_1(
                    rng, self._target, scratch, self._points(), state, self._bound, first, rows
                )
        except _BoundExceeded:
            raise SamplingFailed(
                f"The extra data's likelihood is too narrow for rejection ABC.\n{self.advice}"
            ) from None
        if accepted:
            state.theta[:] = rows[accepted - 1]
        return state, rows[:accepted]

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        points, scratch = self._points(), scratch_for(self._target)
        counts, listed = [], []
        with explaining(self._model, state.theta), refusing_crowds(self._model, MOST_POINTS):
            for s in range(self.sites):
                counts.append(_matching_points(rng, self._target, scratch, points, state.theta, s))
                listed.append(points[: max(counts[-1], 0)].copy())
        return np.array(counts), np.concatenate(listed)

    def _points(self) -> np.ndarray:
        return np.empty((MOST_POINTS, len(self._model.file.coordinates)))


@kernel
def algorithm_1(
    rng: Generator,
    target: Target,
    scratch: Scratch,
    points: np.ndarray,
    state: State,
    bound: float,
    first: int,
    rows: np.ndarray,
) -> int:
    """Make len(rows) proposals. Put the accepted ones at the top of `rows`, and return their number."""
    accepted, sites = 0, len(target.groups)
    for proposal in range(first, first + len(rows)):
        theta = rows[accepted]
        draw_theta(rng, target.priors, theta)
        spread_theta(target.elements, theta, scratch.thetas)
        log_chance = extra_log_likelihood(target, scratch.thetas) - bound
        if log_chance > 0:
            raise _BoundExceeded
        failures = 0 if accept(rng, log_chance) else sites + 1
        allowed = min(state.nearest_failures[0], sites) if proposal < MISSES_EXAMINED else 0
        for s in range(sites):
            if failures > allowed:
                break
            failures += _try_site(rng, target, scratch, points, s) < 0
        keep_if_nearest(state, theta, failures, proposal)
        count_proposal(state.tally, 0, failures == 0)
        accepted += failures == 0
    return accepted


@inline
def _try_site(rng: Generator, target: Target, scratch: Scratch, points: np.ndarray, s: int) -> int:
    """Simulate a site from the prior. Its number of points if the kernel accepts it, and otherwise -1."""
    site = site_at(target, scratch.thetas, s)
    count = draw_latent(rng, site, points)
    distance = simulated_distance(rng, target, scratch, s, site, points[:count])
    return count if accept(rng, log_kernel(target, distance)) else -1


@kernel
def _matching_points(
    rng: Generator, target: Target, scratch: Scratch, points: np.ndarray, theta: np.ndarray, s: int
) -> int:
    """Simulate site s at an accepted theta until it matches again."""
    spread_theta(target.elements, theta, scratch.thetas)
    for _ in range(PATIENCE):
        count = _try_site(rng, target, scratch, points, s)
        if count >= 0:
            return count if count <= MOST_LISTED else NOT_LISTED
    return NOT_LISTED


@kernel
def _greatest_extra(rng: Generator, target: Target, theta: np.ndarray, thetas: np.ndarray) -> float:
    """The extra data are accepted with their likelihood over its greatest value, which this estimates."""
    greatest = -math.inf
    for _ in range(_BOUND_DRAWS):
        draw_theta(rng, target.priors, theta)
        spread_theta(target.elements, theta, thetas)
        value = extra_log_likelihood(target, thetas)
        if value > greatest:
            greatest = value
    return greatest
