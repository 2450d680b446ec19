"""Refuse plots that lie nowhere near the roads, and presences that no road could have reached."""

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.invasion.plots.model import MapModel
from tdabc_cli.models.invasion.plots.reading.plots import ReadPlots
from tdabc_cli.models.priors import mass_within
from tdabc_cli.reading.faults import Faults
from tdabc_cli.reading.numerals import Range
from tdabc_cli.wording import quoted

_FAR = 10_000.0  # m from every road; further still if the prior allows the invasion to get there
_OFF_THE_EARTH = 2e7  # m
_UNLIKELY, _IMPLAUSIBLE = 1e-2, 1e-6  # of the prior on nu
_OUTLYING = 2.0  # times the spread that all but a few of the presences need
_FEW, _ENOUGH = 0.05, 10


def check_reach(model: MapModel, read: ReadPlots, faults: Faults) -> None:
    """Record a fault for each plot that is misplaced, and then for each presence that is out of reach."""
    before = faults.count
    check_places(model, read, faults)
    if faults.count == before:
        _check_presences(model, read, faults)


def check_places(model: MapModel, read: ReadPlots, faults: Faults) -> None:
    """Record a fault for each plot that is far from the layer, saying so if its coordinates are swapped."""
    oldest = max(model.plots.years.max() - model.network.built.min(), 1)

    def distances(points: np.ndarray) -> np.ndarray:
        return model.finder.nearest(
            np.clip(np.nan_to_num(points, nan=np.inf), -_OFF_THE_EARTH, _OFF_THE_EARTH)
        )[1]

    def is_far(distance: float) -> bool:
        return distance > _FAR and _chance_above(model.priors.nu, distance / oldest) < _UNLIKELY

    found = distances(read.plots.points)
    far = [row for row in np.flatnonzero(found > _FAR).tolist() if is_far(found[row])]
    for row, if_swapped in zip(far, distances(read.swapped[far]) if far else (), strict=True):
        plot = f"plot {quoted(read.plots.names[row])}"
        if not is_far(if_swapped):
            remedy = f"{read.axes[0]} and {read.axes[1]} look swapped, so exchange them"
        else:
            remedy = "check its coordinates and their signs, the CRS, and that the roads cover the plots"
        where = f"{found[row] / 1000:,.0f} km from the nearest road"
        where = where if found[row] < _OFF_THE_EARTH else "nowhere on Earth"
        faults.add(read.places[row], f"{plot} lies {where}; {remedy}", cause=remedy)


def _check_presences(model: MapModel, read: ReadPlots, faults: Faults) -> None:
    plots, needed, prior = model.plots, model.needed_nu, model.priors.nu
    rows = np.flatnonzero(plots.presence == 1)
    usual = np.quantile(needed[rows], 1 - _FEW, method="lower") if len(rows) >= _ENOUGH else np.inf
    hardest = rows[np.argsort(-needed[rows], kind="stable")].tolist()
    for row in hardest:
        found = f"the species was found in {plots.describe(row)}"
        if np.isinf(needed[row]):
            remedy = "check the date and the roads' years, or add the older road that is missing"
            faults.add(read.places[row], f"{found}, before any road was built; {remedy}", cause=remedy)
        elif _chance_above(prior, needed[row]) < _IMPLAUSIBLE:
            remedy = "add any road or track that is missing, check the plot's position, or widen priors.nu"
            problem = (
                f"{found}, {model.nearest.distance[row]:,.0f} m from the nearest road, and no road can reach "
                f"it in time at under {needed[row]:.3g} m/yr, while priors.nu is {prior}"
            )
            faults.add(read.places[row], f"{problem}; {remedy}", cause=remedy)
    if hardest and needed[row := hardest[0]] > _OUTLYING * usual > 0:
        faults.caution(
            read.places[row],
            f"the presence in {plots.describe(row)} alone puts nu above {needed[row]:.3g} m/yr, where "
            f"{1 - _FEW:.0%} of them need only {usual:.3g}; check its position, and for a missing road",
        )


def _chance_above(prior: Prior, nu: float) -> float:
    """Return the chance that the spread is at least `nu`, under the prior cut to positive rates."""
    return mass_within(prior, Range(nu)) / mass_within(prior, Range(0))
