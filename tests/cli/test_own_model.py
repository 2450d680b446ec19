"""The commands, with a model file."""

import json
import os
import pickle
import subprocess
import sys

import h5py
import numpy as np
import pytest
from click.testing import CliRunner

from tdabc_cli import load_chain
from tdabc_cli.cli.main import main
from tdabc_cli.models.kinds import load_config
from tdabc_cli.study.folder import StudyDesign
from tdabc_cli.study.replicate import run_replicate
from tests.builders import ROOT
from tests.own_models import SUM, edited, example

EARTHWORM = ROOT / "configs" / "earthworm" / "config.yaml"
SHORT = ("--set", "sampler.iterations=3000", "--set", "sampler.burn_in=2000", "--set", "sampler.chains=2")


def tdabc(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == code, result.output
    return result


def python(*arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def chain_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "chain.h5"
    tdabc("run", EARTHWORM, *SHORT, "-o", path, "--jobs", 1)
    return path


def test_the_chain_file(chain_path):
    with h5py.File(chain_path) as file:
        assert file["posterior/lambda"].shape == (2, 1000, 2)
        assert file["posterior/group"].asstr()[()].tolist() == ["east", "west"]
        assert file["observed_data/q3"][()].tolist() == [0, 1, 1, 0, 1]
        assert file["introductions/coordinate"].asstr()[()].tolist() == ["left", "right"]
    for snapshot in load_chain(chain_path).snapshots().values():
        assert snapshot.points_on(2)[:, 0].min() <= 0.25 and snapshot.points_on(2)[:, 1].max() >= 50


def test_a_second_process_compiles_nothing_and_resumes_to_the_same_draws(chain_path, tmp_path):
    output = tmp_path / "chain.h5"
    tdabc("run", EARTHWORM, *SHORT, "--set", "sampler.iterations=2345", "-o", output)
    done = python("-m", "tdabc_cli", "run", EARTHWORM, *SHORT, "-o", output, "--resume", "--jobs", 2)
    assert "Resuming" in done.stderr and "Compiling" not in done.stderr
    whole, resumed = load_chain(chain_path), load_chain(output)
    assert all(np.array_equal(whole[name], resumed[name]) for name in whole.names)


def test_a_changed_file_is_refused_by_resume_and_compiled_anew(tmp_path):
    path, output = edited(tmp_path), tmp_path / "chain.h5"
    tdabc("run", path, *SHORT, "-o", output)
    edited(tmp_path, (SUM, SUM + " * 2"))
    assert "model_file.source: line 26" in tdabc("run", path, *SHORT, "-o", output, "--resume", code=2).stderr
    tdabc("run", path, *SHORT, "-o", output, "--force")
    assert load_chain(output).snapshots()[0, 0].points_on(1).sum() == pytest.approx(31 / 2, abs=0.25)


def test_readers_never_run_the_file_and_take_its_units(tmp_path, monkeypatch):
    output = tmp_path / "chain.h5"
    tdabc("run", edited(tmp_path), *SHORT, "-o", output)
    monkeypatch.setattr(
        "tdabc_cli.models.own.program.script.compile", None, raising=False
    )  # running it would now fail
    parameters = json.loads(tdabc("summarize", output, "--format", "json").stdout)["parameters"]
    assert {name: found["units"] for name, found in parameters.items()} == {"rate": "1/policy", "size": ""}
    diagnosis = json.loads(CliRunner().invoke(main, ["diagnose", str(output), "--format", "json"]).stdout)
    assert set(diagnosis["parameters"]) == {"rate", "size"}
    monkeypatch.setattr("tdabc_cli.models.own.check.check_fit", None)
    tdabc("report", output, "-o", tmp_path / "report.html")


def test_simulate_writes_a_config_that_reads_back(chain_path, tmp_path):
    tdabc("simulate", EARTHWORM, "--truth", chain_path, "-o", tmp_path / "synthetic")
    real, synthetic = example("earthworm").model, load_config(tmp_path / "synthetic" / "config.yaml").model
    assert (synthetic.file.source, synthetic.priors) == (real.file.source, real.priors)
    assert synthetic.sites.labels == real.sites.labels
    assert synthetic.extra.shape == real.extra.shape and not np.array_equal(synthetic.extra, real.extra)


def test_a_replicate_is_the_same_in_a_process_that_has_only_the_pickle(tmp_path):
    design = StudyDesign(load_config(edited(tmp_path), SHORT[1::2]), truth=None)
    (tmp_path / "design").write_bytes(pickle.dumps(design))
    (tmp_path / "model.py").unlink()
    code = (
        "import pickle, sys; from tdabc_cli.study.replicate import run_replicate; "
        "print(run_replicate(pickle.load(open(sys.argv[1], 'rb')), 1))"
    )
    here = run_replicate(design, 1)
    assert here.failure is None
    assert python("-c", code, tmp_path / "design").stdout.strip() == str(here)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["obstacles", "discs"])
def test_calibration(name, tmp_path):
    settings = (
        "--set",
        "sampler.chains=1",
        "--set",
        "sampler.iterations=4e4",
        "--set",
        "sampler.burn_in=1e4",
    )
    config = ROOT / "configs" / name / "config.yaml"
    result = tdabc(
        "study",
        config,
        "--truth",
        "prior",
        "--replicates",
        200,
        "-o",
        tmp_path,
        *settings,
        "--format",
        "json",
    )
    assert json.loads(result.stdout)["calibrated"]
