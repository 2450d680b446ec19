import csv
import errno
import re
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.builders import ROOT
from tests.commands import TINY, as_json, sampler, tdabc

pytestmark = pytest.mark.usefixtures("here")

RUN = ("run", TINY, *sampler(iterations=3200, burn_in=200))


def exported(path="draws.csv"):
    heading, *rows = csv.reader(Path(path).read_text(encoding="utf-8").splitlines())
    return dict(zip(heading, np.array(rows, float).T, strict=True))


def test_every_draw_is_exported_exactly_and_in_its_place():
    tdabc(*RUN)
    assert tdabc("export", "-o", "out/draws.csv").stdout.strip() == str(Path("out/draws.csv"))
    table = exported("out/draws.csv")
    assert list(table) == [".chain", ".iteration", ".draw", *as_json("summarize")["parameters"]]
    assert table[".chain"].tolist() == [1] * 3000 + [2] * 3000 + [3] * 3000 + [4] * 3000
    assert table[".iteration"].tolist() == list(range(1, 3001)) * 4
    assert table[".draw"].tolist() == list(range(1, 12001))
    with h5py.File("chain.h5") as file:
        np.testing.assert_array_equal(table["nu"].reshape(4, -1), file["posterior/nu"])
        np.testing.assert_array_equal(table["lambda[west]"].reshape(4, -1), file["posterior/lambda"][..., 1])


def test_another_programs_draws_are_exported_with_their_cautions():
    with h5py.File("other.h5", "w") as file:
        file["posterior/a,b"] = np.arange(200.0).reshape(2, 100)
    assert "warning: " in tdabc("export", "other.h5").stderr
    assert exported()["a,b"].tolist() == list(range(200))


def test_a_full_disk_names_the_file_and_spares_the_old_one(monkeypatch):
    def fsync(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("draws.csv").write_text(".chain,.iteration,.draw\n")
    monkeypatch.setattr("os.fsync", fsync)
    errors = tdabc("export", ROOT / "tests/store/format_1/exact.h5", exit_code=1).stderr
    assert errors == "error: draws.csv: No space left on device\n"
    assert [path.read_text() for path in Path().iterdir()] == [".chain,.iteration,.draw\n"]


def test_only_an_export_is_replaced():
    tdabc(*RUN)
    Path("survey.csv").write_text("road,age\n")
    for name in ("survey.csv", "chain.h5", "."):
        assert "is left as it is" in tdabc("export", "-o", name, exit_code=2).stderr
    assert Path("survey.csv").read_text() == "road,age\n"
    tdabc("export")
    tdabc(*RUN, "--resume", *sampler(iterations=3300))
    tdabc("export")
    assert len(exported()["nu"]) == 4 * 3100


@pytest.mark.parametrize("command", [("export",), RUN], ids=["export", "run"])
def test_a_path_through_a_missing_folder_does_not_slip_past_a_guard(command):
    tdabc(*RUN)
    Path("survey.csv").write_text("road,age\n")
    tdabc(*command, "-o", "new/../survey.csv", exit_code=2)
    assert Path("survey.csv").read_text() == "road,age\n"


def test_a_dash_is_standard_output():
    tdabc(*RUN)
    printed = tdabc("export", "-o", "-").stdout_bytes
    assert not Path("-").exists()
    tdabc("export")
    assert printed == Path("draws.csv").read_bytes()
    assert printed.count(b"\n") == 1 + 12000


def test_a_link_is_kept_and_its_file_gets_the_draws():
    Path("shared.csv").write_text(".chain,.iteration,.draw\n")
    try:
        Path("draws.csv").symlink_to("shared.csv")
    except OSError:
        pytest.skip("needs symbolic links")
    tdabc(*RUN)
    tdabc("export")
    assert Path("draws.csv").is_symlink()
    assert len(exported("shared.csv")["nu"]) == 12000
    Path("survey.csv").write_text("road,age\n")
    Path("dangling.csv").symlink_to("gone/../survey.csv")
    assert "is left as it is" in tdabc("export", "-o", "dangling.csv", exit_code=2).stderr


def test_a_file_in_place_of_a_folder_is_named():
    Path("out").touch()
    for name in ("out/draws.csv", "out/deeper/draws.csv"):
        errors = tdabc("export", "-o", name, exit_code=2).stderr
        assert errors == "error: out is a file, not a folder. Choose another -o.\n"


def test_another_formats_name_is_warned_of():
    tdabc(*RUN)
    assert "warning: draws.XLSX holds plain CSV" in tdabc("export", "-o", "draws.XLSX").stderr
    assert len(exported("draws.XLSX")["nu"]) == 12000
    assert "plain CSV" not in tdabc("export", "-o", "draws.txt").stderr


@pytest.fixture
def recipe():
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(posterior)"]).returncode:
        pytest.skip("needs R and its posterior package")
    (code,) = re.findall(r"```r\n(.*?)```", (ROOT / "docs/export.md").read_text(encoding="utf-8"), re.S)
    return code


def in_r(code):
    Path("recipe.R").write_text(code, encoding="utf-8")
    return subprocess.run(["Rscript", "recipe.R"], capture_output=True, encoding="utf-8")


def test_the_manuals_recipe_gives_our_figures_in_r(recipe):
    tdabc(*RUN)
    tdabc("export")
    recipe = recipe.replace("lambda[1]", "lambda[east]").replace("lambda[2]", "lambda[west]")
    result = in_r(f'{recipe}write.csv(lapply(figures, unclass), "r.csv")')
    assert result.returncode == 0, result.stderr
    theirs = {row["variable"]: row for row in csv.DictReader(Path("r.csv").read_text().splitlines())}
    summary, mixing = as_json("summarize")["parameters"], as_json("diagnose")["parameters"]
    assert list(theirs) == list(summary)
    for name, row in theirs.items():
        for key in ("mean", "median", "sd", "q2.5", "q97.5"):
            assert float(row[key]) == pytest.approx(summary[name][key], rel=1e-9)
        assert float(row["rhat"]) == pytest.approx(mixing[name]["rhat"], rel=1e-6)
        assert float(row["ess_bulk"]) == pytest.approx(mixing[name]["ess_bulk"], rel=0.01)


def test_the_manuals_recipe_prints_whole_names_and_stops_at_an_unknown_group(recipe):
    name = "lambda[Lac, Saint-Jean, north shore]"
    with h5py.File("chain.h5", "w") as file:
        file[f"posterior/{name}"] = np.random.default_rng(1).exponential(1e-4, (2, 100))
    tdabc("export")
    result = in_r(recipe)
    assert name in result.stdout
    assert result.returncode == 1
    assert "lambda[1]" in result.stderr
