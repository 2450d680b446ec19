"""A random simulator's numbers come from a seed for each site, which is part of the chain's state.

A parameter's update then changes the data only as far as the parameter does. With fresh numbers it would have
to match every site anew, which would hardly ever happen.
"""

import ctypes
import threading
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline
from tdabc_cli.errors import TdabcError

_WORDS = 5  # of SFC64's state: three of chaos, a counter, and a buffered half of a word
_this_thread = threading.local()


class Noise(NamedTuple):
    """This is a generator that compiled code can reseed in place."""

    rng: Generator
    words: np.ndarray  # the memory of its state


def thread_noise() -> Noise:
    """Return this thread's own generator for the simulator, made on first use."""
    if not hasattr(_this_thread, "noise"):
        bits = np.random.SFC64(0)
        memory = (ctypes.c_uint64 * _WORDS).from_address(bits.ctypes.state_address)
        words = np.ctypeslib.as_array(memory)
        if words[:4].tolist() != bits.state["state"]["state"].tolist():
            raise TdabcError(
                f"NumPy {np.__version__} lays out its generators in a way that tdabc does not know."
            )
        _this_thread.noise = Noise(Generator(bits), words)
    return _this_thread.noise


@inline
def draw_seed(rng: Generator) -> int:
    """Draw a seed of 53 bits."""
    return int(rng.random() * 2.0**53)


@inline
def reseed(noise: Noise, seed: int) -> None:
    """Fill the generator's state from SplitMix64's stream (Steele, Lea and Flood 2014)."""
    counter = np.uint64(seed)
    for word in range(3):
        counter += np.uint64(0x9E3779B97F4A7C15)
        z = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        noise.words[word] = z ^ (z >> np.uint64(31))
    noise.words[3], noise.words[4] = 1, 0
