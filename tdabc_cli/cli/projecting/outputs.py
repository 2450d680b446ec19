"""Put a projection into the document and the files that `tdabc project` gives."""

import math
from dataclasses import asdict
from typing import Any

from tdabc_cli import __version__
from tdabc_cli.cli import formats
from tdabc_cli.cli.projecting.request import LAYER_SETTINGS, ROAD_SETTINGS, Request
from tdabc_cli.cli.terminal import printable
from tdabc_cli.models.scenario import FittedMap
from tdabc_cli.projection import files
from tdabc_cli.projection.counted import show_plots
from tdabc_cli.projection.grid import Grid, masked_maps
from tdabc_cli.projection.invaded import Projection
from tdabc_cli.projection.map import ProjectionMap, draw_map
from tdabc_cli.projection.rates import Rates
from tdabc_cli.projection.summary import PROBABILITY
from tdabc_cli.reading.layers.landscape import Landscape
from tdabc_cli.results import Caution


def document_of(
    request: Request, rates: Rates, result: Projection, seed: int, cautions: list[Caution]
) -> dict[str, Any]:
    """Gather the projection's figures, with its sources, assumptions and cautions."""
    document = result.summary | _provenance(request, rates, seed)
    document |= {"cell_size_m": result.grid.cell, "cautions": list(map(asdict, cautions))}
    if count := document["map_draws"]:
        document["assumptions"].append(
            f"The map is counted from {count:,} realisations, so a cell's chance is good to about "
            f"{1 / math.sqrt(count):.2g}."
        )
    return document


def _provenance(request: Request, rates: Rates, seed: int) -> dict[str, Any]:
    layers: dict[str, Any] = {}
    for name in ("roads", *ROAD_SETTINGS):
        if texts := list(map(str, getattr(request, name))):
            layers[name] = texts[0] if len(texts) == 1 else texts
    if request.roads:
        layers.setdefault("year_field", "year")
    for name in (*LAYER_SETTINGS, *LAYER_SETTINGS["habitat"], *LAYER_SETTINGS["zones"], "output_crs"):
        if value := getattr(request, name):
            layers[name] = list(value) if isinstance(value, tuple) else str(value)
    run = {"draws": request.draws, "seed": seed, "version": __version__, "rates": rates.source}
    arrivals = {str(year): factor for year, factor in request.arrivals.items()}
    assumptions = list(rates.assumptions)
    if arrivals:
        assumptions.append(
            f"{_arrivals_sentence(request)} The baseline has no such change, and what is saved is the "
            "difference between realisations that share all other arrivals."
        )
    return run | {"arrivals": arrivals, "layers": layers, "assumptions": assumptions}


def _arrivals_sentence(request: Request) -> str:
    changes = ", and ".join(f"{factor:g} from {year}" for year, factor in request.arrivals.items())
    return f"The rate of arrivals is multiplied by {changes}."


def write_folder(
    request: Request,
    landscape: Landscape,
    fitted: FittedMap | None,
    result: Projection,
    document: dict[str, Any],
    crs_wkt: str,
) -> None:
    """Write the maps in the CRS `crs_wkt`, their picture and the document: all of them, or none."""
    notes = [_arrivals_sentence(request)] if request.arrivals else []
    notes += [f"Caution: {printable(caution['text'])}" for caution in document["cautions"]]

    def maps_in(wkt: str) -> tuple[Any, Grid]:
        maps, grid = masked_maps(result.probability, result.grid, landscape, wkt)
        if fitted and result.at_plots is not None:
            show_plots(maps, grid, fitted.points, result.at_plots, landscape.crs_wkt, wkt)
        return maps, grid

    maps, grid = maps_in(landscape.crs_wkt)
    picture = draw_map(
        ProjectionMap(
            maps, grid, landscape.roads, document, landscape.crs_wkt, landscape.zones, notes, fitted
        )
    )
    if crs_wkt != landscape.crs_wkt:
        maps, grid = maps_in(crs_wkt)
    with files.staged(request.output, request.force) as folder:
        years = list(result.patches)
        files.write_probability(folder / files.PROBABILITY_FILE, maps, years, grid.transform, crs_wkt)
        files.write_polygons(folder / files.POLYGONS_FILE, result.patches, landscape.crs_wkt, crs_wkt)
        picture.savefig(folder / files.PICTURE_FILE, bbox_inches="tight")
        (folder / files.SUMMARY_FILE).write_text(formats.json_text(document) + "\n", encoding="utf-8")


def table_caption(document: dict[str, Any]) -> str:
    """Say what the table of areas covers."""
    habitat, (first, last) = document["habitat_km2"], document["roads_built"]
    land = "all land taken as habitat" if habitat is None else f"{habitat:,.2f} km2 of habitat"
    built = f"in {first:g}" if first == last else f"from {first:g} to {last:g}"
    return (
        f"{document['road_km']:,.1f} km of road built {built}, and {land}. Low to high holds "
        f"{PROBABILITY:.0%} of {document['draws']:,} realisations (seed {document['seed']})."
    )
