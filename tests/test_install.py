"""The package as a user gets it. These download its dependencies, so they are slow."""

import os
import subprocess
import sys

import pytest

from tests.builders import ROOT

FIRST_STEPS = (
    "tdabc init && tdabc run config.yaml && tdabc diagnose chain.h5 && tdabc summarize && tdabc report"
)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_works_in_an_empty_folder(source, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    pip = [tmp_path / "venv/bin/python", "-m", "pip", "--quiet"]
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
        (target,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", target], check=True)
    (tmp_path / "empty").mkdir()
    env = os.environ | {"PATH": f"{tmp_path / 'venv/bin'}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": ""}
    done = subprocess.run(
        FIRST_STEPS, shell=True, cwd=tmp_path / "empty", env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Converged" in done.stdout
    assert (tmp_path / "empty/report.html").exists()
