"""A move's map is tested against its reverse, and its Jacobian against finite differences.

These only explain a failure, as a right move may have discrete parts that have no derivative.
"""

import math
import warnings
from contextlib import suppress

import numpy as np
from numpy.random import Generator

from tdabc_cli.models.own.declarations import Move
from tdabc_cli.models.own.model import OwnModel
from tdabc_cli.models.own.process.posterior import draw_theta, target_of
from tdabc_cli.models.own.program.plain import PlainRecord, PlainSite, flattened, plain_sites

_TRIES = 40
_STEP = 1e-6  # relative
_CLOSE = 1e-3


def map_faults(model: OwnModel, names: tuple[str, ...]) -> list[str]:
    """Return a sentence for each of the named moves that shows a fault in most tries."""
    rng, theta = np.random.default_rng(0), np.empty(len(model.priors))
    draw_theta(rng, target_of(model).priors, theta)
    faults = []
    for name in names:
        found: list[str | None] = []
        for _, plain in zip(range(_TRIES), plain_sites(model, theta), strict=False):
            # Plain Python raises where compiled code gives inf or NaN.
            with warnings.catch_warnings(action="ignore"), suppress(ArithmeticError, ValueError):
                found.append(_fault(rng, plain, name))
        if 2 * found.count(None) < len(found):
            faults.append(next(filter(None, found)))
    return faults


def _fault(rng: Generator, plain: PlainSite, name: str) -> str | None:
    moves = {move.map: move for move in plain.script["MOVES"]}
    move = moves[plain.script[name]]
    points = plain.draw_points(rng, move.takes)
    values = [plain.theta[parameter] for parameter in move.changes]
    start = flattened((points, values, plain.draw_auxiliary(rng, move, points)))
    end, claimed = _apply(plain, move, start)
    if not claimed > -math.inf:
        return None  # the move declined
    restored, _ = _apply(plain, moves[move.reverse], end)
    if not np.allclose(restored, start, rtol=_CLOSE, atol=_STEP * abs(start).max(initial=0)):
        return f"{move.reverse.__name__} does not undo {name}: it must restore the points and u, in order."
    steps = np.diag(_STEP * np.where(start == 0, 1, abs(start)))
    slopes = [(_apply(plain, move, start + step)[0] - end) / step.sum() for step in steps]
    measured = np.linalg.slogdet(slopes).logabsdet
    if math.isfinite(measured) and abs(measured - claimed) > _CLOSE:
        shown = ", ".join(f"{x:.4g}" for x in start)
        return (
            f"At ({shown}), {name} gives the log Jacobian {claimed:.4g}, "
            f"but finite differences give {measured:.4g}."
        )
    return None


def _apply(plain: PlainSite, move: Move, numbers: np.ndarray) -> tuple[np.ndarray, float]:
    """Apply the map to the points, any parameters and u, end to end. Return the image and log |J|."""
    points, values, u = np.split(numbers, np.cumsum([move.takes * plain.coordinates, len(move.changes)]))
    theta = PlainRecord(**vars(plain.theta) | dict(zip(move.changes, values, strict=True)))
    *image, log_jacobian = move.map(points.reshape(move.takes, plain.coordinates), u, theta, plain.site)
    return flattened(image), log_jacobian
