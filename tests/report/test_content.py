"""What the figures show is what the draws say."""

import re

import matplotlib
import numpy as np
import pytest
from scipy.stats import norm

from tdabc_cli.figures.density import curve
from tdabc_cli.figures.labels import number
from tdabc_cli.figures.specs import FigureSpec, file_stem, lowest, paged
from tdabc_cli.figures.style import render
from tdabc_cli.figures.traces import rank_shares
from tdabc_cli.models.invasion.figures.introductions import RoadHistory, draw_road_history
from tdabc_cli.models.invasion.figures.rates import draw_rates
from tdabc_cli.models.invasion.figures.survey import draw_survey
from tdabc_cli.models.invasion.survey import ROAD_SHAPES, shapes_of, telling_roads
from tdabc_cli.report.figures import find_labels
from tests.builders import PAPER_TRANSECT, road_model


def test_a_density_is_right_in_the_middle_and_at_a_bound():
    draws = norm.ppf((np.arange(50_000) + 0.5) / 50_000)
    places, heights = curve(draws)
    assert heights == pytest.approx(norm.pdf(places), abs=0.005)
    places, heights = curve(np.abs(draws))
    assert places[0] > 0 and heights[0] == pytest.approx(2 * norm.pdf(0), rel=0.02)


def test_close_ups_show_a_thin_band_however_uncertain_nu_is():
    rng = np.random.default_rng(0)
    s, nu, front = rng.uniform(2, 26, 3000), rng.uniform(8, 18, 3000), rng.uniform(10, 20, 3000)
    presence = np.array([1, 1, 0, 0, 0, 0])
    road = RoadHistory("a/b", 26, PAPER_TRANSECT, presence, front - nu * s, s, nu, 3000, 13)
    whole, left, right, *_ = draw_road_history(road).axes
    (mesh,) = left.collections
    corners = mesh.get_coordinates()
    expected = mesh.get_array() * np.diff(corners[0, :, 0]) * np.diff(corners[:, 0, 1])[:, None] / 1e4
    assert dict(zip(corners[0, :, 0], expected.sum(axis=0), strict=False))[10] == pytest.approx(1)
    assert expected.sum() == pytest.approx(1)
    assert not right.collections[0].get_array().any()
    west, east, age, _ = whole.images[0].get_extent()
    assert whole.images[0].get_array().mean() * (east - west) * age / 1e4 == pytest.approx(1, abs=0.01)


def test_the_survey_is_sorted_by_age_and_keeps_unsampled_quadrats_apart():
    survey = road_model(["111111", "0.0000", "110010"], [40, 5, 26]).survey
    table = draw_survey(survey).axes[0].collections[0].get_array().T
    assert table.filled(-1).tolist() == [[0, -1, 0, 0, 0, 0], [1, 1, 0, 0, 1, 0], [1] * 6]


def test_ranks_show_a_chain_that_stands_apart():
    shares = rank_shares(np.arange(200.0).reshape(2, 100))
    assert shares.tolist() == [[10] * 10 + [0] * 10, [0] * 10 + [10] * 10]


def test_gappy_roads_come_first_and_empty_ones_never():
    survey = road_model(["111111", "000000", "1.1000", "110010", "110010", "101000", "......"], 20).survey
    assert [ROAD_SHAPES[shape] for shape in shapes_of(survey)[[2, 6]]] == ["partial", "unsampled"]
    assert telling_roads(survey) == [3, 5, 4, 2, 0]


def test_file_names_are_safe_and_distinct():
    roads = [("a/b", "c"), ("a", "b/c"), ("a-b", "c"), ("a", "b-c"), ("..", ".."), ("森", "1"), ("林", "1")]
    roads += [("x" * 199 + end, "y" * 200) for end in "12"]
    stems = [file_stem(*names) for names in roads]
    assert len({stem.lower() for stem in stems}) == len(roads)
    assert all(re.fullmatch(r"[\w-]{1,100}", stem, re.ASCII) for stem in stems)
    assert file_stem("1", "11") == "1-11"


def test_a_label_that_two_roads_share_means_both():
    assert find_labels(["a/b/c", "d/e", "a/b/c"], ["A/B/C", "a/b/c"]) == [0, 2]


def test_pages_hold_every_item_once_and_a_selection_keeps_the_worst():
    pages = paged("traces", "", "", range(23), 10, lambda page: page, "")
    assert [page.name for page in pages] == ["traces-1", "traces-2", "traces-3"]
    assert [item for page in pages for item in page.draw()] == list(range(23))
    assert lowest("abcd", 2, {"a": 5, "b": 1, "c": 3, "d": np.nan}.get) == ["b", "d"]


@pytest.mark.parametrize(
    ("value", "text"),
    [(13.93, "13.9"), (4.031e-5, "4.03×10⁻⁵"), (1e-4, "10⁻⁴"), (-12345, "−12,300"), (0, "0")],
)
def test_numbers_are_set_as_in_a_journal(value, text):
    assert number(value) == text


@pytest.mark.filterwarnings("error::UserWarning")
def test_names_stay_text_whatever_the_matplotlibrc():
    rates = np.random.default_rng(0).gamma(3, 2e-5, (2, 50))
    spec, missing = FigureSpec("", "", "", lambda: draw_rates(["$x^2$<b>", "\U00013000"], rates)), set()
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        drawing = render(spec, "svg", missing)
    assert b">$x^2$&lt;b&gt;</text>" in drawing
    assert missing == {"\U00013000"}
    assert render(spec, "svg") == drawing
