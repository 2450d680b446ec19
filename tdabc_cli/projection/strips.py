"""The habitat is cut into thin strips, each a list of the places where it enters and leaves habitat.

That answers "how much of this chord is habitat?" with two binary searches, however intricate the polygons.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

# Strips run at an odd angle, since roads and stand edges often follow the compass for many kilometres.
_TILT = 0.55
_MOST_CROSSINGS = 16_000_000
_MOST_STRIPS = 200_000
_FEWEST_STRIPS = 2000
_CROSSINGS_AN_EDGE = 2000  # more would only slow down a simple habitat
_BATCH = 1_000_000


def tilted(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn map coordinates into distances along and across the strips."""
    cos, sin = math.cos(_TILT), math.sin(_TILT)
    return cos * x + sin * y, cos * y - sin * x


class Strips(NamedTuple):
    """Strips are in tilted coordinates, in metres. Each is habitat wherever its middle line is."""

    left: float
    right: float
    bottom: float
    top: float
    height: float  # of one strip
    first: np.ndarray  # (strip + 1), into the two arrays below
    crossing: np.ndarray  # ascending within a strip; even entries enter habitat and odd ones leave
    before: np.ndarray  # length of habitat in all the entries up to this one


def cut_into_strips(habitat: shapely.Geometry, share: float = 1.0) -> Strips:
    """Cut polygons into strips as thin as a `share` of the limits on strips and crossings allows."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(habitat)), return_index=True)
    along, across = tilted(*points.T)
    edges = np.flatnonzero(ring[:-1] == ring[1:])
    left, right, bottom, top = along.min(), along.max(), across.min(), across.max()
    crossings = min(_MOST_CROSSINGS, max(_CROSSINGS_AN_EDGE * len(edges), 2 * _MOST_STRIPS))
    height = max(np.abs(np.diff(across)[edges]).sum() / crossings, (top - bottom) / _MOST_STRIPS)
    height = min(height / share, max(height, (top - bottom) / _FEWEST_STRIPS))
    pitch = right - left + 1
    keys = _crossing_keys(along - left, (across - bottom) / height - 0.5, edges, pitch)
    keys.sort()
    count = int((top - bottom) / height) + 1
    first = np.searchsorted(keys, np.arange(count + 1) * pitch - 0.5)
    keys -= np.repeat(np.arange(count) * pitch - left, np.diff(first))
    before = np.zeros(len(keys))
    before[1::2] = keys[1::2] - keys[::2]
    return Strips(left, right, bottom, top, height, first, keys, np.cumsum(before, out=before))


def ranks_within(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lay groups of these sizes end to end, and return each member's group and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def _crossing_keys(along: np.ndarray, level: np.ndarray, edges: np.ndarray, pitch: float) -> np.ndarray:
    """Return strip × pitch + place wherever an edge meets a strip's middle line, at a whole `level`."""
    next_strip = np.ceil(level).astype(np.int64)
    counts = np.abs(np.diff(next_strip)[edges])
    ends, run = np.cumsum(counts), np.diff(along)
    keys, filled = np.empty(ends[-1]), 0
    for batch in np.split(np.arange(len(edges)), np.searchsorted(ends, np.arange(_BATCH, ends[-1], _BATCH))):
        member, rank = ranks_within(counts[batch])
        tail = edges[batch][member]
        strip = np.minimum(next_strip[tail], next_strip[tail + 1]) + rank
        fraction = (strip - level[tail]) / (level[tail + 1] - level[tail])
        keys[filled : filled + len(tail)] = strip * pitch + along[tail] + fraction * run[tail]
        filled += len(tail)
    return keys
