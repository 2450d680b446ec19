"""This figure shows how occupancy grows with a road's age, in the survey and in the fit."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from tdabc_cli.figures import style
from tdabc_cli.figures.marginals import FILL
from tdabc_cli.figures.specs import FigureSpec, ThinnedDraws
from tdabc_cli.models.invasion.checks.replicas import replicas_of, spread_evenly
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws

_MOST_CLASSES, _ROWS_A_CLASS = 15, 8
_SURVEYS = 100, 1_000  # the fewest and the most
_MOST_ROWS = 2_000_000  # simulated in all


@dataclass(frozen=True, eq=False)
class Occupancy:
    """These are the percentages of quadrats with a presence, by class of age."""

    ages: np.ndarray  # each class's mean, in years
    observed: np.ndarray
    simulated: np.ndarray  # (survey, class)


def occupancy_by_age(model: InvasionModel, draws: InvasionDraws) -> Occupancy:
    """Class the rows by age, and simulate them, so that the curve allows for each class's mix of roads."""
    replicas = replicas_of(model)
    seen = np.flatnonzero(replicas.quadrats)
    ages, count = model.survey.ages[seen], int(np.clip(len(seen) // _ROWS_A_CLASS, 2, _MOST_CLASSES))
    younger, as_young = (np.searchsorted(np.sort(ages), ages, side) for side in ("left", "right"))
    classes = (younger + as_young) * count // (2 * len(ages))  # by mean rank, so that one age is one class
    members = [seen[classes == one] for one in np.unique(classes)]

    def percentages(patterns: np.ndarray) -> np.ndarray:
        found = np.bitwise_count(patterns.view(np.uint64))
        return np.stack([100.0 * found[:, m].sum(axis=1) / replicas.quadrats[m].sum() for m in members], 1)

    thetas = spread_evenly(draws.theta, 0, int(np.clip(_MOST_ROWS // len(seen), *_SURVEYS)))
    simulated = percentages(replicas.simulate(np.random.default_rng(0), thetas))
    means = np.array([model.survey.ages[rows].mean() for rows in members])
    return Occupancy(means, percentages(replicas.observed[None])[0], simulated)


def draw_occupancy(occupancy: Occupancy) -> Figure:
    """Draw the observed percentages over the simulated surveys' mean and central 95%."""
    figure = style.new_figure(3.0)
    axes, ages = figure.subplots(), occupancy.ages
    low, high = np.quantile(occupancy.simulated, [0.025, 0.975], axis=0)
    band = axes.fill_between(ages, low, high, color=FILL, linewidth=1, label="95% of simulated surveys")
    (fitted,) = axes.plot(ages, occupancy.simulated.mean(axis=0), color=style.BLUE, label="Fitted")
    (observed,) = axes.plot(ages, occupancy.observed, "o", color=style.INK, label="Observed", clip_on=False)
    axes.set(xlabel="Road age (yr)", ylabel="Quadrats occupied (%)", xlim=(0, None), ylim=(0, None))
    style.legend_below(figure, [observed, fitted, band])
    return figure


def occupancy_figures(model: InvasionModel, thinned: ThinnedDraws) -> list[FigureSpec]:
    """List the figure, unless every road has one age."""
    survey = model.survey
    if len(set(survey.ages[survey.sampled.any(axis=1)].tolist())) < 2:
        return []

    def draw() -> Figure:
        columns = {name: values.ravel() for name, values in thinned.draws.items()}
        return draw_occupancy(occupancy_by_age(model, InvasionDraws.from_columns(model, columns)))

    caption = (
        "Each dot is a set of roads of similar age. The line is what the fit expects of those same roads."
    )
    if survey.is_revisited:
        caption += " A road counts at each visit, by its age then."
    return [FigureSpec("occupancy", "Occupancy against age", caption, draw)]
