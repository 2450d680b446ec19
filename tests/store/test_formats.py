"""Files written in each released format. They are never rewritten: every release must open them."""

import shutil
from pathlib import Path

import pytest

from tdabc_cli.store.chain import load_chain
from tests.commands import TINY, as_json, sampler, tdabc

FORMAT_1 = Path(__file__).parent / "format_1"
SETTINGS = {"chains": 2, "iterations": 30, "burn_in": 10}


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


@pytest.mark.parametrize("method", ["birth_death", "exact"])
def test_a_chain_can_be_extended(method):
    before = load_chain(f"{method}.h5")["nu"]
    tdabc(
        "run",
        TINY,
        *sampler(**SETTINGS | {"method": method, "iterations": 60}),
        "-o",
        f"{method}.h5",
        "--resume",
    )
    after = load_chain(f"{method}.h5")["nu"]
    assert after.shape == (2, 50)
    assert (after[:, :20] == before).all()


def test_a_study_can_be_extended():
    flags = ("study", TINY, *sampler(**SETTINGS), "--truth", "birth_death.h5", "-o", "study")
    first = Path("study/replicates/000001.json").read_text()
    assert as_json(*flags, "--replicates", 3)["replicates"] == 3
    assert Path("study/replicates/000001.json").read_text() == first
