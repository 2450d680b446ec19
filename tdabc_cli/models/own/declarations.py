"""These types hold what a model file declares. `Parameter` and `Move` are public: the file imports them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tdabc_cli.models.interface import Sites

# Each function that a model file may define, with its arguments.
FUNCTIONS = {
    "mean_count": ("theta", "site"),
    "log_count_probability": ("count", "theta", "site"),
    "draw_point": ("rng", "theta", "site"),
    "log_point_density": ("point", "theta", "site"),
    "simulate": ("rng", "points", "theta", "site"),
    "summarize": ("data", "site"),
    "extra_log_likelihood": ("row", "theta"),
    "simulate_extra": ("rng", "row", "theta"),
}
MOVE_FUNCTIONS = {
    "map": ("points", "u", "theta", "site"),
    "draw": ("rng", "points", "theta", "site"),
    "log_density": ("u", "points", "theta", "site"),
}


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """A model file declares each parameter with this. The config's prior is cut to lie from low to high.

    With `per_group`, each group of sites has its own value.
    """

    low: float = -math.inf
    high: float = math.inf
    units: str = ""
    per_group: bool = False


class Move(NamedTuple):
    """This declares a reversible jump at one site (Green 1995).

    `map` turns `takes` random points, and the auxiliary variables u, into three things: the points that
    replace them, the reverse move's u, and the log Jacobian. `reverse` is the `map` of the move that undoes
    it. `draw` and `log_density` are those of u, if it has any.
    """

    map: Callable[..., Any]
    takes: int
    reverse: Callable[..., Any]
    draw: Callable[..., Any] | None = None
    log_density: Callable[..., Any] | None = None


@dataclass(frozen=True)
class ModelFile:
    """This holds a model file's text and the names that it declares, so that a reader need not run it."""

    path: str
    source: str
    constants: str  # a digest of the values that it computes or reads as it is run
    parameters: Mapping[str, Parameter]
    coordinates: tuple[str, ...]  # of a latent point
    covariates: tuple[str, ...]  # columns of the sites' table, as are the observed
    observed: tuple[str, ...]
    extra: tuple[str, ...]  # columns of the extra table


@dataclass(frozen=True, eq=False)
class SiteData(Sites):
    """This holds the sites' table. Every array has one row a site, in the order given."""

    covariates: np.ndarray  # float64 (site, covariate)
    observed: np.ndarray  # float64 (site, column); NaN where missing
