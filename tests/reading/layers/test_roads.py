import math

import numpy as np
import pytest
import shapely

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.crs import in_lon_lat, in_metres
from tdabc_cli.reading.layers.duplicates import without_duplicates
from tdabc_cli.reading.layers.file import read_features
from tdabc_cli.reading.layers.roads import RoadSource, read_roads
from tdabc_cli.reading.layers.source import POINTS, LayerSource
from tdabc_cli.reading.layers.years import Span, read_span, read_unknown_year
from tests.landscapes import read, straight_road, write_layer


def roads_of(folder, years, name="roads.gpkg", **fields):
    return write_layer(
        folder / name, [straight_road(y=100 * i) for i in range(len(years))], year=years, **fields
    )


def spans(roads):
    return np.column_stack([roads.built - roads.leeway, roads.built + roads.leeway]).tolist()


@pytest.mark.parametrize(
    ("texts", "span"),
    [
        (
            "1985|1985-06|1985/6/15|15/06/1985|6-15-1985 0:00|15.06.1985|19850615|06/1985|1985-00",
            (1985, 1985),
        ),
        ("June 1985|15-Jun-1985|June 15, 1985|1985-06-15T10:00:00Z|~1985|c. 1985|1985?", (1985, 1985)),
        ("1970s|1970's|~1970s|1970-79|1970..1979|1970 to 1979|1970–1979|1970/1979", (1970, 1979)),
        ("1995/96", (1995, 1996)),
        ("1999/00", (1999, 2000)),
        ("<1950|before 1950|pre-1950|<=1949", (-math.inf, 1949)),
        ("after 1950|>1950|>= 1951", (1951, math.inf)),
        ("|unknown|NA|<Null>", (-math.inf, math.inf)),
        ("2|0|-9999|9999|15/06/85|1990-1980|old|inf|-inf|1e400", None),
    ],
)
def test_years_as_people_write_them(texts, span):
    assert {text: read_span(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), span)


@pytest.mark.parametrize("text", ["keep", "50", "1990-1950", "<1950", "1980-06", "9999"])
def test_a_rule_for_unknown_years_is_strict(text):
    with pytest.raises(ValueError, match="FIRST-LAST"):
        read_unknown_year(text)


@pytest.mark.parametrize(
    ("rule", "filled"),
    [
        ("drop", []),
        ("1960", [[1960, 1960], [1949, 1949], [1960, 1960], [1960, 1960]]),
        ("1940-1965", [[1940, 1965], [1940, 1949], [1940, 1965], [1940, 1965]]),
    ],
)
def test_unknown_years_follow_the_rule_within_their_own_limits(tmp_path, rule, filled):
    path = roads_of(tmp_path, ["1985", "1970s", "", "<1950", "2", "1899-12-30"])
    landscape = read(path, unknown_year=read_unknown_year(rule))
    assert spans(landscape.roads) == [[1985, 1985], [1970, 1979], *filled]
    assert "4 of 6 roads (feature ids 3, 4, 5, 6) have no usable year" in landscape.cautions[1]
    with pytest.raises(InputError) as caught:
        read(path)
    assert ["unknown_year" in fault for fault in caught.value.faults] == [True] * 3


@pytest.mark.parametrize(
    ("years", "count"),
    [([1899, 1900, 1901], 2), (["1970-01-01", "1985-06-15"], 1), (["1970-01-01", "1985-01-01"], 0)],
)
def test_null_dates_stand_with_a_caution(tmp_path, years, count):
    landscape = read(roads_of(tmp_path, years))
    assert len(landscape.roads.built) == len(years)
    assert [f": {count} of" in text and "empty date" in text for text in landscape.cautions] == [True][:count]


def test_a_layer_with_no_years_takes_the_rule_but_a_misspelt_field_does_not(tmp_path):
    path = write_layer(tmp_path / "osm.geojson", [straight_road()], highway=["track"])
    with pytest.raises(InputError, match="give them with unknown_year"):
        read(path)
    assert read(path, unknown_year=Span(1980, 1980)).roads.built.tolist() == [1980]
    with pytest.raises(InputError, match="no field 'biult'"):
        read(path, year_field="biult", unknown_year=Span(1980, 1980))


def test_layers_join_and_each_line_keeps_its_feature(tmp_path):
    two_parts = shapely.MultiLineString([straight_road(y=-500), straight_road(y=-900)])
    first = write_layer(tmp_path / "a.shp", [two_parts], "EPSG:3400", BUILT=[2030], KIND=["planned"])
    second = roads_of(tmp_path, [1980, np.nan, 1990], kind=["paved", "", "gravel"])
    layers = read_roads(
        [
            RoadSource(LayerSource(first), "built", "kind"),
            RoadSource(LayerSource(second), "year", "kind", "drop"),
        ]
    )
    roads, kinds = layers.roads, ["planned", "planned", "paved", "gravel"]
    assert (roads.built.tolist(), roads.feature.tolist()) == ([2030, 2030, 1980, 1990], [0, 0, 1, 3])
    assert (
        [layers.groups[i] for i in roads.group_index]
        == layers.texts("kind", "")[roads.feature].tolist()
        == kinds
    )
    plots = read_features(LayerSource(write_layer(tmp_path / "p.gpkg", [shapely.Point(-5000, 30)])), POINTS)
    (plot,) = in_metres(plots, in_lon_lat(plots)[0], layers.crs)
    assert shapely.distance(plot, roads.lines) == pytest.approx([530, 930, 30, 170], abs=0.01)


def test_a_road_drawn_again_in_another_file_and_crs_counts_once_from_its_earliest_year(tmp_path):
    road = straight_road().segmentize(500)
    new = write_layer(tmp_path / "new.geojson", [road.reverse()], year=[2000])
    old = write_layer(tmp_path / "old.shp", [straight_road(4000).segmentize(300)], "EPSG:3400", year=[1980])
    layers = read_roads([RoadSource(LayerSource(path)) for path in (new, old)])
    assert layers.roads.built.tolist() == [2000, 2000, 1980]
    assert shapely.length(layers.roads.lines) == pytest.approx([3000, 3000, 4000], abs=0.1)
    assert "1 line drawn wholly or partly over another, 4.000 km" in layers.cautions[0]


def test_what_remains_of_random_walks_on_a_lattice_is_their_union():
    rng = np.random.default_rng(1)
    moves = rng.choice([1, -1, 1j, -1j, 1 + 1j, -1 - 1j], (30, 12)) * rng.integers(1, 4, (30, 12))
    walks = 100 * np.cumsum(moves, axis=1)
    turned = walks * np.exp(0.3j)
    pieces, _, _ = without_duplicates(shapely.linestrings(turned.real, turned.imag), rng.random(30))
    union = shapely.union_all(shapely.linestrings(walks.real, walks.imag))
    assert shapely.length(pieces).sum() == pytest.approx(union.length, rel=1e-9)


def test_carriageways_forks_and_crossings_are_not_duplicates():
    ends = [
        [(0, 0), (900, 0)],
        [(0, 3), (900, 3)],
        [(0, 0), (900, -9)],
        [(50, -50), (50, 50)],
        [(900, 0), (990, 0)],
    ]
    lines = shapely.linestrings(ends)
    pieces, _, repeats = without_duplicates(lines, np.zeros(5))
    assert (pieces.tolist(), repeats) == (lines.tolist(), 0)


def test_a_given_crs_overrides_a_plausible_one_only_with_a_caution(tmp_path):
    path = write_layer(tmp_path / "roads.gpkg", [straight_road()], "EPSG:32612", year=[1990])
    assert "was read in WGS 84 / UTM zone 11N" in read(LayerSource(path, crs="EPSG:32611")).cautions[0]
    assert read(LayerSource(path, crs="EPSG:32611", crs_overrides=False)).crs_wkt == read(path).crs_wkt
    with pytest.raises(InputError, match="crs 'UTM' is not a coordinate reference system"):
        read(LayerSource(path, crs="UTM"))
