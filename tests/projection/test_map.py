from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pyproj import Transformer

from tdabc_cli.projection.grid import Grid
from tdabc_cli.projection.map import ProjectionMap, draw_map
from tdabc_cli.projection.summary import summarize_areas
from tests.landscapes import TRUE_METRES, network, straight_road


def figure_of(years, rows=40, columns=40, probability=0.9, notes=(), cell=500.0):
    roads = network([straight_road(), straight_road(y=500)], [1990, 2015]).roads
    summary = summarize_areas(np.full((1, 2, len(years)), 1234e6), years, 25_000e6)
    grid = Grid(-columns * cell / 2, rows * cell / 2, cell, rows, columns)
    return draw_map(
        ProjectionMap(
            np.full((len(years), rows, columns), probability), grid, roads, summary, TRUE_METRES, notes=notes
        )
    )


def test_each_panel_has_its_years_figures_and_roads_and_a_true_scale_bar():
    early, late, _ = figure_of([2010, 2020]).axes
    assert early.get_title().startswith("2010: 1,234 km² invaded, 4.94% of habitat")
    assert [len(axes.collections[0].get_paths()) for axes in (early, late)] == [1, 2]
    (bar,) = early.artists
    assert (bar.txt_label.get_text(), bar.size_bar.get_children()[0].get_width()) == ("5 km", 5000)


@pytest.mark.parametrize(("probability", "top"), [(0.9, 1), (0.02, 0.03), (0, 1), (np.nan, 1)])
def test_the_colour_scale_shows_small_probabilities(probability, top):
    assert figure_of([2010], probability=probability).axes[-1].get_ylim() == (0, top)


@pytest.mark.parametrize(("count", "rows", "columns"), [(1, 2, 80), (3, 80, 2), (5, 40, 40)])
def test_nothing_overlaps(count, rows, columns):
    figure = figure_of(range(2010, 2010 + count), rows, columns, notes=["Caution: costs $1 or $2^. " * 9] * 2)
    FigureCanvasAgg(figure).draw()
    boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_ticks_stand_at_their_longitudes_and_latitudes():
    axes = figure_of([2010]).axes[0]
    to_degrees = Transformer.from_crs(TRUE_METRES, "EPSG:4326", always_xy=True).transform
    west = [-to_degrees(x, -10_000)[0] for x in axes.get_xticks()]
    north = [to_degrees(-10_000, y)[1] for y in axes.get_yticks()]
    assert min(len(west), len(north)) >= 2
    assert [float(text.get_text().removesuffix("°W")) for text in axes.get_xticklabels()] == pytest.approx(
        west
    )
    assert [float(text.get_text().removesuffix("°N")) for text in axes.get_yticklabels()] == pytest.approx(
        north
    )


def test_roads_cover_little_of_a_thin_invasion_and_cautions_are_shown():
    probability = np.zeros((2000, 2000))
    probability[997:1003, 500:1500] = 0.9  # 60 m wide, along the road
    figure = figure_of([2010], 2000, 2000, probability, ["Caution: a `doubt`."], cell=10.0)
    (roads,) = figure.axes[0].collections
    band_points = 60 / 20_000 * 6 * 72
    assert roads.get_linewidth()[0] * roads.get_alpha() < 0.1 * band_points
    assert figure.legends[0].get_title().get_text() == "Caution: a doubt."
