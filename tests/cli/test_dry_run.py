"""`run --dry-run` never calls valid what `run` would refuse."""

from pathlib import Path

import pytest

from tests.commands import tdabc

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("abc: {summary: runs_count}", "Set it to pattern"),
        ("abc: {tolerance: 1}", "tolerance 0"),
        ("sampler: {moves: paper}", "Set it to tuned"),
        ("sampler: {method: exact}\ntransect: {offsets: [0, 3]}", "Use birth_death"),
        ("priors: {detection: 1}", "can only be a miss"),
    ],
)
def test_what_cannot_serve_revisits_is_refused(config, message):
    Path("survey.csv").write_text("road,built,year,q1,q2\na,1990,2000,1,0\na,1990,2004,0,1\n")
    priors = "" if "priors" in config else "priors: {detection: 0.8}"
    Path("config.yaml").write_text(f"survey: survey.csv\n{config}\n{priors}\n")
    assert message in tdabc("run", "config.yaml", "--dry-run", exit_code=2).stderr
    listed = tdabc("run", "config.yaml", "--dry-run", "--format", "csv")
    assert message in listed.stderr and "valid" not in listed.stderr
    assert len(listed.stdout.splitlines()) == 5
