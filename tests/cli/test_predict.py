"""`tdabc predict`, on synthetic surveys, and on Cedar Creek where that is at hand."""

import csv
from pathlib import Path

import numpy as np
import pytest

from tdabc_cli.figures.reliability import draw_reliability
from tdabc_cli.models.forecast import History, Score, two_state_chances
from tests.builders import CASES, ROOT
from tests.commands import TINY, as_json, sampler, tdabc

pytestmark = pytest.mark.usefixtures("here")

CEDAR_CREEK = ROOT.parent / "shared/cases/cedar_creek_raw"
HEADER = "road,built,year,traffic,q1,q2\n"
SEEN = "a,1990,2000,1,0,1\na,1990,2004,1,1,1\nb,1990,2004,3,0,0\n"
# So slow a spread that the quadrats are independent, and each chance has a closed form.
FIT = """survey: fit.csv
transect: {positions: [0, 1000], width: 1}
priors: {nu: 1, lambda: 0.002, detection: {dist: uniform, low: 0.7999999, high: 0.8}, effects: {traffic: 0.5}}
sampler: {method: exact, iterations: 200, chains: 1, seed: 1}
"""


def fit(later, seen=SEEN, config=FIT, transect="{positions: [0, 1000], width: 1}"):
    Path("fit.csv").write_text(HEADER + seen)
    Path("later.csv").write_text(HEADER + later)
    Path("fit.yaml").write_text(config)
    Path("later.yaml").write_text(f"survey: later.csv\ntransect: {transect}\n")
    tdabc("run", "fit.yaml")


def unreached(age, traffic):
    return np.exp(-0.002 * np.exp(0.5 * (traffic - 2) / 2**0.5) * (1 + age) * age)


def test_the_chances_are_the_exact_ones():
    tdabc("run", CASES / "revisits/config.yaml", *sampler(method="exact", iterations=600), "--jobs", 1)
    found = list(csv.DictReader(tdabc("predict", "--year", 2026, "--format", "csv").stdout.splitlines()))
    assert list(found[0]) == ["group", "road", "quadrat", "year", "reached", "present"]
    expected = list(csv.DictReader((CASES / "revisits/predict.expected.csv").read_text().splitlines()))
    reached = {(row["road"], row["quadrat"], row["year"]): float(row["reached"]) for row in found}
    errors = [reached[row["road"], row["quadrat"], row["year"]] - float(row["reached"]) for row in expected]
    assert len(reached) == 360
    assert np.abs(errors).max() < 0.02


def test_a_score_is_of_the_later_looks_and_of_new_roads():
    fit(SEEN + "a,1990,2010,1,1,0\nb,1990,2010,3,1,NA\nc,2005,2010,6,0,NA\n")
    b = 1 - unreached(20, 3) / (unreached(14, 3) + 0.2 * (1 - unreached(14, 3)))
    right = np.array([0.8, 0.2, 0.8 * b, 1 - 0.8 * (1 - unreached(5, 6))])
    found = as_json("predict", "--against", "later.yaml")
    assert found["score"]["looks"] == 4
    assert found["score"]["log_loss"] == pytest.approx(-np.log(right).mean(), rel=1e-5)
    assert found["score"]["brier"] == pytest.approx(((1 - right) ** 2).mean(), rel=1e-5)
    assert set(found["score"]["baseline"]) == {"log_loss", "brier"}
    assert "not_converged" in {caution["kind"] for caution in found["cautions"]}
    assert Path("chain-reliability.png").read_bytes().startswith(b"\x89PNG")
    rows = as_json("predict", "--year", 2010, "--year", 1980)["predictions"]
    assert [row["reached"] for row in rows] == pytest.approx([0, 1, 0, 1, 0, b, 0, b], rel=1e-5)


def test_roads_seen_once_keep_their_own_years():
    fit("", "a,1990,2000,1,0,0\nb,1990,2004,3,0,0\n")
    clear = unreached(20, 1) / (unreached(10, 1) + 0.2 * (1 - unreached(10, 1)))
    assert as_json("predict", "--year", 2010)["predictions"][0]["reached"] == pytest.approx(
        1 - clear, rel=1e-5
    )


@pytest.mark.parametrize(
    ("later", "transect", "message"),
    [
        (SEEN, "{positions: [0, 1000], width: 1}", "no look later"),
        ("a,1990,2010,1,1,0\n", "{positions: [0, 1000], width: 2}", "one transect.width"),
        ("a,1990,2010,1,1,0\n", "{positions: [0.5, 1000], width: 1}", "partly overlaps"),
        ("c,1990,2010,busy,1,0\n", "{positions: [0, 1000], width: 1}", "where the fit has numbers"),
        ("a,2005,2010,1,1,0\n", "{positions: [0, 1000], width: 1}", "aged 5 in 2010, when the fit's road"),
    ],
)
def test_a_survey_that_cannot_be_scored_is_refused(later, transect, message):
    fit(later, transect=transect)
    assert message in " ".join(tdabc("predict", "--against", "later.yaml", exit_code=2).stderr.split())


@pytest.mark.parametrize(
    ("seen", "later", "year"),
    [
        (
            "road,built,date,q1,q2\na,1990,2004-07-01,0,0\nb,1990,2004-08-01,1,0\n",
            "a,1990,2010-01-01,1,0\n",
            "",
        ),
        ("road,age,q1,q2\na,14,0,0\nb,14,1,0\n", "a,20,1,0\n", "survey_year: 2010\n"),
    ],
    ids=["dates in the fit's year", "a road that missed the last visit"],
)
def test_the_fits_own_looks_are_never_scored(seen, later, year):
    Path("fit.csv").write_text(seen)
    Path("later.csv").write_text(seen + later)
    Path("fit.yaml").write_text(FIT.replace(", effects: {traffic: 0.5}", "") + "survey_year: 2004\n")
    Path("later.yaml").write_text(f"survey: later.csv\ntransect: {{positions: [0, 1000], width: 1}}\n{year}")
    tdabc("run", "fit.yaml")
    present = 0.8 * (1 - unreached(20, 2) / (unreached(14, 2) + 0.2 * (1 - unreached(14, 2))))
    score = as_json("predict", "--against", "later.yaml")["score"]
    assert score["looks"] == 2
    assert score["log_loss"] == pytest.approx(-np.log(present * (1 - present)) / 2, rel=1e-5)


def test_a_new_road_far_outside_the_fits_range_is_told():
    fit("c,2005,2010,4,0,0\nd,2005,2010,3000,0,0\n")
    told = "d has traffic 3000, far outside the fit's range of 1 to 3 (1 such road)"
    assert told in " ".join(as_json("predict", "--against", "later.yaml")["notes"])


def test_a_record_that_only_a_tolerance_allowed_is_refused():
    loose = FIT.replace("0.002, detection: {dist: uniform, low: 0.7999999, high: 0.8}", "50")
    loose = loose.replace(", effects: {traffic: 0.5}", "").replace(
        "nu: 1", "nu: {dist: uniform, low: 1, high: 2}"
    )
    fit("", "a,1990,2004,1,0,1\n", loose + "abc: {tolerance: 2}\n")
    assert "can explain what was seen" in tdabc("predict", "--year", 2010, exit_code=2).stderr


def test_a_forecast_needs_a_year_and_a_survey_that_has_one():
    tdabc("run", TINY, *sampler(iterations=200, burn_in=50))
    for flags, message in [
        ((), "Give --year"),
        (("--year", 20), "calendar year"),
        (("--year", 2030, "--against", TINY), "Leave out --year"),
        (("--year", 2030, "--at", TINY), "plots on a map"),
        (("--year", 2030), "no survey_year"),
    ]:
        assert message in tdabc("predict", *flags, exit_code=2).stderr


def test_the_baseline_is_the_chain_of_the_counted_changes():
    """Of 9 absences 2 are gained, and of 4 presences 1 is lost. Half a look is added to each outcome."""
    before, after = [0] * 9 + [1] * 4, [1] * 2 + [0] * 8 + [1] * 3
    past = History(np.tile(np.arange(13), 2), np.repeat([0.0, 5.0], 13), np.array(before + after, bool))
    steps = np.array([[7.5 / 10, 2.5 / 10], [1.5 / 5, 3.5 / 5]])
    found = two_state_chances(past, np.array([2, 0, 0, 13]), np.array([10.0, 10.0, 15.0, 10.0]))
    assert found == pytest.approx([steps[0, 1], steps[1, 1], (steps @ steps)[1, 1], 5.5 / 14], rel=1e-5)


def test_a_look_that_was_ruled_out_is_scored_and_told():
    score = Score(np.array([False, True]), np.array([1.0, 0.5]), np.full(2, 0.5))
    assert score.document()["log_loss"] == pytest.approx(-np.log(1e-6 * 0.5) / 2)
    assert "no better" in score.remarks()[0]
    assert "ruled out what was seen at 1 look" in score.remarks()[1]


def test_the_figure_shows_the_share_found_in_each_tenth():
    figure = draw_reliability({"Model": np.array([0.11, 0.15, 0.19, 1.0])}, np.array([1, 0, 0, 1], bool))
    assert figure.axes[0].lines[1].get_xydata() == pytest.approx(np.array([[0.15, 1 / 3], [1, 1]]))


@pytest.mark.slow
@pytest.mark.skipif(
    not CEDAR_CREEK.exists(), reason="Cedar Creek's data are real, and are not in the project"
)
def test_the_forecast_of_cedar_creek():
    """The posterior has several peaks, and the one with a negative slope is far the highest."""
    fitted = as_json("run", CEDAR_CREEK / "forecast.yaml", *sampler(chains=1, iterations=1000))["parameters"]
    assert fitted["detection_slope"]["high"] < 0 and fitted["nu"]["high"] < 1
    score = as_json("predict", "--against", CEDAR_CREEK / "later.yaml")["score"]
    assert score["log_loss"] < 0.44
    assert score["log_loss"] < score["baseline"]["log_loss"]
