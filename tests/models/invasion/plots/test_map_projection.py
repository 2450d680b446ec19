"""`tdabc project` of a synthetic chain of plots is given what the plots held."""

import numpy as np
import pytest

from tdabc_cli.models.kinds import load_chain
from tests.commands import as_json, tdabc
from tests.models.invasion.plots.maps import PLOTS, PRIORS, ROADS, degrees, pyproj, write_layer, write_map

rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.usefixtures("here")
FLAGS = ("-o", "maps", "--force", "--seed", 1, "--draws", 40)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("map"))
        tdabc("run", write_map(priors=f"{PRIORS}, trend: 0.05", survey_year=2010), "--jobs", 1)
    return folder / "chain.h5"


@pytest.fixture(autouse=True)
def fewer_realisations(monkeypatch):
    monkeypatch.setattr("tdabc_cli.projection.counted._MOST", 50)


def mapped(points):
    with rasterio.open("maps/probability.tif") as raster:
        convert = pyproj.Transformer.from_crs("OGC:CRS84", raster.crs, always_xy=True).transform
        return np.array(list(raster.sample(np.column_stack(convert(*np.transpose(degrees(points)))))))


@pytest.mark.parametrize("more", [(), ("--output-crs", "EPSG:3161")])
def test_the_map_is_certain_at_the_plots(chain, more):
    as_json("project", chain, "--year", 2010, "--year", 2020, "--cell-size", 60, *FLAGS, *more)
    chances = mapped([(x, y) for _, x, y, *_ in PLOTS])
    assert [row[int(year == 2020)] for row, (*_, year, _) in zip(chances, PLOTS, strict=True)] == [
        found for *_, found in PLOTS
    ]


def test_zones_at_the_plots_are_always_or_never_reached_and_the_polygons_agree(chain):
    import pyogrio
    import shapely

    last = [plot for plot in PLOTS if plot[3] == 2020]
    corners = 0.01 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    write_layer("zones.geojson", "Polygon", [([degrees(corners + (x, y))], {"n": n}) for n, x, y, *_ in last])
    flags = ("--zones", "zones.geojson", "--zone-field", "n", "--output-crs", "EPSG:4326")
    figures = as_json("project", chain, "--year", 2020, *FLAGS, *flags)["years"]["2020"]
    assert {n: zone["probability"] for n, zone in figures["zones"].items()} == {p[0]: p[4] for p in last}
    patches = shapely.union_all(shapely.from_wkb(pyogrio.raw.read("maps/realisation.gpkg")[2]))
    assert shapely.intersects_xy(patches, degrees([p[1:3] for p in last])).tolist() == [p[4] for p in last]


def test_later_arrivals_are_at_the_rate_of_the_last_look(chain):
    fitted = (opened := load_chain(chain)).model.scenario(opened, 1000).fitted
    pasts = fitted.pasts(1, 5)
    logs = np.log([next(pasts).rates[0] for _ in range(600)])
    expected = np.log(opened["lambda[all]"]).mean() + 0.05 * 10
    assert logs.mean() == pytest.approx(expected, abs=4 * logs.std() / np.sqrt(150))


@pytest.mark.slow
def test_only_the_chains_own_roads_keep_the_plots(chain):
    own = as_json("project", chain, "--year", 2030, *FLAGS)
    named = as_json("project", chain, "--year", 2030, *FLAGS, "--roads", chain.parent / "roads.geojson")
    assert named["years"] == own["years"]
    write_map(roads=ROADS[:1])
    other = as_json("project", chain, "--year", 2030, *FLAGS, "--roads", "roads.geojson")
    assert "given_plots" not in other["rates"]
    assert any("ignores what was found" in caution["text"] for caution in other["cautions"])


@pytest.mark.slow
def test_arrivals_may_change_only_after_the_last_look(chain):
    flags = ("project", chain, "--year", 2020, "--year", 2050, *FLAGS, "--arrivals")
    assert "Give 2020 or later" in tdabc(*flags, "2015=0", exit_code=2).stderr
    years = as_json(*flags, "2020=0")["years"]
    assert years["2020"]["saved"]["high_km2"] == 0 < years["2050"]["saved"]["mean_km2"]
