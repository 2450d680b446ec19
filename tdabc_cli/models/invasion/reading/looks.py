"""The rows of a survey are put in order of road and age, and placed in time and on the ground."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tdabc_cli.models.invasion.reading.roads import Road, SurveyDesign
from tdabc_cli.models.invasion.reading.transect import overlapping
from tdabc_cli.models.invasion.survey import UNSAMPLED, Visits
from tdabc_cli.reading.faults import Faults
from tdabc_cli.reading.names import name_key, name_problem
from tdabc_cli.wording import counted

MAX_LOOKS = 1024  # at one road

_AGE_ROUNDING = 1.0  # years
_FEW_REVISITED = 0.25  # of the roads; so few repeated names may be slips


def visits_by_road(rows: Sequence[Road], faults: Faults) -> list[list[Road]]:
    """Gather each road's visits, youngest first, with the roads in order of first appearance."""
    found: dict[tuple[str, str], list[Road]] = {}
    for row in rows:
        if problem := name_problem(row.name):
            faults.add(row.place, f"the road's name {problem}")
        found.setdefault((name_key(row.group), row.name.casefold()), []).append(row)
    revisited = [visits for visits in found.values() if len(visits) > 1 and visits[0].name]
    for visits in revisited:
        visits.sort(key=lambda row: (row.age or 0.0, row.year or 0.0))
        _check_visits(visits, faults)
    if undated := [visits for visits in revisited if visits[0].year is None and not visits[0].visit]:
        report = faults.caution if len(undated) <= _FEW_REVISITED * len(found) else faults.notice
        report(
            undated[0][1].place,
            f"the road {undated[0][0].label} has rows at different ages, which are read as revisits "
            f"({counted(len(undated), 'such road')}); if so, add a column `visit`, and if not, rename one",
        )
    return list(found.values())


def _check_visits(visits: Sequence[Road], faults: Faults) -> None:
    seen: dict[tuple[float | None, float | None, str], Road] = {}
    for row in visits:
        first = seen.setdefault((row.age, row.year, row.visit), row)
        if first is not row and row.age is not None:
            where = f" (first on line {first.place.line})" if first.place.line else ""
            remedy = "rename or delete one, or tell repeats apart with a column `visit`"
            faults.add(row.place, f"the road {row.label} is given twice{where}; {remedy}", cause=remedy)
    for early, late in pairwise(visits):
        if early.year is None or late.year is None or early.age is None or late.age is None:
            continue
        passed = late.year - early.year
        if abs(late.age - early.age - passed) > _AGE_ROUNDING or (abs(passed) >= 1 and late.age == early.age):
            remedy = "give its age at each visit, or the year it was built"
            ages = f"aged {early.age:g} in {early.year:g} and {late.age:g} in {late.year:g}"
            faults.add(late.place, f"the road {late.label} is {ages}; {remedy}", cause=remedy)
    looks = sum(score != UNSAMPLED for row in visits for score in row.scores or ())
    if looks > MAX_LOOKS:
        problem = f"the road {visits[0].label} has {looks:,} looks, past the limit of {MAX_LOOKS:,}"
        faults.add(visits[0].place, f"{problem}; leave out some visits with `where`", cause="looks")


def place_rows(
    roads: Sequence[Sequence[Road]],
    usual_positions: Sequence[float],
    year: float | None,
    design: SurveyDesign,
    faults: Faults,
) -> Visits:
    """Give every row its road, its lag behind `year`, and its quadrats' positions and offsets."""
    rows = [row for visits in roads for row in visits]
    road = np.repeat(np.arange(len(roads)), [len(visits) for visits in roads])
    lag = np.array([_lag(row, visits[-1], year) for visits in roads for row in visits])
    shape = len(rows), len(usual_positions)
    usual_offsets = design.layout.offsets or ()
    positions = np.full(shape, usual_positions if len(usual_positions) == shape[1] else 0.0)
    offsets = np.full(shape, usual_offsets if len(usual_offsets) == shape[1] else 0.0)
    if any(row.layout for row in rows):
        positions, offsets = np.array([row.layout for row in rows], float).transpose(2, 0, 1).copy()
        for visits in roads:
            _check_disjoint(visits, design.layout.width, faults)
    return Visits(road, lag, positions, offsets)


def _lag(row: Road, last: Road, year: float | None) -> float:
    """Count back from the last visit by age, so that rounded ages and years cannot disagree."""
    behind = 0.0 if year is None or last.year is None else year - last.year
    return behind + (last.age or 0.0) - (row.age or 0.0)


def _check_disjoint(visits: Sequence[Road], width: float, faults: Faults) -> None:
    """Refuse quadrats that overlap. One place may be seen again, but only at another visit."""
    by_visit = [
        [spot for spot, score in zip(row.layout or (), row.scores or (), strict=True) if score != UNSAMPLED]
        for row in visits
    ]
    for spots in (*by_visit, set().union(*by_visit)):
        if pair := overlapping(spots, width):
            remedy = f"part them by transect.width, {width:g}"
            problem = f"the road {visits[0].label} has quadrats at {pair[0]:g} and {pair[1]:g} m that overlap"
            faults.add(visits[0].place, f"{problem}; {remedy}", cause=remedy)
            return


def shared_positions(visits: Visits) -> tuple[float, ...] | None:
    """Return the one layout that all rows have, if it lies on the road and ascends as the paper's does."""
    positions = np.fmax.reduce(visits.positions)
    is_shared = (np.isnan(visits.positions) | (visits.positions == positions)).all()
    ascends = np.isfinite(positions).all() and (np.diff(positions) > 0).all()
    return tuple(positions.tolist()) if is_shared and ascends and not (visits.offsets > 0).any() else None
