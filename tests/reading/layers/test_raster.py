import zipfile

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Geod
from rasterio.transform import from_origin

from tdabc_cli.errors import InputError
from tdabc_cli.reading.layers import raster
from tdabc_cli.reading.layers.crs import transformed
from tdabc_cli.reading.layers.source import LayerSource
from tests.landscapes import TRUE_METRES, read, straight_road, write_layer

COVER = np.random.default_rng(1).choice(np.array([3, 11, 12], np.uint8), (70, 90), p=[0.5, 0.3, 0.2])
CELLS = from_origin(-1350, 1050, 30, 30)


@pytest.fixture
def roads(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "WINDOW", 64)
    return write_layer(tmp_path / "road.geojson", [straight_road(1000)], year=[1990])


def write_raster(path, values=COVER, transform=CELLS, crs=TRUE_METRES):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", crs=crs, transform=transform, **shape) as file:
        file.write(values, 1)
    return path


@pytest.mark.parametrize("name", ["cover!.tif", "cover.img", "cover.asc", "cover.zip"])
def test_the_habitat_is_exactly_the_cells_of_the_classes(tmp_path, roads, name):
    path = write_raster(tmp_path / name.replace("!", "").replace("zip", "tif"))
    if name.endswith("zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.write(path, "land/cover.tif")
    else:
        path.rename(tmp_path / name)
    landscape = read(roads, tmp_path / name, classes=[11, 12])
    assert landscape.habitat.is_valid
    assert [landscape.habitat.area, landscape.habitat_area] == pytest.approx(
        [900 * (COVER > 3).sum()] * 2, 1e-5
    )
    rows, columns = np.indices(COVER.shape).reshape(2, -1)
    centres = transformed(
        shapely.points(-1335 + 30 * columns, 1035 - 30 * rows), TRUE_METRES, landscape.crs_wkt
    )
    shapely.prepare(landscape.habitat)
    np.testing.assert_array_equal(shapely.contains(landscape.habitat, centres), COVER.ravel() > 3)


def test_cells_in_degrees_have_their_area_on_the_ground_and_far_ones_are_only_counted(tmp_path, roads):
    path = write_raster(
        tmp_path / "c.tif", np.ones((200, 100), "f4"), from_origin(-115, 60, 0.05, 0.05), "EPSG:4326"
    )
    landscape = read(roads, path, classes=[1], reach=20_000)
    area, _ = Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(-115, 50, -110, 60).segmentize(0.01))
    assert landscape.habitat_area == pytest.approx(area, rel=1e-5)
    assert landscape.habitat.contains(shapely.box(-20_500, -20_000, 20_500, 20_000))
    assert landscape.habitat.area < 70_000**2


def test_intricate_habitat_is_sampled_with_a_caution(tmp_path, roads, monkeypatch):
    monkeypatch.setattr(raster, "MOST_CORNERS", 1500)
    landscape = read(roads, write_raster(tmp_path / "c.tif"), classes=[12])
    assert "every 2 cells (about 60 m)" in landscape.cautions[0]
    assert landscape.habitat.area == pytest.approx(3600 * (COVER[1::2, 1::2] == 12).sum(), rel=1e-5)


def test_slips_name_their_remedy(tmp_path, roads):
    path, bare = write_raster(tmp_path / "c.tif"), write_raster(tmp_path / "bare.tif", crs=None)
    far = write_raster(tmp_path / "far.tif", transform=from_origin(3e5, 0, 30, 30))
    (tmp_path / "cut.tif").write_bytes(path.read_bytes()[:3000])
    for habitat, classes, message in [
        (path, [], "with classes. Its values include: 3, 11, 12"),
        (path, [4], "no cell has the value 4"),
        (LayerSource(path, where="a = 1"), [3], "Use classes, not where"),
        (bare, [3], "Give the right one with crs"),
        (far, [3], "do not overlap"),
        (tmp_path / "cut.tif", [3], "cannot be read as a raster"),
        (roads, [3], "is not a raster"),
    ]:
        with pytest.raises(InputError, match=message):
            read(roads, habitat, classes=classes)
    landscape = read(roads, LayerSource(bare, crs=TRUE_METRES), classes=[11, 21])
    assert landscape.habitat_area == pytest.approx(900 * (COVER == 11).sum(), rel=1e-5)
    assert "no cell has the value 21" in landscape.cautions[0]
