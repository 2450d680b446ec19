"""The points that `draw_point` gives are held against `log_point_density`.

If f is their density, the mean of [x is in a box] / f(x) is the volume of the box where f is above 0. So it
can never exceed the box's, whatever the support. Where the support is a product and f shows it, the two are
equal, up to a constant that a shared factor in f would give.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree
from scipy.stats import rankdata

from tdabc_cli.engine.jit import kernel
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process import forward, posterior
from tdabc_cli.models.own.process.posterior import Target
from tdabc_cli.models.own.program.compiler import program_of
from tdabc_cli.models.own.program.mistakes import explaining
from tdabc_cli.models.own.recording.syntax import DIRECT

_SETTINGS = 4  # of theta and the site
_CUTS, _FEWEST = 4, 100  # halvings into boxes, and the points that a box needs
_NEIGHBOURS = 12


class Box(NamedTuple):
    """A box bounds the continuous coordinates, and fixes the discrete ones, whose two ends are equal."""

    low: np.ndarray
    high: np.ndarray

    def holds(self, points: np.ndarray, is_discrete: np.ndarray) -> np.ndarray:
        """Say which of the points lie within. Both arrays are (point, coordinate)."""
        is_within = (self.low <= points) & (points <= self.high)
        return (is_within & (is_discrete == (self.low == self.high))).all(axis=1)

    @property
    def volume(self) -> float:
        """Return the volume, in which a discrete value counts 1."""
        return float(np.where(self.high > self.low, self.high - self.low, 1).prod())


def density_scores(rng: Generator, model: OwnModel, trials: int) -> dict[str, float]:
    """Return a z score for each box, under its description. It is above 0 if too many points fall there."""
    target, theta = posterior.target_of(model), np.empty(len(model.priors))
    thetas, names = posterior.scratch_for(target).thetas, model.file.coordinates
    is_product = set(program_of(model.file).coordinate_kinds) == {DIRECT}
    scores: dict[str, float] = {}
    for s in rng.integers(len(target.groups), size=_SETTINGS).tolist():
        posterior.draw_theta(rng, target.priors, theta)
        points, logs = np.empty((8 * trials, len(names))), np.empty(8 * trials)
        with explaining(model, theta):
            _draw(rng, target, theta, thetas, s, points, logs)
        pilot, boxes = 2 * trials, list(_boxes(points[: 2 * trials]))
        with np.errstate(all="ignore"):
            found = _z_scores(boxes, points[pilot:], np.exp(-logs[pilot:]), is_product)
        scores |= {_described(box, names): z for box, z in zip(boxes, found, strict=True) if np.isfinite(z)}
    return scores


def _z_scores(boxes: list[Box], points: np.ndarray, weights: np.ndarray, is_product: bool) -> np.ndarray:
    if not boxes:
        return np.empty(0)
    is_discrete = _are_discrete(points)
    shares = np.array([np.where(box.holds(points, is_discrete), weights, 0) / box.volume for box in boxes])
    ratios, errors = shares.mean(axis=1), shares.std(axis=1) / np.sqrt(len(points))
    excess = np.maximum((ratios - 1) / errors, 0)
    # Where f varies much within a box, the ratio is too skewed to be trusted from below.
    is_even = shares.max(axis=1) * (shares > 0).mean(axis=1) < 3 * ratios
    if not (is_product and is_even.any()):
        return excess
    relative = np.where(
        is_even, (ratios - ratios[is_even].mean()) / ratios[is_even].mean() * ratios / errors, 0
    )
    return np.where(abs(relative) > excess, relative, excess)


def _are_discrete(points: np.ndarray) -> np.ndarray:
    """Mark each value that repeats, and every value of a coordinate of whole numbers."""
    is_discrete = np.zeros(points.shape, bool)
    for c, column in enumerate(points.T):
        _, places, ties = np.unique(column, return_inverse=True, return_counts=True)
        is_discrete[:, c] = (ties[places] > 1) | (column == column.round()).all()
    return is_discrete


def _boxes(points: np.ndarray) -> Iterator[Box]:
    """Cut a sample into boxes, each with one combination of discrete values."""
    kinds, places = np.unique(np.where(_are_discrete(points), points, np.inf), axis=0, return_inverse=True)
    for k in np.flatnonzero(np.bincount(places.ravel()) >= _FEWEST):
        alike, continuous = points[places.ravel() == k], np.flatnonzero(np.isinf(kinds[k]))
        if _fills_space(alike[:, continuous]):
            yield from _halved(alike, continuous, _CUTS if len(continuous) else 0)


def _halved(points: np.ndarray, axes: np.ndarray, cuts: int) -> Iterator[Box]:
    if cuts == 0 or len(points) < 2 * _FEWEST:
        yield Box(points.min(axis=0), points.max(axis=0))
        return
    for half in np.array_split(points[np.argsort(points[:, axes[0]])], 2):
        yield from _halved(half, np.roll(axes, -1), cuts - 1)


def _fills_space(points: np.ndarray) -> bool:
    """Say whether no coordinate follows from the others. If one does, the density is not of a volume."""
    if points.shape[1] < 2:
        return True
    ranks = rankdata(points, axis=0)
    near = ranks[KDTree(ranks).query(ranks[:50], _NEIGHBOURS + points.shape[1])[1]]
    spreads = np.linalg.svd(near - near.mean(axis=1, keepdims=True), compute_uv=False)
    return bool(np.median(spreads[:, -1] / spreads[:, 0]) > 0.2)


def _described(box: Box, names: tuple[str, ...]) -> str:
    ends = zip(names, box.low, box.high, strict=True)
    return ", ".join(f"{name} {a:.3g}" + (f" to {b:.3g}" if b > a else "") for name, a, b in ends)


@kernel
def _draw(
    rng: Generator,
    target: Target,
    theta: np.ndarray,
    thetas: np.ndarray,
    s: int,
    points: np.ndarray,
    logs: np.ndarray,
) -> None:
    posterior.expand_theta(target.elements, theta, thetas)
    site = posterior.site_at(target, thetas, s)
    forward.draw_points(rng, site, points)
    for i in range(len(points)):
        logs[i] = forward.log_density(site, points[i : i + 1])
