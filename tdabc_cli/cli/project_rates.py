"""Where the rates of `tdabc project` come from, and what is assumed in using them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tdabc_cli.analysis.projection.scenario import Scenario
from tdabc_cli.cli.terminal import notice
from tdabc_cli.errors import InputError
from tdabc_cli.inputs.layers_file import listed
from tdabc_cli.store.chain import load_chain

_FEWEST_POSTERIOR_DRAWS = 2000  # the map averages over these, however few the realisations


@dataclass(frozen=True, eq=False)
class Rates:
    scenario: Scenario
    groups: tuple[str, ...]  # the columns of the scenario's rates
    source: dict[str, Any]  # for the record
    assumptions: tuple[str, ...]


def fixed_rates(rate: float, nu: float) -> Rates:
    assumption = (
        "The rates are fixed, so the intervals show only the chance of where and when introductions fall."
    )
    return Rates(Scenario.fixed(rate, nu), (), {"lambda": rate, "nu": nu}, (assumption,))


def chain_rates(path: Path, wanted: Sequence[str], group_field: str | None, realisations: int) -> Rates:
    chain = load_chain(path)
    survey = chain.road_model().survey
    for text in chain.notices:
        notice(text)
    if unknown := [group for group in wanted if group not in survey.groups]:
        raise InputError(f"--group: {path} has no group {listed(unknown)}. It has: {listed(survey.groups)}.")
    groups = tuple(group for group in survey.groups if group in wanted or not wanted)
    draws = chain.road_draws(max(realisations, _FEWEST_POSTERIOR_DRAWS))
    assumptions = [_group_assumption(groups, group_field)]
    if draws.trend.any():
        assumptions.append(_trend_assumption(path, survey.year))
    rates = draws.rates[:, [survey.groups.index(group) for group in groups]]
    source = {"chain": str(path), "groups": list(groups), "group_field": group_field}
    return Rates(
        Scenario(draws.nu, rates, draws.trend, survey.year or 0.0), groups, source, tuple(assumptions)
    )


def _group_assumption(groups: Sequence[str], group_field: str | None) -> str:
    start = "Each realisation takes its own draw from the posterior, and gives"
    if group_field is not None:
        return f"{start} each road the lambda of its group in {group_field!r}."
    if len(groups) == 1:
        return f"{start} every road the lambda of group {groups[0]}."
    return f"{start} every road the lambda of one group, picked at random from: {listed(groups)}."


def _trend_assumption(path: Path, survey_year: float | None) -> str:
    if survey_year is None:
        raise InputError(
            f"{path} has a trend in the introduction rate but no survey_year, so its rates cannot be placed "
            "in time. Add survey_year to the config and run it again, or give --lambda and --nu."
        )
    return (
        f"The introduction rate follows the fitted trend up to the survey in {survey_year:g}, and is held at "
        "that year's value afterwards. If it goes on rising, later areas will be larger."
    )
