import numpy as np
import pytest
import shapely

from tdabc_cli.projection.area import invaded_area
from tdabc_cli.projection.introductions import Discs
from tdabc_cli.projection.realisations import invaded_polygons
from tdabc_cli.projection.strips import cut_into_strips


def scattered(rng, count, smallest, largest):
    radius = np.exp(rng.uniform(np.log(smallest), np.log(largest), count))
    return Discs(*rng.uniform(-5000, 5000, (2, count)), radius)


def union(discs):
    return shapely.union_all(shapely.buffer(shapely.points(discs.x, discs.y), discs.radius, quad_segs=128))


@pytest.fixture(scope="module")
def habitat():
    """Patches with holes, and edges that follow the compass."""
    corners = np.argwhere(np.random.default_rng(1).random((20, 20)) < 0.6) * 400 - 4000
    return shapely.union_all(shapely.box(*corners.T, *(corners + 400).T))


@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize(("smallest", "largest"), [(1, 3), (100, 600), (2, 1500)])
def test_the_area_is_that_of_the_polygons_for_discs_of_any_size(habitat, smallest, largest, cut):
    rng = np.random.default_rng(2)
    discs = scattered(rng, 120, smallest, largest)
    expected = union(discs).intersection(habitat) if cut else union(discs)
    measured = invaded_area(discs, cut_into_strips(habitat) if cut else None, rng)
    assert measured == pytest.approx(expected.area, rel=1e-3)


def test_a_huge_disc_covers_all_the_habitat(habitat):
    disc = Discs(np.array([3e4]), np.array([0.0]), np.array([1e5]))
    area = invaded_area(disc, cut_into_strips(habitat), np.random.default_rng(3))
    assert area == pytest.approx(habitat.area, rel=1e-4)


@pytest.mark.parametrize("count", [0, 1])
def test_nothing_is_invaded_without_a_disc_in_the_habitat(habitat, count):
    discs = Discs(np.full(count, 9e4), np.zeros(count), np.full(count, 100.0))
    assert invaded_area(discs, cut_into_strips(habitat), np.random.default_rng(4)) == 0
    assert len(invaded_polygons(discs, habitat)) == 0


def test_the_polygons_are_valid_and_have_the_measured_area(habitat):
    rng = np.random.default_rng(5)
    discs = scattered(rng, 2500, 20, 150)
    polygons = invaded_polygons(discs, habitat)
    assert shapely.multipolygons(polygons).is_valid
    measured = invaded_area(discs, cut_into_strips(habitat), rng)
    assert shapely.area(polygons).sum() == pytest.approx(measured, rel=2e-3)
