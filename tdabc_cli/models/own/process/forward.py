"""Compiled code reaches a user's p(k | theta), p(x | k, theta), simulator and summary through these.

A site has k latent points x, held as (point, coordinate).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.models.own.program.adapters import BadReturn
from tdabc_cli.models.own.program.calling import call
from tdabc_cli.models.own.program.compiler import ABSENT, Functions

FAR = 1e100  # the distance of a summary that is undefined or infinite


class Site(NamedTuple):
    """This is the model at one site, at one value of the parameters."""

    functions: Functions
    theta: int  # the address of a row of floats, which the user's functions see as a record
    covariates: int  # likewise


@inline
def log_count_ratio(new: Site, new_count: int, old: Site, old_count: int) -> float:
    """Return log p(k* | theta*) - log p(k | theta).

    For a Poisson count of mean m, the ratio is exp(m - m*) (m* / m)^k x m*^(k* - k) k! / k*!.
    """
    functions = old.functions
    if functions.mean_count == ABSENT:
        return log_count(new, new_count) - log_count(old, old_count)
    mean = call(functions.mean_count, (old.theta, old.covariates))
    log_ratio, ratio = 0.0, 1.0
    if new.theta != old.theta:
        old_mean, mean = mean, call(functions.mean_count, (new.theta, new.covariates))
        log_ratio = old_mean - mean + (old_count * math.log(mean / old_mean) if old_count else 0.0)
    if new_count == old_count:
        return log_ratio
    for count in range(min(old_count, new_count), max(old_count, new_count)):
        ratio *= mean / (count + 1)
    return log_ratio + (math.log(ratio) if new_count > old_count else -math.log(ratio))


@inline
def log_count(site: Site, count: int) -> float:
    """Return log p(k | theta), for a count that is not Poisson."""
    return call(site.functions.log_count_probability, (np.int64(count), site.theta, site.covariates))


@routine
def draw_count(rng: Generator, site: Site, most: int) -> int:
    """Draw k from p(k | theta), or return `most` + 1 if k is above `most`.

    A Poisson count is the number of unit-rate arrivals before its mean. Any other is drawn by inversion.
    """
    if site.functions.mean_count != ABSENT:
        count, remaining = 0, call(site.functions.mean_count, (site.theta, site.covariates))
        while count <= most and (remaining := remaining - rng.standard_exponential()) > 0:
            count += 1
        return count
    remaining = rng.random()
    for count in range(most + 1):
        remaining -= math.exp(log_count(site, count))
        if remaining < 0:
            return count
    return most + 1


@inline
def draw_points(rng: Generator, site: Site, points: np.ndarray) -> None:
    """Fill each row of `points` with an independent draw from their prior."""
    for i in range(len(points) if points.size else 0):
        call(site.functions.draw_point, (rng, site.theta, site.covariates, points[i]))


@inline
def log_density(site: Site, points: np.ndarray) -> float:
    """Return log p(x | k, theta), the sum of the points' log densities."""
    if points.size == 0:
        return 0.0
    return call(site.functions.log_point_density, (points, site.theta, site.covariates))


@inline
def simulate(rng: Generator, site: Site, points: np.ndarray, observed: np.ndarray, data: np.ndarray) -> None:
    """Simulate a site's columns into `data`, with NaN wherever `observed` has it."""
    call(site.functions.simulate, (rng, points, site.theta, site.covariates, data))
    hide_missing(observed, data)


@inline
def hide_missing(observed: np.ndarray, data: np.ndarray) -> None:
    """Put NaN in simulated data wherever `observed` has it."""
    for column in range(len(data)):
        if math.isnan(observed[column]):
            data[column] = math.nan


@inline
def summarize(site: Site, data: np.ndarray, summary: np.ndarray) -> int:
    """Fill `summary` as far as it goes, and return the length that it needs."""
    if site.functions.summarize != ABSENT:
        return int(call(site.functions.summarize, (data, site.covariates, summary)))
    for column in range(min(len(data), len(summary))):
        summary[column] = data[column]
    return len(data)


@inline
def distance_between(observed: np.ndarray, simulated: np.ndarray) -> float:
    """Return the Euclidean distance over the elements that were observed, or FAR if not below it."""
    if len(observed) != len(simulated):
        raise BadReturn("summarize", "must return as many numbers for simulated data as for the observed")
    squares = 0.0
    for i in range(len(observed)):
        if not math.isnan(observed[i]) and observed[i] != simulated[i]:
            squares += (observed[i] - simulated[i]) ** 2
    return math.sqrt(squares) if squares < FAR * FAR else FAR
