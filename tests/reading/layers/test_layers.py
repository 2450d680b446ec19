import json

import numpy as np
import pytest
import shapely

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.source import LayerSource
from tests.landscapes import read, straight_road, write_layer

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")

SQUARE = shapely.box(0, 0, 1000, 1000)
THREE_ROADS = [straight_road(y=y) for y in (0, 100, 200)]


@pytest.fixture
def roads(tmp_path):
    return write_layer(tmp_path / "road.geojson", [straight_road()], year=[1990])


def road_metres(landscape):
    return shapely.length(landscape.roads.lines).sum()


@pytest.mark.parametrize(
    ("suffix", "road_crs", "habitat_crs"),
    [
        ("geojson", "EPSG:4326", "EPSG:3857"),
        ("gpkg", "EPSG:3857", "+proj=utm +zone=12 +datum=WGS84 +units=us-ft"),
        ("shp", "+proj=utm +zone=12 +datum=WGS84 +units=ft", "EPSG:4269"),
        ("gpkg", "EPSG:3400+5713", "EPSG:4979"),
    ],
)
def test_every_format_and_crs_gives_true_metres(tmp_path, suffix, road_crs, habitat_crs):
    roads = write_layer(tmp_path / f"roads.{suffix}", [straight_road()], road_crs, year=[1990])
    landscape = read(roads, write_layer(tmp_path / f"habitat.{suffix}", [SQUARE], habitat_crs))
    assert road_metres(landscape) == pytest.approx(10_000, rel=1e-5)
    assert landscape.habitat.area == pytest.approx(1e6, rel=1e-5)
    assert landscape.habitat.distance(landscape.roads.lines[0]) < 5


def test_roads_may_lie_across_the_180th_meridian(tmp_path):
    lines = [shapely.LineString([(x, 0), (x + 0.1, 0)]) for x in (179.9, -180)]
    landscape = read(write_layer(tmp_path / "roads.geojson", lines, drawn_in="EPSG:4326", year=[1990, 1990]))
    assert road_metres(landscape) == pytest.approx(22_263.9, rel=1e-5)


def test_multipart_and_3d_lines_are_ordinary_and_other_shapes_are_counted(tmp_path):
    steep = shapely.LineString([(0, 0, 0), (300, 0, 400)])
    shapes = [shapely.MultiLineString(THREE_ROADS[:2]), None, steep, shapely.Point(0, 0)]
    landscape = read(write_layer(tmp_path / "roads.geojson", shapes, year=[1980, np.nan, 1990, 0]))
    assert landscape.roads.built.tolist() == [1980, 1980, 1990]
    assert road_metres(landscape) == pytest.approx(20_300, rel=1e-5)
    assert "left out 2 of 4 features" in landscape.cautions[0]


@pytest.mark.parametrize("side", [100, 10_000])
def test_overlaps_count_once_and_invalid_polygons_are_repaired(tmp_path, roads, side):
    bow_tie = shapely.Polygon(np.array([(3, 0), (4, 1), (4, 0), (3, 1)]) * side)
    overlapping = shapely.MultiPolygon(
        [shapely.box(0, 0, side, side), shapely.box(side / 2, 0, 2 * side, side)]
    )
    habitat = write_layer(
        tmp_path / "h.gpkg", [bow_tie, overlapping, shapely.box(0, 0, side, side)], "EPSG:3400"
    )
    landscape = read(roads, habitat)
    assert landscape.habitat.is_valid
    assert landscape.habitat.area == pytest.approx(2.5 * side**2, rel=1e-4)


def test_a_condition_selects_habitat(tmp_path, roads):
    habitat = write_layer(tmp_path / "h.shp", [SQUARE, shapely.box(0, -500, 1000, 0)], cover=["bog", "aspen"])
    assert read(roads, habitat, "cover = 'aspen'").habitat.area == pytest.approx(5e5, rel=1e-5)
    with pytest.raises(InputError, match="selects 0 of 2 features"):
        read(roads, habitat, "cover = 'pine'")


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
def test_a_faulty_condition_lists_the_fields(tmp_path, roads, suffix):
    with pytest.raises(InputError, match="cannot apply where.*fields: cover"):
        read(roads, write_layer(tmp_path / f"h.{suffix}", [SQUARE], cover=["bog"]), "kind = 'bog'")


def test_a_geopackage_gives_its_only_fitting_layer_or_the_named_one(tmp_path):
    path = write_layer(tmp_path / "all.gpkg", [SQUARE], layer="forest")
    write_layer(path, [straight_road()], layer="roads", year=[1990])
    assert read(path, path).roads.built.tolist() == [1990]
    write_layer(path, [straight_road()], layer="trails", year=[1950])
    with pytest.raises(InputError, match="with layer: roads, trails"):
        read(path)
    assert read(LayerSource(path, "trails")).roads.built.tolist() == [1950]
    with pytest.raises(InputError, match="no layer is named 'paths'"):
        read(LayerSource(path, "paths"))


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_a_missing_crs_gets_a_count_and_a_remedy(tmp_path, suffix):
    path = write_layer(tmp_path / f"roads.{suffix}", THREE_ROADS, "EPSG:3400", declare=False, year=[1990] * 3)
    with pytest.raises(InputError, match=r"3 features.*CRS.*with --roads-crs"):
        read(LayerSource(path, spelling={"crs": "--roads-crs"}))
    assert road_metres(read(LayerSource(path, crs="EPSG:3400"))) == pytest.approx(30_000, rel=1e-5)


def test_layers_of_different_places_are_refused_unless_within_reach(tmp_path, roads):
    habitat = write_layer(tmp_path / "h.gpkg", [shapely.box(0, 8000, 100, 8100)])
    with pytest.raises(InputError, match="do not overlap: all 1 habitat patches lie 8.0 km"):
        read(roads, habitat, reach=700)
    read(roads, habitat, reach=9000)


@pytest.mark.parametrize(
    "years",
    [
        [1990.0, 1991.0, 1992.0],
        [" 1990", "1991.0", "1992-06-30"],
        np.array(["1990-01-01", "1991-12-31", "1992-06-30"], "datetime64[D]"),
    ],
)
def test_years_may_be_numbers_text_or_dates_in_a_field_of_any_case(tmp_path, years):
    path = write_layer(tmp_path / "roads.gpkg", THREE_ROADS, YEAR=years)
    assert read(path).roads.built.tolist() == [1990, 1991, 1992]


def test_missing_and_impossible_years_are_counted_together(tmp_path):
    with pytest.raises(InputError) as caught:
        read(write_layer(tmp_path / "roads.geojson", THREE_ROADS, year=[np.nan, 25, 9999]))
    missing, impossible = caught.value.faults
    assert "1 of 3 roads (feature ids 0) have no year" in missing
    assert "2 of 3 roads (feature ids 1, 2) have an impossible year in 'year': '25', '9999'" in impossible


def test_a_missing_field_lists_the_others(roads):
    with pytest.raises(InputError, match="no field 'built'.*year_field; the fields are: year"):
        read(roads, year_field="built")


def test_groups_match_the_chains_names(tmp_path):
    path = write_layer(tmp_path / "roads.gpkg", THREE_ROADS, year=[1990] * 3, zone=[2.0, 1.0, 2.0])
    assert read(path, group_field="zone", known_groups=("2", "01")).roads.group_index.tolist() == [0, 1, 0]
    with pytest.raises(InputError, match="2 of 3 roads.*is not known: '2'"):
        read(path, group_field="zone", known_groups=("1", "3"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no such file"),
        ("year\n1990\n", "cannot be read as a map layer"),
        (json.dumps({"type": "FeatureCollection", "features": []}), "none of its 0 features are lines"),
        (shapely.to_geojson(shapely.box(0, 0, 1, 1)), "none of its 1 features are lines"),
    ],
)
def test_a_file_without_roads_is_refused(tmp_path, content, message):
    path = tmp_path / "roads.geojson"
    if content is not None:
        path.write_text(content)
    with pytest.raises(InputError, match=message):
        read(path)


@pytest.mark.parametrize("where", [None, "cover = 'aspen'"])
def test_a_misspelt_geojson_feature_is_not_lost_in_silence(tmp_path, roads, where):
    habitat = write_layer(tmp_path / "h.geojson", [SQUARE] * 3, cover=["aspen", "aspen", "bog"])
    assert read(roads, habitat, where).habitat.area == pytest.approx(1e6, rel=1e-5)
    habitat.write_text(habitat.read_text().replace('"Feature"', '"feature"', 1))
    with pytest.raises(InputError, match="1 of 3 features cannot be read"):
        read(roads, habitat, where)


def test_habitat_at_the_antipodes_is_refused(tmp_path, roads):
    habitat = write_layer(tmp_path / "h.geojson", [shapely.box(66, -56, 68, -54)], drawn_in="EPSG:4326")
    with pytest.raises(InputError, match="1 of 1 features lie on the other side of the Earth"):
        read(roads, habitat)
