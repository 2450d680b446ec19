"""The rates that drive a projection, and what a fit on a map knows of the invasion so far."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

_LARGEST_SHIFT = 300.0  # of a log rate, so that a wild covariate cannot overflow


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
class Covariate:
    """A covariate's values are numbers in its own units, or else places among its `levels`."""

    name: str
    surveyed: np.ndarray  # its value by fitted road
    levels: tuple[str, ...] = ()  # the first has no effect of its own
    mean: float = 0.0
    sd: float = 1.0

    def terms(self, values: np.ndarray) -> np.ndarray:
        """Turn values into what the effects multiply, as (value, term)."""
        if self.levels:
            return values[:, None] == np.arange(1, len(self.levels))
        return (values[:, None] - self.mean) / self.sd


@dataclass(frozen=True, eq=False)
class Differences:
    """A road's rate is its group's, times exp(Σ effect × x + road_sd × z − road_sd² / 2)."""

    covariates: tuple[Covariate, ...]
    shares: np.ndarray  # by fitted road: the chance that it stands in for a road that lacks a value
    effects: np.ndarray  # (draw, term)
    road_sd: np.ndarray  # (draw)

    def factors(self, draw: int, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw each road's factor, with a fresh z. `values` is (road, covariate), and NaN where unknown."""
        sd = self.road_sd[draw]
        shift = sd * rng.standard_normal(len(values)) - sd**2 / 2
        if self.covariates:
            if (unknown := np.isnan(values)).any():
                stand_in = rng.choice(len(self.shares), len(values), p=self.shares)
                theirs = np.column_stack([covariate.surveyed[stand_in] for covariate in self.covariates])
                values = np.where(unknown, theirs, values)
            terms = [covariate.terms(own) for covariate, own in zip(self.covariates, values.T, strict=True)]
            shift += np.hstack(terms) @ self.effects[draw]
        return np.exp(np.minimum(shift, _LARGEST_SHIFT))


class Past(NamedTuple):
    """A past is one draw, given the plots, of the rates and of every introduction up to the last look."""

    nu: float
    rates: np.ndarray  # by road, per m per yr at the last look
    x: np.ndarray  # by introduction, in order along the roads
    y: np.ndarray
    year: np.ndarray


@dataclass(frozen=True, eq=False)
class FittedMap:
    """This holds the roads and plots of a fit, in metres in one equal-area plane."""

    crs_wkt: str
    vertices: np.ndarray  # (vertex, 2), line after line
    line: np.ndarray  # by vertex
    line_road: np.ndarray  # by line
    built: np.ndarray  # by road
    group_index: np.ndarray  # by road
    points: np.ndarray  # (look, 2)
    years: np.ndarray  # by look
    found: np.ndarray  # by look
    radius: float  # of a plot
    pasts: Callable[[int, int], Iterator[Past]]  # endless, given a seed and the sweeps between draws


@dataclass(frozen=True, eq=False)
class Scenario:
    """Equally likely draws of the rates. Fixed rates are a single draw."""

    nu: np.ndarray  # (draw), m/yr
    rates: np.ndarray  # (draw, group), introductions per m per yr in the survey year
    trend: np.ndarray  # (draw), per yr
    survey_year: float = 0.0  # matters only with a trend
    set_by_prior: tuple[str, ...] = ()  # the groups whose rate the data do not bound
    differences: Differences | None = None  # among the roads of a group
    fitted: FittedMap | None = None  # if there is one, the projection is given its plots

    @classmethod
    def fixed(cls, rate: float, nu: float) -> "Scenario":
        """Make one draw with no trend, from introductions per m per yr and a spread in m/yr."""
        return cls(np.array([nu], float), np.array([[rate]], float), np.zeros(1))

    def trending_through(self, year: float) -> "Scenario":
        """Carry the trend on to the year of a look, if that is later, as the fit did."""
        years = max(year - self.survey_year, 0.0)
        rates = self.rates * np.exp(self.trend * years)[:, None]
        return replace(self, rates=rates, survey_year=self.survey_year + years)

    def clock(self, draw: int) -> Clock:
        """Return the clock of one draw's trend."""
        return Clock(float(self.trend[draw]), self.survey_year)

    def reach(self, built: np.ndarray, year: float) -> float:
        """Return the most metres that any draw spreads by `year`, from roads built in the years `built`."""
        return float(self.nu.max() * max(year - built.min(), 0))
