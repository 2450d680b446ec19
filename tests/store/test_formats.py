"""Files written in each released format. They are never rewritten: every release must open them."""

import shutil
from pathlib import Path

import h5py
import pytest

from tdabc_cli.models.kinds import load_chain
from tests.commands import TINY, as_json, sampler, tdabc

FORMAT_1 = Path(__file__).parent / "format_1"
SETTINGS = {"chains": 2, "iterations": 30, "burn_in": 10}
RUNS = {
    "birth_death": (TINY, SETTINGS),
    "exact": (TINY, SETTINGS | {"method": "exact"}),
    "rejection": (TINY, {"method": "rejection", "chains": 2, "iterations": 40_000}),
    "own": ("own/config.yaml", {"chains": 2, "iterations": 1020, "burn_in": 1000}),
}


@pytest.fixture(autouse=True)
def copies(here):
    shutil.copytree(FORMAT_1, here, dirs_exist_ok=True)


def test_a_chain_opens_whole():
    chain = load_chain("birth_death.h5")
    assert (chain.names, chain.chains, chain.draws) == (
        ("nu", "sigma2", "lambda[east]", "lambda[west]"),
        2,
        20,
    )
    assert chain["nu"][1, -1] == 15.74202186473434
    assert chain.config.model.survey.patterns[1] == "001111"
    assert chain.config.sampler.seed == 1
    assert chain.acceptance["nu"][0] == 80
    assert len(chain.snapshots()) == 40
    assert as_json("summarize", "birth_death.h5")["parameters"]["nu"]["mean"] == chain["nu"].mean()


@pytest.mark.parametrize("name", RUNS)
def test_a_chain_holds_what_its_file_does(name):
    chain = load_chain(f"{name}.h5")
    first = chain.names[0]
    with h5py.File(f"{name}.h5") as file:
        assert (chain[first] == file["posterior"][first][()]).all()
        assert sum(tried for tried, _ in chain.acceptance.values()) == file["acceptance/proposed"][()].sum()
        places = [] if name == "exact" else [file["introductions"][at][()] for at in ("at_chain", "at_draw")]
    assert set(chain.snapshots()) == set(zip(*places, strict=True))
    assert as_json("summarize", f"{name}.h5")["parameters"][first]["mean"] == pytest.approx(
        chain[first].mean()
    )


@pytest.mark.parametrize("name", RUNS)
def test_a_chain_can_be_extended(name):
    config, settings = RUNS[name]
    before = load_chain(f"{name}.h5")
    longer = settings | {"iterations": settings["iterations"] + (4000 if name == "rejection" else 30)}
    tdabc("run", config, *sampler(**longer), "-o", f"{name}.h5", "--resume")
    after, first = load_chain(f"{name}.h5"), before.names[0]
    if name == "rejection":  # its streams are stored end to end
        assert set(before[first][0]) < set(after[first][0])
    else:
        assert after[first].shape == (2, 50)
        assert (after[first][:, :20] == before[first]).all()


@pytest.mark.parametrize("name", RUNS)
def test_an_unfinished_run_opens_and_resumes(name):
    config, settings = RUNS[name]
    path = f"unfinished/{name}.h5"
    saved, whole = load_chain(path), load_chain(f"{name}.h5")
    first = saved.names[0]
    before = saved[first]
    assert not saved.finished
    assert before.shape == ((1, 206) if name == "rejection" else (2, 8))
    assert set(before.ravel()) <= set(whole[first].ravel())
    tdabc("run", config, *sampler(**settings), "-o", path, "--resume")
    after = load_chain(path)
    assert after.finished
    assert set(before.ravel()) <= set(after[first].ravel())
    assert after.draws == 20 or name == "rejection" and after.draws > 206


@pytest.mark.parametrize("kind", ["draws", "snapshots"])
def test_a_run_whose_log_was_copied_in_part_is_refused(kind):
    log = Path(f"unfinished/birth_death.h5.partial/chain-1.{kind}")
    log.write_bytes(log.read_bytes()[:64])
    flags = ("-o", "unfinished/birth_death.h5", "--resume")
    assert "cut short" in tdabc("run", TINY, *sampler(**SETTINGS), *flags, exit_code=2).stderr


def test_a_study_can_be_extended():
    flags = ("study", TINY, *sampler(**SETTINGS), "--truth", "birth_death.h5", "-o", "study")
    first = Path("study/replicates/000001.json").read_text()
    assert as_json(*flags, "--replicates", 3)["replicates"] == 3
    assert Path("study/replicates/000001.json").read_text() == first


def test_a_run_resumes_though_its_table_has_dates_that_format_1_did_not_read():
    header, *rows = TINY.with_name("survey.csv").read_text().split()
    dated = [f"{row},2006-06-{day}" for day, row in enumerate(rows, 10)]
    Path("dated.csv").write_text("\n".join([f"{header},date", *dated]))
    flags = ("--set", f"survey={Path('dated.csv').absolute()}", *sampler(**SETTINGS))
    tdabc("run", TINY, *flags, "-o", "unfinished/birth_death.h5", "--resume")
    chain = load_chain("unfinished/birth_death.h5")
    assert (chain.finished, int(chain.model.survey.year)) == (True, 2006)
