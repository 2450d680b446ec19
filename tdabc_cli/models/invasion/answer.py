"""The invasion model's results are put in plain words, and in the units that a land manager thinks in."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tdabc_cli.figures.labels import number
from tdabc_cli.models.answer import Answer, Estimate, Headline, headline, likely_range
from tdabc_cli.models.invasion.checks.identifiability import unbounded_groups
from tdabc_cli.models.invasion.differences import differences_in_words
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.plots.model import MapModel
from tdabc_cli.results import Cell, ResultTable
from tdabc_cli.wording import counted

KM_DECADE = 1e4  # metre-years

Evidence = Literal["estimated", "pooled", "fixed", "at least", "at most", "none"]
_GLOSSARY = (
    "An arrival is an introduction that takes hold and starts a new patch. A quadrat is one of the small "
    "plots that were searched beside a road. A road is empty if the species was found in none of them, "
    "full if in all, and gappy if an empty quadrat lies between occupied ones."
)
_CAVEATS = {
    "fixed": "set in the config",
    "pooled": "leans on the other groups",
    "at least": "every {} is full",
    "at most": "no {} is occupied",
    "none": "no data",
}


@dataclass(frozen=True)
class GroupResult:
    """This is what the fit says of one group of roads."""

    name: str
    roads: int  # or plots, on a map
    occupied: int
    arrivals: Estimate  # per km of road per decade
    years_to_half: Estimate
    evidence: Evidence  # what the data can say of the rate


@dataclass(frozen=True, eq=False)
class Tally:
    """A tally holds what an answer needs of a survey, whether of transects or of plots."""

    unit: str  # what is counted: "road" or "plot"
    look: str  # what the species is found in
    searched: np.ndarray  # by group
    occupied: np.ndarray  # by group
    unbounded: Collection[str]  # the groups whose rate the data do not bound above
    covariates: Mapping[str, np.ndarray]  # by road


def years_to_half(rate: np.ndarray, nu: np.ndarray) -> np.ndarray:
    """Return the age T at which half a road is invaded: a place is clear with probability exp(−λνT²).

    `rate` is λ, per metre and year, and `nu` is in m/yr.
    """
    return np.sqrt(math.log(2) / np.maximum(rate * nu, np.finfo(float).tiny))


def _middle_road(model: InvasionModel | MapModel, draws: InvasionDraws) -> np.ndarray | float:
    """Give the median road's rate over the mean rate, exp(−road_sd² / 2), by draw."""
    road_sd = dict(zip(model.parameters, draws.theta.T, strict=True)).get("road_sd", 0.0)
    return np.exp(-np.square(road_sd) / 2)


def group_results(model: InvasionModel, draws: InvasionDraws) -> list[GroupResult]:
    """Estimate each group's rate and time to invade, in the survey's order of groups."""
    return _results(model, draws, _tally(model))


def _tally(model: InvasionModel) -> Tally:
    survey = model.survey
    roads = np.bincount(survey.group_index)
    presences = np.bincount(survey.rows.road, (survey.presence == 1).sum(axis=1))
    occupied = np.bincount(survey.group_index, presences > 0)
    return Tally("road", "quadrat", roads, occupied, unbounded_groups(model), survey.covariates)


def _results(model: InvasionModel | MapModel, draws: InvasionDraws, tally: Tally) -> list[GroupResult]:
    evidence, middle = _evidence(model, tally), _middle_road(model, draws)
    return [
        GroupResult(
            name,
            int(tally.searched[index]),
            int(tally.occupied[index]),
            Estimate.of(KM_DECADE * rates),
            Estimate.of(years_to_half(rates * middle, draws.nu)),
            evidence[index],
        )
        for index, (name, rates) in enumerate(zip(model.sites.groups, draws.rates.T, strict=True))
    ]


def _evidence(model: InvasionModel | MapModel, tally: Tally) -> list[Evidence]:
    unbounded = set(tally.unbounded)

    def alone(name: str, any_occupied: bool) -> Evidence:
        if model.priors.rate_of(name).is_fixed:
            return "fixed"
        if name in unbounded:
            return "at least" if any_occupied else "none"
        return "estimated" if any_occupied else "at most"

    groups = model.sites.groups
    found = [alone(name, count > 0) for name, count in zip(groups, tally.occupied, strict=True)]
    pool = [index for index, name in enumerate(groups) if model.priors.rate_of(name).dist == "pooled"]
    # A group whose own roads give only a limit borrows from the pool, if the pool is measured.
    if any(found[index] == "estimated" for index in pool):
        for index in pool:
            found[index] = "estimated" if found[index] == "estimated" else "pooled"
    return found


def invasion_answer(model: InvasionModel, draws: InvasionDraws) -> Answer:
    """Give the report's answer for a survey of transects."""
    tally = _tally(model)
    return answer_from(model, draws, tally, _subject(model, tally), _GLOSSARY)


def answer_from(
    model: InvasionModel | MapModel, draws: InvasionDraws, tally: Tally, subject: str, glossary: str
) -> Answer:
    """Give the report's headlines, sentences and table of groups.

    The typical rate is each draw's median over the groups that the survey measures, or else the fixed ones.
    """
    groups = _results(model, draws, tally)
    measured = [i for i, group in enumerate(groups) if group.evidence in ("estimated", "pooled")]
    usable = measured or [i for i, group in enumerate(groups) if group.evidence == "fixed"]
    spread = headline("Spread", Estimate.of(draws.nu), "metres a year, in each direction")
    if usable:
        rate = np.median(draws.rates[:, usable], axis=1)
        scope = ", in a typical group of roads" if len(groups) > 1 else ""
        arrivals = Estimate.of(KM_DECADE * rate)
        half = Estimate.of(years_to_half(rate * _middle_road(model, draws), draws.nu))
        headlines = [
            headline("Arrivals", arrivals, f"per km of road per decade{scope}"),
            spread,
            headline("Time to invade", half, "years until half a new road is invaded"),
        ]
    else:
        unknown = f"Every group's {tally.unit}s are all full or all empty, so the survey only sets a limit."
        headlines = [Headline("Arrivals", "Unknown", "", unknown), spread]
    sentences = [
        *_comparison([groups[i] for i in measured]),
        *(_left_out(groups, len(usable), tally.unit) if usable else []),
        *_trend(model, draws),
        *_detection(model, draws, tally.look),
        *differences_in_words(model, draws, tally.covariates, f"{tally.look}s"),
    ]
    title = "Arrival and spread along roads"
    return Answer(subject, headlines, sentences, _group_table(groups, tally.unit), title, glossary)


def _subject(model: InvasionModel, tally: Tally) -> str:
    survey = model.survey
    when = f", surveyed in {survey.year:g}" if survey.year is not None else ""
    if survey.years is not None and int(survey.years.min()) < int(survey.years.max()):
        when = f", surveyed from {int(survey.years.min())} to {int(survey.years.max())}"
    if survey.is_revisited:
        when += f", with {len(survey.ages):,} visits in all"
    return (
        f"From {counted(len(survey.names), 'road')} in {counted(len(survey.groups), 'group')}{when}. "
        f"The species was found beside {int(tally.occupied.sum()):,} of them."
    )


def _comparison(groups: list[GroupResult]) -> list[str]:
    if len(groups) < 2:
        return []
    lowest, *_, highest = sorted(groups, key=lambda group: group.arrivals.median)
    overlap = (
        "Their likely ranges do not overlap."
        if highest.arrivals.low > lowest.arrivals.high
        else "Their likely ranges overlap, so the order is not certain."
    )
    return [
        f"Arrivals are most frequent in group “{highest.name}” ({number(highest.arrivals.median, 2)} per km "
        f"per decade) and least in group “{lowest.name}” ({number(lowest.arrivals.median, 2)}). {overlap}"
    ]


def _left_out(groups: list[GroupResult], usable: int, unit: str) -> list[str]:
    if usable == len(groups):
        return []
    full = sum(group.evidence == "at least" for group in groups)
    worse = f" In {counted(full, 'group')} every {unit} is full, so arrivals there may be far more frequent."
    return [
        f"The figures for arrivals leave out {counted(len(groups) - usable, 'group')} whose rate the "
        "survey does not measure; the table of groups says why." + (worse if full else "")
    ]


def _trend(model: InvasionModel | MapModel, draws: InvasionDraws) -> list[str]:
    if not draws.trend.any():
        return []
    growth = Estimate.of(100 * np.expm1(draws.trend))
    change = f"{'rising' if growth.median > 0 else 'falling'} by {number(abs(growth.median), 2)}% a year"
    if model.priors.trend.is_fixed:
        finding = f"The config takes the arrival rate to be {change}."
    elif growth.low < 0 < growth.high:
        finding = (
            f"The survey cannot tell whether arrivals are rising or falling ({likely_range(growth)}% a year)."
        )
    else:
        finding = f"The arrival rate has been {change} (a change of very likely {likely_range(growth)}%)."
    return [
        f"{finding} The figures here are for the rate in the survey's year, and hold it steady from then."
    ]


def _detection(model: InvasionModel | MapModel, draws: InvasionDraws, look: str) -> list[str]:
    if (draws.detection == 1).all():
        return ["The fit assumes that the survey never overlooked the species where it was present."]
    found = Estimate.of(100 * draws.detection)
    basis = (
        "as set in the config" if model.priors.detection.is_fixed else f"very likely {likely_range(found)}%"
    )
    varies = model.detection_terms or "detection_slope" in model.parameters
    return [
        f"Where the species was present{' on a typical road' if varies else ''}, "
        f"the survey found it in {number(found.median, 2)}% of {look}s "
        f"({basis}). The figures here allow for that."
    ]


def _group_table(groups: list[GroupResult], unit: str) -> ResultTable:
    rows: list[list[Cell]] = [
        [group.name, f"{group.occupied:,} of {group.roads:,}", *_group_cells(group, unit)] for group in groups
    ]
    columns = [
        "Group",
        f"{unit.capitalize()}s occupied",
        "Arrivals per km per decade",
        "Years until half invaded",
    ]
    return ResultTable(
        columns, rows, title="Each group of roads", caption="The very likely ranges are in brackets."
    )


def _group_cells(group: GroupResult, unit: str) -> tuple[str, str]:
    """Write a group's arrivals and years. Where the data give only a limit, the median is not shown."""

    def text(estimate: Estimate) -> str:
        median = number(estimate.median, 2)
        return f"{median}\n({likely_range(estimate)})" if estimate.low < estimate.high else median

    if group.evidence == "estimated":
        return text(group.arrivals), text(group.years_to_half)
    reason = _CAVEATS[group.evidence].format(unit)
    if group.evidence in ("fixed", "pooled"):
        return f"{text(group.arrivals)}\n{reason}", text(group.years_to_half)
    if group.evidence == "at most":
        most, soonest = number(group.arrivals.high, 2), number(group.years_to_half.low, 2)
        return f"under {most}\n{reason}", f"over {soonest}"
    return f"unknown\n{reason}", "unknown"
