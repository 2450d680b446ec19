"""This module simulates data from a user's model, on the sites of a config."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.errors import InputError
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process import posterior
from tdabc_cli.models.own.process.forward import Site, draw_count, draw_points, simulate
from tdabc_cli.models.own.process.posterior import Target
from tdabc_cli.models.own.program.calling import address_of, call
from tdabc_cli.models.own.program.compiler import ABSENT
from tdabc_cli.models.own.program.mistakes import explaining

MOST_POINTS = 100_000  # at one site, in a draw from the prior


class TooManyPoints(Exception):
    """Compiled code raises this when a draw from the prior has more points than there is room for."""


def simulate_data(
    rng: Generator, model: OwnModel, truth: Mapping[str, float] | None
) -> tuple[OwnModel, dict[str, float]]:
    """Return the model with synthetic data in place of its own, and the values that made them.

    `truth` gives every element of theta by name. If it is None, theta is drawn from the priors.
    """
    target, theta = posterior.target_of(model), np.empty(len(model.priors))
    require_simulator(model, target)
    if len(model.extra) and target.functions.simulate_extra == ABSENT:
        raise InputError(
            f"{model.file.path} cannot simulate the extra data; add def simulate_extra(rng, row, theta)"
        )
    if truth is None:
        posterior.draw_theta(rng, target.priors, theta)
    else:
        theta[:] = [truth[name] for name in model.priors]
    observed, extra = np.empty_like(target.observed), np.empty_like(target.extra)
    points = np.empty((MOST_POINTS, len(model.file.coordinates)))
    with explaining(model, theta), limiting_points(model, MOST_POINTS):
        _simulate_all(rng, target, theta, posterior.scratch_for(target).thetas, points, observed, extra)
    synthetic = replace(model, sites=replace(model.sites, observed=observed), extra=extra)
    return synthetic, dict(zip(model.priors, theta.tolist(), strict=True))


def require_simulator(model: OwnModel, target: Target) -> None:
    """Refuse a model that has only a likelihood."""
    if target.functions.simulate == ABSENT:
        raise InputError(
            f"{model.file.path} cannot simulate data; add def simulate(rng, points, theta, site)"
        )


@contextmanager
def limiting_points(model: OwnModel, most: int) -> Iterator[None]:
    """Turn TooManyPoints into an InputError that names the limit, `most` points at a site."""
    try:
        yield
    except TooManyPoints:
        raise InputError(
            f"{model.file.path} gave a site more than {most:,} points. Narrow the priors, for instance with "
            "--set; and if the count is not Poisson, check that its probabilities add up to 1."
        ) from None


@inline
def draw_latent(rng: Generator, site: Site, points: np.ndarray) -> int:
    """Draw k and then the first k rows of `points` from their prior, and return k."""
    count = draw_count(rng, site, len(points))
    if count > len(points):
        raise TooManyPoints
    draw_points(rng, site, points[:count])
    return count


@inline
def simulate_extra(rng: Generator, target: Target, thetas: np.ndarray, extra: np.ndarray) -> None:
    """Fill `extra`, as (row, column), with one simulated row for each row of the extra data."""
    theta = address_of(thetas, len(thetas) - 1)
    for row in range(len(extra)):
        call(target.functions.simulate_extra, (rng, address_of(target.extra, row), theta, extra[row]))


@kernel
def _simulate_all(
    rng: Generator,
    target: Target,
    theta: np.ndarray,
    thetas: np.ndarray,
    points: np.ndarray,
    observed: np.ndarray,
    extra: np.ndarray,
) -> None:
    posterior.expand_theta(target.elements, theta, thetas)
    for s in range(len(observed)):
        site = posterior.site_at(target, thetas, s)
        simulate(rng, site, points[: draw_latent(rng, site, points)], target.observed[s], observed[s])
    simulate_extra(rng, target, thetas, extra)
