"""How much of a prior lies in a range. Importing SciPy for this would slow the start of every run."""

import math

from tdabc_cli.inputs.numerals import Range
from tdabc_cli.model.config import Prior


def mass_within(prior: Prior, allowed: Range) -> float:
    """To about 1e-8. A beta counts only if the range holds all of 0 to 1."""
    if prior.is_fixed:
        return float(prior.args[0] in allowed)
    if prior.dist == "beta":
        return float(allowed.low <= 0 and allowed.high >= 1)
    return _cdf(prior, allowed.high) - _cdf(prior, allowed.low)


def _cdf(prior: Prior, x: float) -> float:
    if math.isinf(x):
        return float(x > 0)
    first, last = prior.args[0], prior.args[-1]
    if prior.dist == "normal":
        return _normal_cdf((x - first) / last)
    if prior.dist == "uniform":
        return min(max((x - first) / (last - first), 0.0), 1.0)
    if x <= 0:
        return 0.0
    if prior.dist == "lognormal":
        return _normal_cdf((math.log(x) - math.log(first)) / last)
    if prior.dist == "exponential":
        return -math.expm1(-first * x)
    if prior.dist == "gamma":
        return _gamma_cdf(first, last * x)
    return 1 - _gamma_cdf(first, last / x)  # inverse_gamma


def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


def _gamma_cdf(shape: float, x: float) -> float:
    """The regularised incomplete gamma function, by its series, whose terms fade beyond `reach`."""
    reach = 10 * math.sqrt(shape) + 40
    if x <= 0 or abs(x - shape) > reach:
        return float(x > shape)
    powers = (shape + k for k in range(int(3 * reach)))
    return math.fsum(math.exp(power * math.log(x) - x - math.lgamma(power + 1)) for power in powers)
