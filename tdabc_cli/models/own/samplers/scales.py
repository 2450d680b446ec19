"""A parameter takes its steps on a scale that has no bounds."""

import math

import numpy as np

from tdabc_cli.engine.jit import Record, inline, routine
from tdabc_cli.engine.priors import TINY


@routine
def unbounded(prior: Record, x: float) -> float:
    """Return x on the scale of the random walk, log(x - low) - log(high - x), less any infinite term.

    With no bound at all, that is x itself.
    """
    if math.isinf(prior.low) and math.isinf(prior.high):
        return x
    return _log_gap(x - _lower_bound(prior)) - _log_gap(prior.high - x)


@inline
def bounded(prior: Record, position: float) -> float:
    """Invert `unbounded`."""
    low, high = _lower_bound(prior), prior.high
    if math.isinf(low):
        return position if math.isinf(high) else high - np.exp(-position)
    return low + (np.exp(position) if math.isinf(high) else (high - low) / (1 + np.exp(-position)))


@inline
def log_jacobian(prior: Record, x: float) -> float:
    """Return the log Jacobian of `bounded` where it gives x, up to a constant."""
    return _log_gap(x - _lower_bound(prior)) + _log_gap(prior.high - x)


@inline
def _lower_bound(prior: Record) -> float:
    return 0.0 if prior.low == TINY else prior.low


@inline
def _log_gap(gap: float) -> float:
    return 0.0 if gap == math.inf else np.log(gap)
