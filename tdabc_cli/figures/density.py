"""Kernel density estimates bin the draws first, so that many draws cost little."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

_TAIL = 0.001
_LOG_RATIO = 30  # of the central 98%'s ends, above which a linear axis would show only a spike
_MOST_DECADES = 4  # below the median: a gamma prior of small shape reaches 1e-300


@dataclass(frozen=True, eq=False)
class ScaledDraws:
    """These are draws in the coordinate that shows them best: their own, or its log10."""

    values: np.ndarray
    is_log: bool

    @classmethod
    def of(cls, draws: np.ndarray) -> "ScaledDraws":
        """Take logarithms if the draws are positive and span a wide ratio."""
        finite = draws[np.isfinite(draws)]
        if finite.size and finite.min() > 0:
            low, high = np.quantile(finite, [0.01, 0.99])
            if high > _LOG_RATIO * low:
                return cls(np.log10(draws), True)
        return cls(draws, False)


def span_of(values: np.ndarray, is_log: bool = False) -> tuple[float, float]:
    """Return an axis range that holds all but the extreme tails, and is never empty."""
    low, middle, high = np.quantile(values, [_TAIL, 0.5, 1 - _TAIL]).tolist()
    if is_log:
        low = max(low, middle - _MOST_DECADES)
    if high - low > 1e-9 * abs(middle):
        return low, high
    margin = 0.1 * abs(middle) or 1.0
    return low - margin, high + margin


def density(columns: list[np.ndarray], spans: list[tuple[float, float]], bins: int) -> np.ndarray:
    """Estimate a density with a Gaussian kernel by Scott's (1992) rule, bandwidth = sd × n^(−1/(d + 4)).

    Each of the d dimensions has a column of n draws and a span, and the result has `bins` cells along each.
    The kernel is reflected at the spans' ends, where a parameter may be bounded.
    """
    shares = [(column - low) / (high - low) for column, (low, high) in zip(columns, spans, strict=True)]
    counts, _ = np.histogramdd(shares, bins, [(0, 1)] * len(shares))
    draws = len(shares[0])
    spreads = np.array([np.ptp(np.quantile(share, [0.16, 0.84])) / 2 for share in shares])
    widths = np.clip(spreads * bins * draws ** (-1 / (len(shares) + 4)), 0.6, bins / 4)
    return gaussian_filter(counts, widths) / draws / np.prod([(high - low) / bins for low, high in spans])


def curve(values: np.ndarray, is_log: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return 200 evenly spaced places over the values' span, and the density at each."""
    span = span_of(values, is_log)
    edges = np.linspace(*span, 201)
    return (edges[1:] + edges[:-1]) / 2, density([values], [span], len(edges) - 1)
