"""Every road's introductions, complete and with their positions."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.model.geometry import draw_in_cell, draw_introduction
from tdabc_cli.model.jit import kernel
from tdabc_cli.model.parameters import RATES
from tdabc_cli.model.posterior import Target
from tdabc_cli.sampling.moves.introductions import State, site_of
from tdabc_cli.sampling.sampler import MOST_LISTED
from tdabc_cli.store.snapshots import NOT_LISTED


def complete_introductions(
    rng: Generator, target: Target, state: State, positions_known: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Counts by road and (x, s) rows. What the moves integrate out is drawn from its conditional."""
    held = state.roads
    unlisted = state.theta[RATES + target.roads["group"]] * held["area"] * np.maximum(1 - held["share"], 0)
    counts = held["count"] + rng.poisson(np.minimum(unlisted, 10 * MOST_LISTED))
    counts[counts > MOST_LISTED] = NOT_LISTED
    points = np.empty((np.maximum(counts, 0).sum(), 2))
    _fill_points(rng, target, state, positions_known, counts, points)
    return counts, points


@kernel
def _fill_points(
    rng: Generator,
    target: Target,
    state: State,
    positions_known: bool,
    counts: np.ndarray,
    points: np.ndarray,
) -> None:
    row = 0
    for r in range(len(counts)):
        site = site_of(target.roads, state, r)
        for slot in range(counts[r]):
            if slot >= site.held.count:
                _, x, s = draw_introduction(rng, site.road, site.nu, site.trend)
            elif positions_known:
                x, s = site.introductions[slot].x, site.introductions[slot].s
            else:
                x, s = draw_in_cell(rng, site.road, site.introductions[slot].block, site.nu, site.trend)
            points[row, 0], points[row, 1] = x, s
            row += 1
