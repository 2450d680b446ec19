"""Each move keeps the joint distribution of the state and its own simulated data (Geweke 2004)."""

import numpy as np
import pytest
from scipy import stats

from tdabc_cli.models.kinds import config_from_mapping
from tdabc_cli.models.own.program.compiler import ABSENT, program_of
from tdabc_cli.models.own.samplers.plan import SITE_MOVES
from tdabc_cli.models.own.verify.recovery import Harness
from tdabc_cli.models.own.verify.verdict import z_scores
from tests.own_models import example

# Synthetic. It has draws that come and go, a draw that is not recorded, and a move that changes a parameter.
MODEL = """\
import math

from tdabc_cli import Move, Parameter

PARAMETERS = {"mean": Parameter(low=0, per_group=True), "size": Parameter(low=0)}
PARAMETERS["p"] = Parameter(low=0, high=1)
COORDINATES, OBSERVED = ["place", "mass"], ["seen", "large"]

def mean_count(theta, site):
    return theta.mean * (1 + theta.p)

def draw_point(rng, theta, site):
    return rng.uniform(0, 1 + theta.size), rng.exponential(theta.size)

def log_point_density(point, theta, site):
    if not (0 < point[0] < 1 + theta.size and point[1] > 0):
        return -math.inf
    return -math.log(theta.size * (1 + theta.size)) - point[1] / theta.size

def young(rng, mass, theta):
    return rng.poisson(mass) if rng.random() < theta.p else 0

def simulate(rng, points, theta, site):
    seen = rng.integers(0, 2)
    for place, mass in points:
        seen += young(rng, mass, theta)
    reach = theta.size + rng.normal(0, 1 + len(points)) + points[:, 0].sum()
    return rng.binomial(seen, theta.p), reach > 2 or rng.geometric(0.5) > rng.geometric(theta.p) + 1

def draw_factor(rng, points, theta, site):
    return rng.normal(0, 0.3)

def log_factor_density(u, points, theta, site):
    return -0.5 * (u[0] / 0.3) ** 2

def stretch(points, u, theta, site):
    factor = math.exp(u[0])
    return (points[0, 0], points[0, 1] * factor), theta.size * factor, -u[0], JACOBIAN * u[0]

JACOBIAN = {}
MOVES = [Move(stretch, 1, stretch, draw_factor, log_factor_density, changes=["size"])]
"""


def model_with(folder, jacobian):
    (folder / "model.py").write_text(MODEL.replace("= {}", f"= {jacobian}"))
    gamma = {"dist": "gamma", "shape": 4, "rate": 4}
    config = {
        "model": "model.py",
        "sites": [{"group": group, "seen": 1, "large": 0} for group in "aab"],
        "priors": {"mean": gamma, "size": gamma, "p": {"dist": "beta", "a": 3, "b": 3}},
    }
    return config_from_mapping(config, folder).model


def failures_and_moves(model, trials):
    found = {
        recovery.moves: (recovery.accepted, dict(z_scores(recovery.quantities)))
        for recovery in Harness(model, conditions=True).each_move(np.random.default_rng(1), trials)
    }
    assert all(accepted > trials / 10 for accepted, _ in found.values())
    limit = stats.norm.isf(0.001 / 2 / sum(len(scores) for _, scores in found.values()))
    failed = {moves for moves, (_, scores) in found.items() if any(abs(z) > limit for z in scores.values())}
    return failed, {move for moves in found for move in moves}


@pytest.mark.parametrize("trials", [2_000, pytest.param(40_000, marks=pytest.mark.slow)])
def test_every_move_keeps_the_joint_distribution(tmp_path, trials):
    model = model_with(tmp_path, 2)
    assert program_of(model.file).functions.recorded_simulate != ABSENT
    failed, moves = failures_and_moves(model, trials)
    ways = (
        "",
        " with points",
        " with others",
        " with others and points",
        " with draws",
        " with continuous draws",
    )
    assert moves >= {*SITE_MOVES, "stretch", "mean with points", *(f"size{way}" for way in ways)}
    assert not failed


@pytest.mark.slow
def test_a_move_that_leaves_the_parameter_out_of_its_jacobian_fails(tmp_path):
    assert failures_and_moves(model_with(tmp_path, 1), 4_000)[0] == {("stretch",)}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["change_points", "n_mixture", "earthworm", "obstacles"])
def test_the_examples_keep_it_too(name):
    model = example(name).model
    found = [
        z
        for recovery in Harness(model, conditions=True).each_move(np.random.default_rng(1), 4_000)
        for _, z in z_scores(recovery.quantities)
    ]
    assert max(map(abs, found)) < stats.norm.isf(0.001 / 2 / len(found))
