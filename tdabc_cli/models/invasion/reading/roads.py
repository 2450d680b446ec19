"""A road is held in one form, whether it comes from a table or a config."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tdabc_cli.models.invasion.reading.transect import Spot, TransectLayout
from tdabc_cli.models.sections import MAX_SITES, ONLY_GROUP
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.numerals import Range
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import quoted

AGE = Range(0, 10_000)
YEAR = Range(1000, 3000)


class Road(NamedTuple):
    """One visit to a road is held as it was read: its age in years, and 1, 0 or UNSAMPLED by quadrat."""

    place: Place
    group: str
    name: str
    age: float | None  # None where a fault has been recorded, as are the scores
    scores: Sequence[int] | None
    year: float | None = None
    visit: str = ""  # tells repeats at one time apart
    covariates: tuple[float | str, ...] = ()  # in the order of the design's
    quadrat: int | None = None  # of a row in long form, which has one score
    layout: Sequence[Spot] | None = None  # by score, where the table places its quadrats

    @property
    def road_key(self) -> tuple[str, str]:
        """Return a key that is equal for the rows of one road."""
        return self.group.casefold(), self.name.casefold()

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
    covariates: Mapping[str, Field] = field(default_factory=dict)  # each with the prior that names it
    has_trend: bool = False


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
        faults.add(
            place,
            f"built is {built:g}, after survey_year or the visit ({year:g}); correct one of them",
            cause="built after",
        )
        return None
    return year - built
