"""The answer in plain words, for a reader who is no statistician."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tdabc_cli.analysis.everyday import KM_DECADE, Estimate, GroupResult, group_results, years_to_half
from tdabc_cli.analysis.summary import Summary
from tdabc_cli.analysis.table import Cell, Table
from tdabc_cli.figures.labels import number
from tdabc_cli.inputs.faults import counted
from tdabc_cli.model.config import RoadModel
from tdabc_cli.model.parameters import RoadDraws

_MOST_HEADLINES = 6
_FIXED = "Set in the config, not estimated."
_CAVEATS = {
    "fixed": "set in the config",
    "pooled": "leans on the other groups",
    "at least": "every road is full",
    "at most": "no road is occupied",
    "none": "no data",
}


@dataclass(frozen=True)
class Headline:
    topic: str
    figure: str
    units: str
    remark: str


@dataclass(frozen=True)
class Answer:
    subject: str
    headlines: list[Headline]
    sentences: list[str]
    groups: Table | None = None


def road_answer(model: RoadModel, draws: RoadDraws) -> Answer:
    groups = group_results(model, draws)
    measured = [i for i, group in enumerate(groups) if group.evidence in ("estimated", "pooled")]
    usable = measured or [i for i, group in enumerate(groups) if group.evidence == "fixed"]
    spread = _headline("Spread", Estimate.of(draws.nu), "metres a year, in each direction")
    if usable:
        rate = np.median(draws.rates[:, usable], axis=1)
        arrivals = _headline("Arrivals", Estimate.of(KM_DECADE * rate), _arrival_units(len(groups)))
        half = Estimate.of(years_to_half(rate, draws.nu))
        headlines = [
            arrivals,
            spread,
            _headline("Time to invade", half, "years until half a new road is invaded"),
        ]
    else:
        unknown = "Every group's roads are all full or all empty, so the survey only sets a limit."
        headlines = [Headline("Arrivals", "Unknown", "", unknown), spread]
    sentences = [
        *_comparison([groups[i] for i in measured]),
        *(_left_out(groups, len(usable)) if usable else []),
        *_trend(model, draws),
        *_detection(model, draws),
    ]
    return Answer(_subject(model, groups), headlines, sentences, _group_table(groups))


def general_answer(summary: Summary, units: Callable[[str], str], subject: str) -> Answer:
    """For parameters whose meaning is not known here."""
    finite = [(name, found) for name, found in summary.items() if np.isfinite(found["median"])]
    headlines = [
        _headline(name, Estimate(found["median"], found["low"], found["high"]), units(name), digits=3)
        for name, found in finite[:_MOST_HEADLINES]
    ]
    more = [f"The table of estimates has all {len(summary):,} parameters."]
    return Answer(subject, headlines, more if len(summary) > len(headlines) else [])


def _headline(topic: str, estimate: Estimate, units: str, digits: int = 2) -> Headline:
    remark = _FIXED if estimate.low == estimate.high else f"Very likely {_range(estimate, digits)}."
    return Headline(topic, number(estimate.median, digits), units, remark)


def _range(estimate: Estimate, digits: int = 2) -> str:
    """With as many digits as it takes to tell the ends apart."""
    while digits < 8 and number(estimate.low, digits) == number(estimate.high, digits):
        digits += 1
    return f"{number(estimate.low, digits)} to {number(estimate.high, digits)}"


def _arrival_units(groups: int) -> str:
    return "arrivals per km of road per decade" + (", in a typical group of roads" if groups > 1 else "")


def _subject(model: RoadModel, groups: list[GroupResult]) -> str:
    survey = model.survey
    when = f", surveyed in {survey.year:g}" if survey.year is not None else ""
    return (
        f"From {counted(len(survey.roads), 'road')} in {counted(len(groups), 'group')}{when}. "
        f"The species was found beside {sum(group.occupied for group in groups):,} of them."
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


def _left_out(groups: list[GroupResult], usable: int) -> list[str]:
    if usable == len(groups):
        return []
    full = sum(group.evidence == "at least" for group in groups)
    worse = f" In {counted(full, 'group')} every road is full, so arrivals there may be far more frequent."
    return [
        f"The figures for arrivals leave out {counted(len(groups) - usable, 'group')} whose rate the "
        "survey does not measure; the table of groups says why." + (worse if full else "")
    ]


def _trend(model: RoadModel, draws: RoadDraws) -> list[str]:
    if not draws.trend.any():
        return []
    growth = Estimate.of(100 * np.expm1(draws.trend))
    change = f"{'rising' if growth.median > 0 else 'falling'} by {number(abs(growth.median), 2)}% a year"
    if model.priors.trend.is_fixed:
        finding = f"The config takes the arrival rate to be {change}."
    elif growth.low < 0 < growth.high:
        finding = f"The survey cannot tell whether arrivals are rising or falling ({_range(growth)}% a year)."
    else:
        finding = f"The arrival rate has been {change} (a change of very likely {_range(growth)}%)."
    return [
        f"{finding} The figures here are for the rate in the survey's year, and hold it steady from then."
    ]


def _detection(model: RoadModel, draws: RoadDraws) -> list[str]:
    if (draws.detection == 1).all():
        return ["The fit assumes that the survey never overlooked the species where it was present."]
    found = Estimate.of(100 * draws.detection)
    basis = "as set in the config" if model.priors.detection.is_fixed else f"very likely {_range(found)}%"
    return [
        f"Where the species was present, the survey found it in {number(found.median, 2)}% of quadrats "
        f"({basis}). The figures here allow for that."
    ]


def _group_table(groups: list[GroupResult]) -> Table:
    rows: list[list[Cell]] = [
        [group.name, f"{group.occupied:,} of {group.roads:,}", *_group_figures(group)] for group in groups
    ]
    return Table(["Group", "Roads occupied", "Arrivals per km per decade", "Years until half invaded"], rows)


def _group_figures(group: GroupResult) -> tuple[str, str]:
    """Where the data give only a limit, the median is the prior's, and is not shown."""

    def text(estimate: Estimate) -> str:
        return number(estimate.median, 2) + (
            f"\n({_range(estimate)})" if estimate.low < estimate.high else ""
        )

    if group.evidence == "estimated":
        return text(group.arrivals), text(group.years_to_half)
    reason = _CAVEATS[group.evidence]
    if group.evidence in ("fixed", "pooled"):
        return f"{text(group.arrivals)}\n{reason}", text(group.years_to_half)
    if group.evidence == "at most":
        return (
            f"under {number(group.arrivals.high, 2)}\n{reason}",
            f"over {number(group.years_to_half.low, 2)}",
        )
    return f"unknown\n{reason}", "unknown"
