"""Reduce the introductions to teams of looks, and draw introductions given the teams.

Taken in order, each reached look joins the first team such that one introduction reaches it and all that
team's looks so far. If there is none it founds a team. The teams come out as they did exactly when

- each team's region, from which all its looks are reached, holds an introduction, and
- the void holds none. It is all that reaches a barred look, or a look and a team that it passed over.

Outside the void the regions are disjoint. So with masses (rate times area) the teams have the probability

    exp(-mass of the void) × the product over teams of (1 - exp(-mass of its region)),

in which the introductions' number, places and times are all integrated out.
"""

import math

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import inline, routine
from tdabc_cli.models.invasion.samplers.looks.state import BARRED, NOBODY, Table, Work


@routine
def index_by_look(table: Table, work: Work) -> None:
    """List each look's entries in `work.by_look`."""
    size = table.size[0]
    entries = table.entries[: table.strips[size - 1].end if size else 0]
    for look in work.looks:
        look.end = 0
    for entry in entries:
        work.looks[entry.look].end += 1
    begin = 0
    for look in work.looks:
        look.begin, begin = begin, begin + look.end
        look.end = look.begin
    for e in range(len(entries)):
        look = work.looks[entries[e].look]
        work.by_look[look.end] = e
        look.end += 1


@routine
def form_teams(table: Table, labels: np.ndarray, work: Work) -> None:
    """Label each look that the strips' introductions reach with its team, and the rest BARRED."""
    strips, looks = table.strips, work.looks
    for strip in strips[: table.size[0]]:
        strip.team, strip.joined = 0, -1
    for i in range(len(labels)):
        own = work.by_look[looks[i].begin : looks[i].end]
        looks[i].size, team, is_reached = 0, i, False
        for e in own:
            strip = strips[table.entries[e].strip]
            if strip.first < table.entries[e].depth:
                is_reached = True
                if strip.joined == looks[strip.team].size:
                    team = min(team, strip.team)
        labels[i] = team if is_reached else BARRED
        if not is_reached:
            continue
        for e in own:
            strip = strips[table.entries[e].strip]
            if strip.first < table.entries[e].depth:
                if team == i:
                    strip.team, strip.joined = i, 1
                elif strip.team == team and strip.joined == looks[team].size:
                    strip.joined += 1
        looks[team].size += 1


@routine
def link_teams(labels: np.ndarray, work: Work) -> None:
    """Point each look in a team to the next."""
    looks = work.looks
    for i in range(len(labels)):
        looks[i].next = NOBODY
        if labels[i] >= 0:
            if labels[i] != i:
                looks[looks[labels[i]].last].next = i
            looks[labels[i]].last = i


@routine
def measure(table: Table, labels: np.ndarray, work: Work) -> None:
    """Mark the void and the teams' regions in each strip, and total their areas by road."""
    link_teams(labels, work)
    for look in work.looks:
        look.last = -1  # now the team's latest share
    for road in table.roads:
        road.void, road.begin, road.end = road.floor, 0, 0
    used = 0
    for strip in table.strips[: table.size[0]]:
        road = table.roads[strip.road]
        void, top, team = divide(table.entries[strip.begin : strip.end], labels, work.looks, work.contenders)
        strip.void, strip.top, strip.team = void, top, team
        road.void += void
        if team < 0:
            continue
        if road.end == 0:
            road.begin = used
        if work.looks[team].last < road.begin:
            work.looks[team].last = used
            table.shares[used].team, table.shares[used].area = team, 0.0
            used += 1
            road.end = used
        table.shares[work.looks[team].last].area += top - void


@inline
def divide(
    entries: np.ndarray, labels: np.ndarray, looks: np.ndarray, contenders: np.ndarray
) -> tuple[float, float, int]:
    """Return the depth of the void at one place, the top of the region above it, and its team or -1.

    A contender is a team all of whose looks so far can be reached from here, down to its `depth`.
    """
    void, count = 0.0, 0
    for entry in entries:
        team = labels[entry.look]
        if team == BARRED:
            void = max(void, entry.depth)
        if team < 0 or entry.depth <= void:
            continue
        for contender in contenders[:count]:
            if contender.next == entry.look:
                contender.next, contender.depth = looks[entry.look].next, min(contender.depth, entry.depth)
            elif contender.next > entry.look and contender.team < team:
                void = max(void, min(contender.depth, entry.depth))
        if team == entry.look:
            contender = contenders[count]
            contender.team, contender.next, contender.depth = team, looks[team].next, entry.depth
            count += 1
    for contender in contenders[:count]:
        if contender.next == NOBODY and contender.depth > void:
            return void, contender.depth, contender.team
    return void, void, -1


@routine
def draw_introductions(rng: Generator, table: Table, labels: np.ndarray, work: Work) -> None:
    """Draw each strip's earliest introduction given the teams, whose masses and rates `work` must hold.

    Each team's region, and all the rest, is laid end to end. The gaps between introductions are exponential
    in mass, but for a team's first, which must fall inside its region.
    """
    for i in range(len(labels)):
        if labels[i] == i:
            work.looks[i].part = gap_within(rng, work.looks[i].mass)
    gap = rng.standard_exponential()
    for strip in table.strips[: table.size[0]]:
        rate, first = work.roads[strip.road].rate, math.inf
        if strip.team >= 0:
            team = work.looks[strip.team]
            first, team.part = cross(rng, team.part, rate, strip.void, strip.top)
        if first == math.inf:
            first, gap = cross(rng, gap, rate, strip.top, strip.deepest)
        strip.first = first


@inline
def gap_within(rng: Generator, mass: float) -> float:
    """Draw a standard exponential, given that it is under `mass`."""
    return -math.log1p(rng.random() * math.expm1(-mass))


@inline
def cross(rng: Generator, gap: float, rate: float, low: float, high: float) -> tuple[float, float]:
    """Cross the depths from `low` to `high`, with the mass `gap` to go to the next introduction.

    Return the depth of the first one met, or infinity, and the mass to go afterwards.
    """
    mass = rate * (high - low)
    if gap < mass:
        return low + gap / rate, rng.standard_exponential()
    return math.inf, gap - mass
