"""Effects are read, recorded and simulated. Every survey here is synthetic."""

import json

import numpy as np
import pytest

from tdabc_cli.errors import InputError
from tdabc_cli.models.invasion.effects import terms_of
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.kinds import config_from_mapping, load_config
from tdabc_cli.study.synthetic import write_synthetic
from tdabc_cli.study.truth import load_truth

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
EVERYTHING = {
    "detection": {"dist": "beta", "a": 2, "b": 1},
    "trend": 0.02,
    "effects": {"traffic": NORMAL, "surface": NORMAL},
    "detection_effects": {"traffic": NORMAL},
    "road_sd": {"dist": "exponential", "rate": 1},
    "detection_slope": NORMAL,
}
ONCE = "road,age,traffic,surface,lanes,q1,q2\na,9,10,paved,2,0,1\nb,8,20,gravel,2,NA,1\nc,7,60,dirt,2,0,0\n"
REVISITED = """road,built,year,visit,traffic,surface,quadrat,position,offset,presence
a,1990,2000,1,10,paved,1,0,0,0
a,1990,2000,1,10,paved,2,7,3,1
a,1990,2000,2,10,paved,1,0,0,1
a,1990,2006,1,10,paved,1,0,0,NA
a,1990,2006,1,10,paved,2,7,3,1
b,1980,2003,1,20,gravel,1,4,0,0
c,1995,2006,1,60,dirt,2,9,0,1
"""


def read(folder, table=ONCE, **priors):
    (folder / "survey.csv").write_text(table)
    return config_from_mapping({"survey": "survey.csv", "priors": priors}, folder)


def test_a_roads_rate_and_detection_follow_the_formulas(tmp_path):
    model = read(tmp_path, **EVERYTHING).model
    values = {"nu": 1, "detection": 0.8, "lambda[all]": 0.01, "effect[traffic]": 0.5}
    values |= {"effect[surface=gravel]": -1, "effect[surface=dirt]": 2, "detection_effect[traffic]": 0.3}
    values |= {"road_sd": 0.6, "detection_slope": -0.4}
    assert model.sampled_names == list(values)
    draws, z = InvasionDraws.from_columns(model, values), np.array([[1.0, 0.0, -2.0]])
    x = np.array([-20, -10, 30]) / 700**0.5
    rates = 0.01 * np.exp(0.5 * x + [0, -1, 2] + 0.6 * z - 0.18)
    assert model.effects.rates(draws.theta, z) == pytest.approx(rates)
    assert model.effects.detections(draws.theta, z) == pytest.approx(1 / (1 + np.exp(0.4 * z - 0.3 * x) / 4))
    assert draws.rates.tolist() == [[0.01]]
    assert model.abc.summary == "pattern"


def test_a_layers_covariate_is_standardised_by_length():
    (term,) = terms_of({"x": np.array([0.0, 4.0])}, ["x"], lengths=np.array([3.0, 1.0]))
    assert (term.mean, term.sd**2) == pytest.approx((1, 3))


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"detection_slope": 1, "detection": 0.5}, "needs a road effect"),
        ({"detection_slope": 1, "road_sd": 1}, "while detection is 1"),
        ({"detection_effects": {"traffic": 1}}, "while detection is 1"),
        ({"road_sd": -1}, "at least 0"),
        ({"road_sd": {"dist": "uniform", "low": 0, "high": 100}}, "sd of log"),
        ({"effects": {"lanes": NORMAL}}, "every road has the value 2"),
        ({"effects": ["traffic"]}, "a prior for each covariate"),
        ({"effects": NORMAL}, "a prior for each covariate"),
    ],
)
def test_an_option_that_cannot_work_is_refused(tmp_path, priors, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **priors)


def test_options_that_are_off_leave_no_trace(tmp_path):
    model = read(tmp_path, road_sd=0, detection_slope=0, effects={}).model
    assert model.is_plain
    assert list(model.parameters)[-1] == "lambda[all]"
    assert set(model.data()) == {"survey", "spread"}
    assert len(model.settings()["priors"]) == 6


@pytest.mark.parametrize("table", [ONCE, REVISITED])
def test_a_model_survives_its_record_and_its_synthetic_files(tmp_path, table):
    config = read(tmp_path, table, **EVERYTHING)
    record = json.loads(json.dumps([config.model.settings(), config.model.data()], allow_nan=False))
    restored = InvasionModel.restore(*record)
    assert (restored.priors, restored.facts()) == (config.model.priors, config.model.facts())
    write_synthetic(tmp_path / "again", config, {}, 1)
    for model in (restored, load_config(tmp_path / "again/config.yaml").model):
        assert [model.settings(), model.data()] == record
    arrays = {array.path: array.values for array in restored.arrays()}
    assert arrays["constant_data/covariate"] == ("traffic", "surface=gravel", "surface=dirt")
    assert arrays["constant_data/covariate_mean"].tolist() == [30, 0, 0]
    assert arrays["constant_data/covariate_sd"] == pytest.approx([700**0.5, 1, 1])


@pytest.mark.parametrize("line", ["effect[traffic]: 0.6", "effect: {traffic: 0.6}"])
def test_a_true_effect_is_written_either_way(tmp_path, line):
    (tmp_path / "truth.yaml").write_text(f"nu: 1\nlambda: 0.1\n{line}\n")
    model = read(tmp_path, effects={"traffic": NORMAL}).model
    assert load_truth(tmp_path / "truth.yaml", model)["effect[traffic]"] == 0.6
