"""A shortcut for the commonest occupied road: a full one, evenly spaced, with nothing overlooked.

Given that a quadrat is empty, let c[k] be the chance that the k before it are all occupied, and e[d] the
chance that the one d before it is empty. Conditioning on the farthest empty one gives
c[k] = 1 - sum of e[d] c[k - d]. The road is full unless some quadrat is its first empty one.

It is three times as fast as the general recursion, but it subtracts. So it serves only short transects
and sizeable probabilities, where the rounding is far below 1e-9 of the result.
"""

from tdabc_cli.engine.jit import Record, routine
from tdabc_cli.models.invasion.likelihood.lanes import (
    CARRIED,
    EXPECTED,
    RESULT,
    ActiveLanes,
    Workspace,
    fill_strip,
    none_and_some,
)
from tdabc_cli.models.invasion.process.geometry import NO_NEIGHBOUR

_MOST_QUADRATS = 10
_LEAST_PROBABILITY = 1e-3


@routine
def full_road_probability(road: Record, work: Workspace, filled: ActiveLanes) -> bool:
    """Fill the RESULT row, if the shortcut applies."""
    if not (road.must_equal and road.observed == road.full and road.evenly_spaced):
        return False
    if filled.may_miss or road.quadrats > _MOST_QUADRATS:
        return False
    count, expected, total = filled.size, work.lanes[EXPECTED], work.lanes[CARRIED]
    work.by_quadrat[0, :count] = total[:count] = 1.0
    for before in range(1, road.quadrats):
        fill_strip(work.lanes, filled, road.width, road.near[before] - road.near[0])
        empty, occupied = work.chances[before, 0], work.by_quadrat[before]
        for k in range(count):
            empty[k], occupied[k] = none_and_some(expected[k])
        for distance in range(1, before):
            empty, beyond = work.chances[distance, 0], work.by_quadrat[before - distance]
            for k in range(count):
                occupied[k] -= empty[k] * beyond[k]
        for k in range(count):
            total[k] += occupied[k]
    fill_strip(work.lanes, filled, road.width, NO_NEIGHBOUR)
    result, sizeable = work.lanes[RESULT], True
    for k in range(count):
        result[k] = 1 - none_and_some(expected[k])[0] * total[k]
        sizeable &= result[k] >= _LEAST_PROBABILITY
    return sizeable
