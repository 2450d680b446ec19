"""The area of a union of discs in the habitat is found from its exact length along evenly spaced lines.

The lines' spacing follows the discs' size, so discs of metres and of kilometres are measured equally well,
and their offset is random, so the spacing adds no bias.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tdabc_cli.engine.jit import inline, kernel
from tdabc_cli.projection.introductions import Discs
from tdabc_cli.projection.strips import Strips, tilted

_CHORDS_A_DISC = 16
_FEWEST_CHORDS = 50_000
_FEWEST_LINES = 1000  # so that intricate habitat is resolved under huge discs too
_MOST_LINES = 100_000_000  # so that a line's number and a place on it fit in one sort key

_EVERYWHERE = Strips(
    -np.inf, np.inf, -np.inf, np.inf, np.inf, np.empty(0, np.int64), np.empty(0), np.empty(0)
)


class Scratch(NamedTuple):
    """Each array has room for every disc."""

    met: np.ndarray  # the discs that the last line met, from left to right
    meeting: np.ndarray  # the same for this line
    starts: np.ndarray  # the disjoint invaded stretches of this line
    ends: np.ndarray


def invaded_area(discs: Discs, habitat: Strips | None, rng: np.random.Generator) -> float:
    """Estimate the square metres of habitat that the discs cover. With no habitat, all land counts."""
    return invaded_areas([discs], habitat, rng)[0]


def invaded_areas(sets: Sequence[Discs], habitat: Strips | None, rng: np.random.Generator) -> list[float]:
    """Measure several sets of discs along the same lines, so that what they share cancels in a difference."""
    strips = _EVERYWHERE if habitat is None else habitat
    sets = [_near(Discs(*tilted(discs.x, discs.y), discs.radius), strips) for discs in sets]
    lows = [np.maximum(y - radius, strips.bottom) for _, y, radius in sets]
    low = np.concatenate(lows)
    if not len(low):
        return [0.0] * len(sets)
    spacing = _spacing(low, np.concatenate([np.minimum(y + radius, strips.top) for _, y, radius in sets]))
    origin = low.min() - spacing * rng.random()
    return [_area(discs, own, origin, spacing, strips) for discs, own in zip(sets, lows, strict=True)]


def _area(discs: Discs, low: np.ndarray, origin: float, spacing: float, strips: Strips) -> float:
    x, y, radius = discs
    if not len(x):
        return 0.0
    first_line = np.ceil((low - origin) / spacing).astype(np.int64)
    order = np.argsort(first_line + (x - x.min()) / (np.ptp(x) + 1))  # by first line, then from the left
    scratch = Scratch(*np.empty((2, len(x)), np.int64), *np.empty((2, len(x))))
    ordered = Discs(x[order], y[order], radius[order])
    return spacing * _total_length(ordered, first_line[order], origin, spacing, strips, scratch)


def _spacing(low: np.ndarray, high: np.ndarray) -> float:
    span = high.max() - low.min()
    chords = max(_CHORDS_A_DISC * len(low), _FEWEST_CHORDS)
    return float(np.clip((high - low).sum() / chords, span / _MOST_LINES, span / _FEWEST_LINES))


def _near(discs: Discs, strips: Strips) -> Discs:
    x, y, radius = discs
    near = (x + radius > strips.left) & (x - radius < strips.right)
    near &= np.minimum(y + radius, strips.top) > np.maximum(y - radius, strips.bottom)
    return Discs(x[near], y[near], radius[near])


@kernel
def _total_length(
    discs: Discs, first_line: np.ndarray, origin: float, spacing: float, strips: Strips, scratch: Scratch
) -> float:
    """Sweep upwards, keeping the discs that the line meets in the order of their centres."""
    met, meeting = scratch.met, scratch.meeting
    total, line, count, waiting = 0.0, 0, 0, 0
    while count or waiting < len(first_line):
        line = line + 1 if count else first_line[waiting]
        y = origin + line * spacing
        if y >= strips.top:
            break
        arrived = waiting
        while waiting < len(first_line) and first_line[waiting] == line:
            waiting += 1
        count = merge(discs, y, met[:count], arrived, waiting, meeting)
        stretches = unite_chords(discs, y, meeting[:count], scratch.starts, scratch.ends)
        total += _length_in_habitat(strips, y, scratch.starts[:stretches], scratch.ends[:stretches])
        met, meeting = meeting, met
    return total


@inline
def merge(discs: Discs, y: float, met: np.ndarray, new: int, new_end: int, meeting: np.ndarray) -> int:
    """Merge the discs from `new` to `new_end` with those `met`, drop those below `y`, and count the rest."""
    old, count = 0, 0
    while old < len(met) or new < new_end:
        if new == new_end or (old < len(met) and discs.x[met[old]] <= discs.x[new]):
            disc, old = met[old], old + 1
        else:
            disc, new = new, new + 1
        if discs.y[disc] + discs.radius[disc] > y:
            meeting[count] = disc
            count += 1
    return count


@inline
def unite_chords(discs: Discs, y: float, meeting: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> int:
    """Unite the discs' chords at `y` into disjoint stretches, and count those.

    The chords' middles ascend, so a new one can only overlap the latest stretches.
    """
    count = 0
    for disc in meeting:
        half = math.sqrt(max(discs.radius[disc] ** 2 - (y - discs.y[disc]) ** 2, 0.0))
        start, end = discs.x[disc] - half, discs.x[disc] + half
        while count and ends[count - 1] >= start:
            count -= 1
            start, end = min(start, starts[count]), max(end, ends[count])
        starts[count], ends[count] = start, end
        count += 1
    return count


@inline
def _length_in_habitat(strips: Strips, y: float, starts: np.ndarray, ends: np.ndarray) -> float:
    everywhere = len(strips.first) == 0
    strip = 0 if everywhere else int((y - strips.bottom) / strips.height)
    length = 0.0
    for i in range(len(starts)):
        if everywhere:
            length += ends[i] - starts[i]
        else:
            length += _habitat_up_to(strips, strip, ends[i]) - _habitat_up_to(strips, strip, starts[i])
    return length


@inline
def _habitat_up_to(strips: Strips, strip: int, place: float) -> float:
    """Return a running length of habitat, whose difference between two places is that between them."""
    low, high = strips.first[strip], strips.first[strip + 1]
    while low < high:
        middle = (low + high) // 2
        if strips.crossing[middle] <= place:
            low = middle + 1
        else:
            high = middle
    if low == 0:
        return 0.0
    return strips.before[low - 1] + (place - strips.crossing[low - 1] if low % 2 else 0.0)
