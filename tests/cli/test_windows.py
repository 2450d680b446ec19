"""Every command that writes, under an emulation of Windows. This process plays the other programs too."""

import re
import sys
import threading
from pathlib import Path

import click
import pytest

import tdabc_cli
from tdabc_cli.cli.main import main
from tdabc_cli.store import files
from tdabc_cli.wording import shell_word
from tests.builders import ROOT
from tests.commands import TINY, assert_same_chain, sampler, tdabc
from tests.landscapes import straight_road, write_layer
from tests.windows import DESCRIPTORS, refuse_open_files

pytestmark = pytest.mark.skipif(not DESCRIPTORS.is_dir(), reason="the emulation needs Linux")

RUN = ("run", TINY, "--quiet", *sampler(iterations=2000, burn_in=200))
LONGER = (*RUN, *sampler(iterations=3000))
PROJECT = ("project", "--lambda", 4e-5, "--nu", 14, "--roads", "roads.geojson", "--draws", 5, "-o", "maps")


@pytest.fixture(autouse=True)
def refused(here, monkeypatch):
    monkeypatch.setattr(files, "_PATIENCE_SECONDS", 0.1)
    return refuse_open_files(monkeypatch)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_chain_is_run_extended_and_replaced(refused):
    tdabc(*LONGER, "-o", "whole.h5")
    tdabc(*RUN)
    tdabc(*LONGER, "--resume")
    tdabc(*LONGER, "--resume")
    assert_same_chain("chain.h5", "whole.h5")
    tdabc(*LONGER, "--force", *sampler(target_ess=100))
    assert set(contents(".")) == {"chain.h5", "whole.h5"}
    assert set(refused) == {"lock"}  # which is tried before its release, and again after


def test_a_chain_that_is_open_elsewhere_is_named_and_costs_no_draws():
    tdabc(*LONGER, "-o", "whole.h5")
    tdabc(*RUN)
    before = Path("chain.h5").read_bytes()
    with Path("chain.h5").open("rb"):
        errors = tdabc(*LONGER, "--resume", exit_code=1).stderr
    assert re.fullmatch(
        r"error: chain.h5: it is open in another program.* pass --resume to finish.\n", errors
    )
    assert Path("chain.h5").read_bytes() == before
    tdabc(*LONGER, "--resume")
    assert_same_chain("chain.h5", "whole.h5")
    assert set(contents(".")) == {"chain.h5", "whole.h5"}


def test_a_reader_of_the_unfinished_run_does_not_spoil_its_end():
    tdabc(*RUN)
    with Path("chain.h5").open("rb"):
        tdabc(*LONGER, "--resume", exit_code=1)
    with Path("chain.h5.partial/chain-0.draws").open("rb"):
        tdabc(*LONGER, "--resume")
        assert "unfinished" not in tdabc("summarize").stderr
    tdabc(*RUN, "--force")
    tdabc(*RUN, "-o", "fresh.h5")
    assert_same_chain("chain.h5", "fresh.h5")
    assert set(contents(".")) == {"chain.h5", "fresh.h5"}


@pytest.mark.filterwarnings("ignore")
def test_python_lets_go_of_a_chain_that_is_deleted():
    chain = tdabc_cli.run(TINY)
    with pytest.raises(Exception, match="open in another program"):
        tdabc_cli.run(TINY, force=True)
    del chain
    assert tdabc_cli.run(TINY, resume=True).finished


def test_a_refused_rename_is_tried_again(monkeypatch, refused):
    monkeypatch.setattr(files, "_PATIENCE_SECONDS", 60)
    Path("file").write_text("old")
    threading.Timer(0.3, Path("file").open("rb").close).start()  # noqa: SIM115
    files.replace_file(Path("file"), b"new")
    assert "file" in refused
    assert contents(".") == {"file": b"new"}


def test_the_other_commands_write_and_write_again(refused):
    tdabc("init", "starter")
    tdabc(*RUN)
    tdabc("simulate", TINY, "--truth", "chain.h5", "-o", "synthetic")
    for replicates in (1, 2):
        tdabc("study", *RUN[1:], "--truth", "chain.h5", "--replicates", replicates, "-o", "study")
        tdabc("plot", "study", "-o", "figures", "--format", "svg")
        tdabc("export")
    assert set(refused) == {"lock", ".tdabc.lock"}
    assert {path.name for path in Path("study").iterdir()} == {"study.json", "replicates"}


@pytest.mark.slow
def test_a_chains_figures_and_report_are_written_again(refused):
    tdabc(*RUN)
    for _ in range(2):
        tdabc("plot", "-o", "figures", "--road", "east/a")
        tdabc("report")
    assert set(refused) == {"lock"}
    assert not re.search(r'[<>:"\\|?*]', "".join(contents("figures")))


def test_a_projection_is_replaced_whole_or_not_at_all(here):
    write_layer(here / "roads.geojson", [straight_road()], year=[1990])
    tdabc(*PROJECT, "--year", 2020)
    before = contents("maps")
    with Path("maps/realisation.gpkg").open("rb"):
        errors = tdabc(*PROJECT, "--year", 2050, "--force", exit_code=1).stderr
    assert "realisation.gpkg: it is open in another program" in errors
    assert contents("maps") == before
    tdabc(*PROJECT, "--year", 2050, "--force")
    after = contents("maps")
    assert set(after) == set(before)
    assert all(after[name] != before[name] for name in before)


@pytest.mark.parametrize(
    ("path", "word"),
    [
        (r"C:\worms\config.yaml", r"C:\worms\config.yaml"),
        (r"my worms\config.yaml", r'"my worms\config.yaml"'),
        (r"R&D\it's(1).yaml", '"R&D\\it\'s(1).yaml"'),
        (r"a b\%TEMP%.yaml", r'"a b\\"^%TEMP^%.yaml'),
    ],
)
def test_paths_are_quoted_for_cmd(path, word, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_word(path) == word


def test_the_next_command_is_quoted_for_the_shell_at_hand(monkeypatch):
    assert "tdabc run 'a b/config.yaml'" in tdabc("init", "a b").stderr
    assert "-o 'a b.h5'`" in tdabc("summarize", "a b.h5", exit_code=2).stderr
    with monkeypatch.context() as patch:
        patch.setattr("tdabc_cli.wording.sys", type("sys", (), {"platform": "win32"}))
        assert 'tdabc run "c d/config.yaml"' in tdabc("init", "c d").stderr


def test_only_wildcards_and_the_home_folder_are_expanded(monkeypatch):
    for name in ("run1.h5", "run2.h5"):
        Path(name).touch()
    monkeypatch.setenv("SITE", "other")
    literal = ["run[1].h5", "$SITE.h5", "%SITE%.h5", "none*.h5"]
    monkeypatch.setattr(sys, "argv", ["tdabc", *literal, "run?.h5", "~"])
    monkeypatch.setattr("tdabc_cli.cli.main.sys", type("sys", (), vars(sys) | {"platform": "win32"}))
    monkeypatch.setattr(click.Group, "main", lambda self, args=None, **_: args)
    assert main() == [*literal, "run1.h5", "run2.h5", str(Path.home())]


def test_no_command_in_the_manual_has_single_quotes():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        assert not re.findall(r"^(?:\$ )?(?:tdabc|pip) [^#\n]* '.*", page.read_text(encoding="utf-8"), re.M)
