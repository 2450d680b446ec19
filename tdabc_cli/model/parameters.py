"""A model's parameters: their names, their units, and their places in the vector theta."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tdabc_cli.model.config import Model, OwnModel, Prior, RoadModel

NU, SIGMA2, DETECTION, TREND, RATE_MEAN, RATES = range(6)  # group g's rate is at RATES + g

_UNITS = {
    "nu": "m/yr",
    "sigma2": "(m/yr)^2",
    "trend": "1/yr",
    "lambda_mean": "1/(m yr)",
    "lambda": "1/(m yr)",
}


def rate_name(group: str) -> str:
    return f"lambda[{group}]"


def variable_of(name: str) -> str:
    """`lambda`, for `lambda[east]`."""
    return name.partition("[")[0]


def units_of(name: str, model: Model | None) -> str:
    """With no model, as in a file of draws alone, the road model's."""
    if isinstance(model, OwnModel):
        return model.file.parameters[variable_of(name)].units
    return _UNITS.get(variable_of(name), "")


def priors_by_name(model: Model) -> dict[str, Prior]:
    """Every element of theta, in order. One that the model does not use is fixed at 1."""
    if isinstance(model, OwnModel):
        return dict(model.priors)
    priors, unused = model.priors, Prior.fixed(1)
    rates = {rate_name(group): priors.rate_of(group) for group in model.survey.groups}
    pooled = any(prior.dist == "pooled" for prior in rates.values())
    return {
        "nu": priors.nu,
        "sigma2": priors.sigma2 if model.spread.size else unused,
        "detection": priors.detection,
        "trend": priors.trend,
        "lambda_mean": Prior("lognormal", priors.rate.args[1:]) if pooled else unused,
        **rates,
    }


def sampled_names(model: Model) -> list[str]:
    """In the order in which results show them."""
    return [name for name, prior in priors_by_name(model).items() if not prior.is_fixed]


def stored_names(model: Model) -> list[str]:
    """Those sampled, and every group's value, so that those of one parameter always form one array."""
    priors = priors_by_name(model)
    return [name for name, prior in priors.items() if not prior.is_fixed or "[" in name]


@dataclass(frozen=True, eq=False)
class RoadDraws:
    """Values of theta, one row a draw."""

    theta: np.ndarray

    @classmethod
    def from_columns(cls, model: RoadModel, columns: Mapping[str, np.ndarray | float]) -> "RoadDraws":
        """Those that `columns` lacks take their fixed values."""
        values = [
            columns.get(name, prior.args[0] if prior.is_fixed else np.nan)
            for name, prior in priors_by_name(model).items()
        ]
        return cls(np.column_stack(np.broadcast_arrays(*values)).astype(float))

    @property
    def nu(self) -> np.ndarray:
        return self.theta[:, NU]

    @property
    def detection(self) -> np.ndarray:
        return self.theta[:, DETECTION]

    @property
    def trend(self) -> np.ndarray:
        return self.theta[:, TREND]

    @property
    def rates(self) -> np.ndarray:
        return self.theta[:, RATES:]
