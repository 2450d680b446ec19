"""A realisation is a draw of all the introductions up to a year, given a chain's state."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tdabc_cli.models.invasion.parameters import NU, TREND
from tdabc_cli.models.invasion.samplers.looks.points import (
    POINT,
    REACHES_A_LOOK,
    RULED_OUT,
    Setting,
    condition,
)
from tdabc_cli.models.invasion.samplers.looks.state import ENTRY, State
from tdabc_cli.models.invasion.samplers.looks.workshop import Workshop
from tdabc_cli.models.scenario import Clock


@dataclass(frozen=True, eq=False)
class Realisation:
    """These introductions reach every presence, and no absence unless that look overlooked the species."""

    theta: np.ndarray
    z: np.ndarray  # by road
    rates: np.ndarray  # by road, per metre and year in the survey's year
    thinned: np.ndarray  # by road: whether it had too many introductions, and only a sample is given
    road: np.ndarray  # by introduction, in ascending order
    x: np.ndarray  # m, in the design's plane
    y: np.ndarray
    time: np.ndarray  # years after the survey's year
    reaches_a_look: np.ndarray


def realise(
    rng: Generator, shop: Workshop, state: State, until: float, most: float, margin: float = 0.0
) -> Iterator[Realisation]:
    """Yield draws of the introductions up to `until` years after the survey's year, or to its last look.

    They are independent given the state, and must be taken before this thread uses `shop` again. A road that
    expects over `most` is thinned to that. An endless road is drawn as far as could reach any point within
    `margin` metres of its looks. The draws end, which is rare, only if a team's region is a sliver that
    exists because distances along a piece are taken to be linear.
    """
    setting, design = shop.prepared(state), shop.design
    pieces, last = design.pieces, float(design.looks["time"].max(initial=0))
    until, clock = max(until, last), Clock(float(state.theta[TREND]), last)
    low, high = design.extents(state.theta[NU] * (until - pieces["built"]) + margin)
    opened, closed = clock.reading(pieces["built"]), clock.reading(np.array(until))
    rates = setting.work.roads["rate"].copy()
    masses = rates[pieces["road"]] * math.exp(clock.trend * last) * pieces["length"] * (high - low)
    masses *= np.maximum(closed - opened, 0)
    kept = most / np.maximum(np.bincount(pieces["road"], masses, len(rates)), most)
    if (kept < 1).any():
        masses *= kept[pieces["road"]]
        _thin(setting, kept)

    totals = np.cumsum(np.append(0, masses))
    while True:
        prior = np.zeros(rng.poisson(totals[-1]), POINT)
        piece = np.searchsorted(totals, np.sort(rng.random(len(prior))) * totals[-1], side="right") - 1
        prior["piece"], prior["along"] = piece, rng.uniform(low[piece], high[piece])
        prior["time"] = clock.year(rng.uniform(opened[piece], closed))
        points = _conditioned(rng, setting, prior)
        if points is None:
            return
        on = pieces.take(points["piece"])
        x, y = on["x"] + points["along"] * on["dx"], on["y"] + points["along"] * on["dy"]
        reaches = points["fate"] == REACHES_A_LOOK
        yield Realisation(state.theta, state.z, rates, kept < 1, on["road"], x, y, points["time"], reaches)


def _conditioned(rng: Generator, setting: Setting, prior: np.ndarray) -> np.ndarray | None:
    """Return the POINT records given the teams, in order of piece."""
    scratch, spare = np.empty(len(setting.layout.looks) + 1, ENTRY), 4 * setting.layout.presences + 64
    before = rng.bit_generator.state
    while True:
        points = np.zeros(len(prior) + spare, POINT)
        points[: len(prior)] = prior
        count = condition(rng, setting, points, len(prior), scratch)
        if count < 0:
            return None
        if count <= len(points):
            kept = np.flatnonzero(points["fate"][:count] != RULED_OUT)
            return points.take(kept[np.argsort(points["piece"][kept], kind="stable")])
        rng.bit_generator.state, spare = before, 4 * spare


def _thin(setting: Setting, kept: np.ndarray) -> None:
    """Scale each road's rate by `kept`, and the teams' masses with them."""
    table, work = setting.table, setting.work
    work.roads["rate"] *= kept
    road = np.repeat(np.arange(len(kept)), table.roads["end"] - table.roads["begin"])
    shares = table.shares[: len(road)]
    work.looks["mass"] = np.bincount(
        shares["team"], work.roads["rate"][road] * shares["area"], len(work.looks)
    )
