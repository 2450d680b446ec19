"""Measure and sample the space-time horizon H of a road, and its cells.

An introduction at x, s years before the survey, occupies [x - nu s, x + nu s] (Chkrebtii et al. 2015,
section 3.2). The quadrats that it touches are a block, and a cell is the set of (x, s) that touch exactly
one block. Lengths are in metres and areas in metre-years. Every area is weighted by exp(-trend s), so that
lambda times an area is an expected number of introductions.
"""

import math

from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.models.invasion.process.bits import block_of, first_of, last_of

NO_NEIGHBOUR = 1e100  # finite, so that a slab of no duration has no area


@inline
def touched(road: Record, x: float, reach: float) -> int:
    """Return the block of quadrats that [x - reach, x + reach] touches, or 0 if there is none."""
    low, high = x - reach - road.width, x + reach
    if low <= road.near[0] and high >= road.near[road.quadrats - 1]:
        return road.full
    before = reached = 0
    for q in range(road.quadrats):
        before += road.near[q] < low
        reached += road.near[q] <= high
    return block_of(before, reached - 1) if before < reached else 0


@inline
def cell_shape(road: Record, first: int, last: int) -> tuple[float, float, float]:
    """Return the length needed to touch a block, then the lesser and greater room beyond its ends."""
    left = road.near[first] - road.near[first - 1] if first > 0 else NO_NEIGHBOUR
    right = road.near[last + 1] - road.near[last] if last + 1 < road.quadrats else NO_NEIGHBOUR
    return road.near[last] - road.near[first] - road.width, min(left, right), max(left, right)


@inline
def strip_shape(width: float, step: float) -> tuple[float, float, float]:
    """Return the shape from which a quadrat is touched, and another that is `step` away is not."""
    return -width, step, NO_NEIGHBOUR


@inline
def shape_area(shape: tuple[float, float, float], age: float, nu: float, pace: float, trend: float) -> float:
    """Return a shape's area. Its breadth in x rises with s, holds, then falls: three slabs, none negative.

    `pace` is 1 / (2 nu), which callers can often share.
    """
    needed, less_room, more_room = shape
    opens = min(max(needed * pace, 0.0), age)
    widest = min(max((needed + less_room) * pace, 0.0), age)
    narrows = min(max((needed + more_room) * pace, 0.0), age)
    closes = min((needed + less_room + more_room) * pace, age)
    opening = max(-needed, 0.0)
    return (
        _slab(opens, widest, opening, opening + 2 * nu * (widest - opens), trend)
        + _slab(widest, narrows, less_room, less_room, trend)
        + _slab(narrows, closes, less_room, less_room - 2 * nu * (closes - narrows), trend)
    )


@inline
def cell_area(road: Record, block: int, nu: float, trend: float) -> float:
    """Return the area from which this block is touched, and no other quadrat."""
    if block == road.full and trend == 0 and road.quadrats > 1:
        # By far the commonest cell on old roads, and a plain triangle.
        return max(2 * nu * road.age - road.span + 2 * road.width, 0.0) ** 2 * (0.25 / nu)
    return _any_cell_area(road, block, nu, trend)


@inline
def quadrat_area(road: Record, nu: float, trend: float) -> float:
    """Return the area from which one given quadrat is touched."""
    return _slab(0.0, road.age, road.width, road.width + 2 * nu * road.age, trend)


@inline
def horizon_area(road: Record, nu: float, trend: float) -> float:
    """Return the area of H, from which some quadrat is touched."""
    if trend == 0 and 2 * nu * road.age >= road.widest_gap:
        return (nu * road.age + road.span) * road.age - road.squared_gaps * (0.25 / nu)
    return _horizon_by_first_quadrat(road, nu, trend)


@inline
def draw_introduction(rng: Generator, road: Record, nu: float, trend: float) -> tuple[int, float, float]:
    """Draw an introduction from the prior on H, and return its block, x and s."""
    # Of two envelopes take the smaller: around the whole transect, or around each quadrat in turn.
    whole = road.span + nu * road.age <= road.quadrats * (road.width + nu * road.age)
    base = road.span if whole else road.width
    while True:
        q = 0 if whole else int(rng.random() * road.quadrats)
        s, across = _draw_in_trapezoid(rng, base, road.age, nu, trend)
        x = road.near[q] - nu * s + across
        block = touched(road, x, nu * s)
        if block != 0 and (whole or first_of(block) == q):
            return block, x, s


@routine
def draw_in_cell(rng: Generator, road: Record, block: int, nu: float, trend: float) -> tuple[float, float]:
    """Draw the x and s of an introduction from the prior, given the block that it touches."""
    first, last = first_of(block), last_of(block)
    needed, less_room, more_room = cell_shape(road, first, last)
    opens = max(needed / (2 * nu), 0.0)
    closes = min((needed + less_room + more_room) / (2 * nu), road.age)
    broadest = min(less_room, 2 * nu * closes - needed)
    while True:
        s = opens + _draw_weighted(rng, closes - opens, trend)
        low, high = road.near[last] - nu * s, road.near[first] + road.width + nu * s
        if first > 0:
            low = max(low, road.near[first - 1] + road.width + nu * s)
        if last + 1 < road.quadrats:
            high = min(high, road.near[last + 1] - nu * s)
        if rng.random() * broadest <= high - low:
            return low + rng.random() * (high - low), s


@routine
def _any_cell_area(road: Record, block: int, nu: float, trend: float) -> float:
    return shape_area(cell_shape(road, first_of(block), last_of(block)), road.age, nu, 0.5 / nu, trend)


@routine
def _horizon_by_first_quadrat(road: Record, nu: float, trend: float) -> float:
    area, strip = quadrat_area(road, nu, trend), 0.0
    for q in range(1, road.quadrats):
        if q == 1 or not road.evenly_spaced:
            shape = strip_shape(road.width, road.near[q] - road.near[q - 1])
            strip = shape_area(shape, road.age, nu, 0.5 / nu, trend)
        area += strip
    return area


@inline
def _slab(start: float, end: float, start_breadth: float, end_breadth: float, trend: float) -> float:
    if trend == 0:
        return 0.5 * (end - start) * (start_breadth + end_breadth)
    return _weighted_slab(start, end, start_breadth, end_breadth, trend)


@routine
def _weighted_slab(start: float, end: float, start_breadth: float, end_breadth: float, trend: float) -> float:
    if end <= start:
        return 0.0
    z = trend * (end - start)
    decay = math.expm1(-z)
    # The closed form cancels near 0, where its series does not.
    start_weight = 1 / 2 - z * (1 / 6 - z * (1 / 24 - z / 120)) if abs(z) < 1e-3 else (z + decay) / (z * z)
    end_weight = (-decay / z if z != 0 else 1.0) - start_weight
    breadth = start_breadth * start_weight + end_breadth * end_weight
    return math.exp(-trend * start) * (end - start) * breadth


@inline
def _draw_in_trapezoid(
    rng: Generator, base: float, age: float, nu: float, trend: float
) -> tuple[float, float]:
    """Draw s, and a distance across the breadth base + 2 nu s, with the weight exp(-trend s)."""
    if trend == 0:
        # Two copies of the trapezoid, one upside down, make a rectangle.
        s, across = rng.random() * age, rng.random() * 2 * (base + nu * age)
        beyond = across - (base + 2 * nu * s)
        return (age - s if beyond > 0 else s), (beyond if beyond > 0 else across)
    while True:
        s, across = _draw_weighted(rng, age, trend), rng.random() * (base + 2 * nu * age)
        if across <= base + 2 * nu * s:
            return s, across


@routine
def _draw_weighted(rng: Generator, duration: float, trend: float) -> float:
    if trend == 0:
        return rng.random() * duration
    rate = abs(trend)
    s = -math.log1p(rng.random() * math.expm1(-rate * duration)) / rate
    return s if trend > 0 else duration - s
