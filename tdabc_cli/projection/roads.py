"""A projection's roads are those of the user's layers, or those that a chain of plots holds."""

from dataclasses import replace

import numpy as np
import shapely

from tdabc_cli.models.scenario import Differences, FittedMap, Scenario
from tdabc_cli.projection.covariates import read_covariates
from tdabc_cli.reading.layers.crs import transformed
from tdabc_cli.reading.layers.landscape import Landscape
from tdabc_cli.reading.layers.roads import RoadLayers, Roads

_SAME_PLACE = 0.1  # m


def landscape_for(layers: RoadLayers, scenario: Scenario) -> Landscape:
    """Start a landscape from layers of roads, with the fields that the scenario has effects of."""
    landscape = Landscape.of(layers)
    if scenario.differences is None:
        return landscape
    values, cautions = read_covariates(layers, scenario.differences)
    roads = replace(layers.roads, covariates=values)
    return replace(landscape, roads=roads, cautions=(*landscape.cautions, *cautions))


def fitted_landscape(fitted: FittedMap) -> Landscape:
    """Start a landscape from the roads of a fit."""
    lines = shapely.linestrings(fitted.vertices, indices=fitted.line)
    return Landscape(
        Roads(lines, fitted.built[fitted.line_road], None, fitted.line_road), None, fitted.crs_wkt
    )


def is_fitted_to(landscape: Landscape, fitted: FittedMap, differences: Differences | None) -> bool:
    """Say whether these are a fit's own lines, in order, with no other year, group or covariate."""
    roads, road = landscape.roads, fitted.line_road
    vertices = shapely.get_coordinates(transformed(roads.lines, landscape.crs_wkt, fitted.crs_wkt))
    if vertices.shape != fitted.vertices.shape or np.abs(vertices - fitted.vertices).max() > _SAME_PLACE:
        return False
    pairs = [(roads.built, fitted.built)]
    if roads.group_index is not None:
        pairs.append((roads.group_index, fitted.group_index))
    if differences and roads.covariates is not None:
        surveyed = (covariate.surveyed for covariate in differences.covariates)
        pairs += zip(roads.covariates[roads.feature].T, surveyed, strict=True)
    return all(np.array_equal(given, own[road]) for given, own in pairs)
