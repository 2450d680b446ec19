"""Add and remove introductions, keeping only the changes after which every presence is still reached.

Nothing here can reach a barred look, since the strips lie above the floor. Each proposal is a draw from the
prior, given some of the data, so its ratio is 1 if the simulated pattern matches and 0 if not.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.invasion.samplers.looks.state import BIRTH_OR_DEATH, REDRAW, Table, Work
from tdabc_cli.models.invasion.samplers.looks.teams import cross, gap_within

_CROWDED = 8.0  # expected introductions, past which births and deaths alone serve
_REDRAWS = 2.0  # a sweep, among the presences that one strip can reach


@routine
def count_cover(table: Table, work: Work) -> None:
    """Count the strips that reach each look."""
    for look in work.looks:
        look.cover = 0
    for strip in table.strips[: table.size[0]]:
        if strip.first < strip.deepest:
            for entry in table.entries[strip.begin : strip.end]:
                work.looks[entry.look].cover += strip.first < entry.depth


@routine
def births_and_deaths(rng: Generator, table: Table, presences: int, work: Work, tally: np.ndarray) -> None:
    """Redraw each strip in turn, given that it must reach the presences that no other does."""
    gap = rng.standard_exponential()
    for strip in table.strips[: table.size[0]]:
        rate, needed = work.roads[strip.road].rate, math.inf
        if strip.first < strip.deepest:
            for entry in table.entries[strip.begin : strip.end]:
                if entry.look < presences and strip.first < entry.depth and work.looks[entry.look].cover == 1:
                    needed = min(needed, entry.depth)
        if needed < math.inf:
            first = gap_within(rng, rate * needed) / rate
            first = first if first < needed else strip.first  # rounding
        else:
            first, gap = cross(rng, gap, rate, 0.0, strip.deepest)
        if first != strip.first:
            count_proposal(tally, BIRTH_OR_DEATH, True)
            _replace(strip, first, table.entries, presences, work.looks)


@routine
def redraws(rng: Generator, table: Table, presences: int, work: Work, tally: np.ndarray) -> None:
    """Redraw around pairs of presences that one introduction could reach. The choice ignores the state."""
    for one in range(presences):
        look = work.looks[one]
        e = work.by_look[look.begin + int(rng.random() * (look.end - look.begin))]
        strip = table.strips[table.entries[e].strip]
        count = 0
        for entry in table.entries[strip.begin : strip.end]:
            count += entry.look < presences
        if rng.random() * count < _REDRAWS:
            other = table.entries[strip.begin + int(rng.random() * count)].look
            if other != one:
                _redraw_pair(rng, table, one, other, presences, work, tally)


@inline
def _redraw_pair(
    rng: Generator, table: Table, one: int, other: int, presences: int, work: Work, tally: np.ndarray
) -> None:
    """Redraw all the introductions that reach either of two presences, given that both are reached.

    Either some introduction reaches both, or none does and each has its own. So this splits one patch into
    two, and merges two into one, at their odds under the prior however rare introductions are.
    """
    i, j, shared, own, others = work.looks[one].begin, work.looks[other].begin, 0.0, 0.0, 0.0
    i_end, j_end = work.looks[one].end, work.looks[other].end
    while i < i_end or j < j_end:
        s, depth, other_depth, i, j = _next_strip(table.entries, work.by_look, i, i_end, j, j_end)
        rate, both = work.roads[table.strips[s].road].rate, min(depth, other_depth)
        shared += rate * both
        own += rate * (depth - both)
        others += rate * (other_depth - both)
    if min(own, others) + shared > _CROWDED:
        return
    together, apart = -math.expm1(-shared), math.exp(-shared) * math.expm1(-own) * math.expm1(-others)
    if rng.random() * (together + apart) < together:
        gap, own_gap, other_gap = (
            gap_within(rng, shared),
            rng.standard_exponential(),
            rng.standard_exponential(),
        )
    else:
        gap, own_gap, other_gap = math.inf, gap_within(rng, own), gap_within(rng, others)

    i, j, changed, lost = work.looks[one].begin, work.looks[other].begin, 0, 0
    while i < i_end or j < j_end:
        s, depth, other_depth, i, j = _next_strip(table.entries, work.by_look, i, i_end, j, j_end)
        strip = table.strips[s]
        rate, both, either = work.roads[strip.road].rate, min(depth, other_depth), max(depth, other_depth)
        first, gap = cross(rng, gap, rate, 0.0, both)
        if depth > both:
            later, own_gap = cross(rng, own_gap, rate, both, either)
        else:
            later, other_gap = cross(rng, other_gap, rate, both, either)
        first = min(first, later)
        if first == math.inf:
            # What lay behind an introduction that has now gone was never drawn.
            first = either + rng.standard_exponential() / rate if strip.first < either else strip.first
        if first != strip.first:
            work.changes[changed].strip, work.changes[changed].first = s, strip.first
            changed += 1
            lost += _replace(strip, first, table.entries, presences, work.looks)
    count_proposal(tally, REDRAW, lost == 0)
    if lost:
        for change in work.changes[:changed]:
            _replace(table.strips[change.strip], change.first, table.entries, presences, work.looks)


@inline
def _next_strip(
    entries: np.ndarray, by_look: np.ndarray, i: int, i_end: int, j: int, j_end: int
) -> tuple[int, float, float, int, int]:
    """Merge two looks' entries: return the next strip, each look's depth there, and the new i and j."""
    one, other = entries[by_look[min(i, i_end - 1)]], entries[by_look[min(j, j_end - 1)]]
    if j == j_end or (i < i_end and one.strip < other.strip):
        return one.strip, one.depth, 0.0, i + 1, j
    if i == i_end or other.strip < one.strip:
        return other.strip, 0.0, other.depth, i, j + 1
    return one.strip, one.depth, other.depth, i + 1, j + 1


@inline
def _replace(strip: Record, first: float, entries: np.ndarray, presences: int, looks: np.ndarray) -> int:
    """Set a strip's earliest introduction, and return the change in the number of presences not reached."""
    lost = 0
    for entry in entries[strip.begin : strip.end]:
        change = int(first < entry.depth) - int(strip.first < entry.depth)
        if change:
            look = looks[entry.look]
            if entry.look < presences:
                lost += int(look.cover + change == 0) - int(look.cover == 0)
            look.cover += change
    strip.first = first
    return lost
