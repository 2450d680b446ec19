"""A whole projection: areas, maps and one realisation."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from tdabc_cli.analysis.projection.grid import Grid, choose_grid
from tdabc_cli.analysis.projection.network import Network
from tdabc_cli.analysis.projection.probability import probability_maps
from tdabc_cli.analysis.projection.realisations import OnProgress, Realisations, typical
from tdabc_cli.analysis.projection.scenario import Scenario
from tdabc_cli.analysis.projection.summary import summarize_areas
from tdabc_cli.inputs.layers import Landscape, require_overlap

_COARSE_CELLS_A_REACH = 2


@dataclass(frozen=True)
class Settings:
    years: Sequence[int]  # ascending
    draws: int
    seed: int
    cell_size: float | None = None


@dataclass(frozen=True, eq=False)
class Forecast:
    summary: dict[str, Any]
    grid: Grid
    probability: np.ndarray  # (year, row, column), NaN outside the habitat
    patches: dict[int, np.ndarray]  # one realisation's polygons, by year
    notices: tuple[str, ...]


def forecast(
    landscape: Landscape,
    scenario: Scenario,
    settings: Settings,
    stage: Callable[[str], AbstractContextManager[OnProgress]],
) -> Forecast:
    """`stage` is entered, with a label, for each long step, and yields where to report progress."""
    years, habitat = settings.years, landscape.habitat
    reach = scenario.reach(landscape.roads.built, years[-1])
    require_overlap(landscape, reach)
    grid = choose_grid(landscape, reach, len(years), settings.cell_size)
    network = Network.of(landscape.roads)
    realisations = Realisations(network, habitat, scenario, years, settings.draws, settings.seed)
    with stage("Realisations") as on_progress:
        areas = realisations.areas(on_progress)
    with stage("Probability map") as on_progress:
        probability = probability_maps(network, scenario, years, grid, on_progress)
        probability[:, ~grid.centres_within(habitat)] = np.nan
    with stage("Polygons") as on_progress:
        patches = realisations.polygons(typical(areas), on_progress)
    summary = summarize_areas(areas, years, None if habitat is None else habitat.area)
    summary["road_km"] = float(network.length.sum() / 1000)
    notices = _late_road_notices(network, years) + _coarse_map_notices(network, scenario, years, grid)
    return Forecast(summary, grid, probability, patches, notices)


def _late_road_notices(network: Network, years: Sequence[int]) -> tuple[str, ...]:
    late = network.roads.built > years[0]
    if not late.any():
        return ()
    return (
        f"{network.length[late].sum() / 1000:,.1f} of {network.length.sum() / 1000:,.1f} km of road were "
        f"built after {years[0]}. Each road counts only from its own year.",
    )


def _coarse_map_notices(
    network: Network, scenario: Scenario, years: Sequence[int], grid: Grid
) -> tuple[str, ...]:
    coarse = [
        str(year)
        for year in years
        if 0 < scenario.reach(network.roads.built, year) < _COARSE_CELLS_A_REACH * grid.cell
    ]
    if not coarse:
        return ()
    return (
        f"The map's {grid.cell:g} m cells are coarse beside the spread by {', '.join(coarse)}; a smaller "
        "--cell-size shows more. The areas do not depend on it.",
    )
