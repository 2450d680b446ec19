"""A stretch of road that is drawn more than once, in either direction, is kept once."""

from typing import NamedTuple

import numpy as np
import shapely

# In metres: more than rounded coordinates move a line, and far less than lies between two carriageways.
_TOLERANCE = 0.25
_PARALLEL = 0.99  # the least cosine of the angle between two drawings of one stretch
_BATCH = 100_000


class _Segments(NamedTuple):
    """Each straight piece of the lines has its ends as x + iy."""

    tail: np.ndarray
    head: np.ndarray
    line: np.ndarray
    along: np.ndarray  # metres from its line's start to its tail


def without_duplicates(lines: np.ndarray, built: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Cut from each line what an older one covers, or an earlier one of the same year. Lines are in metres.

    Return the pieces that remain, in order; the index of each one's line; and how many lines were cut.
    """
    order = np.argsort(built, kind="stable")
    line, starts, ends = _covered(_segments(lines[order]))
    by_place = np.lexsort((starts, line))
    pieces = [[whole] for whole in lines]
    cut, firsts = np.unique(line[by_place], return_index=True)
    for index, stretches in zip(order[cut], np.split(by_place, firsts)[1:], strict=True):
        pieces[index] = _remainder(lines[index], starts[stretches], ends[stretches])
    changed = sum(not pieces[index] or pieces[index][0] is not lines[index] for index in order[cut])
    owner = np.repeat(np.arange(len(lines)), [len(some) for some in pieces])
    return np.array([piece for some in pieces for piece in some], object), owner, changed


def _segments(lines: np.ndarray) -> _Segments:
    points, line = shapely.get_coordinates(lines, return_index=True)
    place = points[:, 0] + 1j * points[:, 1]
    tail = np.flatnonzero((line[:-1] == line[1:]) & (place[:-1] != place[1:]))
    length, line = np.abs(place[tail + 1] - place[tail]), line[tail]
    before = np.cumsum(length) - length
    return _Segments(place[tail], place[tail + 1], line, before - before[np.searchsorted(line, line)])


def _covered(segments: _Segments) -> tuple[np.ndarray, ...]:
    """Find the stretches along which an earlier segment runs: each one's line, start and end in metres."""
    tail, head = segments.tail, segments.head
    low = np.minimum(tail.real, head.real), np.minimum(tail.imag, head.imag)
    high = np.maximum(tail.real, head.real), np.maximum(tail.imag, head.imag)
    boxes = shapely.box(*np.subtract(low, _TOLERANCE / 2), *np.add(high, _TOLERANCE / 2))
    tree, found = shapely.STRtree(boxes), []
    for first in range(0, len(boxes), _BATCH):
        later, earlier = tree.query(boxes[first : first + _BATCH]) + np.array([[first], [0]])
        found.append(_overlaps(segments, later[earlier < later], earlier[earlier < later]))
    return tuple(np.concatenate(column) for column in zip(*found, strict=True))


def _overlaps(segments: _Segments, later: np.ndarray, earlier: np.ndarray) -> tuple[np.ndarray, ...]:
    origin, run = segments.tail[later], segments.head[later] - segments.tail[later]
    length = np.abs(run)
    # In the later segment's frame, the real part runs along it and the imaginary part across.
    one, other = ((end[earlier] - origin) * length / run for end in (segments.tail, segments.head))
    start, end = np.clip(np.sort([one.real, other.real], axis=0), 0, length)
    step = other - one
    shared = (np.abs(step.real) > _PARALLEL * np.abs(step)) & (end - start > 1e-3)
    slope = step.imag / np.where(shared, step.real, 1)
    for place in (start, end):
        shared &= np.abs(one.imag + slope * (place - one.real)) < _TOLERANCE
    along = segments.along[later]
    return segments.line[later][shared], (along + start)[shared], (along + end)[shared]


def _remainder(line: shapely.LineString, starts: np.ndarray, ends: np.ndarray) -> list[shapely.LineString]:
    """Return the pieces of a line outside these stretches, whose starts ascend."""
    gaps = np.column_stack([np.r_[0, np.maximum.accumulate(ends)], np.r_[starts, line.length]])
    gaps = gaps[gaps[:, 1] - gaps[:, 0] > _TOLERANCE]
    if not len(gaps):
        return []
    if line.length - np.diff(gaps).sum() < 4 * _TOLERANCE:
        return [line]  # roads that merely meet
    points = shapely.get_coordinates(line)
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    places = (np.r_[start, along[(start < along) & (along < end)], end] for start, end in gaps)
    return [shapely.linestrings(*(np.interp(place, along, axis) for axis in points.T)) for place in places]
