"""`tdabc verify` passes right models, and names what is wrong in others."""

import json

import pytest
from click.testing import CliRunner

from tdabc_cli.cli.main import main
from tdabc_cli.models.kinds import load_config
from tdabc_cli.models.own.verify.verdict import verify_model
from tests.builders import CASES
from tests.own_models import edited, example


def failures(path):
    findings = verify_model(load_config(path).model, 1_000, seed=1).findings
    return {finding.move: finding.advice for finding in findings if not finding.passed}


@pytest.mark.parametrize(
    "name", ["earthworm", "obstacles", "discs", "compound_poisson", "change_points", "n_mixture"]
)
def test_the_examples_pass(name):
    verification = verify_model(example(name).model, 1_000, seed=1)
    assert verification.passed
    assert all(finding.acceptance > 0.01 for finding in verification.findings)


def test_a_missing_jacobian_is_named(tmp_path):
    path = edited(tmp_path, (", math.log(claim)", ", 0.0"), ("-math.log(claim)", "0.0"))
    result = CliRunner().invoke(main, ["verify", str(path), "--trials", "500", "--format", "json"])
    assert result.exit_code == 3
    (failed,) = (move for move in json.loads(result.stdout)["moves"] if not move["passed"])
    assert failed["move"] == "split/merge"
    assert "split gives the log Jacobian 0, but finite differences give" in failed["advice"]


def test_a_density_without_its_constant_is_named(tmp_path):
    path = edited(tmp_path, ("-math.log(theta.size) - point[0]", "-point[0]"))
    failed = set(failures(path))
    assert failed >= {"size", "size with points", "split/merge"}
    assert not failed & {"rate", "rate with points", "birth/death"}


@pytest.mark.parametrize(
    ("declared", "word"),
    [("-math.log(2) - point[0] / 2", "fewer"), pytest.param("5.0", "", marks=pytest.mark.slow)],
)
def test_the_density_is_held_against_the_draws(tmp_path, declared, word):
    density = ("-math.log(theta.size) - point[0] / theta.size", declared)
    path = edited(
        tmp_path, ("exponential(theta.size)", "exponential(0.5)"), density, ("MOVES = [", "UNUSED = [")
    )
    (found,) = failures(path).items()
    assert found[0] == "draw_point/log_point_density"
    assert f"draw_point gives {word}" in found[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("claim * (1 - share))", "claim * (1 - share) * 2)", "merge does not undo split"),
        ("return rng.random()", "return rng.beta(4, 4)", "normalised density"),
        ("return 0.0", "return -math.inf", "wrong ratio"),
        ("math.log(claim)", "math.nan", "never accepted"),
    ],
)
def test_other_wrong_moves(tmp_path, old, new, words):
    found = failures(edited(tmp_path, (old, new)))
    assert words in found["split/merge"]


def test_the_built_in_model_is_refused():
    result = CliRunner().invoke(main, ["verify", str(CASES / "tiny" / "config.yaml")])
    assert result.exit_code == 2
    assert "names no model file" in result.stderr
