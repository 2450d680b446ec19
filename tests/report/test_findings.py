"""The report's numbers and verdicts, from synthetic draws whose answers are worked out by hand."""

import h5py
import numpy as np
import pytest

from tdabc_cli.models.invasion.answer import invasion_answer
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.kinds import load_chain
from tdabc_cli.report.findings import findings_of
from tests.builders import prior, road_model
from tests.commands import TINY, sampler, tdabc

AROUND_ONE = np.linspace(0.5, 1.5, 401)  # median 1, and 95% from 0.525 to 1.475


def answer_with(**rates):
    patterns = ["110000", "00.000", "111111", "011000", "000011", "000000", "000000", "000000"]
    model = road_model(patterns, 30, groups=[0, 0, 0, 1, 2, 2, 3, 3], detection=prior("beta", 8, 2))
    columns = {f"lambda[{group}]": rate * AROUND_ONE for group, rate in rates.items()}
    columns |= {"nu": 12 * AROUND_ONE, "detection": 0.6 * AROUND_ONE}
    return invasion_answer(model, InvasionDraws.from_columns(model, columns))


@pytest.fixture(scope="module")
def answer():
    return answer_with(a=4e-5, b=4e-4, c=8e-6, d=4e-6)


def test_the_headlines_are_of_the_middle_measured_group(answer):
    # Half is invaded after sqrt(ln 2 / (4e-5 * 12)) = 38.0 years.
    assert [(headline.figure, headline.remark) for headline in answer.headlines] == [
        ("0.4", "Very likely 0.21 to 0.59."),
        ("12", "Very likely 6.3 to 18."),
        ("38", "Very likely 26 to 72."),
    ]
    assert answer.subject == "From 8 roads in 4 groups. The species was found beside 4 of them."


def test_the_group_table(answer):
    assert answer.groups.rows == [
        ["a", "2 of 3", "0.4\n(0.21 to 0.59)", "38\n(26 to 72)"],
        ["b", "1 of 1", "4\n(2.1 to 5.9)", "12\n(8.1 to 23)"],
        ["c", "1 of 2", "0.08\n(0.042 to 0.12)", "85\n(58 to 160)"],
        ["d", "0 of 2", "under 0.059\nno road is occupied", "over 81"],
    ]


def test_the_sentences(answer):
    assert answer.sentences[0] == (
        "Arrivals are most frequent in group “b” (4 per km per decade) and least in group “c” (0.08). "
        "Their likely ranges do not overlap."
    )
    assert "found it in 60% of quadrats (very likely 3" in answer.sentences[-1]
    assert "ranges overlap, so the order" in answer_with(a=4e-5, b=5e-5, c=3e-5, d=4e-6).sentences[0]


def test_another_programs_headline_is_the_median_and_central_interval(here):
    with h5py.File("chain.h5", "w") as file:
        file["posterior/size"] = np.random.default_rng(1).permutation(np.arange(2001.0) ** 2 / 1e4)[None]
    findings = findings_of(load_chain("chain.h5"))
    (headline,) = findings.answer.headlines
    assert (headline.figure, headline.remark) == ("100", "Very likely 0.25 to 380.")
    assert [verdict.passed for verdict in findings.verdicts] == [True]


@pytest.mark.parametrize(
    ("iterations", "nu", "passed"),
    [(3000, 12, [True, True]), (40, 12, [False, True]), (3000, 40, [True, False])],
)
def test_each_verdict_can_fail_alone(here, iterations, nu, passed):
    # The spread rates average 12.5 m/yr.
    settings = sampler(method="exact", chains=2, iterations=iterations, burn_in=10)
    tdabc("run", TINY, "--set", f"priors.nu={nu}", *settings, "--jobs", 1)
    assert [verdict.passed for verdict in findings_of(load_chain("chain.h5")).verdicts] == passed
