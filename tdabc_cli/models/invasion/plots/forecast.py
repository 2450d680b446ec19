"""Forecast a map's plots, or other places on it, and score a forecast against later plots."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tdabc_cli.errors import InputError
from tdabc_cli.models.forecast import Forecast, History, Score, two_state_chances
from tdabc_cli.models.interface import Model
from tdabc_cli.models.invasion.forecast import trend_notes
from tdabc_cli.models.invasion.plots.model import MapModel
from tdabc_cli.models.invasion.plots.reading.config import require_geo_extra
from tdabc_cli.models.invasion.plots.survey import Plots
from tdabc_cli.models.invasion.samplers.looks.design import LOOK
from tdabc_cli.models.invasion.samplers.looks.forecast import Chances, Posterior
from tdabc_cli.models.invasion.survey import UNSAMPLED
from tdabc_cli.reading.faults import Faults, Place
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.reading.yaml.tree import tree_from_plain
from tdabc_cli.store.chain import Chain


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
    names = [fitted.names[row] for row in seen] + [later.names[row] for row in rows]
    place = np.unique(names, return_inverse=True)[1]
    past = History(place[: len(seen)], fitted.years[seen], fitted.presence[seen] == 1)
    baseline = two_state_chances(past, place[len(seen) :], later.years[rows])
    return Score(later.presence[rows] == 1, chances, baseline, trend_notes(model.priors))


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
