"""The invasion model's parameters each have a prior, and a place in the vector theta."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.interface import Model, Scalar
from tdabc_cli.reading.numerals import ANY, POSITIVE, Range
from tdabc_cli.wording import shortened

if TYPE_CHECKING:
    from tdabc_cli.models.invasion.effects import Term

NU, SIGMA2, DETECTION, TREND, RATE_MEAN, RATES = range(6)  # group g's rate is at RATES + g
# After the rates come those of these that are in use: effects, detection effects, road_sd, detection_slope.
ZERO = Prior.fixed(0)
SUPPORTS = {
    "nu": POSITIVE,
    "lambda": POSITIVE,
    "sigma2": POSITIVE,
    "detection": Range(0, 1, excludes_low=True),
    "trend": ANY,
    "road_sd": Range(0),
    "detection_slope": ANY,
}


@dataclass(frozen=True)
class InvasionPriors:
    """These are the road model's priors. The defaults are the paper's."""

    nu: Prior = Prior("normal", (10.0, 10.0))
    rate: Prior = Prior("exponential", (1.0,))  # `lambda` in a config
    rate_by_group: Mapping[str, Prior] = field(default_factory=dict)
    sigma2: Prior = Prior("reciprocal")
    detection: Prior = Prior.fixed(1)
    trend: Prior = Prior.fixed(0)
    effects: Mapping[str, Prior] = field(default_factory=dict)  # by covariate
    detection_effects: Mapping[str, Prior] = field(default_factory=dict)
    road_sd: Prior = ZERO
    detection_slope: Prior = ZERO

    @property
    def roads_differ(self) -> bool:
        """Say whether the roads of one group may differ in rate or detection."""
        return bool(self.effects or self.detection_effects) or self.road_sd != ZERO

    def rate_of(self, group: str) -> Prior:
        """Return the prior on a group's λ: its own, or else the common one."""
        return self.rate_by_group.get(group, self.rate)


def rate_name(group: str) -> str:
    """Name a group's λ as chains and tables do."""
    return f"lambda[{group}]"


@dataclass(frozen=True, eq=False)
class InvasionDraws:
    """These are values of theta, as (draw, element)."""

    theta: np.ndarray
    end_of_rates: int | None = None

    @classmethod
    def from_columns(cls, model: Model, columns: Mapping[str, np.ndarray | float]) -> "InvasionDraws":
        """Stack draws given by name. A missing parameter takes its fixed value, or else NaN."""
        values = [
            columns.get(name, scalar.prior.args[0] if scalar.prior.is_fixed else np.nan)
            for name, scalar in model.parameters.items()
        ]
        theta = np.column_stack(np.broadcast_arrays(*values)).astype(float)
        return cls(theta, RATES + len(model.sites.groups))

    @property
    def nu(self) -> np.ndarray:
        """Give each draw's spread rate, in m/yr."""
        return self.theta[:, NU]

    @property
    def detection(self) -> np.ndarray:
        """Give each draw's chance that an occupied quadrat is scored present."""
        return self.theta[:, DETECTION]

    @property
    def trend(self) -> np.ndarray:
        """Give each draw's growth rate of λ, per year."""
        return self.theta[:, TREND]

    @property
    def rates(self) -> np.ndarray:
        """Give λ in the survey's year as (draw, group), per metre and year."""
        return self.theta[:, RATES : self.end_of_rates]


def scalars_of(priors: InvasionPriors, groups: Sequence[str], has_spread_rates: bool) -> dict[str, Scalar]:
    """Describe every element of theta, in order. One that the model does not use is fixed at 1."""
    variance = Scalar(priors.sigma2, POSITIVE, "(m/yr)^2", ("Variance of spread rates σ²", "m²/yr²"))
    rate = Scalar(priors.rate, POSITIVE, "1/(m yr)", ("Mean of the groups' λ", "per m per yr"))
    unused = Scalar(Prior.fixed(1), POSITIVE, role="unused")
    is_pooled = any(priors.rate_of(group).dist == "pooled" for group in groups)
    pool = replace(rate, prior=Prior("lognormal", priors.rate.args[1:]), role="hyper")
    scalars = {
        "nu": Scalar(priors.nu, POSITIVE, "m/yr", ("Spread rate ν", "m/yr")),
        "sigma2": variance if has_spread_rates else unused,
        "detection": Scalar(priors.detection, SUPPORTS["detection"], "", ("Detection probability", "")),
        "trend": Scalar(priors.trend, ANY, "1/yr", ("Trend in λ", "per yr")),
        "lambda_mean": pool if is_pooled else unused,
    }
    for group in groups:
        label = f"λ, group {shortened(group, 20)}", "per m per yr"
        scalars[rate_name(group)] = replace(
            rate, prior=priors.rate_of(group), axis_label=label, has_own_figure=True
        )
    return scalars


def effect_scalars(
    priors: InvasionPriors, rate_terms: Sequence["Term"], detection_terms: Sequence["Term"]
) -> dict[str, Scalar]:
    """Describe the elements of theta that follow the rates. Those that are not in use have no place."""
    scalars = {}
    for variable, dimension, scale, terms, by_covariate in (
        ("effect", "covariate", "log λ", rate_terms, priors.effects),
        (
            "detection_effect",
            "detection_covariate",
            "logit detection",
            detection_terms,
            priors.detection_effects,
        ),
    ):
        for term in terms:
            label = f"{shortened(term.label, 20)}, on {scale}", "per sd" if term.level is None else ""
            scalars[f"{variable}[{term.label}]"] = Scalar(
                by_covariate[term.covariate], ANY, "", label, dimension
            )
    if priors.road_sd != ZERO:
        scalars["road_sd"] = Scalar(priors.road_sd, SUPPORTS["road_sd"], "", ("Sd of log λ among roads", ""))
    if priors.detection_slope != ZERO:
        scalars["detection_slope"] = Scalar(
            priors.detection_slope, ANY, "", ("Detection slope", "logit per sd")
        )
    return scalars
