"""Redrawing a whole road, and listing no more of a full road's introductions than it takes to fill it.

Give each introduction a mark, uniform on (0, 1), and list them in that order. Once a road is full the
later ones change nothing, so they are integrated out: the list stops there, and `share` is its last
mark. A list of m then has the weight lambda^m exp(-lambda share |H|) times its cells' areas. A road that
is not full has share 1, and the usual weight.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.engine.priors import draw_beta
from tdabc_cli.models.invasion.process.geometry import draw_introduction
from tdabc_cli.models.invasion.samplers.birth_death.state import (
    Site,
    accept_cover,
    log_match,
    match_ratio,
    pick,
    put,
    replace_all,
)

_TRIES = 3
_FEW = 8  # with more introductions expected, a try is costly, and one is made


@inline
def redraw(rng: Generator, site: Site, spare: np.ndarray) -> tuple[bool, bool]:
    """Propose the first road simulated from the prior that matches at all. Was there one? Was it taken?

    Whether one is found does not depend on the present introductions, so a caller may act on that.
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
    remaining = site.expected * (1 - site.held.share) - rng.standard_exponential()
    while remaining > 0:
        block, x, s = draw_introduction(rng, site.road, site.nu, site.trend)
        put(site.introductions, site.held.count, block, x, s)
        site.held.count += 1
        remaining -= rng.standard_exponential()
    site.held.share = 1.0


@routine
def list_until_full(rng: Generator, site: Site) -> None:
    """The reverse of `list_all`: put a full road's introductions in random order, and cut the list."""
    introductions, count = site.introductions, site.held.count
    kept = covered = 0
    while covered != site.road.full:
        slot = kept + pick(rng, count - kept)
        introductions[kept].block, introductions[slot].block = (
            introductions[slot].block,
            introductions[kept].block,
        )
        covered |= introductions[kept].block
        kept += 1
    site.held.count, site.held.share = kept, draw_beta(rng, float(kept), count - kept + 1.0)
