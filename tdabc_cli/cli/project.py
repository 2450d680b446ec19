"""`tdabc project` maps the invaded area of a landscape."""

import secrets
from functools import partial
from importlib.util import find_spec
from typing import Any

import click

from tdabc_cli.cli import formats
from tdabc_cli.cli.options import PATH, format_option, quiet_option
from tdabc_cli.cli.terminal import notice, progress, warn
from tdabc_cli.errors import TdabcError

_GEO_PACKAGES = ("pyogrio", "pyproj", "rasterio", "shapely")


def _classes(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> tuple[float, ...]:
    try:
        return tuple(dict.fromkeys(float(value) for text in texts for value in text.split(",")))
    except ValueError:
        raise click.BadParameter("Give the cells' values with commas between them, as in 11,12.") from None


def _arrivals(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[int, float]:
    try:
        pairs = sorted((int(year), float(factor)) for year, factor in (text.split("=") for text in texts))
    except ValueError:
        raise click.BadParameter("Give YEAR=FACTOR, as in 2030=0.5 to halve arrivals from 2030.") from None
    if len(dict(pairs)) < len(pairs):
        raise click.BadParameter("Give each year one factor.")
    return dict(pairs)


@click.command(short_help="Project the invaded area of a landscape, with maps.")
@click.argument("chain_path", metavar="[CHAIN]", type=PATH, required=False)
@click.option(
    "--roads",
    metavar="FILE",
    type=PATH,
    multiple=True,
    help="Lines, each with the year built. Repeatable.  [default: those of a chain of plots]",
)
@click.option(
    "--habitat", metavar="FILE", type=PATH, help="Suitable polygons, or a raster.  [default: all land]"
)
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
    help="Group to draw lambda from. Repeatable.  [default: all that the data bound]",
)
@click.option("--group-field", metavar="FIELD", help="Field with each road's own group.")
@click.option(
    "--arrivals",
    metavar="YEAR=FACTOR",
    multiple=True,
    callback=_arrivals,
    help="Scale lambda from YEAR on, and show the area saved. Repeatable.",
)
@click.option(
    "--year-field", metavar="FIELD", multiple=True, help="Field with the year built.  [default: year]"
)
@click.option(
    "--unknown-year",
    metavar="drop|YEAR|FIRST-LAST",
    multiple=True,
    help="What to do with roads that have no usable year.",
)
@click.option(
    "--roads-where", metavar="EXPR", multiple=True, help="SQL condition, as in \"type <> 'winter'\"."
)
@click.option(
    "--roads-layer", metavar="NAME", multiple=True, help="Layer to read, if the file has several of lines."
)
@click.option(
    "--roads-crs", metavar="CRS", multiple=True, help="The roads' CRS, if missing or wrong, as in EPSG:3161."
)
@click.option("--habitat-where", metavar="EXPR", help="SQL condition, as in \"cover = 'aspen'\".")
@click.option(
    "--habitat-classes",
    metavar="N,N",
    multiple=True,
    callback=_classes,
    help="The raster's values that are habitat.",
)
@click.option("--habitat-layer", metavar="NAME", help="Layer to read, if the file has several of polygons.")
@click.option("--habitat-crs", metavar="CRS", help="The habitat's CRS, if missing or wrong.")
@click.option("--zones", metavar="FILE", type=PATH, help="Polygons, such as districts, to report on.")
@click.option("--zone-field", metavar="FIELD", help="Field with each zone's name.")
@click.option("--zones-where", metavar="EXPR", help="SQL condition that selects zones.")
@click.option("--zones-layer", metavar="NAME", help="Layer to read, if the file has several of polygons.")
@click.option("--zones-crs", metavar="CRS", help="The zones' CRS, if missing or wrong.")
@click.option("--output-crs", metavar="CRS", help="CRS of the GIS files.  [default: a local equal-area one]")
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
    GeoPackage, Shapefile and more, or a zip of one, in any coordinate reference system (CRS). With several
    --roads, give each of their options once for all, or once for each in order. A chain of plots on a map
    holds its own roads, and is projected given what the plots held.
    """
    _require_geo_extra()

    from tdabc_cli.cli.projecting.request import Request, check_request

    request = Request(**given)
    check_request(request)

    from tdabc_cli.cli.projecting.inputs import read_inputs
    from tdabc_cli.cli.projecting.outputs import document_of, table_caption, write_folder
    from tdabc_cli.projection.files import FILES, require_room
    from tdabc_cli.projection.invaded import ProjectionSettings, project_invasion
    from tdabc_cli.projection.summary import area_tables, flat_table
    from tdabc_cli.reading.layers.crs import read_crs
    from tdabc_cli.results import Caution

    require_room(request.output, request.force)
    output_wkt = request.output_crs and read_crs(request.output_crs, "--output-crs").to_wkt()
    rates, landscape = read_inputs(request)
    cautions = [*rates.cautions, *(Caution("input", text) for text in landscape.cautions)]
    warn(*(caution.text for caution in cautions))
    seed = secrets.randbits(32) if request.seed is None else request.seed
    years = sorted(set(request.years))
    settings = ProjectionSettings(years, request.draws, seed, request.cell_size, request.arrivals)
    result = project_invasion(landscape, rates.scenario, settings, partial(progress, quiet=request.quiet))
    notice(*result.notices)
    document = document_of(request, rates, result, seed, cautions)
    write_folder(request, landscape, rates.scenario.fitted, result, document, output_wkt or landscape.crs_wkt)
    remarks = [table_caption(document), *document["assumptions"]]
    if request.form == "json" and not request.quiet:
        notice(remarks[0])
    tables = [flat_table(document)] if request.form == "csv" else area_tables(document)
    formats.show(request.form, tables, document, [] if request.quiet and request.form != "table" else remarks)
    if not request.quiet:
        notice(f"Wrote {', '.join(FILES)} in {request.output}")


def _require_geo_extra() -> None:
    if missing := [name for name in _GEO_PACKAGES if find_spec(name) is None]:
        raise TdabcError(
            f"tdabc project needs the geo extra ({', '.join(missing)} not found). "
            'Install it with: pip install "tdabc[geo]", or pip install ".[geo]" in tdabc\'s source folder.'
        )
