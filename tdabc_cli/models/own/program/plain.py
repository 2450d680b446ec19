"""A model file's functions run here as plain Python, which is slow but can show where they go wrong."""

import types
import warnings
from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.models.own.declarations import Move
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.program.adapters import BadReturn
from tdabc_cli.models.own.program.script import line_of, run_script

_REPLAYS = 3_000


class PlainRecord(types.SimpleNamespace):
    """This stands in for a compiled record, whose fields are read as attributes or by name."""

    def __getitem__(self, name: str) -> float:
        return getattr(self, name)


class PlainSite(NamedTuple):
    """This is the uncompiled model at one site, at one value of the parameters."""

    script: dict[str, Any]  # the file's globals
    theta: PlainRecord
    site: PlainRecord
    observed: np.ndarray
    coordinates: int

    def draw_points(self, rng: Generator, count: int) -> np.ndarray:
        """Draw points from their prior, as (point, coordinate)."""
        if not self.coordinates:
            return np.empty((count, 0))
        drawn = [flattened(self.script["draw_point"](rng, self.theta, self.site)) for _ in range(count)]
        return np.array(drawn).reshape(count, self.coordinates)

    def draw_auxiliary(self, rng: Generator, move: Move, points: np.ndarray) -> np.ndarray:
        """Draw a move's auxiliary variables u, which are empty if it has none."""
        return flattened(move.draw(rng, points, self.theta, self.site) if move.draw else ())


def plain_sites(model: OwnModel, theta: np.ndarray) -> Iterator[PlainSite]:
    """Run the model file afresh, and yield its sites at `theta` in turn, without end."""
    file, sites = model.file, model.sites
    script, values = vars(run_script(file.path, file.source)), dict(zip(model.priors, theta, strict=False))
    for s in cycle(range(len(sites.names))):
        group = sites.groups[sites.group_index[s]]
        parameters = {name: values.get(name, values.get(f"{name}[{group}]")) for name in file.parameters}
        site = PlainRecord(**dict(zip(file.covariates, sites.covariates[s], strict=True)))
        yield PlainSite(script, PlainRecord(**parameters), site, sites.observed[s], len(file.coordinates))


def flattened(value: Any) -> np.ndarray:
    """Return a number, or any nest of tuples, lists and arrays, as one vector of floats."""
    if isinstance(value, tuple | list):
        return np.concatenate([np.empty(0), *map(flattened, value)])
    return np.array(value, float).ravel()


def reproduce_error(model: OwnModel, theta: np.ndarray, kind: type[Exception]) -> Exception | None:
    """Call the functions until one raises `kind` or BadReturn, and return that error, or else None.

    Compiled code keeps no line numbers, and this error's traceback does.
    """
    rng = np.random.default_rng(0)
    for _, site in zip(range(_REPLAYS), plain_sites(model, theta), strict=False):
        try:
            with warnings.catch_warnings(action="ignore"):
                _call_each(rng, model, site)
        except Exception as error:
            if isinstance(error, BadReturn) or (isinstance(error, kind) and line_of(error, model.file.path)):
                return error
    return None


def _call_each(rng: Generator, model: OwnModel, plain: PlainSite) -> None:
    def call(name: str, *arguments: Any) -> Any:
        if name not in plain.script or name not in model.file.roles:
            return None
        if (result := plain.script[name](*arguments)) is None:
            raise BadReturn(name, "ended without a value; make every branch return one")
        return result

    theta, site, count = plain.theta, plain.site, rng.geometric(0.15) - 1
    call("summarize", plain.observed.copy(), site)
    if call("mean_count", theta, site) == 0 or call("log_count_probability", count, theta, site) == -np.inf:
        return
    points = plain.draw_points(rng, count)
    for point in points:
        call("log_point_density", point, theta, site)
    call("log_likelihood", points, plain.observed.copy(), theta, site)
    call("derived", points, theta, site)
    if "simulate" in plain.script:
        call("summarize", flattened(call("simulate", rng, points, theta, site)), site)
    if len(model.extra):
        row = PlainRecord(**dict(zip(model.file.extra, rng.choice(model.extra), strict=True)))
        call("extra_log_likelihood", row, theta)
        call("simulate_extra", rng, row, theta)
    for move in plain.script.get("MOVES", []):
        if len(taken := points[: move.takes]) == move.takes:
            u = plain.draw_auxiliary(rng, move, taken)
            if move.log_density:
                move.log_density(u, taken, theta, site)
            move.map(taken, u, theta, site)
