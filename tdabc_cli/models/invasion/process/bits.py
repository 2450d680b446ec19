"""Patterns are held as the bits of an int64: bit q is a road's q-th sampled quadrat."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from tdabc_cli.engine.jit import inline


def _instruction(emit: Any) -> Any:
    def typer(typing_context: Any, pattern: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return emit(builder, args[0], context.get_constant(types.boolean, False))

        return types.int64(types.int64), generate

    return intrinsic(typer)


count_of = _instruction(lambda builder, word, _: builder.ctpop(word))
first_of = _instruction(lambda builder, word, never_zero: builder.cttz(word, never_zero))
last_of = _instruction(
    lambda builder, word, never_zero: builder.sub(word.type(63), builder.ctlz(word, never_zero))
)


@inline
def runs_of(pattern: int) -> int:
    """Return the number of runs of consecutive occupied quadrats."""
    return count_of(pattern & ~(pattern << 1))


@inline
def block_of(first: int, last: int) -> int:
    """Return the pattern with quadrats first to last occupied, both included."""
    return (-1 << first) & ~(-2 << last)


def pack(occupied: np.ndarray) -> np.ndarray:
    """Turn booleans of shape (..., quadrat) into patterns of shape (...)."""
    return np.bitwise_or.reduce(occupied.astype(np.int64) << np.arange(occupied.shape[-1]), axis=-1)


def runs_and_counts(patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the paper's summary of each pattern: its numbers of runs and of occupied quadrats."""
    words = patterns.view(np.uint64)
    return np.bitwise_count(words & ~(words << 1)).astype(int), np.bitwise_count(words).astype(int)
