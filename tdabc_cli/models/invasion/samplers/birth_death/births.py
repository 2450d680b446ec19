"""These moves add, remove or relocate one introduction.

On H, k introductions have the density lambda^k exp(-lambda |H|). A birth proposes a point with density
1/|H|, and the death that undoes it picks one of k + 1. So Green's (1995) ratio is lambda |H| / (k + 1) for
a birth and its inverse for a death, each times the kernel's. The paper's Algorithm 3 omits the 1/|H|.

Each move changes the site in place, and returns whether it was accepted.
"""

from numpy.random import Generator

from tdabc_cli.engine.jit import inline
from tdabc_cli.models.invasion.process.geometry import draw_introduction
from tdabc_cli.models.invasion.samplers.birth_death.cover import accept_cover, covered_without, match_ratio
from tdabc_cli.models.invasion.samplers.birth_death.state import Site, pick, put, remove


@inline
def birth(rng: Generator, site: Site) -> bool:
    """Propose one more introduction from the prior, with the ratio lambda |H| / (k + 1)."""
    block, x, s = draw_introduction(rng, site.road, site.nu, site.trend)
    count, covered = site.held.count, site.held.covered | block
    if not accept_cover(rng, site, covered, match_ratio(site, covered) * site.expected / (count + 1)):
        return False
    put(site.introductions, count, block, x, s)
    site.held.count += 1
    return True


@inline
def death(rng: Generator, site: Site) -> bool:
    """Propose to remove one of the k introductions, with the ratio k / (lambda |H|)."""
    if site.held.count == 0:
        return False
    slot = pick(rng, site.held.count)
    covered = covered_without(site, slot, slot)
    if not accept_cover(rng, site, covered, match_ratio(site, covered) * site.held.count / site.expected):
        return False
    remove(site, slot)
    return True


@inline
def relocate(rng: Generator, site: Site) -> bool:
    """Redraw one introduction from its prior, so that only the kernel's ratio is left."""
    if site.held.count == 0:
        return False
    slot = pick(rng, site.held.count)
    block, x, s = draw_introduction(rng, site.road, site.nu, site.trend)
    covered = covered_without(site, slot, slot) | block
    if not accept_cover(rng, site, covered, match_ratio(site, covered)):
        return False
    put(site.introductions, slot, block, x, s)
    return True
