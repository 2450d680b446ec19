"""Roads, from a table or a config alike, are checked and gathered into a survey."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tdabc_cli.models.invasion.reading.looks import place_rows, shared_positions, visits_by_road
from tdabc_cli.models.invasion.reading.roads import Road, SurveyDesign
from tdabc_cli.models.invasion.reading.transect import TransectLayout
from tdabc_cli.models.invasion.survey import MAX_QUADRATS, UNSAMPLED, Survey
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.names import name_key, name_problem
from tdabc_cli.reading.tables.table import MISSING
from tdabc_cli.wording import counted, listed, quoted

_LIKELY_AGE = 300
_MIN_AGE = 1e-6
_MAX_CAUTIONS = 5


def build_survey(rows: Sequence[Road], design: SurveyDesign, faults: Faults) -> Survey | None:
    """Check the visits to roads and build the survey; None if too little could be read.

    It is built even if some roads are at fault, so that further checks can be made.
    """
    groups, by_row = _groups(rows, faults)
    group_of = {row.group: index for row, index in zip(rows, by_row, strict=True)}
    roads = visits_by_road(rows, faults)
    rows, firsts = [row for visits in roads for row in visits], [visits[0] for visits in roads]
    quadrats = _quadrat_count(rows, design.layout, faults)
    if quadrats is None:
        return None
    blank = [UNSAMPLED] * quadrats
    scores = [row.scores if row.scores and len(row.scores) == quadrats else blank for row in rows]
    presence = np.array(scores, dtype=np.int8)
    _check_ages(rows, (presence == 1).any(axis=1).tolist(), faults)
    if not faults.count:
        _check_sampling(rows, presence, faults)
    years = np.array([row.year for row in rows], float)
    has_years = not np.isnan(years).any()
    year = design.year or (float(years.max()) if has_years else None)
    transect = design.layout.transect(quadrats)
    visits = place_rows(roads, [spot[0] for spot in design.layout.spots(quadrats)], year, design, faults)
    positions = shared_positions(visits)
    lag_matters = design.has_trend and has_years and (np.floor(years) != np.floor(year or 0.0)).any()
    return Survey(
        groups=groups,
        names=tuple(road.name for road in firsts),
        group_index=np.array([group_of[road.group] for road in firsts], dtype=np.int64),
        ages=np.array([row.age or 0.0 for row in rows], dtype=np.float64),
        presence=presence,
        transect=replace(transect, positions=positions or transect.positions),
        year=year,
        visits=None if positions and len(rows) == len(roads) and not lag_matters else visits,
        covariates={
            name: np.array(values)
            for name, *values in zip(design.covariates, *(road.covariates for road in firsts), strict=False)
        },
        years=years if has_years else None,
    )


def _groups(roads: Sequence[Road], faults: Faults) -> tuple[tuple[str, ...], list[int]]:
    """Return the groups under their first spellings, and each road's index into them."""
    groups: list[str] = []
    by_key: dict[str, int] = {}
    by_spelling: dict[str, int] = {}
    respelt = []
    for road in roads:
        if problem := name_problem(road.group):
            faults.add(
                road.place, f"the group of road {quoted(road.name)} {problem}", cause=f"group {problem}"
            )
        if road.group not in by_spelling:
            index = by_spelling[road.group] = by_key.setdefault(name_key(road.group), len(groups))
            if index == len(groups):
                groups.append(road.group)
            else:
                respelt.append(road)
    if roads:
        _caution_odd_groups(groups, Place(roads[0].place.source), faults)
    if respelt:
        first = respelt[0]
        same = f"the group {quoted(first.group)} is taken to be {quoted(groups[by_spelling[first.group]])}"
        faults.notice(first.place, f"{same}, as letter case is ignored{_others(respelt, 'such spelling')}")
    return tuple(groups), [by_spelling[road.group] for road in roads]


def _caution_odd_groups(groups: Sequence[str], place: Place, faults: Faults) -> None:
    """Caution about groups that differ only in punctuation or leading zeros, or that name nothing."""
    alike: dict[str, list[str]] = {}
    for group in groups:
        words = re.findall(r"[^\W\d_]+|\d+", group.casefold())
        alike.setdefault(" ".join(word.lstrip("0") or "0" for word in words), []).append(group)
    blank = alike.pop("", []) + [group for group in groups if group and group.casefold() in MISSING]
    if blank := [group for group in blank if group]:
        doubt = f"{listed(blank)} may stand for no group, or the one above, but each is read as a group"
        faults.caution(place, f"{doubt}; write the names out")
    for names in [names for names in alike.values() if len(names) > 1][:_MAX_CAUTIONS]:
        faults.caution(
            place, f"{listed(names)} are read as different groups; if they are one, spell it one way"
        )


def _quadrat_count(roads: Sequence[Road], layout: TransectLayout, faults: Faults) -> int | None:
    lengths = Counter(len(road.scores) for road in roads if road.scores)
    if not lengths:
        return None
    stated = layout.quadrats or 0
    usual = stated if stated in lengths else lengths.most_common(1)[0][0]
    if usual > MAX_QUADRATS:
        faults.add(
            roads[0].place, f"{usual:,} quadrats are past the limit of {MAX_QUADRATS}; merge neighbours"
        )
        return None
    for road in roads:
        if road.scores and len(road.scores) != usual:
            faults.add(
                road.place,
                f"the road {road.label} has {counted(len(road.scores), 'quadrat')} and others have {usual}; "
                "score every quadrat, with ? for one not sampled",
                cause="length",
            )
    return usual


def _check_ages(roads: Sequence[Road], occupied: Sequence[bool], faults: Faults) -> None:
    for road, is_occupied in zip(roads, occupied, strict=True):
        if is_occupied and road.age is not None and road.age < _MIN_AGE:
            faults.add(
                road.place,
                f"the road {road.label} is occupied at age {road.age:g}, before anything could arrive; "
                "give its age as a fraction of a year, or correct the row",
                cause="occupied",
            )
    if old := [road for road in roads if road.age and road.age > _LIKELY_AGE]:
        faults.caution(
            old[0].place,
            f"the road {old[0].label} is {old[0].age:g} years old{_others(old, 'such road')}; "
            "if that is the year it was built, call it `built` and set survey_year",
        )


def _check_sampling(roads: Sequence[Road], presence: np.ndarray, faults: Faults) -> None:
    whole = Place(roads[0].place.source)
    unsampled = presence == UNSAMPLED
    if unsampled.all():
        faults.add(whole, "no quadrat was sampled; score them 1 for present and 0 for absent")
        return
    if blank := [roads[i] for i in np.flatnonzero(unsampled.all(axis=1)).tolist()]:
        remark = (
            f"the road {blank[0].label} has no sampled quadrat, and adds nothing{_others(blank, 'such road')}"
        )
        faults.notice(blank[0].place, remark)
    if unsampled.any() and not (presence == 0).any():
        faults.caution(whole, "no quadrat is scored absent; a blank means not sampled, so write 0 for absent")


def _others(roads: Sequence[Road], noun: str) -> str:
    return f" ({counted(len(roads), noun)} in all)" if len(roads) > 1 else ""
