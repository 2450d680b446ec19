"""A whole projection is made of areas, probability maps and one realisation's polygons."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from tdabc_cli.models.scenario import Scenario
from tdabc_cli.projection.counted import counted_maps
from tdabc_cli.projection.grid import Grid, choose_grid
from tdabc_cli.projection.introductions import Network
from tdabc_cli.projection.probability import probability_maps
from tdabc_cli.projection.realisations import OnProgress, Realisations, median_realisation
from tdabc_cli.projection.summary import summarize_areas, summarize_zone
from tdabc_cli.reading.layers.file import single_parts
from tdabc_cli.reading.layers.landscape import Landscape
from tdabc_cli.reading.layers.roads import Roads

_COARSE_CELLS_A_REACH = 2


@dataclass(frozen=True)
class ProjectionSettings:
    """The settings give the years, the number of realisations, their seed, and any cell size in metres."""

    years: Sequence[int]  # ascending
    draws: int
    seed: int
    cell_size: float | None = None
    arrivals: Mapping[int, float] = field(default_factory=dict)  # the factor on λ from each year on


@dataclass(frozen=True, eq=False)
class Projection:
    """These are the results. The `summary` is that of `summarize_areas`, with the roads and zones."""

    summary: dict[str, Any]
    grid: Grid
    probability: np.ndarray  # (year, row, column), habitat or not
    patches: dict[int, np.ndarray]  # one realisation's polygons, by year
    notices: tuple[str, ...]
    at_plots: np.ndarray | None = None  # the probability as (year, look), where the map was counted


def reach_of(scenario: Scenario, roads: Roads, year: float) -> float:
    """Return the most metres that the invasion can spread from a road by `year`."""
    return scenario.reach(roads.built - roads.leeway, year)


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
    grid = choose_grid(
        landscape, reach_of(scenario, landscape.roads, years[-1]), len(years), settings.cell_size
    )
    network, zones = Network.of(landscape.roads), _habitat_by_zone(landscape)
    realisations = Realisations(
        network, habitat, scenario, years, settings.draws, settings.seed, settings.arrivals
    )
    with stage("Realisations") as on_progress:
        areas, *areas_by_zone = realisations.areas_by_region(list(zones.values()), on_progress)
    with stage("Probability map") as on_progress:
        if scenario.differences or scenario.fitted:
            probability, at_plots, map_draws = counted_maps(realisations, grid, on_progress)
        else:
            probability = probability_maps(network, scenario, years, grid, on_progress, settings.arrivals)
            at_plots, map_draws = None, None
    with stage("Polygons") as on_progress:
        patches = realisations.polygons(median_realisation(areas[0]), on_progress)
    summary = summarize_areas(areas, years, landscape.habitat_area)
    for (name, zone), zone_areas in zip(zones.items(), areas_by_zone, strict=True):
        for year, figures in summarize_zone(zone_areas, years, zone.area).items():
            summary["years"][year].setdefault("zones", {})[name] = figures
    roads = landscape.roads
    summary["roads_built"] = [
        float(np.min(roads.built - roads.leeway)),
        float(np.max(roads.built + roads.leeway)),
    ]
    summary["road_km"] = float(network.length.sum() / 1000)
    summary["map_draws"] = map_draws
    notices = tuple(_notices(network, scenario, years, grid))
    return Projection(summary, grid, probability, patches, notices, at_plots)


def _habitat_by_zone(landscape: Landscape) -> dict[str, shapely.Geometry]:
    if landscape.habitat is None or not landscape.zones:
        return dict(landscape.zones)
    patches = shapely.STRtree(shapely.get_parts(landscape.habitat))
    by_zone = {}
    for name, zone in landscape.zones.items():
        pieces = patches.geometries[patches.query(zone, "intersects")]
        shapely.prepare(zone)
        cut = ~shapely.contains_properly(zone, pieces)
        pieces[cut] = shapely.intersection(pieces[cut], zone)
        by_zone[name] = shapely.MultiPolygon(list(single_parts(pieces, dimension=2)[0]))
    return by_zone


def _notices(network: Network, scenario: Scenario, years: Sequence[int], grid: Grid) -> Iterator[str]:
    """Warn of roads built after the first year, of looks later in a year, and of coarse cells."""
    built = network.roads.built
    if (late := built > years[0]).any():
        yield (
            f"{network.length[late].sum() / 1000:,.1f} of {network.length.sum() / 1000:,.1f} km of road were "
            f"built after {years[0]}. Each road counts only from its own year."
        )
    looked = scenario.fitted.years if scenario.fitted else np.empty(0)
    if early := [str(year) for year in years if ((year < looked) & (looked < year + 1)).any()]:
        yield (
            f"A year is mapped at its start, and some plots were visited later in {', '.join(early)}. "
            "The next year's map holds all that they found."
        )
    least_reach = _COARSE_CELLS_A_REACH * grid.cell
    if coarse := [str(year) for year in years if 0 < scenario.reach(built, year) < least_reach]:
        yield (
            f"The map's {grid.cell:g} m cells are coarse beside the spread by {', '.join(coarse)}; a smaller "
            "--cell-size shows more. The areas do not depend on it."
        )
