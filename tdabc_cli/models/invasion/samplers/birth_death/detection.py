"""Update the missed detections: which quadrats are overlooked, and how often."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.conditionals import draw_probability
from tdabc_cli.engine.jit import routine
from tdabc_cli.engine.metropolis import accept
from tdabc_cli.engine.sampler import State, count_proposal
from tdabc_cli.models.invasion.parameters import DETECTION
from tdabc_cli.models.invasion.process.bits import count_of
from tdabc_cli.models.invasion.process.roads import log_kernel
from tdabc_cli.models.invasion.process.simulator import draw_misses
from tdabc_cli.models.invasion.process.target import Target, is_sampled
from tdabc_cli.models.invasion.samplers.birth_death.cover import Covered
from tdabc_cli.models.invasion.samplers.birth_death.state import MISSES, pick


@routine
def update_misses(rng: Generator, site: Covered, tally: np.ndarray) -> None:
    """Update which of a road's quadrats are overlooked.

    Call this before any other move on the road: `update_detection` integrates some of the misses out.
    """
    road, held = site.road, site.held
    if road.must_equal:
        return
    held.missed = held.missed & held.covered | draw_misses(rng, road.full & ~held.covered, site.detection)
    for _ in range(1 + road.quadrats // 3):
        one, other = 1 << pick(rng, road.quadrats), 1 << pick(rng, road.quadrats)
        if rng.random() < 0.5:
            missed = held.missed & ~(one | other) | draw_misses(rng, one | other, site.detection)
        else:  # a swap, which the prior does not notice
            differ = count_of(held.missed & (one | other)) == 1 and one != other
            missed = held.missed ^ (one | other) if differ else held.missed
        if missed != held.missed:
            change = log_kernel(road, held.covered & ~missed) - log_kernel(road, held.covered & ~held.missed)
            accepted = accept(rng, change)
            count_proposal(tally, MISSES, accepted)
            held.missed = missed if accepted else held.missed


@routine
def update_detection(rng: Generator, target: Target, state: State) -> None:
    """Update the detection probability, given how many occupied quadrats are overlooked."""
    if not is_sampled(target, DETECTION):
        return
    occupied = overlooked = 0
    for r in range(len(target.roads)):
        road, held = target.roads[r], state.roads[r]
        occupied += count_of(held.covered)
        overlooked += count_of(held.covered & (~road.observed if road.must_equal else held.missed))
    prior, current = target.priors[DETECTION], state.theta[DETECTION]
    state.theta[DETECTION] = draw_probability(rng, prior, current, occupied - overlooked, overlooked)
