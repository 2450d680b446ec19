"""These moves change one road's stretches and cover, given theta. Each counts itself in the tally."""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.metropolis import accept
from tdabc_cli.engine.sampler import count_proposal
from tdabc_cli.models.invasion.process.bits import block_of, count_of, first_of, runs_of
from tdabc_cli.models.invasion.samplers.birth_death.cover import log_match
from tdabc_cli.models.invasion.samplers.birth_death.state import pick
from tdabc_cli.models.invasion.samplers.birth_death.stretches import state as moves
from tdabc_cli.models.invasion.samplers.birth_death.stretches.state import Site, joints_of
from tdabc_cli.models.invasion.samplers.birth_death.stretches.weights import (
    cover_chance,
    draw_stretch,
    log_weight,
    next_in,
    without_first,
)


@routine
def rebuild_runs(rng: Generator, site: Site, tally: np.ndarray) -> None:
    """Simulate fresh stretches along each run, and offer them in place of the present ones.

    Where both sets have a cut, what follows is independent of what went before. So each part between two
    such cuts is exchanged or not by itself, and a long run fares as well as a short one. The ratio is that
    of the importance weights in `trace_run`.
    """
    road, held = site.road, site.held
    left = held.covered & ~(held.covered << 1) & joints_of(held.covered) >> 1  # runs of two or more
    while left != 0:
        start = first = first_of(left)
        left = without_first(left)
        gap = next_in(road, ~held.covered, start)
        shared, fresh, ratio = start, 0, 1.0
        chance = cover_chance(site, start, first, gap)
        while first < gap:
            first = draw_stretch(rng, site, start, first, gap, chance)
            if first < gap:
                chance = cover_chance(site, start, first, gap)
                if not held.cuts >> first & 1:
                    fresh, ratio = fresh | 1 << first, ratio * chance
                    continue
            old = rest = held.cuts & block_of(shared, first - 1) & ~(1 << shared)
            while rest != 0:
                ratio /= cover_chance(site, start, first_of(rest), gap)
                rest = without_first(rest)
            accepted = ratio >= 1 or rng.random() < ratio
            if accepted:
                held.cuts ^= old ^ fresh
            count_proposal(tally, moves.REBUILD, accepted)
            shared, fresh, ratio = first, 0, 1.0


@inline
def flip(rng: Generator, site: Site, tally: np.ndarray) -> None:
    """Propose to cover or uncover a few adjacent quadrats."""
    first = pick(rng, site.road.quadrats)
    changed = block_of(first, min(first + _short_length(rng), site.road.quadrats) - 1)
    count_proposal(tally, moves.FLIP, _change_cover(rng, site, site.held.covered ^ changed))


@inline
def swap(rng: Generator, site: Site, tally: np.ndarray) -> None:
    """Propose to uncover one quadrat and cover another."""
    covered, gaps = site.held.covered, site.road.full & ~site.held.covered
    if covered != 0 and gaps != 0:
        changed = 1 << _any_of(rng, covered) | 1 << _any_of(rng, gaps)
        count_proposal(tally, moves.SWAP, _change_cover(rng, site, covered ^ changed))


@inline
def shift(rng: Generator, site: Site, tally: np.ndarray) -> None:
    """Move one end of a run outward and another inward by as much, which keeps the runs and the count."""
    length, outward = _short_length(rng), rng.random() < 0.5
    covered = site.held.covered
    for _ in range(2):
        covered = _move_an_end(rng, site.road, covered, length, outward)
        outward = not outward
    count_proposal(tally, moves.SHIFT, covered != 0 and _change_cover(rng, site, covered))


@routine
def _change_cover(rng: Generator, site: Site, covered: int) -> bool:
    """Accept or reject a cover that was proposed symmetrically.

    Each joint that it adds is cut with a chance c, and the move back would have to draw those that it
    removes. So the ratio has c / (1 - c) for each cut lost or gained, and 1 - c for each joint.
    """
    road, held = site.road, site.held
    ratio = log_match(site, covered)
    if ratio == -math.inf or covered == held.covered:
        return False
    spacing = road.span / road.quadrats
    chance = min(1 / (2 + site.nu * road.age / spacing) + site.rate * road.age * spacing, 0.9)  # a guess
    joints, old_joints = joints_of(covered), joints_of(held.covered)
    cuts, new = held.cuts & joints, joints & ~old_joints
    while new != 0:
        cuts |= 1 << first_of(new) if rng.random() < chance else 0
        new = without_first(new)
    ratio -= (count_of(cuts) - count_of(held.cuts)) * math.log(chance / (1 - chance))
    ratio -= (count_of(joints) - count_of(old_joints)) * math.log1p(-chance)
    changed = covered ^ held.covered | joints ^ old_joints
    ratio += log_weight(site, covered, cuts, changed) - log_weight(site, held.covered, held.cuts, changed)
    accepted = accept(rng, ratio - log_match(site, held.covered))
    if accepted:
        held.covered, held.cuts = covered, cuts
    return accepted


@inline
def _move_an_end(rng: Generator, road: Record, covered: int, length: int, outward: bool) -> int:
    """Return the cover with a random end of a run moved, or 0 if no cover with as many runs results."""
    if covered == 0:
        return 0
    edge, rightward = _any_of(rng, covered & ~(covered << 1)), not outward
    if rng.random() < 0.5:
        edge, rightward = next_in(road, ~covered, edge), outward
    first = edge if rightward else edge - length
    if first < 0 or first + length > road.quadrats:
        return 0
    block = block_of(first, first + length - 1)
    uniform = covered & block == (0 if outward else block)
    return covered ^ block if uniform and runs_of(covered ^ block) == runs_of(covered) else 0


@inline
def _any_of(rng: Generator, pattern: int) -> int:
    for _ in range(pick(rng, count_of(pattern))):
        pattern = without_first(pattern)
    return first_of(pattern)


@inline
def _short_length(rng: Generator) -> int:
    return 1 + int(1.5 * rng.standard_exponential())
