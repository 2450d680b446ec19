"""Draw every introduction, with its true place and time, given a chain's state."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, kernel, routine
from tdabc_cli.models.invasion.parameters import NU, TREND
from tdabc_cli.models.invasion.samplers.looks.density import weigh
from tdabc_cli.models.invasion.samplers.looks.design import Pairs
from tdabc_cli.models.invasion.samplers.looks.state import Layout, Roads, State, Table, Work
from tdabc_cli.models.invasion.samplers.looks.strips import lay_strips, weighted_years
from tdabc_cli.models.invasion.samplers.looks.teams import (
    divide,
    form_teams,
    gap_within,
    index_by_look,
    measure,
)

POINT = np.dtype([("piece", "i8"), ("along", "f8"), ("time", "f8"), ("fate", "i8")])  # along: a fraction
RULED_OUT, REACHES_NO_LOOK, REACHES_A_LOOK = range(3)

_TRIES = 30
_JUST_IN_TIME = 1 - 1e-6


class Setting(NamedTuple):
    """A setting is a state, and all that compiled code needs to draw introductions given it."""

    roads: Roads
    layout: Layout
    near: Pairs
    state: State
    table: Table
    work: Work


@kernel
def prepare(setting: Setting) -> float:
    """Fill the table, the rates and the masses for the state, and return its teams' log probability."""
    roads, layout, near, state, table, work = setting
    lay_strips(layout, near, state.labels, state.theta[NU], state.theta[TREND], table, work)
    measure(table, state.labels, work)
    index_by_look(table, work)
    return weigh(roads, state.theta, state.z, table, state.labels, work)


@kernel
def reach_just_in_time(table: Table, labels: np.ndarray, presences: int, work: Work) -> None:
    """Label the looks as if each presence were reached at the last moment. `prepare` must come first."""
    for strip in table.strips[: table.size[0]]:
        strip.first = math.inf
    for look in work.looks[:presences]:
        best, years = table.entries[work.by_look[look.begin]], 0.0
        for e in work.by_look[look.begin : look.end]:
            strip = table.strips[table.entries[e].strip]
            if table.entries[e].depth / (strip.high - strip.low) > years:
                best, years = table.entries[e], table.entries[e].depth / (strip.high - strip.low)
        table.strips[best.strip].first = min(table.strips[best.strip].first, best.depth * _JUST_IN_TIME)
    form_teams(table, labels, work)


@kernel
def condition(rng: Generator, setting: Setting, points: np.ndarray, count: int, scratch: np.ndarray) -> int:
    """Turn the first `count` points, a draw from the prior, into a draw given the teams. Count the result.

    Those in the void are marked RULED_OUT. A region that holds none gets a Poisson number, given that it
    has one. True distances are used, so the data are met exactly. The result is -1 if a region then proves
    to be empty, and more than `len(points)` if they lack room. `prepare` must come first.
    """
    labels, looks = setting.state.labels, setting.work.looks
    for look in looks:
        look.size = 0
    for point in points[:count]:
        void, top, team, latest = _divide_at(setting, point.piece, point.along, scratch)
        years = point.time - setting.layout.pieces[point.piece].built
        point.fate = RULED_OUT if years < void else REACHES_A_LOOK if years < latest else REACHES_NO_LOOK
        if void <= years < top:
            looks[team].size += 1
    for team in range(len(labels)):
        if labels[team] != team or looks[team].size:
            continue
        position = gap_within(rng, looks[team].mass)
        while True:
            if count == len(points):
                return count + 1
            if not _draw_in_region(rng, setting, team, points[count : count + 1], scratch):
                return -1
            count, position = count + 1, position + rng.standard_exponential()
            if position >= looks[team].mass:
                break
    return count


@inline
def _draw_in_region(
    rng: Generator, setting: Setting, team: int, out: np.ndarray, scratch: np.ndarray
) -> bool:
    """Draw a strip by its mass, a place in it by rejection, and a time. Return whether that succeeded."""
    table, work, trend = setting.table, setting.work, setting.state.theta[TREND]
    for _attempt in range(_TRIES):
        mass, s = rng.random() * work.looks[team].mass, 0
        for e in work.by_look[work.looks[team].begin : work.looks[team].end]:
            strip = table.strips[table.entries[e].strip]
            if strip.team == team and mass >= 0:
                mass, s = (
                    mass - work.roads[strip.road].rate * (strip.top - strip.void),
                    table.entries[e].strip,
                )
        strip = table.strips[s]
        piece = setting.layout.pieces[strip.piece]
        width = piece.length * (strip.high - strip.low)
        # A trapezoid is at most twice its mean height, and the trend weighs its higher end more.
        excess = 2.5 + abs(trend) * min(width / setting.state.theta[NU], abs(piece.built))
        for _place in range(int(_TRIES * excess)):
            along = strip.low + rng.random() * (strip.high - strip.low)
            void, top, found, _latest = _divide_at(setting, strip.piece, along, scratch)
            height = weighted_years(piece.built + void, top - void, trend)
            if found == team and excess * (strip.top - strip.void) * rng.random() < height * width:
                share, years = rng.random(), top - void
                years = share * years if trend == 0 else math.log1p(share * math.expm1(trend * years)) / trend
                point = out[0]
                point.piece, point.along, point.fate = strip.piece, along, REACHES_A_LOOK
                point.time = piece.built + void + years
                return True
    return False


@routine
def _divide_at(
    setting: Setting, p: int, along: float, scratch: np.ndarray
) -> tuple[float, float, int, float]:
    """Return what `divide` does at one point of a piece, and the latest deadline, in years of its age."""
    piece, near, work = setting.layout.pieces[p], setting.near, setting.work
    x, y, count, latest = piece.x + along * piece.dx, piece.y + along * piece.dy, 0, 0.0
    for pair in near.pairs[near.starts[p] : near.starts[p + 1]]:
        look = setting.layout.looks[pair.look]
        distance = max(math.hypot(max(abs(x - look.x) - look.half_width, 0.0), y - look.y) - look.radius, 0.0)
        years = look.time - piece.built - distance / setting.state.theta[NU]
        if years > 0:
            scratch[count].look, scratch[count].depth = pair.look, years
            count, latest = count + 1, max(latest, years)
    void, top, team = divide(scratch[:count], setting.state.labels, work.looks, work.contenders)
    return void, top, team, latest
