"""These moves go between neighbouring cells, which births from the prior would seldom find.

With positions integrated out, an introduction in a cell of area B has the weight lambda B. Each move
changes the site in place, and returns whether it was accepted.
"""

from numpy.random import Generator

from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.models.invasion.process.bits import block_of, count_of, first_of, last_of
from tdabc_cli.models.invasion.process.geometry import cell_area
from tdabc_cli.models.invasion.samplers.birth_death.cover import accept_cover, covered_without, match_ratio
from tdabc_cli.models.invasion.samplers.birth_death.state import Site, pick, put, remove


@routine
def resize(rng: Generator, site: Site) -> bool:
    """Move one end of a block by a quadrat, or two ends at once: that can keep the runs and the count."""
    count, introductions = site.held.count, site.introductions
    if count == 0:
        return False
    slot = other_slot = pick(rng, count)
    block = other = _nudged(rng, site, introductions[slot].block)
    if block != 0 and rng.random() < 0.5:
        other_slot = pick(rng, count)
        other = _nudged(rng, site, block if other_slot == slot else introductions[other_slot].block)
        block = other if other_slot == slot else block
    if other == 0:
        return False
    covered = covered_without(site, slot, other_slot) | block | other
    ratio = match_ratio(site, covered)
    if ratio > 0:
        ratio *= _area(site, block) / _area(site, introductions[slot].block)
        if other_slot != slot:
            ratio *= _area(site, other) / _area(site, introductions[other_slot].block)
    if not accept_cover(rng, site, covered, ratio):
        return False
    introductions[slot].block, introductions[other_slot].block = block, other
    return True


@routine
def split(rng: Generator, site: Site) -> bool:
    """Replace a block by two that share out its ends. They may overlap, or leave a gap."""
    count = site.held.count
    if count == 0:
        return False
    slot = pick(rng, count)
    whole = site.introductions[slot].block
    first, last, length = first_of(whole), last_of(whole), count_of(whole)
    left, right = block_of(first, first + pick(rng, length)), block_of(first + pick(rng, length), last)
    covered = covered_without(site, slot, slot) | left | right
    ratio = match_ratio(site, covered)
    if ratio > 0:
        ratio *= _split_ratio(site, whole, left, right, count)
    if not accept_cover(rng, site, covered, ratio):
        return False
    site.introductions[slot].block = left
    put(site.introductions, count, right, 0.0, 0.0)
    site.held.count += 1
    return True


@routine
def merge(rng: Generator, site: Site) -> bool:
    """Replace two blocks by one that has their outer ends. This is the reverse of `split`."""
    count = site.held.count
    if count < 2:
        return False
    slot, other_slot = pick(rng, count), pick(rng, count - 1)
    other_slot += other_slot >= slot
    left, right = site.introductions[slot].block, site.introductions[other_slot].block
    if first_of(left) > first_of(right) or last_of(left) > last_of(right):
        return False
    whole = block_of(first_of(left), last_of(right))
    covered = covered_without(site, slot, other_slot) | whole
    ratio = match_ratio(site, covered)
    if ratio > 0:
        ratio /= _split_ratio(site, whole, left, right, count - 1)
    if not accept_cover(rng, site, covered, ratio):
        return False
    site.introductions[slot].block = whole
    remove(site, other_slot)
    return True


@inline
def _split_ratio(site: Site, whole: int, left: int, right: int, count: int) -> float:
    """Return Green's (1995) ratio for a split, without the kernel's.

    A split picks one of k blocks and two of its quadrats; the merge back picks one of (k + 1) k pairs.
    """
    weights = site.rate * _area(site, left) * _area(site, right) / _area(site, whole)
    return weights * count_of(whole) ** 2 / (count + 1)


@inline
def _area(site: Site, block: int) -> float:
    return cell_area(site.road, block, site.nu, site.trend)


@inline
def _nudged(rng: Generator, site: Site, block: int) -> int:
    """Return the block with a random end moved by a quadrat, or 0 if that leaves none on the transect."""
    way = pick(rng, 4)
    first, last, shift = first_of(block), last_of(block), 1 if way & 1 else -1
    first, last = (first + shift, last) if way < 2 else (first, last + shift)
    return block_of(first, last) if 0 <= first <= last < site.road.quadrats else 0
