"""Roads differ by their covariates x, and by a standard normal z of their own.

    rate = lambda[group] × exp(Σ effect × x + road_sd × z − road_sd² / 2)
    logit(its detection) = logit(detection) + Σ detection_effect × x + detection_slope × z

A road may be a survey's or a feature of a layer. `process/effects.py` has these formulas for compiled code.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tdabc_cli.models.invasion.parameters import DETECTION, RATES

OFF = -1  # in place of an index into theta


@dataclass(frozen=True)
class Term:
    """A term is a column of a design matrix: a standardised number, or 1 at one level of a text."""

    covariate: str
    level: str | None = None
    reference: str | None = None  # the level with which this one is compared
    mean: float = 0.0  # this and the rest are in the covariate's own units
    sd: float = 1.0
    low: float = 0.0
    high: float = 1.0

    @property
    def label(self) -> str:
        """Name the term as chains and tables do."""
        return self.covariate if self.level is None else f"{self.covariate}={self.level}"

    def column(self, values: np.ndarray) -> np.ndarray:
        """Turn the covariate's values into the term's."""
        return (values - self.mean) / self.sd if self.level is None else (values == self.level).astype(float)


def terms_of(
    covariates: Mapping[str, np.ndarray], names: Collection[str], lengths: np.ndarray | None = None
) -> tuple[Term, ...]:
    """List the terms of the named covariates. A text has one for each level but the first to appear.

    A number is standardised by its mean and sd (n − 1) over the roads, or by their `lengths` if given.
    """
    terms: list[Term] = []
    for name in names:
        values = covariates[name]
        if values.dtype.kind != "f":
            reference, *levels = dict.fromkeys(values.tolist())
            terms += [Term(name, level, reference) for level in levels]
            continue
        mean = float(np.average(values, weights=lengths))
        variance = (
            values.var(ddof=1) if lengths is None else np.average((values - mean) ** 2, weights=lengths)
        )
        terms.append(
            Term(name, None, None, mean, float(variance**0.5), *map(float, (min(values), max(values))))
        )
    return tuple(terms)


def design_matrix(terms: Sequence[Term], covariates: Mapping[str, np.ndarray], roads: int) -> np.ndarray:
    """Give the terms' values as (road, term)."""
    matrix = np.empty((roads, len(terms)))
    for index, term in enumerate(terms):
        matrix[:, index] = term.column(covariates[term.covariate])
    return matrix


class RoadEffects(NamedTuple):
    """This says how theta and z set each road's rate and detection, in a form that Numba can take."""

    group: np.ndarray  # int64 by road
    rate_design: np.ndarray  # (road, effect)
    detection_design: np.ndarray  # (road, detection effect)
    first_effect: int  # this and the rest are indices into theta
    first_detection_effect: int
    road_sd: int  # or OFF
    detection_slope: int  # or OFF

    @classmethod
    def of(
        cls, names: Sequence[str], group: np.ndarray, rate_design: np.ndarray, detection_design: np.ndarray
    ) -> "RoadEffects":
        """Find the parameters among the `names` of theta's elements."""
        first = RATES + sum(name.startswith("lambda[") for name in names)
        own = (names.index(name) if name in names else OFF for name in ("road_sd", "detection_slope"))
        return cls(group, rate_design, detection_design, first, first + rate_design.shape[1], *own)

    def rates(self, thetas: np.ndarray, z: np.ndarray | float) -> np.ndarray:
        """Give the rate in the survey's year as (draw, road), per metre and year. `z` is (draw, road)."""
        shift = thetas[:, self.first_effect : self.first_detection_effect] @ self.rate_design.T
        sd = 0.0 if self.road_sd == OFF else thetas[:, [self.road_sd]]
        return thetas[:, RATES + self.group] * np.exp(shift + sd * z - sd * sd / 2)

    def detections(self, thetas: np.ndarray, z: np.ndarray | float) -> np.ndarray:
        """Give the chance that a look finds what is there, as (draw, road). `z` is (draw, road)."""
        first, usual = self.first_detection_effect, thetas[:, [DETECTION]]
        shift = thetas[:, first : first + self.detection_design.shape[1]] @ self.detection_design.T
        if self.detection_slope != OFF:
            shift = shift + thetas[:, [self.detection_slope]] * z
        return usual / (usual + (1 - usual) * np.exp(np.minimum(-shift, 700)))
