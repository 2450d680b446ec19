import shutil
import tracemalloc
from pathlib import Path

import arviz
import numpy as np
import pytest

import tdabc_cli
from tdabc_cli.cli import run as run_command
from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.models.invasion.samplers import rejection
from tdabc_cli.models.kinds import load_chain, load_config
from tests.builders import CASES, METHODS, ROOT
from tests.commands import TINY, as_json, assert_same_chain, finish, sampler, start, tdabc

pytestmark = pytest.mark.usefixtures("here")

SHORT = sampler(iterations=4000, burn_in=400)


def test_init_run_diagnose_summarize():
    tdabc("init")
    result = tdabc("run", "config.yaml", *sampler(iterations=5000))
    assert "78 roads" in result.stderr
    assert "0 unsampled quadrats" in result.stderr
    assert "warning" not in result.stderr
    assert result.stdout.splitlines()[1].split()[:3] == tdabc("summarize").stdout.splitlines()[1].split()[:3]
    assert as_json("check")["cautions"] == []
    assert {path.name for path in Path("landscape").iterdir()} == {"roads.geojson", "habitat.geojson"}
    assert as_json("diagnose")["converged"]
    assert {path.name for path in Path().iterdir() if not path.name.startswith("synthetic")} == {
        "landscape",
        "config.yaml",
        "chain.h5",
    }


def test_init_overwrites_nothing():
    Path("config.yaml").write_text("mine")
    assert "config.yaml exists" in tdabc("init", exit_code=2).stderr
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_arviz_opens_the_chain_and_compares_models():
    tdabc("run", TINY, *SHORT)
    tdabc("run", TINY, *SHORT, "--set", "priors.detection=0.4", "-o", "missed.h5")
    data = arviz.from_netcdf("chain.h5")
    assert dict(data.posterior["lambda"].sizes) == {"chain": 4, "draw": 3600, "group": 2}
    assert set(data.posterior) == {"nu", "sigma2", "lambda"}
    np.testing.assert_array_equal(data.posterior["lambda"].sel(group="west"), load_chain()["lambda[west]"])
    # Road east/a is empty, so its log likelihood is -lambda |H|.
    at = data.posterior.sel(draw=data.log_likelihood.draw)
    horizon = at["nu"] * 8**2 + 50.25 * 8 - 5 * 9.75**2 / (4 * at["nu"])
    stored = data.log_likelihood["presence"].sel(road="east/a")
    np.testing.assert_allclose(stored, -at["lambda"].sel(group="east") * horizon)
    # The manual's own lines, which `make test-newest` runs on ArviZ 1.x.
    manual = (ROOT / "docs/survey.md").read_text(encoding="utf-8")
    shutil.copy("chain.h5", "plain.h5")
    names = {}
    exec(manual[manual.index("import arviz") :].partition("```")[0], names)
    assert arviz.compare(names["fits"]).index.tolist() == ["plain", "missed"]


@pytest.mark.parametrize("method", METHODS)
def test_jobs_and_extension_change_no_draw(method):
    flags = ["--set", method, *sampler(burn_in=1000, thin=3)]
    tdabc("run", TINY, *flags, *sampler(iterations=9000), "--jobs", 1, "-o", "whole.h5")
    tdabc("run", TINY, *flags, *sampler(iterations=2501), "--jobs", 3, "--resume")
    tdabc("run", TINY, *flags, *sampler(iterations=9000), "--jobs", 2, "--resume")
    assert_same_chain("chain.h5", "whole.h5")
    in_memory = sample_in_memory(load_config(TINY, [*flags[1::2], "sampler.iterations=9000"]))
    np.testing.assert_array_equal(load_chain()["nu"], in_memory["nu"])


def test_the_first_run_settles_the_seed_and_the_burn_in():
    Path("config.yaml").write_text("groups: {a: [{road: 1, age: 9, presence: '110'}]}")
    tdabc("run", "config.yaml", *sampler(iterations=1000))
    first = load_chain()
    tdabc("run", "config.yaml", *sampler(iterations=3000), "--resume")
    longer = load_chain()
    assert longer.draws == 2900
    np.testing.assert_array_equal(longer["nu"][:, :900], first["nu"])


def test_a_chain_is_kept_unless_forced():
    tdabc("run", TINY, *SHORT)
    before = Path("chain.h5").read_bytes()
    assert "--force" in tdabc("run", TINY, *SHORT, exit_code=2).stderr
    assert "nothing to do" in tdabc("run", TINY, *SHORT, "--resume").stderr
    assert Path("chain.h5").read_bytes() == before
    tdabc("run", TINY, *SHORT, *sampler(seed=2), "--force")
    assert load_chain().config.sampler.seed == 2


def test_force_never_replaces_an_input(here):
    shutil.copytree(TINY.parent, here, dirs_exist_ok=True)
    tdabc("run", "config.yaml", "-o", "survey.csv", "--force", exit_code=2)
    assert Path("survey.csv").read_text().startswith("group")


def test_resume_names_what_changed(here):
    shutil.copytree(TINY.parent, here, dirs_exist_ok=True)
    tdabc("run", "config.yaml", *SHORT)
    Path("survey.csv").write_text(Path("survey.csv").read_text().replace("east,b,26", "east,b,27"))
    errors = tdabc("run", "config.yaml", *SHORT, "--set", "priors.nu=3", "--resume", exit_code=2).stderr
    assert "priors.nu" in errors
    assert "survey.age: entry 2 was 26.0, is now 27.0" in errors


def test_a_dry_run_writes_nothing_and_knows_the_size():
    flags = sampler(iterations=50_000)
    predicted = float(tdabc("run", TINY, *flags, "--dry-run").stdout.split("about ")[1].split()[0])
    assert not list(Path().iterdir())
    tdabc("run", TINY, *flags)
    assert Path("chain.h5").stat().st_size / 1e6 == pytest.approx(predicted, rel=0.1)


def test_a_short_run_warns_even_when_quiet():
    result = tdabc("run", TINY, *sampler(iterations=60, burn_in=10), "--quiet")
    assert result.stdout == ""
    assert result.stderr.startswith("warning: Not converged")


@pytest.mark.parametrize("method", ["birth_death", "exact"])
def test_a_rate_that_only_its_prior_bounds_is_named(method):
    result = tdabc("run", CASES / "crowded/unbounded.yaml", *SHORT, *sampler(method=method), "--quiet")
    assert "'old town'" in result.stderr
    assert "backwoods" not in result.stderr


def test_the_papers_moves_refuse_a_group_too_crowded_to_list():
    errors = tdabc("run", CASES / "crowded/unbounded.yaml", *sampler(moves="paper"), exit_code=2).stderr
    assert "'old town'" in errors
    assert "moves: tuned" in errors


def test_target_ess_stops_early_and_can_be_raised():
    flags = sampler(iterations=1_000_000, burn_in=500)
    tdabc("run", TINY, *flags, *sampler(target_ess=3000))
    assert "nothing to do" in tdabc("run", TINY, *flags, *sampler(target_ess=3000), "--resume").stderr
    tdabc("run", TINY, *flags, *sampler(target_ess=12_000), "--resume")
    assert load_chain().draws < 20_000
    assert all(
        p["ess_bulk"] >= 12_000 and p["rhat"] < 1.01 for p in as_json("diagnose")["parameters"].values()
    )


def test_a_target_out_of_reach_is_reported():
    assert "short of sampler.target_ess" in tdabc("run", TINY, *SHORT, *sampler(target_ess=10**6)).stderr


def test_rejection_reports_its_rate_and_stores_one_chain():
    result = tdabc("run", TINY, *sampler(method="rejection", iterations=20_000))
    chain = load_chain()
    assert chain.chains == 1
    assert f"Accepted {chain.draws} of 80,000" in result.stderr
    assert all(snapshot.counts[0] == 0 and snapshot.counts[1] > 0 for snapshot in chain.snapshots().values())


def test_hopeless_rejection_gives_up_with_the_nearest_miss(monkeypatch):
    monkeypatch.setattr(rejection.RejectionSampler, "reviews", (20_000,))
    flags = sampler(method="rejection", iterations=10**11)
    errors = tdabc("run", CASES / "paper_size/config.yaml", *flags, exit_code=1).stderr
    assert "none of 80,000 proposals" in errors
    # The paper's prior fills nearly every road, and 50 are not full.
    assert 40 <= int(errors.split("nearest miss failed at ")[1].split(" of 78")[0]) <= 50
    assert not list(Path().iterdir())


def test_nothing_need_be_sampled():
    tdabc("run", CASES / "uneven/config.yaml", *SHORT, "--set", "priors={nu: 0.7, lambda: 0.003}")
    assert as_json("summarize")["parameters"] == {}
    assert load_chain().snapshots()


def test_memory_does_not_grow_with_the_chain(monkeypatch):
    monkeypatch.setattr(run_command, "_BRIEF_DRAWS", 100_000)

    def peak(iterations):
        tracemalloc.start()
        tdabc("run", TINY, *sampler(method="exact", iterations=iterations), "--force", "--jobs", 1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    tdabc("run", TINY, *SHORT, *sampler(method="exact"))
    assert peak(1_500_000) < 1.2 * peak(300_000)


def test_the_python_api():
    chain = tdabc_cli.run(
        {"groups": {"a": [{"road": 1, "age": 9, "presence": "110"}]}, "sampler": {"seed": 1}}
    )
    assert chain.names == ("nu", "lambda[a]")
    np.testing.assert_array_equal(chain["nu"], tdabc_cli.load_chain("chain.h5")["nu"])
    with pytest.raises(tdabc_cli.InputError, match="exists"):
        tdabc_cli.run(TINY)


def test_a_second_process_compiles_nothing():
    finish(start("run", TINY, *SHORT))
    assert "Compiling" not in finish(start("run", TINY, *SHORT, "--force"))


def test_with_no_writable_cache_it_compiles_and_says_so(here):
    (here / "file").touch()
    study = ("study", TINY, "--truth", "prior", "--set", "priors.sigma2=4", "--replicates", 1, "-o", "out")
    errors = finish(start(*study, *sampler(method="rejection"), env={"NUMBA_CACHE_DIR": str(here / "file")}))
    assert errors.count("Compiling") == 1


def test_help_imports_nothing_heavy():
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    imported = set(finish(start("--help", prelude=report)).split())
    assert "tdabc_cli.cli.run" in imported
    assert not imported & {"numpy", "numba", "h5py", "matplotlib", "rich", "yaml", "scipy"}
