"""`method: rejection` runs Algorithm 1 of Chkrebtii et al. (2015) on a user's model."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.engine.metropolis import accept
from tdabc_cli.engine.rejection import MISSES_EXAMINED, PATIENCE, RejectionSampler, State, keep_if_nearest
from tdabc_cli.engine.sampler import MOST_LISTED, SamplingFailed, count_proposal
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process import posterior
from tdabc_cli.models.own.process.posterior import Scratch, Target
from tdabc_cli.models.own.process.synthetic import MOST_POINTS, draw_latent, limiting_points
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.store.snapshots import NOT_LISTED

_BOUND_DRAWS = 200_000
_BOUND_MARGIN = 0.5  # above the greatest log likelihood among them


class _BoundExceeded(Exception):
    """Compiled code raises this when the extra data's likelihood passes its bound, which biases the draws."""


class OwnRejection(RejectionSampler):
    """This sampler draws theta and the points from the prior, and keeps theta if every site matches."""

    advice = (
        "Use sampler.method: birth_death, which finds the same posterior. Rejection needs few sites, "
        "and priors near the values that the data suggest, or a larger abc.tolerance."
    )

    def __init__(self, model: OwnModel) -> None:
        super().__init__(model)
        self._model, self._target = model, posterior.target_of(model)
        self.names += model.file.figures
        self._bound = 0.0
        if len(model.extra):
            theta, thetas = np.ones(len(self.names)), posterior.scratch_for(self._target).thetas
            with explaining(model, theta):
                greatest = _max_extra_log_likelihood(np.random.default_rng(0), self._target, theta, thetas)
            self._bound = greatest + _BOUND_MARGIN

    def advance(self, state: State, rng: Generator, first: int, count: int) -> tuple[State, np.ndarray]:
        rows = np.ones((count, len(self.names)))
        points, scratch = self._points(), posterior.scratch_for(self._target)
        try:
            with explaining(self._model, rows[0]), limiting_points(self._model, MOST_POINTS):
                accepted = algorithm_1(rng, self._target, scratch, points, state, self._bound, first, rows)
        except _BoundExceeded:
            raise SamplingFailed(
                f"The extra data's likelihood is too narrow for rejection ABC.\n{self.advice}"
            ) from None
        if accepted:
            state.theta[:] = rows[accepted - 1]
        return state, rows[:accepted]

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        points, scratch = self._points(), posterior.scratch_for(self._target)
        counts, listed = [], []
        with explaining(self._model, state.theta), limiting_points(self._model, MOST_POINTS):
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
    """Make len(rows) proposals. Put the accepted ones at the top of `rows`, and return their number.

    A proposal is accepted with the product of the sites' kernels, times exp(l - bound), where l is the extra
    data's log likelihood. A row holds theta and then the model's figures, and `first` numbers the first.
    """
    accepted, sites = 0, len(target.groups)
    for proposal in range(first, first + len(rows)):
        theta, figures = rows[accepted], rows[accepted, len(target.priors) :]
        figures[:] = 0
        posterior.draw_theta(rng, target.priors, theta)
        posterior.expand_theta(target.elements, theta, scratch.thetas)
        log_chance = posterior.extra_log_likelihood(target, scratch.thetas) - bound
        if log_chance > 0:
            raise _BoundExceeded
        failures = 0 if accept(rng, log_chance) else sites + 1
        allowed = min(state.nearest_failures[0], sites) if proposal < MISSES_EXAMINED else 0
        for s in range(sites):
            if failures > allowed:
                break
            count = _try_site(rng, target, scratch, points, s)
            failures += count < 0
            if len(figures) and not failures:
                site = posterior.site_at(target, scratch.thetas, s)
                posterior.add_figures(site, points[:count], scratch.derived, figures)
        keep_if_nearest(state, theta, failures, proposal)
        count_proposal(state.tally, 0, failures == 0)
        accepted += failures == 0
    return accepted


@inline
def _try_site(rng: Generator, target: Target, scratch: Scratch, points: np.ndarray, s: int) -> int:
    """Simulate a site from the prior. Return its number of points if the kernel accepts it, or else -1."""
    site = posterior.site_at(target, scratch.thetas, s)
    count = draw_latent(rng, site, points)
    distance = posterior.simulated_distance(rng, target, scratch, s, site, points[:count])
    return count if accept(rng, posterior.log_kernel(target, distance)) else -1


@kernel
def _matching_points(
    rng: Generator, target: Target, scratch: Scratch, points: np.ndarray, theta: np.ndarray, s: int
) -> int:
    """Simulate site s at an accepted theta until it matches again. Return its count, or NOT_LISTED."""
    posterior.expand_theta(target.elements, theta, scratch.thetas)
    for _ in range(PATIENCE):
        count = _try_site(rng, target, scratch, points, s)
        if count >= 0:
            return count if count <= MOST_LISTED else NOT_LISTED
    return NOT_LISTED


@kernel
def _max_extra_log_likelihood(rng: Generator, target: Target, theta: np.ndarray, thetas: np.ndarray) -> float:
    """Estimate the extra data's greatest log likelihood, from draws of the priors."""
    greatest = -math.inf
    for _ in range(_BOUND_DRAWS):
        posterior.draw_theta(rng, target.priors, theta)
        posterior.expand_theta(target.elements, theta, thetas)
        value = posterior.extra_log_likelihood(target, thetas)
        if value > greatest:
            greatest = value
    return greatest
