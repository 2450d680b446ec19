"""Find the parameters that a prior sets, by power scaling (Kallioinen et al. 2024) and where that is blind.

Raising a prior p to the power α moves the posterior mean of any g by cov(g, log p) for each unit of α. With g
a parameter's normal score that is a shift in posterior sds. With g minus its square it is the prior's share
of the posterior's precision. A flat prior is the same at any power, so its bounds are tested apart.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tdabc_cli.diagnostics.mixing import mean_ess, normal_scores
from tdabc_cli.models.density import bounds_of, has_density, log_density
from tdabc_cli.models.interface import Model, Scalar
from tdabc_cli.models.priors import mass_within
from tdabc_cli.reading.numerals import Range
from tdabc_cli.store.record import by_variable, variable_of
from tdabc_cli.wording import first_few

_MOST_SHIFT, _MOST_SHARE = 0.6, 0.5
_ERRORS = 3  # Monte Carlo standard errors by which a figure must differ from 0
_FEWEST_DRAWS = 100
_UNMOVED = 0.15  # the Kolmogorov distance from prior to posterior, below which the data said little
_LEVELS = np.arange(1, 20) / 20
_EDGE, _MOST_AT_EDGE = 0.1, 0.02  # of the way from a bound to the median; and of the draws


@dataclass(frozen=True)
class Sensitivity:
    """This is how one variable's prior acts on one parameter, for each unit of the prior's power."""

    parameter: str
    prior: str  # the variable whose prior is scaled
    shift: float  # in posterior sds
    share: float  # of the posterior's precision
    matters: bool


def sensitivities(model: Model, draws: Mapping[str, np.ndarray]) -> list[Sensitivity]:
    """Scale each variable's prior in turn. `draws` has a flat array of each sampled parameter, in order.

    A pooled prior is part of the model, so only its mean's prior is scaled.
    """
    scalars = model.parameters
    logs = {name: _scaled_part(scalars[name], draws[name]) for name in draws if has_density(scalars[name])}
    totals = {variable: sum(logs[name] for name in names) for variable, names in by_variable(logs).items()}
    found = []
    for name, values in draws.items():
        scores = normal_scores(values)
        # Its fellows' priors would add noise, and next to nothing else.
        own = {variable_of(name): logs[name]} if name in logs else {}
        for variable, log_prior in (totals | own).items():
            centred = log_prior - np.mean(log_prior)
            shift, share = scores * centred, -(scores**2) * centred
            matters = _exceeds(shift * np.sign(shift.mean()), _MOST_SHIFT) or _exceeds(share, _MOST_SHARE)
            found.append(Sensitivity(name, variable, float(shift.mean()), float(share.mean()), matters))
    return found


def sensitivity_notes(model: Model, draws: Mapping[str, np.ndarray]) -> list[str]:
    """Say which results a prior sets, in a sentence or two for each cause."""
    draws = {name: x for name, x in draws.items() if len(x) >= _FEWEST_DRAWS and 0 < np.ptp(x) < math.inf}
    scalars = model.parameters
    unmoved = [name for name, values in draws.items() if _is_unmoved(scalars[name], values)]
    notes = (
        [f"The data say little about {first_few(unmoved)}: the prior sets that result."] if unmoved else []
    )
    by_prior: dict[str, list[Sensitivity]] = {}
    for found in sensitivities(model, draws):
        if found.matters and found.parameter not in unmoved:
            by_prior.setdefault(found.prior, []).append(found)
    notes += [_in_words(prior, found) for prior, found in by_prior.items()]
    pressed = [name for name, x in draws.items() if name not in unmoved and _meets_bound(scalars[name], x)]
    if pressed:
        notes.append(
            f"The posterior of {first_few(pressed)} runs up against a bound of its uniform prior, so that "
            "bound sets the result. Power scaling cannot measure how much: widen the prior, and compare."
        )
    return notes


def _scaled_part(scalar: Scalar, x: np.ndarray) -> np.ndarray:
    """Return the log prior, of log x where the prior is defined by logs or reciprocals, so its peak stays."""
    by_logs = scalar.prior.dist in ("lognormal", "inverse_gamma")
    return log_density(scalar.prior, x) + (np.log(x) if by_logs else 0)


def _exceeds(terms: np.ndarray, limit: float) -> bool:
    mean = terms.mean()
    return bool(mean > limit and mean > _ERRORS * terms.std() / math.sqrt(mean_ess(terms[None])))


def _is_unmoved(scalar: Scalar, values: np.ndarray) -> bool:
    if not has_density(scalar):
        return False
    prior, quantiles = scalar.prior, np.quantile(values, _LEVELS)
    if prior.dist == "beta":
        sample = np.random.default_rng(0).beta(*prior.args, 4_000)  # type: ignore[call-overload]
        below = (sample <= quantiles[:, None]).mean(axis=1)
    else:
        below = np.array([mass_within(prior, Range(scalar.support.low, x)) for x in quantiles.tolist()])
        below /= mass_within(prior, scalar.support)
    return bool(np.abs(below - _LEVELS).max() < _UNMOVED)


def _meets_bound(scalar: Scalar, values: np.ndarray) -> bool:
    """Say whether draws crowd a uniform prior's bound. Were the posterior flat, 5% would be that close."""
    if scalar.prior.dist != "uniform":
        return False
    chosen = set(bounds_of(scalar)) - {scalar.support.low, scalar.support.high}
    gaps = (np.abs(values - bound) for bound in chosen)
    return any((gap < _EDGE * np.median(gap)).mean() > _MOST_AT_EDGE for gap in gaps)


def _in_words(prior: str, found: list[Sensitivity]) -> str:
    most = max(found, key=lambda one: max(abs(one.shift) / _MOST_SHIFT, one.share / _MOST_SHARE))
    if abs(most.shift) / _MOST_SHIFT > most.share / _MOST_SHARE:
        way = "lower" if most.shift > 0 else "raise"
        size = f"halving its weight would {way} {most.parameter} by about {abs(most.shift) / 2:.1f} sd"
    else:
        size = f"it supplies about {min(most.share, 1):.0%} of what is known of {most.parameter}"
    return (
        f"The prior on {prior} does much to set {first_few((one.parameter for one in found), 4)}: {size}. "
        "Make sure that you can defend it, or fit again with a wider one and compare."
    )
