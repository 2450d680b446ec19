"""Quantiles and intervals of many draws are found by sorting only those near the ranks asked for."""

import math

import numpy as np

_GUIDE_SIZE = 8_000


class OrderStatistics:
    """This finds ranks among draws of any shape, guided by a small sorted sample of them."""

    def __init__(self, draws: np.ndarray) -> None:
        self._draws = draws.ravel()
        self._guide = np.sort(self._draws[:: len(self._draws) // _GUIDE_SIZE + 1])
        self._slices: list[tuple[int, np.ndarray]] = []  # sorted already, each with its first rank

    def quantile(self, level: float) -> float:
        """Return the quantile at a level from 0 to 1, interpolating linearly as NumPy does."""
        below, fraction = divmod(level * (len(self._draws) - 1), 1)
        neighbours = self._between(int(below), min(int(below) + 2, len(self._draws)))
        return float(neighbours[0] + fraction * (neighbours[-1] - neighbours[0]))

    def shortest_interval(self, prob: float) -> tuple[float, float]:
        """Return the highest posterior density interval, as R's coda finds it."""
        size = len(self._draws)
        gap = min(max(round(size * prob), 1), size - 1)
        lows, highs = self._between(0, size - gap), self._between(gap, size)
        best = np.argmin(highs - lows)
        return float(lows[best]), float(highs[best])

    def _between(self, start: int, end: int) -> np.ndarray:
        """Return sorted(draws)[start:end]."""
        low, high = start / len(self._draws), end / len(self._draws)
        guide_error = 3 * math.sqrt(max(low * (1 - low), high * (1 - high)) / len(self._guide))
        for margin in (guide_error + 1e-3, 1.0, None):
            for first, values in self._slices:
                if first <= start and end <= first + len(values):
                    return values[start - first : end - first]
            if margin:  # if the guide misleads, the second margin takes in every draw
                self._sort_around(low - margin, high + margin)
        raise ValueError("the draws are not all numbers")

    def _sort_around(self, low_level: float, high_level: float) -> None:
        low = self._guide[int(low_level * len(self._guide))] if low_level > 0 else -np.inf
        high = self._guide[int(high_level * len(self._guide))] if high_level < 1 else np.inf
        inside = self._draws >= low
        below = len(inside) - int(np.count_nonzero(inside))
        inside &= self._draws <= high
        self._slices.append((below, np.sort(np.compress(inside, self._draws))))
