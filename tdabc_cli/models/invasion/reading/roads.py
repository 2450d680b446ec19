"""Roads, from a table or a config alike, checked and gathered into a survey."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tdabc_cli.models.invasion.reading.transect import TransectLayout
from tdabc_cli.models.invasion.survey import MAX_QUADRATS, UNSAMPLED, Survey
from tdabc_cli.models.sections import MAX_SITES, ONLY_GROUP
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.names import name_key, name_problem
from tdabc_cli.reading.numerals import Range
from tdabc_cli.wording import counted, quoted

AGE = Range(0, 10_000)
YEAR = Range(1000, 3000)

_LIKELY_AGE = 300
_MIN_AGE = 1e-6


class Road(NamedTuple):
    """A road is held as it was read: its age in years, and 1, 0 or UNSAMPLED for each quadrat."""

    place: Place
    group: str
    name: str
    age: float | None  # None where a fault has been recorded, as are the scores
    scores: Sequence[int] | None

    @property
    def label(self) -> str:
        """Name the road for a message, with its group if it has one."""
        return quoted(self.name) + ("" if self.group == ONLY_GROUP else f" of group {quoted(self.group)}")


@dataclass(frozen=True)
class SurveyDesign:
    """What the config says about the survey."""

    layout: TransectLayout
    year: float | None
    year_is_given: bool  # it may be given and at fault


def check_road_count(count: int, place: Place, faults: Faults) -> bool:
    """Say whether the number of roads is within the limit, and record a fault if not."""
    if count > MAX_SITES:
        faults.add(place, f"has {count:,} roads, past the limit of {MAX_SITES:,}; analyse it in parts")
    return count <= MAX_SITES


def age_from_built(built: float | None, year: float | None, place: Place, faults: Faults) -> float | None:
    """Return the age in the survey's year; None if either year is unknown or they are out of order."""
    if built is None or year is None:
        return None
    if built > year:
        faults.add(place, f"built is {built:g}, after survey_year ({year:g}); correct one of them")
        return None
    return year - built


def build_survey(roads: Sequence[Road], design: SurveyDesign, faults: Faults) -> Survey | None:
    """Check the roads and build the survey; None if too little could be read.

    It is built even if some roads are at fault, so that further checks can be made.
    """
    groups, group_index = _groups(roads, faults)
    _check_names(roads, group_index, faults)
    quadrats = _quadrat_count(roads, design.layout, faults)
    if quadrats is None:
        return None
    blank = [UNSAMPLED] * quadrats
    scores = [road.scores if road.scores and len(road.scores) == quadrats else blank for road in roads]
    presence = np.array(scores, dtype=np.int8)
    ages = np.array([road.age or 0.0 for road in roads], dtype=np.float64)
    _check_ages(roads, (presence == 1).any(axis=1).tolist(), faults)
    if not faults.count:
        _check_sampling(roads, presence, faults)
    names = tuple(road.name for road in roads)
    indices = np.array(group_index, dtype=np.int64)
    return Survey(groups, names, indices, ages, presence, design.layout.transect(quadrats), design.year)


def _groups(roads: Sequence[Road], faults: Faults) -> tuple[tuple[str, ...], list[int]]:
    """Return the groups under their first spellings, and each road's index into them."""
    groups: list[str] = []
    by_key: dict[str, int] = {}
    by_spelling: dict[str, int] = {}
    respelt = []
    for road in roads:
        if problem := name_problem(road.group):
            faults.add(road.place, f"the group of road {quoted(road.name)} {problem}")
        if road.group not in by_spelling:
            index = by_spelling[road.group] = by_key.setdefault(name_key(road.group), len(groups))
            if index == len(groups):
                groups.append(road.group)
            else:
                respelt.append(road)
    if respelt:
        first = respelt[0]
        same = f"the group {quoted(first.group)} is taken to be {quoted(groups[by_spelling[first.group]])}"
        faults.notice(first.place, f"{same}, as letter case is ignored{_others(respelt, 'such spelling')}")
    return tuple(groups), [by_spelling[road.group] for road in roads]


def _check_names(roads: Sequence[Road], group_index: Sequence[int], faults: Faults) -> None:
    seen: dict[tuple[int, str], Road] = {}
    for road, group in zip(roads, group_index, strict=True):
        if problem := name_problem(road.name):
            faults.add(road.place, f"the road's name {problem}")
        elif (first := seen.setdefault((group, road.name.casefold()), road)) is not road:
            where = f" (first on line {first.place.line})" if first.place.line else ""
            faults.add(road.place, f"the road {road.label} is given twice{where}; rename or delete one")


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
            )
    return usual


def _check_ages(roads: Sequence[Road], occupied: Sequence[bool], faults: Faults) -> None:
    for road, is_occupied in zip(roads, occupied, strict=True):
        if is_occupied and road.age is not None and road.age < _MIN_AGE:
            faults.add(
                road.place,
                f"the road {road.label} is occupied at age {road.age:g}, before anything could arrive; "
                "give its age as a fraction of a year, or correct the row",
            )
    if old := [road for road in roads if road.age and road.age > _LIKELY_AGE]:
        faults.notice(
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
        faults.notice(whole, "no quadrat is scored absent; a blank means not sampled, so write 0 for absent")


def _others(roads: Sequence[Road], noun: str) -> str:
    return f" ({counted(len(roads), noun)} in all)" if len(roads) > 1 else ""
