"""The ways in which roads differ are put in plain words, with each covariate in its own units."""

import math
from collections.abc import Mapping

import numpy as np

from tdabc_cli.figures.labels import number
from tdabc_cli.models.answer import Estimate, likely_range
from tdabc_cli.models.invasion.effects import Term
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.plots.model import MapModel

_UPPER_QUARTILE = 0.6745  # of a standard normal


def differences_in_words(
    model: InvasionModel | MapModel, draws: InvasionDraws, covariates: Mapping[str, np.ndarray], looks: str
) -> list[str]:
    """Say what each covariate does to arrivals and to detection, and how much roads differ beyond that.

    `covariates` are by road, and `looks` is the plural for what the species is found in.
    """
    columns, sentences = dict(zip(model.parameters, draws.theta.T, strict=True)), []
    for term in model.rate_terms:
        road, other, step = _contrast(term, covariates[term.covariate])
        factor = Estimate.of(np.exp(step * columns[f"effect[{term.label}]"]))
        sentences.append(f"{road} gets {_times(factor)} the arrivals of {other}.{_doubt(factor)}")
    if model.rate_terms:
        usual = dict.fromkeys(map(_usual, model.rate_terms))
        sentences.append(f"The figures for arrivals are for a road with {' and '.join(usual)}.")
    if "road_sd" in columns:
        factor = Estimate.of(np.exp(2 * _UPPER_QUARTILE * columns["road_sd"]))
        sentences.append(
            f"Among roads that look alike, one a quarter of the way from the top gets {_times(factor)} the "
            "arrivals of one a quarter of the way from the bottom. Arrivals are given as the mean over "
            "roads, and the time to invade is that of the middle road."
        )
    if "detection_slope" in columns:
        shift = _UPPER_QUARTILE * columns["detection_slope"]
        sentences.append(
            f"Where the species is present, it is found in {_found(draws, shift)} of {looks} on the first "
            f"of those roads, and in {_found(draws, -shift)} on the second."
            + _doubt(Estimate.of(np.exp(shift)))
        )
    for term in model.detection_terms:
        road, other, step = _contrast(term, covariates[term.covariate])
        shift = step * columns[f"detection_effect[{term.label}]"]
        factor = Estimate.of(np.exp(shift))
        sentences.append(
            f"{road} has {_times(factor)} the odds that the species is noticed, against {other}. From a "
            f"typical road, that takes {_found(draws, 0.0)} to {_found(draws, shift)}.{_doubt(factor)}"
        )
    return sentences


def _contrast(term: Term, values: np.ndarray) -> tuple[str, str, float]:
    """Describe two roads, and give the term's difference between them: a round step of about one sd."""
    if term.level is not None:
        return f"A road whose {term.covariate} is “{term.level}”", f"one where it is “{term.reference}”", 1.0
    decade = 10.0 ** math.floor(math.log10(term.sd))
    step = min((decade * k for k in (1, 2, 5, 10)), key=lambda size: abs(math.log(size / term.sd)))
    if (values == values.round()).all():
        step = max(step, 1.0)
    span = likely_range(Estimate(term.mean, term.low, term.high), 3)
    road = f"A road whose {term.covariate} is higher by {number(step)} (in the survey it runs from {span})"
    return road, "one otherwise like it", step / term.sd


def _usual(term: Term) -> str:
    if term.level is not None:
        return f"{term.covariate} “{term.reference}”"
    digits = 3 + max(math.floor(math.log10(max(abs(term.mean) / term.sd, 1))), 0)  # as for a year
    return f"average {term.covariate} ({number(term.mean, digits)})"


def _found(draws: InvasionDraws, shift: np.ndarray | float) -> str:
    """Give the median chance of detection after a shift in its logit, as a percentage."""
    usual = draws.detection
    return f"{np.median(usual / (usual + (1 - usual) * np.exp(-shift))):.0%}"


def _times(factor: Estimate) -> str:
    likely = f" (very likely {likely_range(factor)})" if factor.low < factor.high else ""
    return f"{number(factor.median, 2)} times{likely}"


def _doubt(factor: Estimate) -> str:
    return " The survey cannot tell which way the difference goes." if factor.low < 1 < factor.high else ""
