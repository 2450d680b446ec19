"""The rates that drive a projection."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Clock(NamedTuple):
    """Time, weighted by the introduction rate relative to the survey year's.

    Up to the survey the weight is exp(trend × years since it). Afterwards it stays 1: a survey cannot
    tell how long a trend will last, and an exponential one would soon outweigh everything else.
    """

    trend: float = 0.0
    survey_year: float = 0.0

    def reading(self, year: np.ndarray) -> np.ndarray:
        """Integrate the weight from the survey to each calendar year. It is negative before the survey."""
        since = year - self.survey_year
        if self.trend == 0:
            return since
        return np.expm1(self.trend * np.minimum(since, 0)) / self.trend + np.maximum(since, 0)

    def year(self, reading: np.ndarray) -> np.ndarray:
        """Return the calendar year of each reading, which inverts `reading`."""
        if self.trend == 0:
            return self.survey_year + reading
        before = np.log1p(self.trend * np.minimum(reading, 0)) / self.trend
        return self.survey_year + before + np.maximum(reading, 0)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Equally likely draws of the rates. Fixed rates are a single draw."""

    nu: np.ndarray  # (draw), m/yr
    rates: np.ndarray  # (draw, group), introductions per m per yr in the survey year
    trend: np.ndarray  # (draw), per yr
    survey_year: float = 0.0  # matters only with a trend
    set_by_prior: tuple[str, ...] = ()  # the groups whose rate the data do not bound

    @classmethod
    def fixed(cls, rate: float, nu: float) -> "Scenario":
        """Make one draw with no trend, from introductions per m per yr and a spread in m/yr."""
        return cls(np.array([nu], float), np.array([[rate]], float), np.zeros(1))

    def clock(self, draw: int) -> Clock:
        """Return the clock of one draw's trend."""
        return Clock(float(self.trend[draw]), self.survey_year)

    def reach(self, built: np.ndarray, year: float) -> float:
        """Return the most metres that any draw spreads by `year`, from roads built in the years `built`."""
        return float(self.nu.max() * max(year - built.min(), 0))
