"""Any table or config gives a valid analysis or a clean refusal, and any valid survey is read as written."""

import csv
import io

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tdabc_cli.config import DISTRIBUTIONS
from tdabc_cli.errors import InputError
from tdabc_cli.models.kinds import load_config
from tdabc_cli.results import guard_formula
from tdabc_cli.study.truth import load_truth
from tests.inputs import CLEAN, read_config, read_spread, read_survey, roads, write

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

TABLES = [
    CLEAN,
    "road,built,presence\na,1990,001111\nb,2000,0?0000\n",
    "road,age,quadrat,count\na,5,1,0\na,5,2,3\nb,7,1,0\nb,7,2,0\n",
]
SPREADS = ["rate\n1.5\n2\n", "first;second;years\n1;2,5;3\n4;9;2\n"]
INLINE = """
groups:
  a: &r [{road: x, age: 5, presence: 01}, {age: 0, presence: [0, NA]}]
  b: *r
spread: [1, 2]
"""
PIECES = [
    *",;\t\n\"' .-019?#:[]{}&*!\0é",
    "",
    "NA",
    "1e999",
    "1e-320",
    "nan",
    "age",
    "q1",
    "site",
    "null",
    "<<: ",
]
KEYS = [
    *("survey", "groups", "survey_year", "spread", "transect", "priors", "abc", "sampler"),
    *(f"transect.{key}" for key in ("quadrats", "spacing", "width", "positions")),
    *(f"priors.{key}" for key in ("nu", "lambda", "sigma2", "detection", "trend", "lambda_by_group.west")),
    *("priors.nu.sd", "priors.lambda.dist", "abc.kernel", "abc.tolerance"),
    *(f"sampler.{key}" for key in ("method", "chains", "iterations", "burn_in", "thin", "seed")),
]

numbers = st.integers(-2, 70) | st.floats() | st.floats(0, 2) | st.integers()
priors = st.sampled_from(list(DISTRIBUTIONS)).flatmap(
    lambda dist: st.fixed_dictionaries({"dist": st.just(dist)} | dict.fromkeys(DISTRIBUTIONS[dist], numbers))
)
scalars = numbers | st.none() | st.text(max_size=4) | st.sampled_from(["gaussian", "rejection", "pooled"])
values = scalars | priors | st.lists(scalars, max_size=6)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@st.composite
def damaged(draw, texts):
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(st.sampled_from(PIECES)) + text[start + draw(st.integers(0, 3)) :]
    return text


def outcome(read, *args, **keys):
    """What was read, or None after checking that the refusal is made of one-line faults."""
    try:
        return read(*args, **keys)
    except InputError as error:
        assert error.faults and all(": " in fault and "\n" not in fault for fault in error.faults)
        return None


def assert_valid_or_refused(read, *args, **keys):
    if (config := outcome(read, *args, **keys)) is None:
        return
    model, survey, sampler = config.model, config.model.survey, config.sampler
    assert survey.presence.shape == (len(survey.ages), len(survey.transect.positions))
    assert np.isin(survey.presence, (-1, 0, 1)).all() and survey.sampled.any()
    assert np.isfinite(survey.ages).all() and (survey.ages >= 0).all()
    assert not (survey.presence[survey.ages == 0] == 1).any()
    assert set(survey.group_index) == set(range(len(survey.groups)))
    assert len(set(zip(survey.group_index, survey.names, strict=True))) == len(survey.names)
    assert (np.diff(survey.transect.positions) >= survey.transect.width - 1e-9).all()
    assert np.isfinite([*model.spread, *model.priors.nu.args, *model.priors.rate.args]).all()
    assert model.abc.kernel == "uniform" or model.abc.tolerance > 0
    assert sampler.method == "rejection" or sampler.iterations - (sampler.burn_in or 0) >= sampler.thin


@seeded
@given(damaged(TABLES) | st.binary(max_size=60))
def test_any_survey_table(folder, content):
    assert_valid_or_refused(read_survey, folder, content, survey_year=2006)


@seeded
@given(damaged(SPREADS))
def test_any_spread_table(folder, content):
    assert_valid_or_refused(read_spread, folder, content)


@seeded
@given(damaged([INLINE]) | st.binary(max_size=60))
def test_any_config_text(folder, content):
    assert_valid_or_refused(load_config, write(folder / "config.yaml", content))


@seeded
@given(st.dictionaries(st.sampled_from(KEYS) | damaged(KEYS), values, min_size=1, max_size=2))
def test_any_config_values(folder, changes):
    overrides = [f"{key}={yaml.safe_dump(value, default_flow_style=True)}" for key, value in changes.items()]
    assert_valid_or_refused(read_config, folder, "spread: [1, 2]", *overrides)


@seeded
@given(damaged(["nu: 14.2\ntrend: 0.1\nlambda: {forêt: 1e-4, west: 2}\n"]))
def test_any_truth(folder, text):
    truth = outcome(load_truth, write(folder / "truth.yaml", text), read_config(folder, "").model)
    assert truth is None or min(truth["nu"], truth["lambda[forêt]"], truth["lambda[west]"]) > 0


@seeded
@given(
    rows=st.lists(
        st.tuples(
            st.text("abé=-,;\"'01", min_size=1, max_size=5),
            st.integers(1, 9999).map(lambda hundredths: hundredths / 100),
            st.lists(st.sampled_from([0, 1, -1]), min_size=3, max_size=3).map(lambda scores: [*scores, 0]),
        ),
        min_size=1,
        max_size=5,
        unique_by=lambda row: row[0],
    ),
    form=st.sampled_from(["wide", "long", "bits"]),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_valid_survey_is_read_as_written(folder, rows, form, separator, mark, encoding):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    headings = {"wide": ["q1", "q2", "q3", "q4"], "long": ["quadrat", "presence"], "bits": ["presence"]}
    writer.writerow(["road", "age", *headings[form]])
    for name, age, scores in rows:
        cells = ["01?"[score] for score in scores]
        tails = {"wide": [cells], "long": enumerate(cells, 1), "bits": [["".join(cells)]]}
        writer.writerows([guard_formula(name), str(age).replace(".", mark), *tail] for tail in tails[form])
    config = read_survey(folder, text.getvalue().encode(encoding))
    assert roads(config) == [(f"all/{name}", age, scores) for name, age, scores in rows]
