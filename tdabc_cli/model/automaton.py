"""The ABC kernel as a machine that reads a pattern one quadrat at a time.

Patterns that agree on what the summary has counted so far share a state, so a sum over all 2^N
patterns becomes a walk over a number of states that is polynomial in N.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tdabc_cli.model.config import Abc

DEAD = -1  # no pattern that continues so has any weight

_State = tuple[int, ...]


class Automaton(NamedTuple):
    """Layer q holds the states before quadrat q is read. The last layer's states are final."""

    layer_sizes: list[int]
    successors: list[tuple[int, int]]  # in the next layer, after an absence and after a presence
    log_weights: list[float]  # the kernel, at each final state


def automaton_key(abc: Abc, quadrats: int, observed: int) -> tuple[int, ...]:
    """What a road's automaton depends on."""
    observed &= (1 << quadrats) - 1
    if abc.summary == "pattern":
        return quadrats, observed
    return quadrats, (observed & ~(observed << 1)).bit_count(), observed.bit_count()


@lru_cache(maxsize=1024)
def automaton_for(abc: Abc, key: tuple[int, ...]) -> Automaton:
    quadrats, *observed = key
    reach = math.inf if abc.kernel == "gaussian" else abc.tolerance

    def read(state: _State, q: int, present: int) -> tuple[_State, int]:
        """The next state, and the least squared distance at which a pattern through it can end."""
        if abc.summary == "pattern":
            mismatches = state[0] + (present != observed[0] >> q & 1)
            return (mismatches,), mismatches
        previous, runs, count = state
        runs, count, left = runs + (present and not previous), count + present, quadrats - 1 - q
        runs_off = max(runs - observed[0], observed[0] - runs - (left + 1 - present) // 2, 0)
        count_off = max(count - observed[1], observed[1] - count - left, 0)
        return (present, runs, count), runs_off**2 + count_off**2

    layer: dict[_State, int] = {(0, 0, 0): 0}
    sizes, successors, distances = [1], [], [0]
    for q in range(quadrats):
        states, layer, distances = layer, {}, []
        for state in states:
            pair = []
            for present in (0, 1):
                following, squared = read(state, q, present)
                if following not in layer and math.sqrt(squared) <= reach:
                    layer[following] = len(layer)
                    distances.append(squared)
                pair.append(layer.get(following, DEAD))
            successors.append((pair[0], pair[1]))
        sizes.append(len(layer))
    return Automaton(sizes, successors, abc.log_weight(np.array(distances)).tolist())
