"""Divide the roads into strips, in each of which the looks are reached in one order.

An introduction at distance d from a look at time t reaches it if it came before t - d / nu. Along a piece
that deadline is a line. The floor is the latest of the road's building and the barred looks' deadlines, and
no introduction lies under it. Pieces are cut wherever two lines cross on or above the floor. A strip then
acts as one place, since only its earliest introduction matters, and areas in it are exact.
"""

import math

import numpy as np

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.sampler import NoRoom
from tdabc_cli.models.invasion.samplers.looks.design import Pairs
from tdabc_cli.models.invasion.samplers.looks.state import BARRED, Layout, Table, Work

_INSTANT = 1e-9  # years; lines that are nearer than this differ only by rounding
_SLIVER = 1e-12  # of a piece

Line = tuple[float, float]  # years after the road was built, at a piece's start and at its end


@routine
def lay_strips(
    layout: Layout, near: Pairs, labels: np.ndarray, nu: float, trend: float, table: Table, work: Work
) -> None:
    """Fill the table's strips and entries, and each road's area under the floor. It may raise NoRoom."""
    lines, cuts, strips, entries = work.lines, work.cuts, table.strips, table.entries
    for road in table.roads:
        road.floor = 0.0
    size = used = 0
    for p in near.paired:
        piece = layout.pieces[p]
        count, left, right = _deadlines(near, p, labels, piece.built, 1 / nu, lines)
        if count == 1:
            continue
        knee = _crossing(left, right) if left[0] > right[0] else 1.0
        count = _keep_above(lines, count, left, right, knee)
        low, under_floor = 0.0, 0.0
        for cut in range(_find_cuts(lines, count, left, right, knee, layout.most_cuts, cuts)):
            high = cuts[cut]
            if high - low < _SLIVER:
                continue
            middle = (low + high) / 2
            floor = left if middle < knee else right
            for line in lines[:count]:
                if line.look == BARRED and _at(_ends(line), middle) > _at(floor, middle):
                    floor = _ends(line)
            base = _area_under(floor, piece, low, high, trend)
            under_floor += base
            if used + count >= len(entries):
                raise NoRoom
            begin, deepest, level = used, 0.0, _at(floor, middle) + _INSTANT
            for line in lines[:count]:
                if _at(_ends(line), middle) > level:
                    entry = entries[used]
                    entry.look, entry.strip = line.look, size
                    entry.depth = _area_under(_ends(line), piece, low, high, trend) - base
                    deepest = max(deepest, entry.depth)
                    used += 1
            if used > begin:
                strip = strips[size]
                strip.piece, strip.road, strip.begin, strip.end = p, piece.road, begin, used
                strip.low, strip.high, strip.deepest = low, high, deepest
                size += 1
            low = high
        table.roads[piece.road].floor += under_floor
    table.size[0] = size


@inline
def weighted_years(start: float, years: float, trend: float) -> float:
    """Return the integral of exp(trend t) over so many years from the time `start`."""
    return years if trend == 0 else math.exp(trend * start) * math.expm1(trend * years) / trend


@inline
def _deadlines(
    near: Pairs, p: int, labels: np.ndarray, built: float, pace: float, lines: np.ndarray
) -> tuple[int, Line, Line]:
    """List a piece's lines. Return their number, and the floor's line at its start and at its end.

    The floor's lines have BARRED for their look. The first of them is the road's building.
    """
    lines[0].look, lines[0].start, lines[0].end = BARRED, 0.0, 0.0
    count, left, right = 1, (0.0, 0.0), (0.0, 0.0)
    for pair in near.pairs[near.starts[p] : near.starts[p + 1]]:
        start, end = pair.time - built - pair.start * pace, pair.time - built - pair.end * pace
        if start <= 0 and end <= 0:
            continue
        line = lines[count]
        line.look, line.start, line.end = pair.look, start, end
        count += 1
        if labels[pair.look] == BARRED:
            line.look = BARRED
            if start > left[0]:
                left = start, end
            if end > right[1]:
                right = start, end
    if left[0] <= right[0]:
        return count, right, right
    return count, left, (left if right[1] <= left[1] else right)


@inline
def _keep_above(lines: np.ndarray, count: int, left: Line, right: Line, knee: float) -> int:
    """Drop the lines that never rise above `left` and `right`, which meet at `knee`. Count the rest."""
    kept, at_knee = 0, _at(left, knee)
    for line in lines[:count]:
        if max(line.start - left[0], line.end - right[1], _at(_ends(line), knee) - at_knee) > _INSTANT:
            lines[kept].look, lines[kept].start, lines[kept].end = line.look, line.start, line.end
            kept += 1
    return kept


@inline
def _find_cuts(
    lines: np.ndarray, count: int, left: Line, right: Line, knee: float, most: int, cuts: np.ndarray
) -> int:
    """List in order the fractions of the piece at which its strips end, and return their number."""
    found = 0
    if knee < 1:
        cuts[0], found = knee, 1
    for i in range(count):
        line = _ends(lines[i])
        cut = _crossing(line, left)
        if cut < knee:
            cuts[found], found = cut, found + 1
        cut = _crossing(line, right)
        if knee < cut < 1:
            cuts[found], found = cut, found + 1
        for j in range(i):
            cut = _crossing(line, _ends(lines[j]))
            if cut < 1 and _at(line, cut) > max(_at(left, cut), _at(right, cut)):
                cuts[found], found = cut, found + 1
        if found > most:
            for k in range(most):
                cuts[k] = (k + 1) / most
            return most
    for i in range(1, found):
        cut, j = cuts[i], i
        while j > 0 and cuts[j - 1] > cut:
            cuts[j], j = cuts[j - 1], j - 1
        cuts[j] = cut
    cuts[found] = 1.0
    return found + 1


@inline
def _area_under(line: Line, piece: Record, low: float, high: float, trend: float) -> float:
    """Return the weighted area between the road's building and a line, from `low` to `high`."""
    width, years = piece.length * (high - low), _at(line, (low + high) / 2)
    if trend == 0:
        return width * years
    # The mean of exp(trend t) along the line is its middle value times sinh(h) / h.
    h = trend * (line[1] - line[0]) * (high - low) / 2
    excess = h * h * (1 / 6 + h * h * (1 / 120 + h * h / 5040)) if abs(h) < 0.1 else math.sinh(h) / h - 1
    grown = math.expm1(trend * years)
    return width * math.exp(trend * piece.built) * (grown + (1 + grown) * excess) / trend


@inline
def _crossing(one: Line, other: Line) -> float:
    """Return the fraction of the piece at which two lines cross, or 1 if they do not."""
    before, after = one[0] - other[0], one[1] - other[1]
    return before / (before - after) if before * after < 0 else 1.0


@inline
def _at(line: Line, fraction: float) -> float:
    return line[0] + fraction * (line[1] - line[0])


@inline
def _ends(line: Record) -> Line:
    return line.start, line.end
