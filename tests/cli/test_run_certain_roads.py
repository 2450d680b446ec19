"""A fit under which every road is certain to be full still ends with its cautions."""

from pathlib import Path

import pytest

from tests.commands import as_json

pytestmark = pytest.mark.usefixtures("here")


def test_a_model_that_expects_no_variance_is_told_to_misfit():
    Path("survey.csv").write_text("road,age,q1,q2,q3\na,30,1,0,1\nb,32,1,1,1\n")
    Path("config.yaml").write_text(
        "survey: survey.csv\nabc: {tolerance: 2}\n"
        "priors: {nu: {dist: uniform, low: 9, high: 10}, lambda: 1}\n"
        "sampler: {method: exact, iterations: 200, chains: 1, seed: 1}\n"
    )
    assert "misfit" in {caution["kind"] for caution in as_json("run", "config.yaml")["cautions"]}
