"""Plots, or mere places, are read from a table or a layer of points, into the network's plane."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from tdabc_cli.models.invasion.plots.reading.network import DECIMALS, as_faults_of, layer_path
from tdabc_cli.models.invasion.plots.survey import SAME_PLACE, Network, Plots
from tdabc_cli.models.invasion.reading.presence import read_scores
from tdabc_cli.models.invasion.reading.roads import YEAR
from tdabc_cli.models.invasion.survey import UNSAMPLED
from tdabc_cli.reading.faults import Place
from tdabc_cli.reading.layers.crs import LON_LAT, in_lon_lat, read_crs, transformer
from tdabc_cli.reading.layers.fields import texts_of
from tdabc_cli.reading.layers.file import read_features
from tdabc_cli.reading.layers.source import POINTS, LayerSource
from tdabc_cli.reading.numerals import ANY, Range
from tdabc_cli.reading.tables.dates import read_years
from tdabc_cli.reading.tables.file import TableKind
from tdabc_cli.reading.tables.headings import Vocabulary, named_column
from tdabc_cli.reading.tables.mapping import caution_pooled_species, read_mapped, read_mapping, species_rows
from tdabc_cli.reading.tables.sheet import Row
from tdabc_cli.reading.tables.table import MISSING, Table
from tdabc_cli.reading.yaml.fields import Field
from tdabc_cli.wording import counted, listed, quoted

MAX_LOOKS = 200_000

_SYNONYMS = {
    "plot": "plot id, plot name, plot no, plot number, site, site id, point, station, name, id",
    "longitude": "lon, long, lng, decimal longitude",
    "latitude": "lat, decimal latitude",
    "x": "easting, east, utm x, utm e",
    "y": "northing, north, utm y, utm n",
    "year": "survey year, date, survey date, visit date, event date, sampling date",
    "presence": "present, presence absence, occupied, detected, found, occurrence status, count, cover",
    "visit": "visit no, visit number, visit id, repeat, occasion",
    "species": "species name, scientific name, taxon",
}
_VOCABULARY = Vocabulary(_SYNONYMS)
_PLOTS = TableKind(
    "plots", lambda cells: len(_VOCABULARY.roles(cells)), "plot,longitude,latitude,year,presence"
)
_OWN_KEYS = ("radius", "crs", "year")
_LAYER_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".zip", ".gdb", ".fgb", ".kml", ".kmz", ".gpx")
_RADIUS = Range(0, 10_000)
_WANTED = "a table's or a point layer's file name"
_NO_DATE = "a look needs a date, so give its year, or a date as in 2024-07-31"


class ReadPlots(NamedTuple):
    """These are plots as read, with what messages need of each row."""

    plots: Plots
    places: Sequence[Place]
    swapped: np.ndarray  # the points, had their two coordinates been given the other way round
    axes: tuple[str, str]  # the headings of those coordinates


class _Source(NamedTuple):
    table: Table
    given: Mapping[str, Field]
    wanted: list[bool] | None = None  # the rows of the species that is fitted


def read_plots(
    field: Field, folder: Path, network: Network | None, like: Plots | None = None
) -> ReadPlots | None:
    """Read plots; None after a fault, or without a network to place them in.

    With `like`, the rows are mere places, which need no year or presence, and take its CRS and radius.
    """
    before = field.faults.count
    named = (field.entries() or {}).get("file") if field.is_mapping else field
    is_layer = named is not None and str(named.node.value).strip().lower().endswith(_LAYER_SUFFIXES)
    source = _from_layer(field, folder) if is_layer else _from_table(field, folder)
    if source is None:
        return None
    table, given = source.table, source.given
    if len(table.rows) > MAX_LOOKS:
        field.fault(f"has {len(table.rows):,} rows, past the limit of {MAX_LOOKS:,}; fit a part of them")
        return None
    radius = given["radius"].number(_RADIUS) if "radius" in given else like.radius if like else 0.0
    crs = given["crs"].text("a code such as EPSG:3161") if "crs" in given and not is_layer else None
    crs = crs or (like.given_crs if like else None)
    columns = {role: _VOCABULARY.column(table, role) for role in _SYNONYMS}
    if not table.account_for([column for column in columns.values() if column is not None]):
        return None
    axes = _axes(field, table, columns, crs)
    if like:
        years, presence = np.full(len(table.rows), np.nan), np.full(len(table.rows), UNSAMPLED, np.int8)
    else:
        years, presence = _years(field, source, columns["year"]), _presence(source, columns["presence"])
    if axes is None:
        return None
    coordinates = np.array([table.numbers(column, ANY) for column in axes], float).T
    if field.faults.count > before or network is None:
        return None
    points = swapped = None
    with as_faults_of(given.get("crs", field)):
        own = read_crs(crs, f"{field.key}.crs") if crs and not is_layer else LON_LAT
        if axes[0] == columns["longitude"] and not own.is_geographic:
            own = LON_LAT
            if "crs" in given:
                field.faults.notice(
                    field.place, f"{field.key}.crs is for x and y; degrees are read as WGS 84"
                )
        convert = transformer(own, network.crs)
        points, swapped = (
            np.column_stack(convert.transform(*xy)) for xy in (coordinates.T, coordinates.T[::-1])
        )
    if points is None or swapped is None:
        return None

    names = _names(table, columns["plot"], coordinates)
    visits = [""] * len(names) if columns["visit"] is None else table.names(columns["visit"])
    if like:
        rows = _one_row_a_place(names, points)
    else:
        looks = list(zip(names, years.tolist(), visits, strict=True))
        rows = _one_row_a_look(source, looks, points, presence, columns["species"] is not None)
    plots = Plots(
        tuple(names[row] for row in rows),
        points[rows].round(DECIMALS),
        years[rows],
        presence[rows],
        radius or 0.0,
        crs,
    )
    if not like and not (plots.presence != UNSAMPLED).any():
        field.fault("has no plot that was sampled; fill in the presences")
    places = [table.place(table.rows[row]) for row in rows]
    _caution_moved(plots, places, field)
    headings = table.heading(axes[0]), table.heading(axes[1])
    return None if field.faults.count > before else ReadPlots(plots, places, swapped[rows], headings)


def _from_table(field: Field, folder: Path) -> _Source | None:
    mapping = read_mapping(field, folder, _WANTED, tuple(_SYNONYMS), (*_OWN_KEYS, "species"))
    table = read_mapped(mapping, _PLOTS) if mapping else None
    if mapping is None or table is None:
        return None
    species = _VOCABULARY.column(table, "species")
    if species is not None and "species" not in mapping.given:
        caution_pooled_species(table, species, mapping)
    return _Source(table, mapping.given, species_rows(table, species, mapping))


def _from_layer(field: Field, folder: Path) -> _Source | None:
    """Lay a layer's points out as a table."""
    keys = ("file", "layer", "where", "columns", *_OWN_KEYS)
    given = field.section(keys) if field.is_mapping else {"file": field}
    path = layer_path(given["file"], folder, _WANTED)
    layer, where, crs = (
        given[k].text("one line of text") if k in given else None for k in ("layer", "where", "crs")
    )
    if path is None:
        return None
    with as_faults_of(field):
        spelling = {key: f"{field.key}.{key}" for key in keys} | {"file": field.key}
        features = read_features(LayerSource(path, layer, where, crs, spelling=spelling), POINTS)
        points, cautions = in_lon_lat(features)
        field.faults.cautions += cautions
        own = {name: texts_of(column)[features.owner] for name, column in features.fields.items()}
        degrees = [list(map(repr, axis.tolist())) for axis in shapely.get_coordinates(points).T]
        cells = zip(*degrees, *own.values(), strict=True)
        rows = [Row(int(i), list(row)) for i, row in zip(features.ids[features.owner], cells, strict=True)]
        header = Row(0, ["longitude", "latitude", *own])
        table = Table(str(path), header, rows, ".", field.faults, is_layer=True)
        roles = given["columns"].section(("plot", "year", "presence", "visit")) if "columns" in given else {}
        found = {
            role: named_column(table, entry.text("a field") or "", entry) for role, entry in roles.items()
        }
        named = {role: (column,) for role, column in found.items() if column is not None}
        table = replace(table, named={"longitude": (0,), "latitude": (1,), "x": (), "y": (), **named})
        return _Source(table, given)
    return None


def _axes(
    field: Field, table: Table, columns: Mapping[str, int | None], crs: str | None
) -> tuple[int, int] | None:
    """Choose the columns that place the plots: x and y if they have a CRS, or else longitude and latitude."""
    x, y, longitude, latitude = (columns[role] for role in ("x", "y", "longitude", "latitude"))
    if crs and x is not None and y is not None:
        return x, y
    if longitude is not None and latitude is not None:
        return longitude, latitude
    if x is not None and y is not None:
        problem = f"{table.heading(x)} and {table.heading(y)} have no coordinate reference system"
        remedy = f"write `{field.key}: {{file: NAME, crs: EPSG:CODE}}`, or head them longitude and latitude"
    else:
        problem = f"no columns among {listed(table.header.cells)} place the plots"
        remedy = f"head them longitude and latitude, or x and y with {field.key}.crs"
    if field.key.startswith("--"):  # an option, which takes no mapping
        remedy = "give longitude and latitude, or a layer of points"
    table.faults.add(table.place(table.header), f"{problem}; {remedy}")
    return None


def _years(field: Field, source: _Source, column: int | None) -> np.ndarray:
    table, stated = source.table, source.given.get("year")
    if stated and column is not None:
        stated.fault(f"is given as well as the column {table.heading(column)}; remove one")
    if column is None:
        if stated is None:
            remedy = f"add a column `year`, or give one for all as {field.key}.year"
            table.faults.add(table.place(table.header), f"the plots have no date; {remedy}")
        return np.full(len(table.rows), stated.number(YEAR) if stated else None, float)
    for row in table.rows:
        if row.cells[column].casefold() in MISSING:
            table.refuse(row, column, _NO_DATE)
    return np.array(read_years(table, column, YEAR, may_be_missing=True).values, float)


def _presence(source: _Source, column: int | None) -> np.ndarray:
    """Read each row's score. Another species' row shows only that its plot was searched."""
    table, wanted = source.table, np.array(source.wanted or [True] * len(source.table.rows))
    presence = wanted.astype(np.int8)
    if column is not None:
        own = table.with_rows([row for row, is_wanted in zip(table.rows, wanted, strict=True) if is_wanted])
        presence[wanted] = [score[0] if score else UNSAMPLED for score in read_scores(own, [column])]
    elif "species" not in source.given:
        remedy = "add a column `presence`, with 1 or 0, or name one in `columns`"
        table.faults.add(table.place(table.header), f"no column says what was found; {remedy}")
    return presence


def _names(table: Table, column: int | None, coordinates: np.ndarray) -> list[str]:
    """Name each row's plot. Without a column of names, the places are numbered."""
    if column is None:
        numbers: dict[Hashable, int] = {}
        return [str(numbers.setdefault(tuple(point), len(numbers) + 1)) for point in coordinates.tolist()]
    names = table.names(column)
    for row, name in zip(table.rows, names, strict=True):
        if not name:
            table.refuse(row, column, "give the plot a name")
    return names


def _one_row_a_look(
    source: _Source, looks: Sequence[tuple], points: np.ndarray, presence: np.ndarray, has_species: bool
) -> list[int]:
    """List each look's first row, and refuse its others, unless a species is chosen from among them.

    The species' own rows then decide the look, and the others only if it has none.
    """
    table, wanted, firsts, decided = source.table, source.wanted, dict[Hashable, int](), set[int]()
    for row, look in enumerate(looks):
        first = firsts.setdefault(look, row)
        apart = first != row and math.dist(points[first], points[row]) > SAME_PLACE
        if apart or (first != row and not wanted):
            other = table.place(table.rows[first])
            problem = f"plot {quoted(look[0])} is also on {other.unit} {other.line}, at the same date"
            remedy = "tell repeats apart by a column `visit`, or give each plot its own name"
            if other == table.place(table.rows[row]):
                problem, remedy = "this feature holds several points", "give each plot a feature of its own"
            elif apart:
                problem, remedy = f"{problem} but in another place", "give each plot its own name"
            elif has_species:
                remedy = "choose one species, or a list, in plots.species, or tell repeats apart by `visit`"
            table.faults.add(table.place(table.rows[row]), f"{problem}; {remedy}", cause=remedy)
        elif wanted and wanted[row]:
            presence[first] = max(presence[first], presence[row]) if first in decided else presence[row]
            decided.add(first)
    return list(firsts.values())


def _one_row_a_place(names: Sequence[str], points: np.ndarray) -> list[int]:
    """List the first row of each name at each place, so that a table of visits serves as one of places."""
    firsts: dict[Hashable, int] = {}
    for row, (name, point) in enumerate(zip(names, points.tolist(), strict=True)):
        firsts.setdefault((name, *point), row)
    return list(firsts.values())


def _caution_moved(plots: Plots, places: Sequence[Place], field: Field) -> None:
    firsts: dict[str, int] = {}
    first = [firsts.setdefault(name, row) for row, name in enumerate(plots.names)]
    with np.errstate(invalid="ignore"):  # a point that is not on Earth is reported later
        shifts = np.hypot(*(plots.points - plots.points[first]).T)
    if len(moved := np.flatnonzero(shifts > SAME_PLACE)) and not np.isnan(plots.years).all():
        row = int(moved[0])
        field.faults.caution(
            places[row],
            f"plot {quoted(plots.names[row])} lies {shifts[row]:,.0f} m from where it did in its first row, "
            f"so this is read as a look at another place ({counted(len(moved), 'such row')} in all); if it "
            "is the same plot, give it the same coordinates",
        )
