"""`diagnose` and `summarize`, in every format, on our files and on others'."""

import csv
import io
import re
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.builders import write_posterior
from tests.commands import TINY, as_json, sampler, tdabc

pytestmark = pytest.mark.usefixtures("here")

AWKWARD = ["[bold]x[/]", "=1+1", "a|b](c)", r"50%_\x&", "<i>ü"]


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "chain.h5"
    tdabc("run", TINY, *sampler(iterations=5000, burn_in=500), "-o", path)
    return path


@pytest.fixture
def noise():
    return np.random.default_rng(1).normal(size=(4, 2000))


def test_the_json_keys_that_scripts_rely_on(chain):
    summary = as_json("summarize", chain, "--prob", 0.5)["parameters"]
    assert list(summary) == ["nu", "sigma2", "lambda[east]", "lambda[west]"]
    nu = summary["nu"]
    assert nu["q2.5"] < nu["low"] < nu["median"] < nu["high"] < nu["q97.5"]
    assert nu["hpd_high"] - nu["hpd_low"] <= nu["high"] - nu["low"]
    assert nu["mcse"] == pytest.approx(nu["sd"] / nu["ess"] ** 0.5)
    assert {"mean", "units"} <= set(nu)
    diagnosis = as_json("diagnose", chain, "--method", "taper", "--first", 1000, "--last", 0.3)
    nu = diagnosis["parameters"]["nu"]
    assert nu["geweke_z"] == nu["taper_z"] != nu["spectral_z"]
    assert len(nu["geweke_p"]) == 4
    assert {"rhat", "ess_bulk", "ess_tail"} <= set(nu)
    assert 0 < diagnosis["acceptance"]["birth"]["rate"] < 1


@pytest.mark.parametrize("command", ["summarize", "diagnose", "check"])
def test_tables_fit_80_columns_with_whole_numbers(chain, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    narrow = tdabc(command, chain).stdout
    monkeypatch.setenv("COLUMNS", "400")
    assert max(map(len, narrow.splitlines())) <= 80
    assert set(narrow.split()) == set(tdabc(command, chain).stdout.split())


def test_several_chains_stand_side_by_side(chain, noise):
    write_posterior("other.nc", nu=noise)
    rows = list(csv.DictReader(io.StringIO(tdabc("summarize", chain, "other.nc", "--format", "csv").stdout)))
    assert [(row["parameter"], row["chain"]) for row in rows[:2]] == [("nu", str(chain)), ("nu", "other.nc")]
    assert float(rows[1]["mean"]) == noise.mean()
    assert list(as_json("summarize", chain, "other.nc")["files"]) == [str(chain), "other.nc"]


def test_a_foreign_posterior_with_arrays(noise):
    write_posterior("chain.h5", scalar=noise, matrix=noise[..., None, None] + np.zeros((2, 2)))
    assert set(as_json("diagnose")["parameters"]) == {
        "scalar",
        *(f"matrix[{i}, {j}]" for i in "01" for j in "01"),
    }
    assert "holds only draws" in tdabc("check", exit_code=2).stderr


@pytest.mark.parametrize("value", [3.0, np.nan])
def test_a_constant_or_undefined_chain_never_passes(value):
    write_posterior("chain.h5", nu=np.full((2, 500), value))
    assert as_json("diagnose", exit_code=3)["parameters"]["nu"]["rhat"] is None
    assert as_json("summarize")["parameters"]["nu"]["ess"] is None


@pytest.mark.parametrize("flags", [("--first", 0.6), ("--last", 10**6), ("--first", 0), ("--last", 2.5)])
def test_bad_windows_are_refused(chain, flags):
    assert flags[0] in tdabc("diagnose", chain, *flags, exit_code=2).stderr


def test_names_stay_text(noise):
    with h5py.File("chain.h5", "w") as file:
        file["posterior/lambda"] = np.dstack([noise] * 6)
        file["posterior/group"] = [*AWKWARD, "\x1b[2J"]
        file["posterior/=SUM(A1)"] = noise
    shown = {
        form: tdabc("summarize", "--format", form).stdout for form in ("table", "csv", "markdown", "latex")
    }
    assert all(f"lambda[{name}]" in shown["table"] for name in AWKWARD)
    assert r"lambda[\x1b[2J]" in shown["table"]
    assert "\n'=SUM(A1)," in shown["csv"]
    assert r"a\|b]\(c)" in shown["markdown"]
    assert r"\<i\>" in shown["markdown"]
    assert r"50\%\_\textbackslash{}x\&" in shown["latex"]
    assert (
        len({len(re.findall(r"(?<!\\)&", line)) for line in shown["latex"].splitlines() if "&" in line}) == 1
    )


@pytest.mark.parametrize("command", ["diagnose", "summarize"])
def test_files_that_are_no_chain_get_a_clear_message(chain, command):
    def refusal():
        return tdabc(command, exit_code=2).stderr

    path, whole = Path("chain.h5"), chain.read_bytes()
    assert "does not exist" in refusal()
    path.write_text("group,road\n")
    assert "not HDF5" in refusal()
    path.write_bytes(whole[: len(whole) // 2])
    assert "truncated" in refusal()
    h5py.File(path, "w").close()
    assert "no `posterior` group" in refusal()
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["tdabc_format"] = 99
    assert "Upgrade tdabc" in refusal()
