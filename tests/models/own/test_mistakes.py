"""A mistake that shows only when a model file is compiled or run gets a short message at its own line."""

import pytest

from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.errors import InputError
from tdabc_cli.models.kinds import config_from_mapping
from tests.own_models import line_holding

MODEL = """\
from tdabc_cli import Parameter

PARAMETERS, COORDINATES, OBSERVED = {{"mean": Parameter(low=0)}}, ["x"], ["total"]

def mean_count(theta, site):
    return theta.mean

def draw_point(rng, theta, site):
    return 0.5

def log_point_density(point, theta, site):
    return 0.0

def helper(points):
    {}

def simulate(rng, points, theta, site):
    return helper(points)
"""


@pytest.mark.parametrize(
    ("body", "line", "words"),
    [
        ("return points.summ()", "summ", "Unknown attribute 'summ'"),
        ("points[0, 0] = 1", "= 1", "must not be changed"),
        ("return points[0, 0]", "[0, 0]", "IndexError: index 0 is out of bounds"),
        ("return 1, 2", "def simulate", "one number for each name in OBSERVED"),
        ("return None", "def simulate", "simulate must return a number"),
    ],
)
def test_the_line_and_the_cause(tmp_path, body, line, words):
    (tmp_path / "model.py").write_text(MODEL.format(body))
    priors = {"mean": {"dist": "exponential", "rate": 1}}
    config = config_from_mapping({"model": "model.py", "sites": [{"total": 1}], "priors": priors}, tmp_path)
    with pytest.raises(InputError) as caught:
        sample_in_memory(config)
    message = str(caught.value)
    assert line_holding(tmp_path, line) in message
    assert words in message
    assert message.count("\n") == 1
