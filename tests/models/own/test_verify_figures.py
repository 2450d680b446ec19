"""The figures and advice of `verify`, on a synthetic model whose errors have a known size and sign."""

import re

import numpy as np
import pytest
from scipy import stats

from tests.commands import as_json
from tests.own_models import edited

# One file holds both faults, so that it is compiled once.
MOVES = """
def double(points, u, theta, site):
    return 2 * points[0, 0], (), 3.0


def halve(points, u, theta, site):
    return points[0, 0] / 2, (), -3.0


def decline(points, u, theta, site):
    return points[0, 0], (), -math.inf


def stay(points, u, theta, site):
    return points[0, 0], (), 0.0


MOVES = [
    Move(double, takes=1, reverse=halve),
    Move(halve, takes=1, reverse=double),
    Move(decline, takes=1, reverse=decline),
    Move(stay, takes=1, reverse=stay),
"""


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    path = edited(tmp_path_factory.mktemp("model"), ("MOVES = [", MOVES))
    document = as_json("verify", path, "--trials", 300, exit_code=3)
    return document | {"moves": {move["move"]: move for move in document["moves"]}}


def test_too_large_a_jacobian_is_measured_and_its_effect_named(found):
    move = found["moves"]["double/halve"]
    # Doubling is favoured, which makes claims larger and so less probable.
    direction = {"level of claim": "raises", "level of the points' density": "lowers"}[move["statistic"]]
    assert move["z"] * (1 if direction == "raises" else -1) > found["z_limit"]
    assert f"it {direction} the {move['statistic']}" in move["advice"]
    claimed, measured = re.search(
        r"double gives the log Jacobian (\S+), .*? give (\S+)\.", move["advice"]
    ).groups()
    assert (float(claimed), float(measured)) == pytest.approx((3, np.log(2)), abs=1e-4)


def test_a_move_that_is_never_accepted_fails(found):
    move = found["moves"]["decline"]
    assert (move["passed"], move["acceptance"], move["z"]) == (False, 0, 0)
    assert "never accepted" in move["advice"]
    assert {name for name, move in found["moves"].items() if not move["passed"]} == {
        "decline",
        "double/halve",
    }


def test_a_move_that_changes_nothing_is_accepted_and_passes(found):
    move = found["moves"]["stay"]
    assert (move["passed"], move["acceptance"]) == (True, 1)


def test_the_limit_shares_one_false_alarm_in_a_thousand(found):
    assert found["statistics"] > 2 * len(found["moves"])
    assert found["z_limit"] == pytest.approx(stats.norm.isf(0.001 / 2 / found["statistics"]))
