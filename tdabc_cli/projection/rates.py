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
    model = chain.require_model()
    scenario, known = model.scenario(chain, max(realisations, _FEWEST_POSTERIOR_DRAWS)), model.sites.groups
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
    if scenario.trend.any():
        assumptions.append(
            f"The introduction rate follows the fitted trend up to the survey in {scenario.survey_year:g}, "
            "and is held at that year's value afterwards. If it goes on rising, later areas will be larger."
        )
    rates = scenario.rates[:, [known.index(group) for group in groups]]
    source = {"chain": str(chain.path), "groups": list(groups), "group_field": group_field}
    return Rates(replace(scenario, rates=rates), groups, source, tuple(assumptions), tuple(cautions))


def _group_assumption(groups: Sequence[str], group_field: str | None) -> str:
    start = "Each realisation takes its own draw from the posterior, and gives"
    if group_field is not None:
        return f"{start} each road the lambda of its group in {group_field!r}."
    if len(groups) == 1:
        return f"{start} every road the lambda of group {groups[0]}."
    return f"{start} every road the lambda of one group, picked at random from: {first_few(groups)}."
