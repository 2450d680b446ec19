"""Reading a config that names a model file, with that file and its tables."""

import numpy as np
import pytest

from tdabc_cli.models.kinds import load_config, restore_config
from tdabc_cli.store.record import differences, settings_of
from tdabc_cli.study.truth import load_truth
from tests.builders import prior
from tests.inputs import faults, mentions, write
from tests.own_models import SUM, edited, example, line_holding


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("theta.rate *", "theta.rat *", "theta.rat ", "did you mean 'rate'"),
        ("site.policies", "site.region", "site.region", "add it to COVARIATES"),
        (SUM, "    return (", "return (", "not valid Python"),
        (SUM, "    return np.sum(points)", "np.sum", "np is not defined"),
        (SUM, "    return math.lgama(2)", "lgama", "math.lgama is not defined"),
        (SUM, "    return W[0]\nW = [1]", "W[0]", "make it a tuple or an array"),
        (SUM, "    return np.random.normal()\nimport numpy as np", "np.random", "ignores the run's seed"),
        (SUM, "    theta.rate = 1\n" + SUM, "rate = 1", "must not be changed"),
        (SUM, SUM + "\ndef summarise(data, site):\n    return data", "summarise", "did you mean summarize"),
        ("draw_point(rng, theta, site)", "draw_point(rng, site, theta)", "draw_point", "(rng, theta, site)"),
        ("    Move(merge, takes=2, reverse=split),\n", "", "MOVES", "split has no reverse"),
        (", log_density=log_share_density", "", "MOVES", "both draw and log_density"),
        ('["claim"]', '"claim"', "COORDINATES", "not of the right form"),
        ('"size": Parameter(low=0)', '"draw": Parameter()', "PARAMETERS", "keeps for itself"),
        ("import math", "import no_such_module", "no_such", "ModuleNotFoundError"),
    ],
)
def test_mistakes_in_the_model_file(tmp_path, old, new, line, words):
    found = faults(load_config, edited(tmp_path, (old, new)))
    assert mentions(found, line_holding(tmp_path, line), words)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("sampler.method=exact", "no likelihood"),
        ("abc.summary=pattern", "define summarize"),
        ("spread=[1, 2]", "under `extra`"),
        ("extra=[{rate: 1}]", "has no EXTRA"),
        ("sites=null", "names no sites"),
        ("priors.size=null", "priors lacks 'size'"),
        ("priors.sizes=1", "did you mean 'size'"),
        ("priors.size=-1", "at least 0"),
        ("priors={rate: 1, size: 1}", "nothing to estimate"),
        ("sites=[{policies: 1, totl: 2}]", "is it 'totl'"),
        ("sites=[{policies: NA, total: 2}]", "'policies' is 'NA'"),
        ("sites=[{policies: 1, total: 2}, {policies: 1}]", "lacks 'total'"),
        ("sites=[{site: a, policies: 1, total: 2}, {site: A, policies: 1, total: 2}]", "given twice"),
    ],
)
def test_mistakes_in_the_config(override, words):
    assert mentions(faults(example, "compound_poisson", override), words)


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    text = "Claims\n\nTotal (£);Notes; POLICIES ;Group\n12,5;late;40;forêt\nn/a;;55;Forêt\nno;;60;west\n"
    sites = example(
        "compound_poisson", f"sites={write(tmp_path / 'a.csv', text.encode('utf-16'))}"
    ).model.sites
    assert sites.labels == ("forêt/1", "forêt/2", "west/3")
    assert sites.covariates.tolist() == [[40], [55], [60]]
    assert np.array_equal(sites.observed, [[12.5], [np.nan], [0]], equal_nan=True)


def test_priors_and_true_values_by_group(tmp_path):
    model = example("earthworm", "priors.lambda_by_group.west.shape=3", "priors.log_sigma=2").model
    assert model.priors["lambda[east]"] == prior("gamma", 2, 40_000)
    assert model.priors["lambda[west]"] == prior("gamma", 3, 40_000)
    truth = load_truth(write(tmp_path / "truth.yaml", "{nu: 9, lambda: {east: 1, West: 2}}"), model)
    assert truth == {"nu": 9, "log_sigma": 2, "lambda[east]": 1, "lambda[west]": 2}
    assert mentions(
        faults(load_truth, write(tmp_path / "truth.yaml", "lambda: 1"), model), "no value for 'nu'"
    )


@pytest.mark.parametrize("name", ["earthworm", "discs"])
def test_the_stored_record_gives_the_model_back(name):
    config = example(name)
    stored = restore_config(settings_of(config), config.model.data())
    assert differences(config, stored) == []
    assert stored.model.file == config.model.file
    assert list(stored.model.priors.items()) == list(config.model.priors.items())
    assert np.array_equal(stored.model.sites.observed, config.model.sites.observed, equal_nan=True)


def test_a_constant_read_from_another_file_is_part_of_the_model(tmp_path):
    reading = "FEE = float(open(__file__ + '.fee').read())\n"
    path = edited(tmp_path, (SUM, SUM + " + FEE\n" + reading))
    write(tmp_path / "model.py.fee", "1")
    before = load_config(path)
    write(tmp_path / "model.py.fee", "2")
    assert mentions(differences(before, load_config(path)), "model_file.constants")
