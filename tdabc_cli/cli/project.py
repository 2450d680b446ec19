"""`tdabc project` maps the invaded area of a landscape."""

import math
import secrets
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tdabc_cli import __version__
from tdabc_cli.cli import formats
from tdabc_cli.cli.options import DEFAULT_CHAIN, PATH, format_option, open_chain, quiet_option
from tdabc_cli.cli.terminal import notice, progress
from tdabc_cli.errors import InputError, TdabcError

if TYPE_CHECKING:
    from tdabc_cli.projection.invaded import Projection
    from tdabc_cli.projection.rates import Rates
    from tdabc_cli.reading.layers.landscape import Landscape


_GEO_PACKAGES = ("pyogrio", "pyproj", "rasterio", "shapely")
_FASTEST_SPREAD = 1_000_000  # m/yr
_FINEST_CELL = 0.01  # m


@dataclass(frozen=True)
class _Options:
    chain_path: Path | None
    roads: Path
    habitat: Path | None
    years: tuple[int, ...]
    output: Path
    rate: float | None
    nu: float | None
    groups: tuple[str, ...]
    group_field: str | None
    year_field: str
    habitat_where: str | None
    roads_layer: str | None
    habitat_layer: str | None
    draws: int
    seed: int | None
    cell_size: float | None
    force: bool
    form: str
    quiet: bool


@click.command(short_help="Project the invaded area of a landscape, with maps.")
@click.argument("chain_path", metavar="[CHAIN]", type=PATH, required=False)
@click.option("--roads", metavar="FILE", type=PATH, required=True, help="Lines, each with the year built.")
@click.option("--habitat", metavar="FILE", type=PATH, help="Suitable polygons.  [default: all land]")
@click.option(
    "--year", "years", metavar="Y", type=int, multiple=True, required=True, help="Year. Repeatable."
)
@click.option("-o", "--output", metavar="DIR", type=PATH, required=True, help="Folder for the maps.")
@click.option("--lambda", "rate", type=float, help="Fixed introductions per m of road per yr.")
@click.option("--nu", type=float, help="Fixed spread, in m/yr.")
@click.option(
    "--group",
    "groups",
    metavar="NAME",
    multiple=True,
    help="Group to draw lambda from. Repeatable.  [default: all]",
)
@click.option("--group-field", metavar="FIELD", help="Field with each road's own group.")
@click.option(
    "--year-field", metavar="FIELD", default="year", show_default=True, help="Field with the year built."
)
@click.option("--habitat-where", metavar="EXPR", help="SQL condition, as in \"cover = 'aspen'\".")
@click.option("--roads-layer", metavar="NAME", help="Layer to read, if the file has several of lines.")
@click.option("--habitat-layer", metavar="NAME", help="Layer to read, if the file has several of polygons.")
@click.option(
    "--draws",
    metavar="N",
    type=click.IntRange(1, 1_000_000),
    default=500,
    show_default=True,
    help="Realisations.",
)
@click.option(
    "--seed", metavar="N", type=click.IntRange(min=0), help="Random seed.  [default: drawn and recorded]"
)
@click.option("--cell-size", metavar="METRES", type=float, help="The map's cell.  [default: to suit]")
@click.option("--force", is_flag=True, help="Replace an earlier projection in DIR.")
@format_option
@quiet_option
def project(**given: Any) -> None:
    """Project the invaded area of a landscape, and map the probability of invasion.

    Rates come from CHAIN (default chain.h5), or are fixed by --lambda and --nu. Layers may be GeoJSON,
    GeoPackage or Shapefile, in any coordinate reference system.
    """
    options = _Options(**given)
    _require_geo_extra()
    if faults := _number_faults(options) + _pairing_faults(options):
        raise InputError(*faults)

    from tdabc_cli.projection.files import FILES, require_room
    from tdabc_cli.projection.invaded import ProjectionSettings, area_table, project_invasion

    require_room(options.output, options.force)
    rates = _rates(options)
    landscape = _landscape(options, rates)
    seed = secrets.randbits(32) if options.seed is None else options.seed
    settings = ProjectionSettings(sorted(set(options.years)), options.draws, seed, options.cell_size)
    result = project_invasion(landscape, rates.scenario, settings, partial(progress, quiet=options.quiet))
    notice(*result.notices)
    document = result.summary | _provenance(options, rates, seed) | {"cell_size_m": result.grid.cell}
    _write(options, landscape, result, document)
    remarks = (
        [] if options.quiet and options.form != "table" else [_table_caption(document), *rates.assumptions]
    )
    formats.show(options.form, [area_table(result.summary)], document, remarks)
    if not options.quiet:
        notice(f"Wrote {', '.join(FILES)} in {options.output}")


def _require_geo_extra() -> None:
    if missing := [name for name in _GEO_PACKAGES if find_spec(name) is None]:
        raise TdabcError(
            f"tdabc project needs the geo extra ({', '.join(missing)} not found). "
            "Install it with: pip install 'tdabc[geo]', or pip install '.[geo]' in tdabc's source folder."
        )


def _number_faults(options: _Options) -> list[str]:
    from tdabc_cli.reading.layers.fields import EARLIEST_YEAR, LATEST_YEAR

    faults = [
        f"--year {year} is not a calendar year from {EARLIEST_YEAR} to {LATEST_YEAR}."
        for year in options.years
        if not EARLIEST_YEAR <= year <= LATEST_YEAR
    ]
    if options.rate is not None and not 0 <= options.rate < math.inf:
        faults.append(f"--lambda {options.rate:g} is not a rate. Give 0 or more introductions per m per yr.")
    if options.nu is not None and not 0 < options.nu <= _FASTEST_SPREAD:
        faults.append(
            f"--nu {options.nu:g} is not a spread rate. Give m/yr, above 0 and up to {_FASTEST_SPREAD:,}."
        )
    if options.cell_size is not None and not _FINEST_CELL <= options.cell_size < math.inf:
        faults.append(
            f"--cell-size {options.cell_size:g} is not a cell's size. Give metres, {_FINEST_CELL} or more."
        )
    return faults


def _pairing_faults(options: _Options) -> list[str]:
    fixed = options.rate is not None or options.nu is not None
    by_field = options.group_field is not None
    mistakes = {
        "--lambda and --nu go together. Give both, or neither and a chain.": (
            fixed and None in (options.rate, options.nu)
        ),
        "--lambda and --nu stand in for a chain. Give one or the other.": fixed and options.chain_path,
        "--group and --group-field choose among a chain's rates. Leave them out with --lambda.": (
            fixed and (options.groups or by_field)
        ),
        "--group-field gives every road its own group. Leave out --group.": options.groups and by_field,
        "--habitat-where and --habitat-layer need --habitat.": (
            options.habitat is None and (options.habitat_where or options.habitat_layer)
        ),
    }
    return [fault for fault, made in mistakes.items() if made]


def _rates(options: _Options) -> "Rates":
    from tdabc_cli.projection.rates import chain_rates, fixed_rates

    if options.rate is not None and options.nu is not None:
        return fixed_rates(options.rate, options.nu)
    chain = open_chain(options.chain_path or DEFAULT_CHAIN)
    return chain_rates(chain, options.groups, options.group_field, options.draws)


def _landscape(options: _Options, rates: "Rates") -> "Landscape":
    from tdabc_cli.reading.layers.file import LayerSource
    from tdabc_cli.reading.layers.landscape import RoadFields, read_landscape

    roads = LayerSource(options.roads, options.roads_layer)
    habitat = None
    if options.habitat:
        habitat = LayerSource(options.habitat, options.habitat_layer, options.habitat_where)
    fields = RoadFields(options.year_field, options.group_field, rates.groups)
    landscape = read_landscape(roads, habitat, fields)
    notice(*landscape.notices)
    return landscape


def _provenance(options: _Options, rates: "Rates", seed: int) -> dict[str, Any]:
    names = ("roads", "roads_layer", "year_field", "habitat", "habitat_layer", "habitat_where")
    layers = {name: str(value) for name in names if (value := getattr(options, name)) is not None}
    run = {"draws": options.draws, "seed": seed, "version": __version__}
    return run | {"rates": rates.source, "layers": layers, "assumptions": list(rates.assumptions)}


def _write(options: _Options, landscape: "Landscape", result: "Projection", document: dict[str, Any]) -> None:
    from tdabc_cli.projection import files
    from tdabc_cli.projection.map import ProjectionMap, draw_map

    picture = draw_map(ProjectionMap(result.probability, result.grid, landscape.roads, result.summary))
    years, crs = list(result.patches), landscape.crs_wkt
    with files.staged(options.output, options.force) as folder:
        files.write_probability(
            folder / files.PROBABILITY_FILE, result.probability, years, result.grid.transform, crs
        )
        files.write_polygons(folder / files.POLYGONS_FILE, result.patches, crs)
        picture.savefig(folder / files.PICTURE_FILE, bbox_inches="tight")
        (folder / files.SUMMARY_FILE).write_text(formats.json_text(document) + "\n", encoding="utf-8")


def _table_caption(document: dict[str, Any]) -> str:
    from tdabc_cli.projection.invaded import PROBABILITY

    habitat = document["habitat_km2"]
    land = "all land taken as habitat" if habitat is None else f"{habitat:,.2f} km2 of habitat"
    return (
        f"{document['road_km']:,.1f} km of road, and {land}. Low to high holds {PROBABILITY:.0%} of "
        f"{document['draws']:,} realisations (seed {document['seed']})."
    )
