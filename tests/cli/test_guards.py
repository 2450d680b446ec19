"""What every command owes its user: no option dropped, no file lost, and names printed whole."""

import click
import h5py
import numpy as np
import pytest

from tdabc_cli.cli.main import COMMANDS, main
from tests.commands import TINY, sampler, start, tdabc
from tests.inputs import CLEAN, write

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("name", COMMANDS)
def test_an_option_that_cannot_repeat_is_refused(name):
    for option in main.get_command(None, name).params:
        if isinstance(option, click.Option) and not (option.multiple or option.is_flag):
            values = ["1"] * option.nargs
            result = tdabc(name, option.opts[0], *values, option.opts[-1], *values, exit_code=2)
            assert "more than once" in result.stderr


def test_force_replaces_only_a_chain_file(here):
    write(here / "thesis.docx", b"PK my only copy")
    with h5py.File("climate.h5", "w") as file:
        file["rain"] = [1, 2]
    for name in ("thesis.docx", "climate.h5"):
        before = (here / name).read_bytes()
        assert "no chain file" in tdabc("run", TINY, "-o", name, "--force", exit_code=2).stderr
        assert (here / name).read_bytes() == before


def test_a_study_leaves_the_users_files_alone(here):
    own = [here / "study" / name for name in ("lock", "study.json.new", "notes.new")]
    own[0].parent.mkdir()
    for path in own:
        write(path, "mine")
    write(here / "truth.yaml", "{nu: 1, sigma2: 1, lambda: 1e-3}")
    short = sampler(iterations=200, burn_in=50, chains=1)
    tdabc("study", TINY, *short, "--truth", "truth.yaml", "--replicates", 1, "--jobs", 1, "-o", "study")
    assert [path.read_text() for path in own] == ["mine"] * 3


def test_pipes_get_utf8_whatever_the_code_page(here):
    write(here / "survey.csv", CLEAN.replace("west", "Łódź") + "łódź,c,3,0,0,0,0,0,0\n")
    write(here / "config.yaml", "survey: survey.csv\n")
    arguments = "run", "config.yaml", "--dry-run", "--format", "csv"
    process = start(*arguments, env={"PYTHONIOENCODING": "cp1252"}, text=False)
    output, errors = process.communicate(timeout=300)
    assert process.returncode == 0
    assert "Łódź".encode() in errors
    assert output.decode().splitlines()[-1] == "Łódź,c,3,6,50,0,0"


def test_a_dry_run_prints_a_row_for_each_look(here):
    write(here / "survey.csv", "road,built,year,q1,q2\na,1990,2012,1,NA\na,1990,2006,0,3\n")
    write(here / "config.yaml", "survey: survey.csv\ntransect: {positions: [0, 0.5], offsets: [2, 9]}\n")
    assert tdabc("run", "config.yaml", "--dry-run", "--format", "csv").stdout.splitlines() == [
        "group,road,age,quadrat,position,offset,presence,year",
        "all,a,16,1,0,2,0,2006",
        "all,a,16,2,0.5,9,1,2006",
        "all,a,22,1,0,2,1,2012",
    ]


@pytest.mark.parametrize(
    "order", [("draw", "chain", "site"), ("site", "chain", "draw"), ("draw", "site", "chain")]
)
def test_a_foreign_files_dimensions_go_by_their_names(order):
    usual = ("chain", "draw", "site")
    values = np.random.default_rng(1).normal([0, 10, 20], 1, (2, 50, 3))
    for path, names in (("usual.nc", usual), ("other.nc", order)):
        with h5py.File(path, "w") as file:
            group = file.create_group("posterior")
            variable = group.create_dataset("a", data=values.transpose([usual.index(n) for n in names]))
            for axis, name in enumerate(names):
                group[name] = np.arange(variable.shape[axis])
                group[name].make_scale(name)
                variable.dims[axis].attach_scale(group[name])
    summary = tdabc("summarize", "other.nc", "--format", "csv").stdout
    assert summary == tdabc("summarize", "usual.nc", "--format", "csv").stdout
    assert f"{values[..., 2].mean():.6f}"[:-1] in summary.splitlines()[3]
