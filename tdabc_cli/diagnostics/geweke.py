"""Geweke's (1992) test compares a chain's early and late means."""

import math
from dataclasses import dataclass
from operator import mul

import numpy as np

from tdabc_cli.errors import InputError

METHODS = ("spectral", "taper")

_BATCHES = 100
_TAPER = np.array([1, 1.5, 1, 0.5])
_TAPER_FREEDOM = 36  # the batches, over the sum of the squared weights of the lags on both sides
_LEAST_WINDOW = 5


@dataclass(frozen=True)
class Windows:
    """The early and late windows are each a fraction of the chain if below 1, or else a count of draws."""

    first: float = 0.1
    last: float = 0.5

    def slices(self, draws: int) -> tuple[slice, slice]:
        """Return the two windows of a chain of so many draws. Fractions round outward, as in R's coda."""
        early = math.ceil(1 + self.first * (draws - 1)) if self.first < 1 else int(self.first)
        late = draws + 1 - math.floor(draws - self.last * (draws - 1)) if self.last < 1 else int(self.last)
        if sum(size * draws if size < 1 else size for size in (self.first, self.last)) > draws:
            raise InputError(
                f"--first {self.first:.10g} and --last {self.last:.10g} overlap in a chain "
                f"of {draws:,} draws. Make them smaller."
            )
        return slice(0, early), slice(draws - late, draws)


def geweke(series: np.ndarray, windows: Windows, method: str) -> tuple[float, float]:
    """Return one chain's z, and roughly the degrees of freedom of its standard error; NaN if undefined.

    z = (early mean − late mean) / √(sum of the two means' variances). `method`, one of METHODS, says how
    those variances are estimated.
    """
    early, late = (series[window] for window in windows.slices(len(series)))
    if min(len(early), len(late)) < _LEAST_WINDOW or not np.isfinite(series).all() or np.ptp(series) == 0:
        return math.nan, math.nan
    early, late = ((window - series[0]) / np.ptp(series) for window in (early, late))
    estimate = _spectral_variance if method == "spectral" else _tapered_variance
    variances, freedoms = np.array([estimate(early), estimate(late)]).T
    total = variances.sum()
    if not total > 0:
        return math.nan, math.nan
    freedom = total**2 / (variances**2 / freedoms).sum()  # Welch-Satterthwaite
    return float((early.mean() - late.mean()) / math.sqrt(total)), float(freedom)


def _autocovariances(values: np.ndarray, lags: int) -> np.ndarray:
    centred = values - values.mean()
    return np.correlate(np.concatenate([centred, np.zeros(lags)]), centred) / len(values)


def _spectral_variance(window: np.ndarray) -> tuple[float, float]:
    """Return the mean's variance and its degrees of freedom, from the spectral density at zero.

    As in coda's `spectrum0.ar`, that is σ² / (1 − Σφ)² for the autoregression that AIC prefers, which the
    Levinson-Durbin recursion finds.
    """
    size = len(window)
    covariances = _autocovariances(window, min(size - 2, int(10 * math.log10(size)))).tolist()
    if covariances[0] == 0:
        return 0.0, size
    coefficients: list[float] = []  # too few for NumPy to be quicker
    innovation = covariances[0]
    fits = [(size * math.log(innovation), 0, innovation, 0.0)]
    for order in range(1, len(covariances)):
        predicted = sum(map(mul, coefficients, covariances[order - 1 : 0 : -1]))
        reflection = (covariances[order] - predicted) / innovation
        coefficients = [a - reflection * b for a, b in zip(coefficients, coefficients[::-1], strict=True)]
        coefficients.append(reflection)
        innovation *= 1 - reflection**2
        if innovation <= 0:
            break
        fits.append((size * math.log(innovation) + 2 * order, order, innovation, sum(coefficients)))
    _, order, innovation, total = min(fits)
    variance = np.float64(innovation) / ((size - order - 1) * (1 - total) ** 2)
    # An AR(1) estimate from n effective draws is about as noisy as a chi-square with n / 2 degrees.
    return variance, max(min(covariances[0] / variance, size / (order + 1)) / 2, 1)


def _tapered_variance(window: np.ndarray) -> tuple[float, float]:
    """Return the mean's variance and its degrees of freedom, from 100 batch means with a 4% taper."""
    if len(window) < _BATCHES:
        return math.nan, math.nan
    means = window[: len(window) // _BATCHES * _BATCHES].reshape(_BATCHES, -1).mean(axis=1)
    return float(_TAPER @ _autocovariances(means, len(_TAPER) - 1)) / _BATCHES, _TAPER_FREEDOM
