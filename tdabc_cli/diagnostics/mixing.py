"""Split R-hat and effective sample sizes of (chain, draw) arrays follow Vehtari et al. (2021).

The values are ArviZ's, and the tests hold them to that. They are computed here because ArviZ takes several
times as long over a million draws, and every run ends with them.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from tdabc_cli.diagnostics.ranks import OrderStatistics

_DIRECT_LAGS = 48  # a chain that mixes well needs few lags, and those are cheaper than an FFT


def is_measurable(draws: np.ndarray) -> bool:
    """Say whether the draws are finite and vary, with at least four in each chain."""
    return draws.shape[1] >= 4 and 0 < np.ptp(draws) < math.inf


def mean_ess(draws: np.ndarray) -> float:
    """Return the effective sample size for the mean of (chain, draw) draws; NaN if not measurable."""
    return effective_size(_split(draws), np.ptp(draws)) if is_measurable(draws) else math.nan


def rhat_and_ess(draws: np.ndarray) -> tuple[float, float, float]:
    """Return R-hat, bulk ESS and tail ESS of (chain, draw) draws; NaN if not measurable.

    R-hat is the greater of the rank-normalised split R-hats of the draws and of their distances from the
    median. The tail ESS is the lesser of those for the 5% and 95% quantiles.
    """
    if not is_measurable(draws):
        return math.nan, math.nan, math.nan
    halves = _split(draws)
    order = np.argsort(halves, axis=None)
    ordered = halves.ravel()[order]
    scores = _normal_scores(order, ordered).reshape(halves.shape)
    folded = _normal_scores(*_fold(order, ordered)).reshape(halves.shape)
    ranked = OrderStatistics(draws)
    tails = [effective_size((halves <= ranked.quantile(level)).astype(float)) for level in (0.05, 0.95)]
    return float(np.fmax(_rhat(scores), _rhat(folded))), effective_size(scores), min(tails)


def effective_size(chains: np.ndarray, scale: float = 1) -> float:
    """Return the ESS of (chain, draw) values by Geyer's (1992) initial monotone sequence.

    ESS = size / (1 + 2 Σρ), with the autocorrelations ρ summed in pairs while those stay positive. Dividing
    by `scale` keeps the squares in range.
    """
    length = chains.shape[1]
    means = chains.mean(axis=1)
    centred = chains - means[:, None]
    centred *= 1 / scale
    means /= scale
    covariances = _early_covariances(centred, 0, min(6, length))
    if covariances[0] == 0 and np.ptp(means) == 0:
        return float(chains.size)
    within = covariances[0] * length / (length - 1)
    overall = covariances[0] + means.var(ddof=1)
    most_pairs = max((length - 1) // 2, 1)
    while True:
        correlations = 1 - (within - covariances) / overall
        correlations[0] = 1
        pairs = correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1)[:most_pairs]
        if (pairs <= 0).any() or len(pairs) == most_pairs:
            break
        known = len(covariances)
        if known < _DIRECT_LAGS:
            covariances = np.append(covariances, _early_covariances(centred, known, min(known + 4, length)))
        else:
            covariances = _all_covariances(centred)
    last = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs) - 1
    beyond = correlations[2 * last] if pairs[last] >= 0 else max(correlations[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + beyond
    return float(chains.size / max(time, 1 / math.log10(chains.size)))


def normal_scores(values: np.ndarray) -> np.ndarray:
    """Turn a flat array's values into the normal quantiles of their ranks."""
    order = np.argsort(values)
    return _normal_scores(order, values[order])


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    even = np.delete(draws, half, axis=1) if draws.shape[1] % 2 else draws
    return even.reshape(-1, half)


def _normal_scores(order: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Turn each value's rank into a normal quantile. Ties share their mean rank."""
    starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    scores = np.empty(len(order))
    scores[order] = np.repeat(_scores_by_half_rank(len(order))[starts[:-1] + starts[1:] - 1], np.diff(starts))
    return scores


def _fold(order: np.ndarray, ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `order` and `ordered` for the distances from the median: two sorted runs, quickly merged."""
    middle = len(order) // 2
    outward = np.concatenate([np.arange(middle - 1, -1, -1), np.arange(middle, len(order))])
    distances = np.abs(ordered[outward] - ordered[middle - 1 : middle + 1].mean())
    merged = np.argsort(distances, kind="stable")
    return order[outward[merged]], distances[merged]


def _rhat(chains: np.ndarray) -> float:
    length, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    between = chains.mean(axis=1).var(ddof=1)
    if within < 1e-20:
        return math.inf if between > 1e-20 else math.nan
    return math.sqrt((length - 1) / length + between / within)


def _early_covariances(centred: np.ndarray, first: int, end: int) -> np.ndarray:
    length = centred.shape[1]
    sums = [[chain[lag:] @ chain[: length - lag] for lag in range(first, end)] for chain in centred]
    return np.sum(sums, axis=0) / centred.size


def _all_covariances(centred: np.ndarray) -> np.ndarray:
    length = centred.shape[1]
    padded = 1 << (2 * length - 1).bit_length()
    power = sum(np.abs(np.fft.rfft(chain, padded)) ** 2 for chain in centred)
    return np.fft.irfft(power)[:length] / centred.size


@lru_cache(maxsize=1)
def _scores_by_half_rank(size: int) -> np.ndarray:
    """Return Blom's normal scores, Φ⁻¹((r − 3/8) / (size + 1/4)), for r = 1, 1.5, 2 and so on."""
    levels = (np.arange(size) / 2 + 5 / 8) / (size + 1 / 4)
    lower = np.fromiter(map(NormalDist().inv_cdf, levels.data), float, size)  # quicker than importing SciPy
    return np.concatenate([lower, -lower[-2::-1]])
