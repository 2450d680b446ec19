import pytest

from tdabc_cli.study.truth import load_truth
from tests.inputs import faults, mentions, read_config, write


def read_truth(folder, text, config=""):
    return load_truth(write(folder / "truth.yaml", text), read_config(folder, config).model)


def test_one_rate_serves_all_groups_and_sigma2_needs_spread_rates(tmp_path):
    expected = {"nu": 14.2, "detection": 1, "trend": 0, "lambda[forêt]": 4e-5, "lambda[west]": 4e-5}
    text = "{nu: 14.2, sigma2: 64, lambda: 4e-5}"
    assert read_truth(tmp_path, text) == expected
    assert read_truth(tmp_path, text, "spread: [1, 2]") == expected | {"sigma2": 64}


def test_the_file_wins_and_fixed_priors_fill_in(tmp_path):
    config = "priors: {nu: 3, lambda: {dist: pooled}, detection: 0.9, lambda_by_group: {west: 2e-4}}"
    truth = read_truth(tmp_path, "{detection: 0.7, lambda: {forêt: 1e-4}, lambda_mean: 1e-3}", config)
    assert truth == {
        "nu": 3,
        "detection": 0.7,
        "trend": 0,
        "lambda[forêt]": 1e-4,
        "lambda[west]": 2e-4,
        "lambda_mean": 1e-3,
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{lambda: 1, sigma2: 1}", "no value for 'nu'"),
        ("{nu: 1, lambda: 1}", "no value for 'sigma2'"),
        ("{lambda: {west: 1}}", "'lambda[forêt]'"),
        ("{lambda: {wset: 1}}", "did you mean 'west'?"),
        ("{lamda: 1}", "did you mean 'lambda'?"),
        ("{detection: 0}", "above 0"),
        ("{trend: 99}", "overflow"),
        ("[1]", "true values"),
    ],
)
def test_bad_truths_are_refused(tmp_path, text, words):
    assert mentions(faults(read_truth, tmp_path, text, "spread: [1, 2]"), "truth.yaml", words)
