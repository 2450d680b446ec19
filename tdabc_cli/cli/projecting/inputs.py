"""Read the rates and the layers that `tdabc project` was given."""

import math
from dataclasses import replace
from pathlib import Path

import click

from tdabc_cli.cli.options import DEFAULT_CHAIN, open_chain
from tdabc_cli.cli.projecting.request import ROAD_SETTINGS, Request, flag
from tdabc_cli.errors import InputError
from tdabc_cli.projection.invaded import reach_of
from tdabc_cli.projection.rates import Rates, chain_rates, fixed_rates, rates_given_plots
from tdabc_cli.projection.roads import fitted_landscape, is_fitted_to, landscape_for
from tdabc_cli.reading.layers.landscape import Landscape
from tdabc_cli.reading.layers.roads import RoadSource, read_roads
from tdabc_cli.reading.layers.source import LayerSource
from tdabc_cli.reading.layers.years import read_unknown_year


def read_inputs(request: Request) -> tuple[Rates, Landscape]:
    """Return the rates, and the roads with any habitat and zones within their reach."""
    rates, landscape = _rates_and_roads(request)
    return rates, _with_land(request, rates, landscape)


def _rates_and_roads(request: Request) -> tuple[Rates, Landscape]:
    sources, given = [_road_source(request, index) for index in range(len(request.roads))], None
    if request.rate is not None and request.nu is not None:
        _require_roads(request)
        rates = fixed_rates(request.rate, request.nu)
    else:
        chain = open_chain(request.chain_path or DEFAULT_CHAIN)
        given = rates_given_plots(chain, request.draws)
        rates = chain_rates(chain, request.groups, request.group_field, request.draws)
    if not (given and (fitted := given.scenario.fitted)):
        _require_roads(request)
        return rates, landscape_for(read_roads(sources, rates.groups), rates.scenario)
    if sources:
        landscape = landscape_for(read_roads(sources, rates.groups), rates.scenario)
        if request.groups or not is_fitted_to(landscape, fitted, rates.scenario.differences):
            caution = (
                "The roads or their fields are not those of the fit, so this projection takes the chain's "
                "rates and ignores what was found at its plots. Leave out --roads to honour them."
            )
            return rates, replace(landscape, cautions=(caution, *landscape.cautions))
    if request.arrivals and min(request.arrivals) < (last := fitted.years.max()):
        raise InputError(
            f"--arrivals {min(request.arrivals)} would change what the plots have already seen. "
            f"Give {math.ceil(last)} or later."
        )
    return given, fitted_landscape(fitted)


def _require_roads(request: Request) -> None:
    if not request.roads:
        raise click.UsageError("Missing option '--roads'. Only a chain of plots on a map holds its own.")


def _with_land(request: Request, rates: Rates, landscape: Landscape) -> Landscape:
    reach = reach_of(rates.scenario, landscape.roads, max(request.years))
    if request.zones and request.zone_field:
        source = _source("zones", request.zones, request.zones_layer, request.zones_where, request.zones_crs)
        landscape = landscape.with_zones(source, request.zone_field, reach)
    if request.habitat:
        source = _source(
            "habitat", request.habitat, request.habitat_layer, request.habitat_where, request.habitat_crs
        )
        landscape = landscape.with_habitat(source, reach, request.habitat_classes)
    return landscape


def _source(name: str, path: Path, layer: str | None, where: str | None, crs: str | None) -> LayerSource:
    spelling = {key: f"--{name}-{key}" for key in ("layer", "where", "crs", "classes")}
    spelling |= {key: flag(key) for key in ("year_field", "group_field", "unknown_year")}
    spelling |= {"file": f"--{name}", "name_field": "--zone-field"}
    return LayerSource(path, layer or None, where or None, crs or None, spelling=spelling)


def _road_source(request: Request, index: int) -> RoadSource:
    given = (getattr(request, name) or ("",) for name in ROAD_SETTINGS)
    layer, where, crs, year_field, unknown = (values[index % len(values)] for values in given)
    try:
        unknown_year = read_unknown_year(unknown) if unknown else None
    except ValueError as error:
        raise InputError(f"--unknown-year {unknown!r} cannot be read. {error}") from error
    # One CRS for several files is meant for those that lack one.
    overrides = len(request.roads_crs) == len(request.roads)
    source = replace(_source("roads", request.roads[index], layer, where, crs), crs_overrides=overrides)
    return RoadSource(source, year_field or RoadSource.year_field, request.group_field, unknown_year)
