"""Cut a road's past into the cells that the recursion sweeps through.

An introduction at x, when the road is τ years old, has u = ντ + x and v = ντ − x, in metres. It reaches the
quadrat [a, b] by age t if τ ≤ t, u ≤ νt + b and v ≤ νt − a. So a look has a threshold νt − a, and a window
of u from νt + a to νt + b. Before the window only v matters, and within it only τ.

The sweep runs over u, from one edge of a window to the next. The open looks' ages cut that strip into slabs
of τ. The pending looks, whose windows are still to come, cut each slab by their thresholds: an introduction
of rank r reaches the r pending looks that have the highest thresholds.
"""

import math

import numpy as np

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.sampler import NoRoom
from tdabc_cli.models.invasion.effects import OFF
from tdabc_cli.models.invasion.likelihood.visits.plan import Plan, Tape

SLAB, OPEN, CLOSE = range(3)
STEPS, CELLS, AREAS = range(3)  # in Tape.sizes

_IGNORED_BITS = 12  # areas that differ only in these, by 1e-12, are taken as equal


@routine
def record_sweep(plan: Plan, road: Record, nu: float, trend: float, tape: Tape, most_open: int) -> None:
    """Fill the tape for one road.

    A step's `place` is among the open looks, youngest first, and `pending` counts those within reach.
    A SLAB has the cells of ranks `low` to `high`, from cell `first`. An OPEN or a CLOSE is of look `first`,
    and an OPEN takes it from place `low` among the pending.
    """
    looks = plan.looks[road.start : road.end]
    openings, depths, by_opening, by_depth, opened = (
        tape.keys[0], tape.keys[1], tape.lists[0], tape.lists[1], tape.lists[2]
    )  # fmt: skip
    oldest = 0.0
    for k in range(len(looks)):
        oldest = max(oldest, looks[k].age)
        openings[k], depths[k] = looks[k].near + nu * looks[k].age, looks[k].near - nu * looks[k].age
        _insert_sorted(by_opening, k, openings)
        _insert_sorted(by_depth, k, depths)
    tape.sizes[:] = 0
    # The pending looks are by_depth[begun:reachable], and the open ones by_opening[closed:begun].
    begun = closed = reachable = 0
    u = depths[by_depth[0]] if len(looks) else 0.0
    while closed < len(looks):
        count, look = begun - closed, by_opening[closed]
        edge = openings[look] + plan.width
        opens = begun < len(looks) and (
            count == 0 or (openings[by_opening[begun]] < edge and count < most_open)
        )
        if opens:
            look = by_opening[begun]
            edge = openings[look]
        while reachable < len(looks) and depths[by_depth[reachable]] <= edge:
            reachable += 1
        for slab in range(count + 1 if edge > u else 0):
            early = looks[opened[slab - 1]].age if slab else 0.0
            late = looks[opened[slab]].age if slab < count else oldest
            if late > early:
                pending, strip = by_depth[begun:reachable], (u, edge, early, late)
                _record_slab(plan, road, nu, trend, tape, pending, strip, slab, slab == count)
        u, place, rank = max(u, edge), 0, 0
        if opens:
            while place < count and looks[opened[place]].age < looks[look].age:
                place += 1
            while by_depth[begun + rank] != look:
                rank += 1
            for k in range(count, place, -1):
                opened[k] = opened[k - 1]
            for k in range(begun + rank, begun, -1):
                by_depth[k] = by_depth[k - 1]
            opened[place] = look
            _add_step(tape, OPEN, place, reachable - begun, rank, 0, look)
            begun += 1
        else:
            while opened[place] != look:
                place += 1
            for k in range(place, count - 1):
                opened[k] = opened[k + 1]
            _add_step(tape, CLOSE, place, reachable - begun, 0, 0, look)
            closed += 1


@inline
def _record_slab(
    plan: Plan,
    road: Record,
    nu: float,
    trend: float,
    tape: Tape,
    pending: np.ndarray,
    strip: tuple[float, float, float, float],
    slab: int,
    is_last: bool,
) -> None:
    """Record the cells of u from start to end, and τ from early to late."""
    start, end, early, late = strip
    depths, first, pace = tape.keys[1], tape.sizes[CELLS], 0.5 / nu
    if first + len(pending) >= len(tape.cells):
        raise NoRoom
    # At u, a look of depth d is reached from τ ≤ (u - d) / 2ν.
    low = 0
    while low < len(pending) and (start - depths[pending[low]]) * pace >= late:
        low += 1
    high, duration = low, (end - start) * pace
    wider = _area(road, trend, late, duration, early, late)
    while True:
        latest = (start - depths[pending[high]]) * pace if high < len(pending) else -math.inf
        is_top = latest + duration <= early
        if is_top and is_last and high == 0:
            return  # these introductions reach nothing
        narrower = 0.0 if is_top else _area(road, trend, latest, duration, early, late)
        area = 2 * nu * max(wider - narrower, 0.0)
        tape.cells[first + high - low] = _slot(tape, area, plan.effects.road_sd != OFF)
        if is_top:
            break
        wider, high = narrower, high + 1
    tape.sizes[CELLS] += high - low + 1
    _add_step(tape, SLAB, slab, len(pending), low, high, first)


@inline
def _area(road: Record, trend: float, latest: float, duration: float, early: float, late: float) -> float:
    """Integrate the weight over early ≤ τ ≤ min(y, late), as y rises for `duration` from `latest`.

    The weight is the rate over lambda: exp(trend × years since the survey), until the trend stops.
    """
    if trend == 0:
        return _steady_area(latest - early, duration, late - early)
    turn = min(max(road.steady_age, early), late)
    area = _trending_area(trend, road.survey_age - early, latest - early, duration, turn - early)
    if turn < late:
        weight = math.exp(trend * (road.steady_age - road.survey_age))
        area += weight * _steady_area(latest - turn, duration, late - turn)
    return area


@inline
def _steady_area(y: float, duration: float, height: float) -> float:
    low, high = min(max(y, 0.0), height), min(max(y + duration, 0.0), height)
    return 0.5 * (high - low) * (high + low) + height * min(max(y - height + duration, 0.0), duration)


@routine
def _trending_area(trend: float, lag: float, y: float, duration: float, height: float) -> float:
    low, high = min(max(y, 0.0), height), min(max(y + duration, 0.0), height)
    rise, z = high - low, trend * (high - low)
    # This is (exp(z) - 1 - z) / z², whose closed form cancels near 0.
    bend = 1 / 2 + z * (1 / 6 + z * (1 / 24 + z / 120)) if abs(z) < 1e-3 else (math.expm1(z) - z) / (z * z)
    area = rise * math.expm1(trend * low) / trend + math.exp(trend * low) * rise * rise * bend
    beyond = min(y - height + duration, duration)
    if beyond > 0:
        area += beyond * math.expm1(trend * height) / trend
    return area * math.exp(-trend * lag)


@inline
def _slot(tape: Tape, area: float, shares: bool) -> int:
    """Store an area, and return its index. An even transect has few that differ, so they may be shared."""
    used = tape.sizes[AREAS]
    if shares:
        key = np.float64(area).view(np.int64) >> _IGNORED_BITS
        place = (key * 0x2545F4914F6CDD1D >> 40) & (len(tape.table) - 1)
        slot = tape.table[place]
        if slot < used and np.float64(tape.areas[slot]).view(np.int64) >> _IGNORED_BITS == key:
            return slot
        tape.table[place] = used
    tape.areas[used], tape.sizes[AREAS] = area, used + 1
    return used


@inline
def _add_step(tape: Tape, kind: int, place: int, pending: int, low: int, high: int, first: int) -> None:
    if tape.sizes[STEPS] == len(tape.steps):
        raise NoRoom
    step = tape.steps[tape.sizes[STEPS]]
    step.kind, step.place, step.pending, step.low, step.high, step.first = (
        kind,
        place,
        pending,
        low,
        high,
        first,
    )
    tape.sizes[STEPS] += 1


@inline
def _insert_sorted(order: np.ndarray, item: int, keys: np.ndarray) -> None:
    """Put `item` among order[:item], which ascend in `keys`."""
    place = item
    while place > 0 and keys[order[place - 1]] > keys[item]:
        order[place] = order[place - 1]
        place -= 1
    order[place] = item
