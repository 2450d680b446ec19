"""The rates of `tdabc project` are fixed or come from a chain, and each way has its assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from tdabc_cli.errors import InputError
from tdabc_cli.models.cautions import cautions_of
from tdabc_cli.models.scenario import Scenario
from tdabc_cli.results import Caution
from tdabc_cli.store.chain import Chain
from tdabc_cli.wording import first_few

_FEWEST_POSTERIOR_DRAWS = 2000  # the map averages over these, however few the realisations


@dataclass(frozen=True, eq=False)
class Rates:
    """These are a projection's rates, with their source and the assumptions to tell the user."""

    scenario: Scenario
    groups: tuple[str, ...]  # the columns of the scenario's rates
    source: dict[str, Any]  # for the record
    assumptions: tuple[str, ...]
    cautions: tuple[Caution, ...] = ()


def fixed_rates(rate: float, nu: float) -> Rates:
    """Take λ, per metre and year, and ν, in m/yr, as known."""
    assumption = (
        "The rates are fixed, so the intervals show only the chance of where and when introductions fall."
    )
    return Rates(Scenario.fixed(rate, nu), (), {"lambda": rate, "nu": nu}, (assumption,))


def chain_rates(chain: Chain, wanted: Sequence[str], group_field: str | None, realisations: int) -> Rates:
    """Take the rates of the wanted groups, or else of all that the data bound, from a chain."""
    scenario, known = replace(_scenario(chain, realisations), fitted=None), chain.require_model().sites.groups
    if unknown := [group for group in wanted if group not in known]:
        raise InputError(
            f"--group: {chain.path} has no group {first_few(unknown)}. It has: {first_few(known)}."
        )
    groups = tuple(group for group in known if group in wanted or not wanted)
    unbounded = [group for group in groups if group in scenario.set_by_prior]
    cautions = list(cautions_of(chain))
    if unbounded and not wanted and group_field is None and len(unbounded) < len(groups):
        groups = tuple(group for group in groups if group not in unbounded)
        text = (
            f"Left out of the projection, as the prior sets its lambda: group {first_few(unbounded)}. Roads "
            "like those may be invaded faster than projected. To include a group, name it with --group."
        )
        cautions.append(Caution("prior", text))
    elif unbounded:
        text = (
            f"The prior, not the survey, sets the lambda of group {first_few(unbounded)}, and so the area "
            "invaded from roads that take it."
        )
        cautions.append(Caution("prior", text))
    assumptions = [_group_assumption(groups, group_field)]
    if differences := scenario.differences:
        if names := [repr(covariate.name) for covariate in differences.covariates]:
            assumptions.append(f"Each road's rate follows its own {', '.join(names)}.")
        if differences.road_sd.any():
            assumptions.append(
                "Each feature of the layer draws a road effect, which holds along all its length. Features "
                "much longer than the surveyed roads widen the intervals, and much shorter ones narrow them."
            )
    assumptions += _trend_assumption(scenario, scenario.survey_year)
    rates = scenario.rates[:, [known.index(group) for group in groups]]
    source = {"chain": str(chain.path), "groups": list(groups), "group_field": group_field}
    return Rates(replace(scenario, rates=rates), groups, source, tuple(assumptions), tuple(cautions))


def rates_given_plots(chain: Chain, realisations: int) -> Rates | None:
    """Take a chain's own roads and plots with its rates; None if it was not fitted on a map."""
    scenario, groups = _scenario(chain, realisations), chain.require_model().sites.groups
    if scenario.fitted is None:
        return None
    assumptions = (
        "Each realisation takes its own draw from the posterior, with introductions that agree with what "
        "was found at the plots.",
        *_trend_assumption(scenario, scenario.fitted.years.max()),
    )
    source = {"chain": str(chain.path), "groups": list(groups), "group_field": None, "given_plots": True}
    return Rates(scenario, groups, source, assumptions, tuple(cautions_of(chain)))


def _scenario(chain: Chain, realisations: int) -> Scenario:
    return chain.require_model().scenario(chain, max(realisations, _FEWEST_POSTERIOR_DRAWS))


def _trend_assumption(scenario: Scenario, year: float) -> list[str]:
    assumption = (
        f"The introduction rate follows the fitted trend up to the survey in {year:g}, "
        "and is held at that year's value afterwards. If it goes on rising, later areas will be larger."
    )
    return [assumption] if scenario.trend.any() else []


def _group_assumption(groups: Sequence[str], group_field: str | None) -> str:
    start = "Each realisation takes its own draw from the posterior, and gives"
    if group_field is not None:
        return f"{start} each road the lambda of its group in {group_field!r}."
    if len(groups) == 1:
        return f"{start} every road the lambda of group {groups[0]}."
    return f"{start} every road the lambda of one group, picked at random from: {first_few(groups)}."
