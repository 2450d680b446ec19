"""A whole analysis as frozen values: a model, its priors and kernel, and the sampler's settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from tdabc_cli.models.interface import Model


# Each distribution's arguments, in the order that `Prior.args` holds them.
DISTRIBUTIONS: dict[str, tuple[str, ...]] = {
    "fixed": ("value",),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "exponential": ("rate",),
    "gamma": ("shape", "rate"),
    "uniform": ("low", "high"),
    "beta": ("a", "b"),
    "inverse_gamma": ("shape", "scale"),
    "reciprocal": (),  # the improper 1/x; only ever sigma2's default
    "pooled": ("shape", "median", "sigma"),  # only ever `lambda`
}


@dataclass(frozen=True)
class Prior:
    """A distribution as a config gives it. It is cut to the range of the parameter that it serves."""

    dist: str
    args: tuple[float, ...] = ()

    @classmethod
    def fixed(cls, value: float) -> "Prior":
        """Return the point mass at `value`."""
        return cls("fixed", (float(value),))

    @classmethod
    def from_plain(cls, plain: float | Mapping[str, Any]) -> "Prior":
        """Invert `to_plain`, without checking the arguments."""
        if not isinstance(plain, Mapping):
            return cls.fixed(plain)
        return cls(plain["dist"], tuple(float(plain[name]) for name in DISTRIBUTIONS[plain["dist"]]))

    @property
    def is_fixed(self) -> bool:
        """Say whether the prior is a point mass."""
        return self.dist == "fixed"

    def to_plain(self) -> float | dict[str, Any]:
        """Return the prior as a config writes it: a number, or `dist` and its arguments."""
        if self.is_fixed:
            return self.args[0]
        return {"dist": self.dist, **dict(zip(DISTRIBUTIONS[self.dist], self.args, strict=True))}

    def __str__(self) -> str:
        if self.is_fixed:
            return f"fixed at {self.args[0]:g}"
        if self.dist == "reciprocal":
            return "1/sigma2"
        named = zip(DISTRIBUTIONS[self.dist], self.args, strict=True)
        return f"{self.dist}({', '.join(f'{name} {value:g}' for name, value in named)})"


@dataclass(frozen=True)
class AbcSettings:
    """How simulated data are held against the observed."""

    summary: Literal["runs_count", "pattern"] = "runs_count"
    kernel: Literal["uniform", "gaussian"] = "uniform"
    tolerance: float = 0.0

    def log_weight(self, squared_distance: np.ndarray) -> np.ndarray:
        """Return the log of the kernel at each squared distance d², which is 0 at a perfect match.

        With tolerance ε the Gaussian kernel is exp(-d² / 2ε²), and the uniform one is 1 where d ≤ ε.
        """
        if self.kernel == "gaussian":
            return -0.5 * squared_distance / self.tolerance / self.tolerance
        return np.where(np.sqrt(squared_distance) <= self.tolerance, 0.0, -np.inf)


@dataclass(frozen=True)
class SamplerSettings:
    """How the posterior is sampled."""

    method: Literal["birth_death", "rejection", "exact"] = "birth_death"
    moves: Literal["tuned", "paper"] = "tuned"
    chains: int = 4
    iterations: int = 50_000
    burn_in: int | None = None  # None: settled by the first run
    thin: int = 1
    seed: int | None = None  # None: settled by the first run
    target_ess: int | None = None

    @property
    def discarded(self) -> int:
        """Return the iterations of burn-in: a tenth by default, and none for rejection."""
        if self.method == "rejection":
            return 0
        return self.iterations // 10 if self.burn_in is None else self.burn_in

    @property
    def stride(self) -> int:
        """Return the thinning that applies, which is 1 for rejection."""
        return 1 if self.method == "rejection" else self.thin

    def draws_after(self, iterations: int) -> int:
        """Count the draws kept from a chain's first `iterations` (for rejection, at most)."""
        return len(range(self.discarded, iterations, self.stride))


@dataclass(frozen=True, eq=False)
class Config:
    """A model, and how to sample it."""

    model: "Model"
    sampler: SamplerSettings = SamplerSettings()
    notices: tuple[str, ...] = ()  # how the input was read, where there was a choice
    cautions: tuple[str, ...] = ()  # doubtful readings of the input, which could change the answer
