import base64
import json
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from tdabc_cli.cli.main import main
from tdabc_cli.config import AbcSettings, Config, Prior, SamplerSettings
from tdabc_cli.diagnostics.convergence import meets_target
from tdabc_cli.engine.runner import Run
from tdabc_cli.errors import InputError
from tdabc_cli.figures.specs import ThinnedDraws
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.survey import Survey
from tdabc_cli.models.kinds import load_chain, restore_config
from tdabc_cli.report.figures import latent_figures, marginal_figures
from tdabc_cli.store.latent import LatentPoints
from tdabc_cli.study.folder import Replicate, StudyDesign, StudyFolder
from tests.builders import PAPER_TRANSECT, ROOT, prior, road_model

NAME = "<script>$\\x$/森</script>"
RATE = prior("gamma", 2, 40_000)


def tdabc(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def fitted(path, model, **settings):
    sampler = SamplerSettings(**{"chains": 2, "iterations": 300, "seed": 1} | settings)
    Run(Config(model, sampler), path, restore_config, meets_target, False, False, 1).execute()
    return load_chain(path)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    presence = np.array([[1, 1, 0, 0, 1, 0], [1] * 6, [0, -1, 0, 0, 0, 0], [0] * 6], np.int8)
    roads, ages = ("../gap", "full", "empty", "new"), np.array([26.0, 40, 9, 0])
    survey = Survey((NAME, "east"), roads, np.array([0, 1, 0, 1]), ages, presence, PAPER_TRANSECT)
    model = InvasionModel(
        survey, np.array([11.0, 15, 13, 16]), InvasionPriors(rate=RATE), AbcSettings("pattern")
    )
    return fitted(tmp_path_factory.mktemp("chain") / "chain.h5", model)


@pytest.fixture
def foreign(tmp_path):
    with h5py.File(tmp_path / "other.nc", "w") as file:
        file["posterior/nu"] = np.random.default_rng(0).normal(size=(2, 50))
        file["posterior/broken"] = np.full((2, 50), np.inf)
    return tmp_path / "other.nc"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_plot_writes_every_figure_and_keeps_names_as_text(chain, tmp_path):
    result = tdabc("plot", chain.path, "-o", tmp_path, "--format", "svg", "--road", f"{NAME}/../gap")
    assert result.exit_code == 0, result.output
    written = sorted(tmp_path.iterdir())
    assert sorted(result.stdout.split()) == sorted(map(str, written))
    stems = {path.stem.partition("-_")[0] for path in written}
    assert stems == {
        "survey",
        "occupancy",
        "marginals",
        "rates",
        "joint",
        "introductions",
        "traces",
        "checks",
        "checks-by-group",
    }
    texts = list(ElementTree.parse(tmp_path / "rates.svg").getroot().itertext())
    assert any(text.startswith("<script>…") for text in texts)


@pytest.mark.parametrize(
    ("road", "message"),
    [
        ("east/ful", "Did you mean 'east/full'?"),
        ("full", "Did you mean 'east/full'?"),
        ("east/new", "no horizon"),
    ],
)
def test_a_road_that_cannot_be_drawn_stops_plot_before_it_writes(chain, tmp_path, road, message):
    result = tdabc("plot", chain.path, "-o", tmp_path / "figures", "--road", road)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not (tmp_path / "figures").exists()


def test_the_default_roads_are_the_occupied_ones_gappy_first(chain):
    titles = [spec.title for spec in latent_figures(chain)[0]]
    assert titles == [f"Introductions on road {label}" for label in (f"{NAME}/../gap", "east/full")]


@pytest.mark.parametrize("settings", [{}, {"method": "rejection", "iterations": 20_000}])
def test_each_snapshots_own_nu_makes_its_introductions_match_the_road(tmp_path, settings):
    model = road_model(["110000"], 26, rate=RATE, abc=AbcSettings("pattern"))
    latent = LatentPoints(fitted(tmp_path / "chain.h5", model, **settings))
    found = latent.on(0)
    fronts = found.points[:, 0] + latent.values("nu")[found.snapshot] * found.points[:, 1]
    farthest = np.maximum.reduceat(fronts, np.cumsum(found.counts) - found.counts)
    assert len(farthest) > 20 and ((farthest >= 10) & (farthest < 20)).all()


@pytest.mark.parametrize(
    ("rate", "method", "reason"),
    [(RATE, "exact", "no snapshots"), (Prior.fixed(1), "birth_death", "too many")],
)
def test_a_chain_without_introductions_says_why(tmp_path, rate, method, reason):
    model = road_model(["111111"], 30, rate=rate, nu=prior("uniform", 10, 20))
    chain = fitted(tmp_path / "chain.h5", model, method=method, iterations=20)
    specs, (notice,) = latent_figures(chain)
    assert specs == [] and reason in notice
    with pytest.raises(InputError, match=reason):
        latent_figures(chain, ["a/0"])


def test_a_fixed_parameter_has_no_figure(tmp_path):
    model = road_model(["110000"], 30, rate=RATE, nu=Prior.fixed(14))
    thinned = ThinnedDraws.of(fitted(tmp_path / "chain.h5", model, iterations=20))
    specs = marginal_figures(thinned) + model.posterior_figures(thinned, 60)
    assert [spec.name for spec in specs] == ["rates"]


@pytest.mark.parametrize(("form", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_another_programs_file_gets_marginals_and_traces(foreign, tmp_path, form, start):
    assert tdabc("plot", foreign, "-o", tmp_path / "figures", "--format", form).exit_code == 0
    written = {path.stem: path.read_bytes()[:4] for path in (tmp_path / "figures").iterdir()}
    assert written == {"marginals": start, "traces": start}


def test_a_model_files_chain_is_drawn_without_running_the_file(tmp_path):
    folder, trace = shutil.copytree(ROOT / "configs/compound_poisson", tmp_path / "model"), tmp_path / "ran"
    with (folder / "model.py").open("a") as file:
        file.write(f"\nopen({str(trace)!r}, 'w').close()\n")
    short = ("--set", "sampler={chains: 1, iterations: 3000, seed: 1}", "--quiet")
    assert tdabc("run", folder / "config.yaml", "-o", tmp_path / "chain.h5", *short).exit_code == 0
    trace.unlink()
    assert tdabc("report", tmp_path / "chain.h5", "-o", tmp_path / "report.html").exit_code == 0
    text = Page(tmp_path / "report.html").text
    assert all(title in text for title in ("Plausible values", "Latent points of site", "Traces and ranks"))
    assert "per km" not in text and not trace.exists()


@pytest.mark.parametrize(("truth", "stems"), [({"nu": 1.0}, ["coverage"]), (None, ["coverage", "ranks"])])
def test_a_study_has_ranks_only_if_its_truths_came_from_the_prior(tmp_path, truth, stems):
    folder, figures = StudyFolder(tmp_path), tmp_path / "figures"
    folder.begin(StudyDesign(Config(road_model(["110000"], 30)), truth))
    assert tdabc("plot", tmp_path, "-o", figures).exit_code == 2
    nu = {"truth": 1, "rank": 0.3, "median": 1, "sd": 1, "hpd_low": 0, "hpd_high": 2, "q2.5": 0, "q97.5": 2}
    folder.save(Replicate(0, {"nu": nu}))
    folder.save(Replicate(1, failure="No start."))
    assert tdabc("plot", tmp_path, "-o", figures, "--format", "svg").exit_code == 0
    assert sorted(path.stem for path in figures.iterdir()) == stems


def test_the_report_stands_alone_and_agrees_with_the_other_commands(chain, tmp_path):
    assert tdabc("report", chain.path, "-o", tmp_path / "report.html").exit_code == 0
    page = Page(tmp_path / "report.html")
    assert NAME in page.text and not page.tags & {"script", "link", "iframe"}
    assert "url(" not in page.text and "@import" not in page.text
    images = [link for link in page.links if not link.startswith("#")]
    assert len(images) == 9 and all(link.startswith("data:image/svg+xml;base64,") for link in images)
    for link in images:
        parts = ElementTree.fromstring(base64.b64decode(link.partition(",")[2])).iter()
        targets = [value for part in parts for key, value in part.items() if key.endswith("href")]
        assert all(target.startswith(("#", "data:")) for target in targets)
    for command in ("diagnose", "check"):
        assert json.loads(tdabc(command, chain.path, "--format", "json").stdout)["verdict"] in page.text
    assert (
        page.text.index("per km of road per decade")
        < page.text.index("Use with care")
        < page.text.index("rhat")
    )
    assert f"{np.median(chain['nu']):#.4g}" in page.text and "seed: 1" in page.text


def test_the_report_replaces_a_page_and_nothing_else(foreign, tmp_path):
    before, page = foreign.read_bytes(), tmp_path / "report.html"
    assert [tdabc("report", foreign, "-o", target).exit_code for target in (foreign, tmp_path)] == [2, 2]
    assert foreign.read_bytes() == before
    page.write_text("<!doctype html><p>old</p>")
    result = tdabc("report", foreign, "-o", page)
    assert result.exit_code == 0 and "Not converged" in result.stderr
    assert "another program" in Page(page).text
    assert set(tmp_path.iterdir()) == {foreign, page}


def test_the_report_names_the_species_and_shows_a_projection(foreign, tmp_path):
    area = {
        "mean_km2": 12.34,
        "low_km2": 8,
        "high_km2": 20,
        "share": 0.25,
        "low_share": 0.16,
        "high_share": 0.4,
    }
    year = area | {"saved": area | {"mean_km2": 9.5}, "zones": {"<North>": area | {"probability": 0.5}}}
    summary = {"years": {"2056": year}, "rates": {"chain": "runs/old.h5"}}
    flags = ("-o", tmp_path / "report.html", "--species", "<i>Aster", "--projection", tmp_path)
    assert "projection.json does not exist" in tdabc("report", foreign, *flags).stderr
    (tmp_path / "map.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    for text in ("[]", "{", '{"years": {"2056": {}}}'):
        (tmp_path / "projection.json").write_text(text)
        assert tdabc("report", foreign, *flags).exit_code == 2
    (tmp_path / "projection.json").write_text(json.dumps(summary))
    assert tdabc("report", foreign, *flags).exit_code == 0
    page = Page(tmp_path / "report.html")
    shown = ["<i>Aster: estimates", "not made from other.nc", "12.3\n(8 to 20)", "25%\n(16% to 40%)", "9.5\n"]
    places = [page.text.index(text) for text in (*shown, "<North>", "Plausible values", "rhat")]
    assert places == sorted(places)
    assert page.links[1].startswith("data:image/png") and "`" not in page.text


def test_a_marginal_has_its_prior_and_the_tables_figures(chain):
    every = ThinnedDraws.of(chain)
    thinned = replace(every, draws={name: x[:, ::9] for name, x in every.draws.items()}, step=9)
    axes = marginal_figures(thinned)[0].draw().axes[0]
    places, heights = axes.lines[1].get_data()
    assert heights == pytest.approx(stats.truncnorm(-1, np.inf, 10, 10).pdf(places))
    nu = json.loads(tdabc("summarize", chain.path, "--format", "json").stdout)["parameters"]["nu"]
    assert axes.get_title() == f"{nu['median']:.3g} ({nu['low']:.3g} to {nu['high']:.3g})"
