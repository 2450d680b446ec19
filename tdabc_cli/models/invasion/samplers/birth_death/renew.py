"""Many deaths and births at once, among the introductions that the data cannot see.

Give each introduction a fresh mark, uniform on (0, 1), and take them in that order. One that occupies
no quadrat beyond those before it is hidden. Given the others, the hidden ones are simply the prior's
Poisson process on the hidden region, so they can all be replaced: a Gibbs step that keeps the pattern.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import routine
from tdabc_cli.models.invasion.process.geometry import draw_introduction
from tdabc_cli.models.invasion.samplers.birth_death.state import Site, pick, put, remove, replace_all


@routine
def renew_hidden(rng: Generator, site: Site, spare: np.ndarray) -> None:
    held = site.held
    count = covered = 0
    hazard, previous = 0.0, 1.0  # nothing is hidden before the first mark
    while covered != held.covered:
        hazard += (
            rng.standard_exponential() / held.count
        )  # the least of the remaining marks, as -log(1 - mark)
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
def _add_hidden(rng: Generator, site: Site, spare: np.ndarray, count: int, covered: int, share: float) -> int:
    """Simulate a share of the road's arrivals, and list those that fall within `covered`."""
    remaining = site.expected * share - rng.standard_exponential()
    while remaining > 0:
        block, x, s = draw_introduction(rng, site.road, site.nu, site.trend)
        if not block & ~covered:
            put(spare, count, block, x, s)
            count += 1
        remaining -= rng.standard_exponential()
    return count
