"""Every figure at its extremes: no text is clipped, and none overlaps another."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from tdabc_cli.diagnostics.fit import Check
from tdabc_cli.figures.checks import check_figure
from tdabc_cli.figures.labels import quantity_of
from tdabc_cli.figures.marginals import Marginal, draw_marginals
from tdabc_cli.figures.site import draw_site
from tdabc_cli.figures.style import styled
from tdabc_cli.figures.traces import draw_traces
from tdabc_cli.models.invasion.checks.predictive import CHECKED_SHAPES
from tdabc_cli.models.invasion.figures.checks import draw_group_checks
from tdabc_cli.models.invasion.figures.introductions import RoadHistory, draw_road_history
from tdabc_cli.models.invasion.figures.rates import draw_joint, draw_rates
from tdabc_cli.models.invasion.figures.survey import draw_survey
from tdabc_cli.models.invasion.survey import Transect
from tdabc_cli.study.figures import draw_coverage, draw_truth_ranks
from tests.builders import prior, road_model

AWKWARD = [r"$\nosuch$", "北海道の森" * 8, "A very long name of a forest management area " * 4]
LONG_TRANSECT = Transect(tuple(10.0 * q for q in range(64)), 0.25)

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def names(count):
    return [*AWKWARD, *map(str, range(count))][:count]


def rates(*shape):
    return np.random.default_rng(0).gamma(3, 2e-5, shape)


def joint(groups):
    draws = rates(groups, 300)
    return draw_joint(names(groups), draws, 1e5 * draws[0], draws)


def parameters(chains):
    wanted = ("nu", "sigma2", "lambda_mean", f"lambda[{AWKWARD[2]}]", "detection")
    draws = [1e5 * rates(chains, 99), 1e-30 * rates(chains, 99) ** -8, rates(chains, 99)]
    draws += [np.full((chains, 99), np.nan), np.ones((chains, 99))]
    model = road_model(["110000"], 9, spread=[1, 2], rate=prior("pooled", 2, 1e-4, 3))
    model = replace(model, survey=replace(model.survey, groups=(AWKWARD[2],)))
    return [(quantity_of(name, model), values) for name, values in zip(wanted, draws, strict=True)]


def survey(roads, quadrats):
    patterns = ["".join(row) for row in np.random.default_rng(0).choice(list("01."), (roads, quadrats))]
    transect = replace(LONG_TRANSECT, positions=LONG_TRANSECT.positions[:quadrats])
    return draw_survey(road_model(patterns, np.arange(roads) % 60, transect=transect).survey)


def introductions(points):
    s, presence = np.linspace(1, 25, points), np.arange(64) % 3 - 1
    road = RoadHistory(AWKWARD[2], 26, LONG_TRANSECT, presence, 15 - 9 * s, s, np.full(points, 9), 1000, 9)
    return draw_road_history(road)


def check(statistic, family, scope):
    return Check(statistic, family, scope, 3, 5.2, 4, 9, 0.001, False)


FIGURES = {
    "marginals": lambda: draw_marginals([Marginal(*one, prior=np.ones_like) for one in parameters(1)]),
    "marginals of 6 rates": lambda: draw_marginals([Marginal(*parameters(1)[2])] * 6),
    "rates of 1": lambda: draw_rates(names(1), rates(1, 300), names(1)),
    "rates of 60": lambda: draw_rates(names(60), rates(60, 300)),
    "rates of 1000": lambda: draw_rates(names(1000), rates(1000, 30)),
    "joint of 1": lambda: joint(1),
    "joint of 4": lambda: joint(4),
    "traces of 16 chains": lambda: draw_traces(parameters(16)[1:4], 1000),
    "survey of 1": lambda: survey(1, 1),
    "survey of 1000": lambda: survey(1000, 64),
    "no introductions": lambda: introductions(0),
    "few introductions": lambda: introductions(20),
    "site of no points": lambda: draw_site(AWKWARD[2], ["x"], np.zeros(9, int), np.empty((0, 1))),
    "site of 9 coordinates": lambda: draw_site(AWKWARD[1], names(9), np.arange(100), rates(4950, 9)),
    "checks": lambda: check_figure([check(shape, "overall", "all roads") for shape in CHECKED_SHAPES]).draw(),
    "checks of 60": lambda: draw_group_checks(
        [check(s, "group", g) for g in names(60) for s in CHECKED_SHAPES]
    ),
    "coverage": lambda: draw_coverage(["a"], np.array([0.9]), np.array([1.0]), 100_000),
    "ranks": lambda: draw_truth_ranks(["a"], np.linspace(0, 1, 50)[None], [1e-9]),
}


def drawn_texts(figure, monkeypatch):
    """Those that really reach the canvas: an axis also keeps labels for ticks that it does not show."""
    canvas, boxes, draw = FigureCanvasAgg(figure), [], Text.draw
    figure.get_layout_engine().execute(figure)

    def recording(text, renderer):
        if text.get_visible() and text.get_text():
            boxes.append((text.get_text(), text.get_window_extent(renderer).padded(-0.5)))
        draw(text, renderer)

    monkeypatch.setattr(Text, "draw", recording)
    canvas.draw()
    return boxes


@pytest.mark.parametrize("name", FIGURES)
def test_text_is_inside_the_canvas_and_apart(name, monkeypatch):
    with styled():
        figure = FIGURES[name]()
        texts = drawn_texts(figure, monkeypatch)
    assert len(texts) > 5
    assert figure.get_figwidth() <= 7 and figure.get_figheight() <= 9.7  # a journal's page
    assert [text for text, box in texts if figure.bbox.count_contains(box.corners()) < 4] == []
    assert [(a, b) for (a, one), (b, other) in combinations(texts, 2) if one.overlaps(other)] == []
