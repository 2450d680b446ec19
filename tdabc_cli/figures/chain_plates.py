"""Which figures a chain has, and how those of many parameters are split into pages."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from matplotlib.figure import Figure

from tdabc_cli.analysis.check.predictive import Check
from tdabc_cli.analysis.mixing import mean_ess
from tdabc_cli.figures.checks import draw_checks, draw_group_checks
from tdabc_cli.figures.labels import Quantity, quantity_of
from tdabc_cli.figures.posterior import MOST_NAMED_ROWS, draw_joint, draw_marginals, draw_rates
from tdabc_cli.figures.style import Plate
from tdabc_cli.figures.survey import draw_survey
from tdabc_cli.figures.traces import draw_traces
from tdabc_cli.model.config import Model, RoadModel
from tdabc_cli.model.identifiability import unbounded_groups
from tdabc_cli.model.parameters import rate_name
from tdabc_cli.store.chain import Chain

MOST_PANELS = 60  # of one kind, over all its pages
TRACES_A_PAGE = 10
_MOST_DRAWS, _MOST_VALUES = 100_000, 4_000_000  # of one parameter, and of all

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Thinned:
    """As many of a chain's draws as a picture can use."""

    draws: dict[str, np.ndarray]  # (chain, draw)
    step: int
    model: Model | None  # None for another program's file

    @classmethod
    def of(cls, chain: Chain) -> "Thinned":
        step = chain.step_for(min(_MOST_DRAWS, _MOST_VALUES // max(len(chain.names), 1)))
        model = chain.config.model if chain.config else None
        draws = {name: chain.values(name, step) for name in chain.names}
        return cls(draws, step, model)

    @property
    def road_model(self) -> RoadModel | None:
        return self.model if isinstance(self.model, RoadModel) else None

    @property
    def groups(self) -> list[str]:
        """Those whose rate is estimated."""
        groups = self.road_model.groups if self.road_model else ()
        return [group for group in groups if rate_name(group) in self.draws]

    def rates(self, groups: Sequence[str]) -> np.ndarray:
        return np.array([self.draws[rate_name(group)].ravel() for group in groups])

    def described(self, names: Sequence[str]) -> list[tuple[Quantity, np.ndarray]]:
        return [(quantity_of(name, self.model), self.draws[name]) for name in names]


def paged(
    name: str,
    title: str,
    caption: str,
    items: Sequence[Item],
    most: int,
    draw: Callable[[list[Item]], Figure],
    selection: str,
) -> list[Plate]:
    """Pages of at most so many items, numbered if there are several."""
    pages = math.ceil(len(items) / most)
    return [
        Plate(
            name if pages == 1 else f"{name}-{page + 1}",
            title if pages == 1 else f"{title} ({page + 1} of {pages})",
            caption,
            partial(draw, list(items[page * most : (page + 1) * most])),
            selection if page == 0 else "",
        )
        for page in range(pages)
    ]


def selected(most: int, count: int, things: str, rule: str) -> str:
    return f"Only {most} of the {count:,} {things} are shown: {rule}." if count > most else ""


def lowest(items: Sequence[Item], most: int, score: Callable[[Item], float]) -> list[Item]:
    """Up to `most` items with the lowest scores, in their own order. An undefined score is lowest."""
    if len(items) <= most:
        return list(items)
    scores = np.nan_to_num([score(item) for item in items], nan=-np.inf)
    return [items[i] for i in np.sort(np.argsort(scores, kind="stable")[:most])]


def survey_plates(thinned: Thinned) -> list[Plate]:
    if thinned.road_model is None:
        return []
    caption = "What was found in each quadrat (a), and how many roads of each age were occupied (b)."
    return [Plate("survey", "The survey", caption, partial(draw_survey, thinned.road_model.survey))]


def marginal_plates(thinned: Thinned) -> list[Plate]:
    groups = thinned.groups
    rate_names = set(map(rate_name, groups))
    names = [name for name in thinned.draws if name not in rate_names]
    caption = (
        "The higher the curve, the more plausible the value. Above each are its median and 95% interval."
    )
    selection = selected(MOST_PANELS, len(names), "parameters", "the first")
    shown = thinned.described(names[:MOST_PANELS])
    plates = paged("marginals", "Plausible values", caption, shown, 12, draw_marginals, selection)
    if thinned.road_model and groups:
        caption = "How often the species arrives in each group of roads. Each step on the scale multiplies."
        draw = partial(draw_rates, groups, thinned.rates(groups), unbounded_groups(thinned.road_model))
        plates.append(Plate("rates", "Introduction rates", caption, draw))
    return plates


def joint_plates(thinned: Thinned, most: int = MOST_PANELS) -> list[Plate]:
    groups = thinned.groups
    if "nu" not in thinned.draws:
        return []
    caption = "Plausible pairs of the two rates; darker is more plausible."
    selection = selected(most, len(groups), "groups", "evenly spaced from the lowest rate to the highest")
    if selection:
        order = np.argsort(np.median(thinned.rates(groups), axis=1))
        groups = [groups[i] for i in order[np.linspace(0, len(order) - 1, most).astype(int)]]

    def draw(page: list[str]) -> Figure:
        return draw_joint(page, thinned.rates(page), thinned.draws["nu"].ravel(), thinned.rates(groups))

    return paged("joint", "Introduction and spread rates together", caption, groups, 20, draw, selection)


def trace_plates(thinned: Thinned, most: int = MOST_PANELS) -> list[Plate]:
    names = lowest(list(thinned.draws), most, lambda name: mean_ess(thinned.draws[name]))
    caption = (
        "The sampler's chains. When they have converged, their paths overlap with no drift (left) and "
        "their ranks are level (right)."
    )
    selection = selected(most, len(thinned.draws), "parameters", "those with the fewest effective draws")
    draw = partial(draw_traces, step=thinned.step)
    return paged(
        "traces", "Traces and ranks", caption, thinned.described(names), TRACES_A_PAGE, draw, selection
    )


def check_plates(checks: Sequence[Check]) -> list[Plate]:
    caption = (
        "The survey beside surveys simulated from the fit. Among many checks a few fall outside their bars "
        "by chance; a cross marks one that is too far out for that."
    )
    plates = [Plate("checks", "Does the model fit?", caption, partial(draw_checks, checks))]
    least_p: dict[str, float] = {}
    for check in (check for check in checks if check.family == "group"):
        least_p[check.scope] = min(check.p, least_p.get(check.scope, 1))
    if scopes := set(lowest(list(least_p), MOST_NAMED_ROWS, least_p.__getitem__)):
        caption = "The same for each group. A gappy road has an empty quadrat between occupied ones."
        selection = selected(len(scopes), len(least_p), "groups", "those that fit least well")
        draw = partial(draw_group_checks, [check for check in checks if check.scope in scopes])
        plates.append(Plate("checks-by-group", "Does it fit each group?", caption, draw, selection))
    return plates
