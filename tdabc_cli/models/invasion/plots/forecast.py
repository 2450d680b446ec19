"""Forecast a map's plots, or other places on it, and score a forecast against later plots."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from tdabc_cli.errors import InputError
from tdabc_cli.models.forecast import Forecast, History, Score, two_state_chances
from tdabc_cli.models.interface import Model
from tdabc_cli.models.invasion.forecast import trend_notes
from tdabc_cli.models.invasion.plots.model import MapModel
from tdabc_cli.models.invasion.plots.reading.config import require_geo_extra
from tdabc_cli.models.invasion.plots.survey import SAME_PLACE, Plots
from tdabc_cli.models.invasion.samplers.looks.design import LOOK
from tdabc_cli.models.invasion.samplers.looks.forecast import Chances, Posterior
from tdabc_cli.models.invasion.survey import UNSAMPLED
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.reading.yaml.tree import tree_from_plain
from tdabc_cli.store.chain import Chain

_MORE_ROAD = 1.001  # times the fit's length


def forecast_plots(model: MapModel, chain: Chain, years: Sequence[float], at: Path | None) -> Forecast:
    """Forecast each plot in each of `years`, where it was last seen, or else each place in the file `at`."""
    plots, notes = _read_places(model, at) if at else (model.plots, ())
    rows = np.arange(len(plots.names)) if at else plots.last_rows
    when, rows = np.tile(np.array(years, float), len(rows)), np.repeat(rows, len(years))
    reached, present = _chances(model, chain, plots.points[rows], when, plots.radius)
    names = {"plot": [plots.names[row] for row in rows]}
    return Forecast(names, when, reached, present, (*notes, *trend_notes(model.priors)))


def score_later_plots(model: MapModel, chain: Chain, other: Model) -> Score:
    """Score the looks of another map that are later than the fit's. Only the fit's roads are used."""
    if not isinstance(other, MapModel):
        raise InputError(f"--against is a config of {other.title}. Give one that names plots.")
    from tdabc_cli.reading.layers.crs import transformer

    fitted, later = model.plots, other.plots
    seen = np.flatnonzero(fitted.presence != UNSAMPLED)
    rows = np.flatnonzero((later.presence != UNSAMPLED) & (later.years > fitted.years[seen].max()))
    if not len(rows):
        raise InputError("--against has no look later than the fit's. Check its years, and its `where`.")
    points = np.column_stack(
        transformer(other.network.crs, model.network.crs).transform(*later.points[rows].T)
    )
    chances = _chances(model, chain, points, later.years[rows], later.radius).present
    place = np.unique(fitted.names, return_inverse=True)[1]
    past = History(place[seen], fitted.years[seen], fitted.presence[seen] == 1)
    same = _same_plots(fitted, [later.names[row] for row in rows], points)
    baseline = two_state_chances(past, np.where(same < 0, -1, place[same]), later.years[rows])
    notes = trend_notes(model.priors)
    if other.network.lengths.sum() > _MORE_ROAD * model.network.lengths.sum():
        notes += ("--against has more road than the fit. The forecast is of the fit's roads alone.",)
    return Score(later.presence[rows] == 1, chances, baseline, notes)


def _same_plots(fitted: Plots, names: Sequence[str], points: np.ndarray) -> np.ndarray:
    """Find a row of the fit for each later look, or -1 if its plot is new.

    Names alone will not do, since a table that has none is numbered in its own order. So a namesake counts
    only if no other plot is nearer, and otherwise the nearest does if it is in the same place.
    """
    gaps, nearest = KDTree(fitted.points).query(points)
    last = {fitted.names[row]: row for row in fitted.last_rows.tolist()}
    namesake = np.array([last.get(name, -1) for name in names])
    is_namesake = (namesake >= 0) & (np.hypot(*(points - fitted.points[namesake]).T) <= gaps + SAME_PLACE)
    return np.where(is_namesake, namesake, np.where(gaps <= SAME_PLACE, nearest, -1))


def _chances(model: MapModel, chain: Chain, points: np.ndarray, years: np.ndarray, radius: float) -> Chances:
    looks = np.zeros(len(points), LOOK)
    (looks["x"], looks["y"]), looks["radius"] = points.T, radius
    looks["time"], looks["road"] = years - model.year, model.finder.nearest(points).road
    return Posterior(chain, model.design(), model.effects).chances(looks)


def _read_places(model: MapModel, path: Path) -> tuple[Plots, tuple[str, ...]]:
    """Read places as the fit's plots were read, and return any doubts about that reading too."""
    require_geo_extra()
    from tdabc_cli.models.invasion.plots.reading.plots import read_plots
    from tdabc_cli.models.invasion.plots.reading.reach import check_places

    if not path.exists():
        raise InputError(f"--at is {path}, which does not exist. Name a table or a layer of points.")
    faults = Faults()
    node = tree_from_plain(str(path), Place("--at"), faults)
    read = read_plots(Field(node, "--at", faults), Path(), model.network, like=model.plots) if node else None
    if read:
        check_places(model, read, faults)
    if faults.count or read is None:
        raise faults.error()
    return read.plots, tuple(faults.cautions)
