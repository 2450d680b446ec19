"""`tdabc project` maps the invaded area of a landscape."""

import math
import secrets
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tdabc_cli import __version__
from tdabc_cli.cli import formats
from tdabc_cli.cli.options import DEFAULT_CHAIN, PATH, format_option, open_chain, quiet_option
from tdabc_cli.cli.terminal import notice, printable, progress, warn
from tdabc_cli.errors import InputError, TdabcError

if TYPE_CHECKING:
    from tdabc_cli.models.scenario import FittedMap
    from tdabc_cli.projection.invaded import Projection
    from tdabc_cli.projection.rates import Rates
    from tdabc_cli.reading.layers.landscape import Landscape
    from tdabc_cli.reading.layers.roads import RoadSource
    from tdabc_cli.reading.layers.source import LayerSource


_GEO_PACKAGES = ("pyogrio", "pyproj", "rasterio", "shapely")
_FASTEST_SPREAD = 1_000_000  # m/yr
_FINEST_CELL = 0.01  # m
# Each is given once for all the road layers, or once for each.
_ROAD_SETTINGS = ("roads_layer", "roads_where", "roads_crs", "year_field", "unknown_year")
_NEEDS = {
    "habitat": ("habitat_where", "habitat_layer", "habitat_crs", "habitat_classes"),
    "zones": ("zone_field", "zones_where", "zones_layer", "zones_crs"),
}


@dataclass(frozen=True)
class _Options:
    chain_path: Path | None
    roads: tuple[Path, ...]
    habitat: Path | None
    years: tuple[int, ...]
    output: Path
    rate: float | None
    nu: float | None
    groups: tuple[str, ...]
    group_field: str | None
    year_field: tuple[str, ...]
    unknown_year: tuple[str, ...]
    roads_where: tuple[str, ...]
    roads_layer: tuple[str, ...]
    roads_crs: tuple[str, ...]
    habitat_where: str | None
    habitat_classes: tuple[float, ...]
    habitat_layer: str | None
    habitat_crs: str | None
    zones: Path | None
    zone_field: str | None
    zones_where: str | None
    zones_layer: str | None
    zones_crs: str | None
    arrivals: dict[int, float]
    output_crs: str | None
    draws: int
    seed: int | None
    cell_size: float | None
    force: bool
    form: str
    quiet: bool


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
    options = _Options(**given)
    _require_geo_extra()
    if faults := _number_faults(options) + _pairing_faults(options):
        raise InputError(*faults)

    from tdabc_cli.projection.files import FILES, require_room
    from tdabc_cli.projection.invaded import ProjectionSettings, project_invasion
    from tdabc_cli.projection.summary import area_tables, flat_table
    from tdabc_cli.reading.layers.crs import read_crs
    from tdabc_cli.results import Caution

    require_room(options.output, options.force)
    output_wkt = options.output_crs and read_crs(options.output_crs, "--output-crs").to_wkt()
    rates, landscape = _rates_and_roads(options)
    landscape = _with_land(options, rates, landscape)
    cautions = [*rates.cautions, *(Caution("input", text) for text in landscape.cautions)]
    warn(*(caution.text for caution in cautions))
    seed = secrets.randbits(32) if options.seed is None else options.seed
    years = sorted(set(options.years))
    settings = ProjectionSettings(years, options.draws, seed, options.cell_size, options.arrivals)
    result = project_invasion(landscape, rates.scenario, settings, partial(progress, quiet=options.quiet))
    notice(*result.notices)
    document = result.summary | _provenance(options, rates, seed)
    document |= {"cell_size_m": result.grid.cell, "cautions": list(map(asdict, cautions))}
    if count := document["map_draws"]:
        document["assumptions"].append(
            f"The map is counted from {count:,} realisations, so a cell's chance is good to about "
            f"{1 / math.sqrt(count):.2g}."
        )
    _write(options, landscape, rates.scenario.fitted, result, document, output_wkt or landscape.crs_wkt)
    remarks = [_table_caption(document), *document["assumptions"]]
    if options.form == "json" and not options.quiet:
        notice(remarks[0])
    tables = [flat_table(document)] if options.form == "csv" else area_tables(document)
    formats.show(options.form, tables, document, [] if options.quiet and options.form != "table" else remarks)
    if not options.quiet:
        notice(f"Wrote {', '.join(FILES)} in {options.output}")


def _require_geo_extra() -> None:
    if missing := [name for name in _GEO_PACKAGES if find_spec(name) is None]:
        raise TdabcError(
            f"tdabc project needs the geo extra ({', '.join(missing)} not found). "
            'Install it with: pip install "tdabc[geo]", or pip install ".[geo]" in tdabc\'s source folder.'
        )


def _number_faults(options: _Options) -> list[str]:
    from tdabc_cli.reading.layers.years import EARLIEST_YEAR, LATEST_YEAR

    faults = [
        f"{flag} {year} is not a calendar year from {EARLIEST_YEAR} to {LATEST_YEAR}."
        for flag, years in (("--year", options.years), ("--arrivals", options.arrivals))
        for year in years
        if not EARLIEST_YEAR <= year <= LATEST_YEAR
    ]
    faults += [
        f"--arrivals {year}={factor:g}: the factor must be 0 or more. 0.5 halves arrivals, and 0 stops them."
        for year, factor in options.arrivals.items()
        if not 0 <= factor < math.inf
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
        "--zones needs --zone-field, the field with each zone's name.": options.zones
        and not options.zone_field,
    }
    for layer, names in _NEEDS.items():
        for name in names:
            mistakes[f"Options such as {_flag(name)} need {_flag(layer)}."] = getattr(
                options, name
            ) and not getattr(options, layer)
    if not options.roads:
        for name in (*_ROAD_SETTINGS, "groups", "group_field"):
            mistakes[f"Options such as {_flag(name.replace('groups', 'group'))} need --roads."] = getattr(
                options, name
            )
    for name in _ROAD_SETTINGS if options.roads else ():
        count = len(getattr(options, name))
        fault = f"{_flag(name)} is given {count} times. Give it once, or once for each --roads."
        mistakes[fault] = count not in (0, 1, len(options.roads))
    return [fault for fault, made in mistakes.items() if made]


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _rates_and_roads(options: _Options) -> tuple["Rates", "Landscape"]:
    from tdabc_cli.projection.rates import chain_rates, fixed_rates, rates_given_plots
    from tdabc_cli.projection.roads import fitted_landscape, is_fitted_to, landscape_for
    from tdabc_cli.reading.layers.roads import read_roads

    sources, given = [_road_source(options, index) for index in range(len(options.roads))], None
    if options.rate is not None and options.nu is not None:
        _require_roads(options)
        rates = fixed_rates(options.rate, options.nu)
    else:
        chain = open_chain(options.chain_path or DEFAULT_CHAIN)
        given = rates_given_plots(chain, options.draws)
        rates = chain_rates(chain, options.groups, options.group_field, options.draws)
    if not (given and (fitted := given.scenario.fitted)):
        _require_roads(options)
        return rates, landscape_for(read_roads(sources, rates.groups), rates.scenario)
    if sources:
        landscape = landscape_for(read_roads(sources, rates.groups), rates.scenario)
        if options.groups or not is_fitted_to(landscape, fitted, rates.scenario.differences):
            caution = (
                "The roads or their fields are not those of the fit, so this projection takes the chain's "
                "rates and ignores what was found at its plots. Leave out --roads to honour them."
            )
            return rates, replace(landscape, cautions=(caution, *landscape.cautions))
    if options.arrivals and min(options.arrivals) < (last := fitted.years.max()):
        raise InputError(
            f"--arrivals {min(options.arrivals)} would change what the plots have already seen. "
            f"Give {math.ceil(last)} or later."
        )
    return given, fitted_landscape(fitted)


def _require_roads(options: _Options) -> None:
    if not options.roads:
        raise click.UsageError("Missing option '--roads'. Only a chain of plots on a map holds its own.")


def _with_land(options: _Options, rates: "Rates", landscape: "Landscape") -> "Landscape":
    from tdabc_cli.projection.invaded import reach_of

    reach = reach_of(rates.scenario, landscape.roads, max(options.years))
    if options.zones and options.zone_field:
        source = _source("zones", options.zones, options.zones_layer, options.zones_where, options.zones_crs)
        landscape = landscape.with_zones(source, options.zone_field, reach)
    if options.habitat:
        source = _source(
            "habitat", options.habitat, options.habitat_layer, options.habitat_where, options.habitat_crs
        )
        landscape = landscape.with_habitat(source, reach, options.habitat_classes)
    return landscape


def _source(name: str, path: Path, layer: str | None, where: str | None, crs: str | None) -> "LayerSource":
    from tdabc_cli.reading.layers.source import LayerSource

    spelling = {key: f"--{name}-{key}" for key in ("layer", "where", "crs", "classes")}
    spelling |= {key: _flag(key) for key in ("year_field", "group_field", "unknown_year")}
    spelling |= {"file": f"--{name}", "name_field": "--zone-field"}
    return LayerSource(path, layer or None, where or None, crs or None, spelling=spelling)


def _road_source(options: _Options, index: int) -> "RoadSource":
    from tdabc_cli.reading.layers.roads import RoadSource
    from tdabc_cli.reading.layers.years import read_unknown_year

    given = (getattr(options, name) or ("",) for name in _ROAD_SETTINGS)
    layer, where, crs, year_field, unknown = (values[index % len(values)] for values in given)
    try:
        unknown_year = read_unknown_year(unknown) if unknown else None
    except ValueError as error:
        raise InputError(f"--unknown-year {unknown!r} cannot be read. {error}") from error
    # One CRS for several files is meant for those that lack one.
    overrides = len(options.roads_crs) == len(options.roads)
    source = replace(_source("roads", options.roads[index], layer, where, crs), crs_overrides=overrides)
    return RoadSource(source, year_field or RoadSource.year_field, options.group_field, unknown_year)


def _provenance(options: _Options, rates: "Rates", seed: int) -> dict[str, Any]:
    layers: dict[str, Any] = {}
    for name in ("roads", *_ROAD_SETTINGS):
        if texts := list(map(str, getattr(options, name))):
            layers[name] = texts[0] if len(texts) == 1 else texts
    if options.roads:
        layers.setdefault("year_field", "year")
    for name in (*_NEEDS, *_NEEDS["habitat"], *_NEEDS["zones"], "output_crs"):
        if value := getattr(options, name):
            layers[name] = list(value) if isinstance(value, tuple) else str(value)
    run = {"draws": options.draws, "seed": seed, "version": __version__, "rates": rates.source}
    arrivals = {str(year): factor for year, factor in options.arrivals.items()}
    assumptions = list(rates.assumptions)
    if arrivals:
        assumptions.append(
            f"{_arrivals_sentence(options)} The baseline has no such change, and what is saved is the "
            "difference between realisations that share all other arrivals."
        )
    return run | {"arrivals": arrivals, "layers": layers, "assumptions": assumptions}


def _arrivals_sentence(options: _Options) -> str:
    changes = ", and ".join(f"{factor:g} from {year}" for year, factor in options.arrivals.items())
    return f"The rate of arrivals is multiplied by {changes}."


def _write(
    options: _Options,
    landscape: "Landscape",
    fitted: "FittedMap | None",
    result: "Projection",
    document: dict[str, Any],
    crs_wkt: str,
) -> None:
    from tdabc_cli.projection import files
    from tdabc_cli.projection.counted import show_plots
    from tdabc_cli.projection.grid import Grid, masked_maps
    from tdabc_cli.projection.map import ProjectionMap, draw_map

    notes = [_arrivals_sentence(options)] if options.arrivals else []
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
    with files.staged(options.output, options.force) as folder:
        years = list(result.patches)
        files.write_probability(folder / files.PROBABILITY_FILE, maps, years, grid.transform, crs_wkt)
        files.write_polygons(folder / files.POLYGONS_FILE, result.patches, landscape.crs_wkt, crs_wkt)
        picture.savefig(folder / files.PICTURE_FILE, bbox_inches="tight")
        (folder / files.SUMMARY_FILE).write_text(formats.json_text(document) + "\n", encoding="utf-8")


def _table_caption(document: dict[str, Any]) -> str:
    from tdabc_cli.projection.summary import PROBABILITY

    habitat, (first, last) = document["habitat_km2"], document["roads_built"]
    land = "all land taken as habitat" if habitat is None else f"{habitat:,.2f} km2 of habitat"
    built = f"in {first:g}" if first == last else f"from {first:g} to {last:g}"
    return (
        f"{document['road_km']:,.1f} km of road built {built}, and {land}. Low to high holds "
        f"{PROBABILITY:.0%} of {document['draws']:,} realisations (seed {document['seed']})."
    )
