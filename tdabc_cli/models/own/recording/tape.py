"""A run of the simulator replays a site's recorded draws, and records those that it makes.

This is the trace sampler of Wingate, Stuhlmüller and Goodman (2011). Every draw has a name. One that both
runs make keeps its value, and its new density over its old enters the ratio. One that only the new run makes
comes from its own law, and one that only the old run made is dropped: the densities of both cancel.
"""

import math

import numba
import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import Record, addressed, inline
from tdabc_cli.models.own.program.calling import GENERATOR, compiled_address, record_reader
from tdabc_cli.models.own.recording import laws

# What becomes of a draw whose arguments change. RESCALE holds the discrete ones, and the others follow.
HOLD, RESCALE, FOLLOW, FRESH = range(4)
# What is done to the draws `first` and `second` of the old run.
NO_EDIT, REDRAW_ONE, NUDGE_ONE, SWAP_TWO = range(4)

DRAW = np.dtype([("name", "u8"), ("law", "i8"), ("value", "f8"), ("a", "f8"), ("b", "f8")])
_DRAW_BYTES, _BUCKETS = DRAW.itemsize, 1024
TAPE = np.dtype(
    [
        *((field, "i8") for field in ("old", "old_size", "new", "new_size")),  # addresses and lengths
        ("room", "i8"),  # at `new`; a longer run is only counted
        ("most", "i8"),  # draws to record; later ones come from the held seed
        *((field, "i8") for field in ("mode", "edit", "first", "second", "edited", "cursor")),
        ("log_ratio", "f8"),
        ("run", "i8"),  # a count in `repeats` that is below this is of an earlier run
        ("repeats", "i8", (_BUCKETS,)),
    ]
)
_draw_at = record_reader(DRAW)


@inline
def rewind(tape: Record, old: int, old_size: int, new: int, mode: int) -> None:
    """Make ready for a run that reads draws from the address `old`, and writes them to `new`."""
    tape.old, tape.old_size, tape.new, tape.new_size = old, 0 if mode == FRESH else old_size, new, 0
    tape.mode, tape.edit, tape.edited, tape.cursor, tape.log_ratio = mode, NO_EDIT, 0, 0, 0.0
    tape.run += tape.most + 1


@inline
def mixed(key: np.uint64, label: np.uint64) -> np.uint64:
    """Hash a label into a key."""
    z = (np.uint64(key) + np.uint64(label) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return z ^ (z >> np.uint64(29))


def record_draw(
    rng: Generator, held: Generator, tape: Record, key: np.uint64, law: int, a: float, b: float
) -> float:
    """Give the simulator one draw. `key` stands for the place in its code, and the turns of its loops.

    New values come from `rng`. What cannot be recorded comes from `held`, which the site's seed sets.
    """
    if tape.new_size >= tape.most or not laws.has_density(law, a, b):
        return laws.sample(held, law, a, b)
    name = _unique_name(tape, key, law)
    index = _find(tape, name)
    value = math.nan if index < 0 else _replayed(rng, tape, index, a, b)
    if index < 0 or not tape.log_ratio > -math.inf:  # the simulator never sees an impossible value
        value = laws.sample(rng, law, a, b)
    if tape.new_size < tape.room:
        draw = _draw_at(tape.new + tape.new_size * _DRAW_BYTES)
        draw.name, draw.law, draw.value, draw.a, draw.b = name, law, value, a, b
    tape.new_size += 1
    return value


_record_draw = addressed(record_draw)


def recorder_address() -> int:
    """Return the address of `record_draw`, which is compiled once for all models."""
    numbers = numba.uint64, numba.int64, numba.float64, numba.float64
    return compiled_address(_record_draw, (GENERATOR, GENERATOR, numba.from_dtype(TAPE), *numbers))


@inline
def _unique_name(tape: Record, key: np.uint64, law: int) -> np.uint64:
    """Number the draws that share a key. Keys that share a bucket only make names less steady."""
    bucket = np.int64(key % np.uint64(_BUCKETS))
    repeat = max(tape.repeats[bucket] - tape.run, 0)
    tape.repeats[bucket] = tape.run + repeat + 1
    return key + np.uint64(16 * repeat + law)


@inline
def _find(tape: Record, name: np.uint64) -> int:
    """Return the place of the old run's draw of this name, or -1. It is nearly always the next."""
    index = tape.cursor
    for _ in range(tape.old_size if tape.log_ratio > -math.inf else 0):
        if index >= tape.old_size:
            index = 0
        if _draw_at(tape.old + index * _DRAW_BYTES).name == name:
            tape.cursor = index + 1
            return index
        index += 1
    return -1


@inline
def _replayed(rng: Generator, tape: Record, index: int, a: float, b: float) -> float:
    """Return what becomes of an old draw under the arguments a and b, and add its term to the log ratio."""
    old = _draw_at(tape.old + index * _DRAW_BYTES)
    law, value = old.law, old.value
    if tape.edit != NO_EDIT and index in (tape.first, tape.second):
        tape.edited += 1
        if tape.edit == REDRAW_ONE:
            return laws.sample(rng, law, a, b)
        if tape.edit == NUDGE_ONE:
            value = laws.nudged(rng, law, value, a, b)
        else:
            value = _draw_at(tape.old + (tape.first + tape.second - index) * _DRAW_BYTES).value
    elif a == old.a and b == old.b:
        return value
    elif tape.mode == FOLLOW or (tape.mode == RESCALE and law < laws.FIRST_DISCRETE):
        return laws.coupled(rng, law, value, old.a, old.b, a, b)
    change = laws.log_density(law, value, a, b) - laws.log_density(law, old.value, old.a, old.b)
    tape.log_ratio += change if math.isfinite(change) else -math.inf
    return value
