"""The invasion model's parameters each have a prior, and a place in the vector theta."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.interface import Model, Scalar
from tdabc_cli.reading.numerals import ANY, POSITIVE, Range
from tdabc_cli.wording import shortened

NU, SIGMA2, DETECTION, TREND, RATE_MEAN, RATES = range(6)  # group g's rate is at RATES + g
SUPPORTS = {
    "nu": POSITIVE,
    "lambda": POSITIVE,
    "sigma2": POSITIVE,
    "detection": Range(0, 1, excludes_low=True),
    "trend": ANY,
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

    @classmethod
    def from_columns(cls, model: Model, columns: Mapping[str, np.ndarray | float]) -> "InvasionDraws":
        """Stack draws given by name. A missing parameter takes its fixed value, or else NaN."""
        values = [
            columns.get(name, scalar.prior.args[0] if scalar.prior.is_fixed else np.nan)
            for name, scalar in model.parameters.items()
        ]
        return cls(np.column_stack(np.broadcast_arrays(*values)).astype(float))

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
        return self.theta[:, RATES:]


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
