"""These types hold what a model file declares. `Parameter` and `Move` are public: the file imports them."""

import math
from collections.abc import Callable, Mapping, Sequence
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
    "log_likelihood": ("points", "data", "theta", "site"),
    "derived": ("points", "theta", "site"),
    "summarize": ("data", "site"),
    "extra_log_likelihood": ("row", "theta"),
    "simulate_extra": ("rng", "row", "theta"),
}
MOVE_FUNCTIONS = {
    "map": ("points", "u", "theta", "site"),
    "draw": ("rng", "points", "theta", "site"),
    "log_density": ("u", "points", "theta", "site"),
}
MOST_CHANGED = 16  # parameters, by one move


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
    it. `draw` and `log_density` are those of u, if it has any. If `changes` names parameters, `map` returns
    their new values too, after the points.
    """

    map: Callable[..., Any]
    takes: int
    reverse: Callable[..., Any]
    draw: Callable[..., Any] | None = None
    log_density: Callable[..., Any] | None = None
    changes: Sequence[str] = ()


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
    derived: tuple[str, ...] | None = None  # None if a chain stores no figures, as one of format 1 does not
    has_likelihood: bool = False  # if so, it is fitted in place of the simulator
    imports: str = ""  # a digest of what it takes from the user's other modules

    @property
    def roles(self) -> list[str]:
        """Name the functions that tdabc may call. Any other is a helper, whatever its name."""
        absent = {"log_likelihood": not self.has_likelihood, "derived": not self.derived}
        absent |= dict.fromkeys(("draw_point", "log_point_density"), not self.coordinates)
        return [role for role in FUNCTIONS if not absent.get(role)]

    @property
    def figures(self) -> tuple[str, ...]:
        """Name the sums over the sites that a chain stores: the number of points, and those in DERIVED."""
        if self.derived is None:
            return ()
        count = "points"
        while count in (*self.parameters, *self.derived):
            count += "_"
        return count, *self.derived


@dataclass(frozen=True, eq=False)
class SiteData(Sites):
    """This holds the sites' table. Every array has one row a site, in the order given."""

    covariates: np.ndarray  # float64 (site, covariate)
    observed: np.ndarray  # float64 (site, column); NaN where missing
