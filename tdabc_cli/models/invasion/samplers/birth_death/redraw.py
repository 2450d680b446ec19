"""These moves simulate many of a road's introductions at once: all of them, or those that are hidden.

Give each introduction a mark, uniform on (0, 1), and list them in that order. Once a road is full the later
ones change nothing, so they are integrated out: the list stops there, and `share` is its last mark. A list
of m then has the weight lambda^m exp(-lambda share |H|) times its cells' areas. A road that is not full has
share 1, and the usual weight.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.engine.priors import draw_beta
from tdabc_cli.models.invasion.process.geometry import draw_introduction
from tdabc_cli.models.invasion.samplers.birth_death.cover import accept_cover, log_match, match_ratio
from tdabc_cli.models.invasion.samplers.birth_death.state import Site, pick, put, remove, replace_all

_TRIES = 3
_FEW = 8  # with more introductions expected, a try is costly, and one is made


@inline
def redraw(rng: Generator, site: Site, spare: np.ndarray) -> tuple[bool, bool]:
    """Propose the first of a few roads simulated from the prior that matches at all.

    Return whether there was one, and whether it was accepted. The first does not depend on the present
    introductions, so a caller may act on it. `spare` is a row of working space.
    """
    road, held, expected = site.road, site.held, site.expected
    for _ in range(_TRIES if expected < _FEW else 1):
        arrival = rng.standard_exponential()  # in units of which the road has `expected`
        if not road.may_be_empty:
            # Without memory, the remainder is the first arrival given that there is one.
            arrival = max(arrival - expected * np.floor(arrival / expected), 0.0)
        count = covered = 0
        while arrival < expected:
            block, x, s = draw_introduction(rng, road, site.nu, site.trend)
            put(spare, count, block, x, s)
            count, covered = count + 1, covered | block
            if covered == road.full:
                break
            arrival += rng.standard_exponential()
        if covered != held.covered and log_match(site, covered) == -math.inf:
            continue
        if not accept_cover(rng, site, covered, match_ratio(site, covered)):
            return True, False
        replace_all(site, spare, count)
        held.share = arrival / expected if covered == road.full else 1.0
        return True, True
    return False, False


@routine
def list_all(rng: Generator, site: Site) -> None:
    """Draw the introductions that a full road's list leaves out."""
    held = site.held
    held.count = _add_hidden(rng, site, site.introductions, held.count, site.road.full, 1 - held.share)
    held.share = 1.0


@routine
def list_until_full(rng: Generator, site: Site) -> None:
    """Put a full road's introductions in random order, and cut the list. This reverses `list_all`."""
    introductions, count = site.introductions, site.held.count
    kept = covered = 0
    while covered != site.road.full:
        slot = kept + pick(rng, count - kept)
        here, there = introductions[kept], introductions[slot]
        here.block, there.block = there.block, here.block
        covered |= introductions[kept].block
        kept += 1
    site.held.count, site.held.share = kept, draw_beta(rng, float(kept), count - kept + 1.0)


@routine
def renew_hidden(rng: Generator, site: Site, spare: np.ndarray) -> None:
    """Replace all the introductions that the data cannot see, by a Gibbs step that keeps the pattern.

    Take the introductions in the order of fresh marks. One that occupies no quadrat beyond those before it
    is hidden. Given the others, the hidden ones are simply the prior's Poisson process on the hidden
    region. A full road needs `list_all` first.
    """
    held = site.held
    count = covered = 0
    hazard, previous = 0.0, 1.0  # nothing is hidden before the first mark
    while covered != held.covered:
        hazard += rng.standard_exponential() / held.count  # the least mark left, as -log(1 - mark)
        slot = pick(rng, held.count)
        block = site.introductions[slot].block
        remove(site, slot)
        if block & ~covered:
            mark = 1 - math.exp(-hazard)
            count = _add_hidden(rng, site, spare, count, covered, mark - previous)
            put(spare, count, block, 0.0, 0.0)
            count, covered, previous = count + 1, covered | block, mark
    replace_all(site, spare, _add_hidden(rng, site, spare, count, covered, 1 - previous))


@routine
def _add_hidden(rng: Generator, site: Site, into: np.ndarray, count: int, covered: int, share: float) -> int:
    """Simulate a share of the road's arrivals, list those within `covered`, and return the new count."""
    remaining = site.expected * share - rng.standard_exponential()
    while remaining > 0:
        block, x, s = draw_introduction(rng, site.road, site.nu, site.trend)
        if not block & ~covered:
            put(into, count, block, x, s)
            count += 1
        remaining -= rng.standard_exponential()
    return count
