"""A whole projection is made of areas, probability maps and one realisation's polygons."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from tdabc_cli.models.scenario import Scenario
from tdabc_cli.projection.grid import Grid, choose_grid
from tdabc_cli.projection.introductions import Network
from tdabc_cli.projection.probability import probability_maps
from tdabc_cli.projection.realisations import OnProgress, Realisations, median_realisation
from tdabc_cli.reading.layers.landscape import Landscape, require_overlap
from tdabc_cli.results import ResultTable

_COARSE_CELLS_A_REACH = 2

PROBABILITY = 0.95
_SQUARE_METRES_A_KM2 = 1e6
_AREA_COLUMNS = ("mean_km2", "median_km2", "low_km2", "high_km2")
_SHARE_COLUMNS = ("share", "low_share", "high_share")


@dataclass(frozen=True)
class ProjectionSettings:
    """The settings give the years, the number of realisations, their seed, and any cell size in metres."""

    years: Sequence[int]  # ascending
    draws: int
    seed: int
    cell_size: float | None = None


@dataclass(frozen=True, eq=False)
class Projection:
    """A projection holds the results. Its `summary` is that of `summarize_areas`, with `road_km`."""

    summary: dict[str, Any]
    grid: Grid
    probability: np.ndarray  # (year, row, column), NaN outside the habitat
    patches: dict[int, np.ndarray]  # one realisation's polygons, by year
    notices: tuple[str, ...]


def project_invasion(
    landscape: Landscape,
    scenario: Scenario,
    settings: ProjectionSettings,
    stage: Callable[[str], AbstractContextManager[OnProgress]],
) -> Projection:
    """Find the invaded areas, the probability maps and the median realisation's polygons.

    `stage` is entered, with a label, for each long step, and yields where to report progress.
    """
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
        patches = realisations.polygons(median_realisation(areas), on_progress)
    summary = summarize_areas(areas, years, None if habitat is None else habitat.area)
    summary["road_km"] = float(network.length.sum() / 1000)
    notices = tuple(_notices(network, scenario, years, grid))
    return Projection(summary, grid, probability, patches, notices)


def _notices(network: Network, scenario: Scenario, years: Sequence[int], grid: Grid) -> Iterator[str]:
    """Warn of roads built after the first year, and of cells too coarse to show the spread."""
    built = network.roads.built
    if (late := built > years[0]).any():
        yield (
            f"{network.length[late].sum() / 1000:,.1f} of {network.length.sum() / 1000:,.1f} km of road were "
            f"built after {years[0]}. Each road counts only from its own year."
        )
    least_reach = _COARSE_CELLS_A_REACH * grid.cell
    if coarse := [str(year) for year in years if 0 < scenario.reach(built, year) < least_reach]:
        yield (
            f"The map's {grid.cell:g} m cells are coarse beside the spread by {', '.join(coarse)}; a smaller "
            "--cell-size shows more. The areas do not depend on it."
        )


def summarize_areas(areas: np.ndarray, years: Sequence[int], habitat_area: float | None) -> dict[str, Any]:
    """Summarise each year's area in km² and as a share of the habitat, as JSON values.

    `areas`, which is (realisation, year), and `habitat_area` are in square metres.
    """
    habitat_km2 = None if habitat_area is None else habitat_area / _SQUARE_METRES_A_KM2
    by_year = zip(years, areas.T / _SQUARE_METRES_A_KM2, strict=True)
    return {
        "habitat_km2": habitat_km2,
        "years": {str(year): _area_statistics(km2, habitat_km2) for year, km2 in by_year},
    }


def area_table(summary: dict[str, Any]) -> ResultTable:
    """Lay out the result of `summarize_areas`, one year to a row."""
    columns = _AREA_COLUMNS + (() if summary["habitat_km2"] is None else _SHARE_COLUMNS)
    rows = [[year, *(by_name[column] for column in columns)] for year, by_name in summary["years"].items()]
    return ResultTable(("year", *columns), rows)


def _area_statistics(km2: np.ndarray, habitat_km2: float | None) -> dict[str, float | None]:
    low, median, high = map(float, np.quantile(km2, [(1 - PROBABILITY) / 2, 0.5, (1 + PROBABILITY) / 2]))
    mean = float(km2.mean())
    sd = float(km2.std(ddof=1)) if len(km2) > 1 else None
    mcse = None if sd is None else sd / math.sqrt(len(km2))
    shares = [None if habitat_km2 is None else min(area / habitat_km2, 1.0) for area in (mean, low, high)]
    values = [mean, median, low, high, mcse, sd, *shares]
    return dict(zip((*_AREA_COLUMNS, "mcse_km2", "sd_km2", *_SHARE_COLUMNS), values, strict=True))
