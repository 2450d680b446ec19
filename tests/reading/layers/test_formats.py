import json
import socket
import threading
import zipfile
from contextlib import suppress
from urllib.parse import urlencode
from xml.sax.saxutils import escape

import numpy as np
import pyogrio
import pytest
import shapely
from pyogrio.errors import DataSourceError

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers.datasets import open_datasets
from tdabc_cli.reading.layers.file import read_features
from tdabc_cli.reading.layers.source import LINES, LayerSource
from tests.landscapes import read, straight_road, write_layer
from tests.reading.layers.test_raster import COVER, write_raster

FIELDS = {
    "n": [0, 1, 2, 3, 4],
    "cover": ["Aspen", "aspen ", "Forêt", "", "cœur d'or"],
    "height": [0.1, 5.0, float("nan"), 11.0, 2.5],
    "code": ["11", "12", "11", "7", "x"],
    "group": ["a", "A", "b", "b", "c"],
    "lanes": ["2", "10", "4", "", "12.5"],
}
LINES_5 = [straight_road(y=100 * i) for i in range(5)]


@pytest.fixture(scope="module")
def forms(tmp_path_factory):
    """One layer in several formats and encodings."""
    folder = tmp_path_factory.mktemp("forms")
    paths = [
        write_layer(folder / f"a.{kind}", LINES_5, **FIELDS) for kind in ("geojson", "gpkg", "shp", "fgb")
    ]
    meta, _, shapes, columns = pyogrio.raw.read(paths[1])
    for name, encoding, declared in [
        ("b", "cp1252", "1252"),
        ("c", "cp1252", None),
        ("d", "utf-8", None),
        ("e", "cp1252", "UTF-8"),
    ]:
        paths.append(folder / f"{name}.shp")
        pyogrio.raw.write(
            paths[-1],
            shapes,
            columns,
            meta["fields"],
            geometry_type="LineString",
            crs=meta["crs"],
            encoding=encoding,
        )
        (folder / f"{name}.cpg").unlink()
        if declared:
            (folder / f"{name}.cpg").write_text(declared)
    paths.append(folder / "f.geojson")
    paths[-1].write_bytes(paths[0].read_text("utf-8").encode("cp1252"))
    return paths


@pytest.mark.parametrize(
    ("where", "chosen"),
    [
        ("cover = 'aspen'", [0, 1]),
        ("\"COVER\" LIKE 'ASP%'", [0, 1]),
        ("cover ILIKE 'for_t'", [2]),
        ("cover IN ('FORÊT', 'cœur d''or')", [2, 4]),
        ("cover <> 'aspen'", [2, 4]),
        ("cover IS NULL OR height IS NULL", [2, 3]),
        ("cover = 'Aspen' COLLATE BINARY", [0]),
        ("height / 2 = 2.5 OR height = 0.1", [0, 1]),
        ("code = 11 AND n BETWEEN '1' AND 3", [2]),
        ("group = 'b'", [2, 3]),
        ('cover = "aspen" OR cover IN ("oak", "Forêt")', [0, 1, 2]),
        ('"group" <> "b"', [0, 1, 4]),
        ("SUBSTR(cover, 1, 2) IN ('as')", [0, 1]),
        ("group COLLATE BINARY IN ('A', 'c')", [1, 4]),
        ("lanes > 3", [1, 2, 4]),
    ],
)
def test_one_condition_selects_the_same_in_every_format(forms, where, chosen):
    found = {
        path.name: sorted(read_features(LayerSource(path, where=where), LINES).fields["n"]) for path in forms
    }
    assert found == dict.fromkeys(found, chosen)


@pytest.mark.parametrize("where", ["\"covr\" <> 'aspen'", 'cover <> "covr"', "1); DROP TABLE layer; --"])
def test_a_faulty_condition_is_refused_in_every_format(forms, where):
    for path in forms:
        with pytest.raises(InputError, match="cannot apply where"):
            read_features(LayerSource(path, where=where), LINES)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
@pytest.mark.parametrize(
    ("where", "chosen"),
    [
        ("day >= '2000/06/01'", [1, 2]),
        ("day = '2000/6/1 00:00:00'", [1]),
        ("day < CAST('2000-07-01' AS date)", [0, 1]),
        ("CAST(kind AS character(4)) = '12'", [1]),
    ],
)
def test_dates_and_integers_with_nulls_are_compared_as_such(tmp_path, suffix, where, chosen):
    days = np.array(["2000-01-15", "2000-06-01", "2000-12-31"], "datetime64[D]")
    pyogrio.raw.write(
        path := tmp_path / f"a.{suffix}",
        shapely.to_wkb(LINES_5[:3]),
        [np.arange(3), days, np.array([11, 12, 0], np.int32)],
        ["n", "day", "kind"],
        field_mask=[None, None, np.array([False, False, True])],
        geometry_type="LineString",
        crs="EPSG:3161",
    )
    assert read_features(LayerSource(path, where=where), LINES).fields["n"].tolist() == chosen


@pytest.mark.parametrize(
    ("where", "caution"),
    [
        ("cover <> 'forêt'", "leaves out 1 feature whose text is empty"),
        ("group = 'A'", "That decides 1 feature"),
        ("group = 'B' OR cover = 'forêt'", None),
        ("group = 'b'", None),
        ("cover <> 'forêt' AND cover IS NOT NULL", None),
    ],
)
def test_a_condition_says_when_empty_text_or_case_decides(forms, where, caution):
    cautions = read_features(LayerSource(forms[1], where=where), LINES).cautions
    assert [caution in text for text in cautions] == [True] * bool(caution)


@pytest.mark.parametrize(
    ("form", "where"),
    [
        (1, 'ST_MinY("geom") > (SELECT ST_MinY(geom) FROM a WHERE n = 2)'),
        (2, "OGR_GEOMETRY = 'LINESTRING' AND n > 2"),
        (2, "code + 'y' = '7y' OR n = 4"),
    ],
)
def test_a_formats_own_sql_still_serves_with_a_caution(forms, form, where):
    features = read_features(LayerSource(forms[form], where=where), LINES)
    assert features.fields["n"].tolist() == [3, 4]
    assert "own SQL" in features.cautions[0]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("made", "named"), [("sqlite", "db"), ("gpkg", "dat"), ("gmt", "gmt"), ("gml", "xml")]
)
def test_a_named_file_is_read_whatever_its_suffix(tmp_path, made, named):
    path = write_layer(tmp_path / f"roads.{made}", [straight_road()], year=[1990.0])
    roads = read(path.rename(path.with_suffix(f".{named}"))).roads
    assert (roads.built.tolist(), roads.lines[0].length) == ([1990], pytest.approx(10_000, rel=1e-4))


def write_vrt(path, source, more=""):
    layer = f'<SrcDataSource relativeToVRT="1">{escape(source)}</SrcDataSource>{more}'
    path.write_text(f'<OGRVRTDataSource><OGRVRTLayer name="r">{layer}</OGRVRTLayer></OGRVRTDataSource>')
    return path


def test_a_vrt_of_local_files_is_read(tmp_path):
    folder = tmp_path / "new!"
    folder.mkdir()
    (folder / "r.csv").write_text('WKT,year\n"LINESTRING (500000 6000000, 500000 6001000)",1990\n')
    inner = write_vrt(folder / "inner.vrt", "r.csv", "<LayerSRS>EPSG:32612</LayerSRS>")
    for path in (inner, write_vrt(tmp_path / "outer.vrt", "new!/inner.vrt")):
        roads = read(path).roads
        assert (roads.built.tolist(), roads.lines[0].length) == (
            [1990],
            pytest.approx(1000 / 0.9996, rel=1e-5),
        )
    with pytest.raises(InputError, match="its source 'gone.csv' is not a file"):
        read(write_vrt(tmp_path / "lost.vrt", "gone.csv"))
    with pytest.raises(InputError, match="cannot be read as a map layer"):
        read(write_vrt(tmp_path / "loop.vrt", "loop.vrt"))


def test_a_folder_stands_for_the_shapefile_at_its_top(tmp_path):
    (tmp_path / "old").mkdir()
    write_layer(tmp_path / "roads.shp", [straight_road()], year=[1990])
    write_layer(tmp_path / "old" / "roads.shp", [straight_road()], year=[1980])
    (tmp_path / "broken.gpkg").write_text("half a download")
    landscape = read(tmp_path)
    assert landscape.roads.built.tolist() == [1990]
    assert "broken.gpkg" in landscape.cautions[0]
    assert "read roads.shp, and not old/roads.shp:roads" in landscape.cautions[1]
    assert read(LayerSource(tmp_path, "roads")).roads.built.tolist() == [1990]


def test_a_bad_byte_matters_only_in_a_field_that_is_tested(forms):
    assert read_features(LayerSource(forms[-2]), LINES).cautions == ()
    assert "Windows-1252" in read_features(LayerSource(forms[-2], where="cover > ''"), LINES).cautions[0]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("suffix", ["geojson", "geojsonl", "gpkg", "shp", "gdb", "fgb", "kml", "gml", "tab"])
def test_each_format_reads_in_any_folder_or_zip(tmp_path, suffix):
    if suffix == "kml" and "LIBKML" not in pyogrio.list_drivers():
        pytest.skip("this pyogrio cannot write the file")
    folder = tmp_path / "plain"
    folder.mkdir()
    write_layer(folder / f"roads.{suffix}", [straight_road()], year=[1990.0])
    folder = folder.rename(tmp_path / "new! maps; 2")
    with zipfile.ZipFile(tmp_path / "all!.zip", "w") as archive:
        for file in folder.rglob("*"):
            archive.write(file, f"Data/Roads/{file.relative_to(folder)}")
            archive.writestr(f"__MACOSX/Data/._{file.relative_to(folder)}", b"\0\5")
    for path in (folder / f"roads.{suffix}", folder, tmp_path / "all!.zip"):
        roads = read(path).roads
        assert (roads.built.tolist(), roads.lines[0].length) == ([1990], pytest.approx(10_000, rel=1e-4))


def test_layers_of_one_name_in_a_zip_go_by_their_folders(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for year in (1990, 2030):
            archive.write(
                write_layer(tmp_path / "r.geojson", [straight_road()], year=[year]), f"{year}/r.geojson"
            )
    with pytest.raises(InputError, match="1990/r.geojson:r, 2030/r.geojson:r"):
        read(tmp_path / "all.zip")
    assert read(LayerSource(tmp_path / "all.zip", "2030/r.geojson:r")).roads.built.tolist() == [2030]


def test_a_misspelt_feature_in_a_zip_is_not_lost_in_silence(tmp_path):
    text = write_layer(tmp_path / "r.geojson", LINES_5, year=[1990] * 5).read_text()
    with zipfile.ZipFile(tmp_path / "r.zip", "w") as archive:
        archive.writestr("été/r.geojson", text.replace('"Feature"', '"feature"', 1))
    with pytest.raises(InputError, match="1 of 5 features cannot be read"):
        read(tmp_path / "r.zip")


def test_a_shapefile_is_read_beside_its_copies_and_tables(tmp_path):
    for suffix, year in [("shp", 1990), ("geojson", 1991)]:
        write_layer(tmp_path / f"roads.{suffix}", [straight_road()], year=[year])
    (tmp_path / "codes.csv").write_text("a,b\n1,2\n")
    (tmp_path / "about.json").write_text('{"title": "Roads"}')
    assert read(tmp_path).roads.built.tolist() == [1990]


@pytest.fixture
def listener(monkeypatch):
    """A server on this machine: its URL, and a list of the connections made to it."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    calls = []
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(0.02)
        done = threading.Event()

        def serve():
            while not done.is_set():
                with suppress(TimeoutError), server.accept()[0] as connection:
                    calls.append(connection.recv(200))

        thread = threading.Thread(target=serve)
        thread.start()
        yield f"http://127.0.0.1:{server.getsockname()[1]}/roads.json", calls
        done.set()
        thread.join()


@pytest.mark.parametrize("name", ["roads.vrt", "roads.shp", "roads.geojson", "roads.tif", "roads.zip"])
def test_a_file_that_points_elsewhere_is_refused_whatever_its_name(tmp_path, listener, name):
    url, calls = listener
    layer = f'<OGRVRTLayer name="r"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>'
    text = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    if name.endswith("zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("in/roads.gml", text)
    else:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="only points to data elsewhere"):
        read(tmp_path / name)
    assert not calls


def test_a_vrt_leads_to_no_address_at_any_depth(tmp_path, listener):
    url, calls = listener
    write_layer(tmp_path / "r.geojson", [straight_road()], year=[1990])
    remote = write_vrt(tmp_path / "remote.vrt", f"/vsicurl/{url}")
    joined = f'<SrcSQL>SELECT * FROM r JOIN "{url}".b ON r.year = b.year</SrcSQL>'
    for path in (
        write_vrt(tmp_path / "outer.vrt", remote.name),
        write_vrt(tmp_path / "joined.vrt", "r.geojson", joined),
    ):
        with pytest.raises(InputError, match="only points to data elsewhere"):
            read(path)
    own_proxy = urlencode({"proxy": url.rpartition("/")[0], "url": url})
    with open_datasets(LayerSource(tmp_path / "r.geojson")), pytest.raises(DataSourceError):
        pyogrio.list_layers(f"/vsicurl?{own_proxy}")
    assert not calls


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_link_in_an_ordinary_file_is_not_followed(tmp_path, listener):
    url, calls = listener
    path = write_layer(tmp_path / "roads.geojson", [straight_road()], year=[1990])
    link = {"crs": {"type": "link", "properties": {"href": url, "type": "proj4"}}}
    path.write_text(json.dumps(json.loads(path.read_text()) | link))
    assert read(path).roads.built.tolist() == [1990]
    with open_datasets(LayerSource(path)), pytest.raises(DataSourceError):
        pyogrio.list_layers(f"/vsicurl/{url}")
    assert not calls
    pyogrio.read_info(path)  # unguarded, GDAL does follow it, though not in pyogrio 0.9
    assert calls or pyogrio.__version__.startswith("0.9.")


def test_a_rasters_side_files_are_not_followed(tmp_path, listener):
    url, calls = listener
    roads = write_layer(tmp_path / "roads.geojson", [straight_road()], year=[1990])
    source = f"<SimpleSource><SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource>"
    text = (
        f'<VRTDataset rasterXSize="90" rasterYSize="70"><VRTRasterBand>{source}</VRTRasterBand></VRTDataset>'
    )
    for suffix in ("tif.ovr", "tif.msk", "vrt"):
        (tmp_path / f"cover.{suffix}").write_text(text)
    landscape = read(roads, write_raster(tmp_path / "cover.tif"), classes=[3])
    assert landscape.habitat_area == pytest.approx(900 * (COVER == 3).sum(), rel=1e-5)
    with pytest.raises(InputError, match="only points to data elsewhere"):
        read(roads, tmp_path / "cover.vrt", classes=[3])
    assert not calls
