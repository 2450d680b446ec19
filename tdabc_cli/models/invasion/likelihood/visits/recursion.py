"""Find the probability of a road's record, by a sweep through the cells that `cells.py` describes.

The state is a row j and a rank m. Of the open looks, the youngest j are not yet reached, and the rest are.
Of the pending looks, the first m are reached. Counts in cells are independent Poisson, and an introduction
in slab s with rank r takes the state to (min(j, s), max(m, r)). Every term is positive, so nothing cancels.

Each lane has its own rate and detection. `one` is 1 as a float or as a vector, and sets how many lanes run.
"""

import math

import numpy as np

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.models.invasion.likelihood.lanes import log, none_and_some
from tdabc_cli.models.invasion.likelihood.visits.cells import AREAS, OPEN, SLAB, STEPS
from tdabc_cli.models.invasion.likelihood.visits.plan import FOUND, MISSED, RATE, RESULT, Tape, Workspace
from tdabc_cli.models.invasion.likelihood.visits.vectors import LANES, Number, constant, load, store

_TINY = 1e-300


@routine
def fill_log_probability(
    looks: np.ndarray, tape: Tape, work: Workspace, one: Number, lanes: int, first_asked: int
) -> None:
    """Fill the RESULT row from the other rows of `work.lanes`. What underflows is -inf.

    In lane k, the look that is asked as number first_asked + k must also have been reached.
    """
    _fill_chances(tape, work, one, lanes)
    rows, zero, scale = work.rows, constant(0.0, one), one
    for j in range(len(rows)):
        rows[j] = j * (len(looks) + 1)
    store(work.mass, 0, one)
    # Rank m of row j is at rows[j] + begun + m, so that few values move when a look stops pending.
    begun = closed = pending = 0
    for step in tape.steps[: tape.sizes[STEPS]]:
        count = begun - closed
        for m in range(pending + 1, step.pending + 1):
            for j in range(count + 1):
                store(work.mass, rows[j] + begun + m, zero)
        pending = step.pending
        if step.kind == SLAB:
            _fold_slab(step, tape.cells, work, one, begun, count)
        elif step.kind == OPEN:
            _open(step, work, zero, begun, count)
            begun, pending = begun + 1, pending - 1
        else:
            if_reached, if_not = _weights(looks[step.first], work, scale, first_asked)
            total = _close(step, work, if_reached, if_not, begun, count) + constant(_TINY, one)
            store(work.totals, closed, total)
            scale, closed = one / total, closed + 1
    totals, result = work.totals, zero
    for i in range(closed * lanes):
        totals[i] = log(totals[i])
    for i in range(closed):
        result += load(totals, i, one)
    store(work.lanes[RESULT], 0, result)
    for k in range(lanes):
        if not work.mass[(rows[0] + begun) * lanes + k] > 0:
            work.lanes[RESULT, k] = -math.inf


@inline
def _fill_chances(tape: Tape, work: Workspace, one: Number, lanes: int) -> None:
    none, some, rate = work.none, work.some, load(work.lanes[RATE], 0, one)
    for slot in range(tape.sizes[AREAS]):
        store(none, slot, rate * constant(tape.areas[slot], one))
    for i in range(tape.sizes[AREAS] * lanes):
        none[i], some[i] = none_and_some(none[i])


@inline
def _fold_slab(step: Record, cells: np.ndarray, work: Workspace, one: Number, begun: int, count: int) -> None:
    """Add one slab's introductions. Running sums over the rank make it one pass a row."""
    mass, rows, slab, zero = work.mass, work.rows, step.place, constant(0.0, one)
    low, high, offset, empty = step.low, step.high, step.first - step.low, one
    for m in range(high, low - 1, -1):
        store(work.beyond, m, empty)  # the chance of no introduction with a higher rank
        empty *= load(work.none, cells[offset + m], one)
    # These rows have nothing to gain in this slab but rank.
    for j in range(slab + (slab == count)):
        row, below = rows[j] + begun, zero
        for m in range(low):
            here = load(mass, row + m, one)
            store(mass, row + m, here * empty)
            below += here
        for m in range(low, high + 1):
            here, some = load(mass, row + m, one), load(work.some, cells[offset + m], one)
            store(mass, row + m, (here + some * below) * load(work.beyond, m, one))
            below += here
    if slab == count:
        return
    # Any introduction at all takes the later rows to this one.
    row, below, any_so_far = rows[slab] + begun, zero, zero
    for m in range(step.pending + 1):
        here, later = load(mass, row + m, one), zero
        for j in range(slab + 1, count + 1):
            there = load(mass, rows[j] + begun + m, one)
            store(mass, rows[j] + begun + m, there * empty)
            later += there
        if m < low:
            moved = here * empty
        elif m <= high:
            some = load(work.some, cells[offset + m], one)
            any_so_far = some + load(work.none, cells[offset + m], one) * any_so_far
            moved = (here + later * any_so_far + some * below) * load(work.beyond, m, one)
        else:
            moved = here + later * any_so_far
        store(mass, row + m, moved)
        below += here + later


@inline
def _open(step: Record, work: Workspace, zero: Number, begun: int, count: int) -> None:
    """Open a look's window. It is already reached if the rank is past its place among the pending.

    Only one row can go either way: where a younger look is reached so is this, and where an older one is
    not, neither is this.
    """
    mass, rows, place, rank = work.mass, work.rows, step.place, step.low
    spare = rows[count + 1]
    for j in range(count + 1, place + 1, -1):
        rows[j] = rows[j - 1]
    rows[place + 1] = spare
    for m in range(step.pending + 1):
        store(mass, spare + begun + m, load(mass, rows[place] + begun + m, zero) if m <= rank else zero)
    for m in range(rank + 1):
        store(mass, rows[place] + begun + m, zero)
    for j in range(count + 2):
        row = rows[j] + begun
        store(mass, row + rank, load(mass, row + rank, zero) + load(mass, row + rank + 1, zero))
        for m in range(rank, -1, -1):
            store(mass, row + m + 1, load(mass, row + m, zero))


@inline
def _weights(look: Record, work: Workspace, scale: Number, first_asked: int) -> tuple[Number, Number]:
    """Return `scale` times the chance of a look's record if it was reached, and if it was not."""
    if_reached, if_not = scale, constant(0.0, scale) if look.found else scale
    for _ in range(look.found):
        if_reached *= load(work.lanes[FOUND], 0, scale)
    for _ in range(look.missed):
        if_reached *= load(work.lanes[MISSED], 0, scale)
    if look.asked and 0 <= look.asked - first_asked < LANES:
        if_not *= load(work.masks, look.asked - first_asked, scale)
    return if_reached, if_not


@inline
def _close(
    step: Record, work: Workspace, if_reached: Number, if_not: Number, begun: int, count: int
) -> Number:
    """Weigh the states by a look's record, merge the two rows that it told apart, and return the total."""
    mass, rows, place, total = work.mass, work.rows, step.place, constant(0.0, if_not)
    spare = rows[place + 1]
    for j in range(place + 1, count):
        rows[j] = rows[j + 1]
    rows[count] = spare
    for j in range(count):
        row, weight = rows[j] + begun, if_reached if j <= place else if_not
        for m in range(step.pending + 1):
            here = load(mass, row + m, total) * weight
            if j == place:
                here += load(mass, spare + begun + m, total) * if_not
            store(mass, row + m, here)
            total += here
    return total
