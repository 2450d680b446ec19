"""Express the ABC kernel as a finite automaton that reads a pattern one quadrat at a time.

Patterns that agree on what the summary has counted so far share a state, so a sum over all 2^N patterns
becomes a walk over a number of states that is polynomial in N.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tdabc_cli.config import AbcSettings

DEAD = -1  # no pattern that continues so has any weight

_State = tuple[int, ...]
_Pair = tuple[int, int]


class Automaton(NamedTuple):
    """Layer q holds the states before quadrat q is read. The last layer's states are final."""

    layer_sizes: list[int]
    successors: list[_Pair]  # in the next layer, after an absence and after a presence
    log_weights: list[float]  # the kernel, at each final state


def automaton_key(abc: AbcSettings, quadrats: int, observed: int) -> tuple[int, ...]:
    """Return what a road's automaton depends on: its number of quadrats, then its observed summary."""
    observed &= (1 << quadrats) - 1
    if abc.summary == "pattern":
        return quadrats, observed
    return quadrats, (observed & ~(observed << 1)).bit_count(), observed.bit_count()


@lru_cache(maxsize=1024)
def automaton_for(abc: AbcSettings, key: tuple[int, ...]) -> Automaton:
    """Build the minimal automaton for a key from `automaton_key`. It is cached, so do not change it."""
    quadrats, *observed = key
    reach = math.inf if abc.kernel == "gaussian" else abc.tolerance

    def read(state: _State, q: int, present: int) -> tuple[_State, int]:
        """Return the next state, and a lower bound on the squared distance of any pattern through it."""
        if abc.summary == "pattern":
            mismatches = state[0] + (present != observed[0] >> q & 1)
            return (mismatches,), mismatches
        previous, runs, count = state
        runs, count, left = runs + (present and not previous), count + present, quadrats - 1 - q
        runs_off = max(runs - observed[0], observed[0] - runs - (left + 1 - present) // 2, 0)
        count_off = max(count - observed[1], observed[1] - count - left, 0)
        return (present, runs, count), runs_off**2 + count_off**2

    layer: dict[_State, int] = {(0, 0, 0): 0}
    steps: list[list[_Pair]] = []
    for q in range(quadrats):
        states, layer, distances = layer, {}, []
        steps.append([])
        for state in states:
            pair = []
            for present in (0, 1):
                following, squared = read(state, q, present)
                if following not in layer and math.sqrt(squared) <= reach:
                    layer[following] = len(layer)
                    distances.append(squared)
                pair.append(layer.get(following, DEAD))
            steps[-1].append((pair[0], pair[1]))
    return _minimal(steps, abc.log_weight(np.array(distances)).tolist())


def _minimal(steps: list[list[_Pair]], log_weights: list[float]) -> Automaton:
    """From the last layer back, merge the states that have the same future, and drop those with none."""
    finals: dict[float, int] = {}
    renamed = [finals.setdefault(weight, len(finals)) for weight in log_weights]
    layers: list[dict[_Pair, int]] = []
    for step in reversed(steps):
        renamed.append(DEAD)  # which is also an index to this last place
        futures = [(renamed[absent], renamed[present]) for absent, present in step]
        kept: dict[_Pair, int] = {}
        renamed = [
            DEAD if future == (DEAD, DEAD) else kept.setdefault(future, len(kept)) for future in futures
        ]
        layers.insert(0, kept)
    successors = [pair for kept in layers for pair in kept]
    return Automaton([*map(len, layers), len(finals)], successors, list(finals))
