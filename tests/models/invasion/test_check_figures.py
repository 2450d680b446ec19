"""The figures of `check` against exact distributions, for synthetic surveys and posteriors."""

from functools import reduce

import numpy as np
import pytest
from scipy import stats

from tdabc_cli.config import Prior
from tdabc_cli.models.invasion.checks.prior_influence import flat_prior_notes
from tdabc_cli.models.invasion.checks.verdict import check_draws
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.kinds import load_config
from tests.builders import road_model
from tests.pattern_chances import chance_of, every_chance, runs_and_count

SURVEYS, RAREST_SURVEYS = 20_000, 4_000
# Two equally likely draws: nu, and the rates of groups a and b.
POSTERIOR = [(1.0, (1.5e-3, 4e-3)), (1.4, (2e-3, 3e-3))]
PATTERNS = ["000000", "100000", "110011", "111111", "000000", "001.10", "111111", "011110"] * 4 + ["......"]
AGES = [4, 8, 14, 20] * 8 + [30]
GROUPS = [0] * 16 + [1] * 17
SHAPES = {
    "empty": lambda pattern: "1" not in pattern,
    "full": lambda pattern: "0" not in pattern,
    "gappy": lambda pattern: runs_and_count(pattern)[0] > 1,
    "occupied": lambda pattern: "1" in pattern,
}
SCOPES = {
    "all roads": range(32),
    **{f"age {age}": range(first, 32, 4) for first, age in enumerate(AGES[:4])},
    "group a": range(16),
    "group b": range(16, 32),
}


def checked(model, columns):
    return check_draws(model, InvasionDraws.from_columns(model, columns))


def notes_on(model, columns):
    return flat_prior_notes(model, InvasionDraws.from_columns(model, columns))


def family(fit, name):
    return [check for check in fit.document()["checks"] if check["family"] == name]


@pytest.fixture(scope="module")
def fit():
    nu, rates = map(np.array, zip(*POSTERIOR, strict=True))
    model = road_model(PATTERNS, AGES, groups=GROUPS)
    return checked(model, {"nu": nu, "lambda[a]": rates[:, 0], "lambda[b]": rates[:, 1]})


def count_distribution(roads, has_shape):
    """Given a draw the roads are independent, so their chances convolve."""

    def given(nu, rates):
        by_road = (every_chance(PATTERNS[r], AGES[r], rates[GROUPS[r]], nu) for r in roads)
        chances = [sum(p for pattern, p in road.items() if has_shape(pattern)) for road in by_road]
        return reduce(np.convolve, ([1 - p, p] for p in chances))

    return np.mean([given(*draw) for draw in POSTERIOR], axis=0)


def assert_share(found, exact, trials):
    """The one extra trial is the survey itself."""
    assert abs(found - exact) <= 4 * np.sqrt(exact * abs(1 - exact) / trials) + 1 / trials


def assert_quantile(found, level, values, chances, trials):
    slack = 4 * np.sqrt(level * (1 - level) / trials)
    assert chances[values < found - 1e-6].sum() - slack <= level
    assert level <= chances[values <= found + 1e-6].sum() + slack


@pytest.mark.parametrize(("name", "members"), [("overall", 3), ("age", 4), ("group", 6)])
def test_counts_of_roads_follow_their_exact_distribution(fit, name, members):
    assert len(family(fit, name)) == members
    for check in family(fit, name):
        roads, has_shape = SCOPES[check["scope"]], SHAPES[check["statistic"]]
        seen, chances = sum(has_shape(PATTERNS[r]) for r in roads), count_distribution(roads, has_shape)
        counts = np.arange(len(chances))
        mean = counts @ chances
        assert check["observed"] == seen
        assert abs(check["expected"] - mean) <= 4 * np.sqrt((counts - mean) ** 2 @ chances / SURVEYS)
        assert_quantile(check["low"], 0.025, counts, chances, SURVEYS)
        assert_quantile(check["high"], 0.975, counts, chances, SURVEYS)
        assert_share(check["p"] / 2, min(chances[: seen + 1].sum(), chances[seen:].sum(), 0.5), SURVEYS)


def test_a_road_at_a_quartile_goes_with_the_younger_ones():
    model = road_model(["100000", "000000", "100000"] * 3, range(1, 10))  # the quartiles are 3, 5 and 7
    found = family(checked(model, {"nu": 1, "lambda[a]": 1e-2}), "age")
    expected = {"ages 1 to 3": 2, "ages 4 to 5": 1, "ages 6 to 7": 2, "ages 8 to 9": 1}
    assert {check["scope"]: check["observed"] for check in found} == expected


@pytest.mark.parametrize(("empty", "fits"), [(2, False), (4, True), (16, True), (18, False)])
def test_a_group_fails_at_its_share_of_the_allowance(empty, fits):
    # Half the roads should be empty. 2 of 20 has p = 0.0004 and 4 has 0.012, about a limit of 0.02 / 6.
    rate = np.log(2) / (0.25 * 10 + 10**2)
    patterns = ["0....."] * empty + ["1....."] * (20 - empty) + ["0.....", "1....."] * 10
    model = road_model(patterns, 10, groups=[0] * 20 + [1] * 20)
    found = checked(model, {"nu": 1, "lambda[a]": rate, "lambda[b]": rate})
    by_name = {(check["scope"], check["statistic"]): check for check in family(found, "group")}
    assert_share(by_name["group a", "empty"]["p"] / 2, stats.binomtest(empty, 20).pvalue / 2, SURVEYS)
    assert by_name["group a", "empty"]["fits"] is fits
    assert by_name["group b", "empty"]["fits"] is True
    words = f"too {'many' if empty > 10 else 'few'} empty roads in group a ({empty}, where it expects"
    assert (words in found.verdict) is not fits


def test_the_rarest_road_follows_the_distribution_of_a_minimum():
    patterns, ages, rate, nu = ["110000", "000000", "111111"], [10, 6, 20], 2e-3, 1.0
    (check,) = family(checked(road_model(patterns, ages), {"nu": nu, "lambda[a]": rate}), "road")
    by_road = [np.array(list(every_chance("000000", age, rate, nu).values())) for age in ages]
    rarest = reduce(np.minimum.outer, by_road).ravel()
    values, chances = np.log10(rarest), reduce(np.multiply.outer, by_road).ravel()
    seen = np.log10(min(chance_of(*road, rate, nu) for road in zip(patterns, ages, strict=True)))
    assert check["observed"] == pytest.approx(seen)
    for name, level in (("low", 0.025), ("expected", 0.5), ("high", 0.975)):
        assert_quantile(check[name], level, values, chances, RAREST_SURVEYS)
    # A pattern and its mirror image are equally likely, so rounding decides whether the image counts.
    tie = chances[np.abs(values - seen) < 1e-9].sum()
    least = chances[values < seen - 1e-9].sum() + tie / 2
    assert_share(check["p"], np.clip(check["p"], least, least + tie / 2), RAREST_SURVEYS)


def test_revisits_that_the_median_spread_rules_out_leave_the_rarest_road_finite(tmp_path):
    (tmp_path / "survey.csv").write_text("road,built,year,q1,q2\n1,1990,2000,0,0\n1,1990,2020,1,1\n")
    (tmp_path / "config.yaml").write_text("survey: survey.csv\ntransect: {positions: [0, 10], width: 1}\n")
    draws = {"nu": np.array([0.01, 1.0, 1.0]), "lambda[all]": np.array([0.05, 0.01, 0.01])}
    (check,) = family(checked(load_config(tmp_path / "config.yaml").model, draws), "road")
    assert -10 < check["low"] <= check["expected"] <= check["high"] < 0


def test_a_survey_as_rare_as_the_simulated_ones_has_p_of_one():
    (check,) = family(checked(road_model(["000000"], 10), {"nu": 1, "lambda[a]": 1e-4}), "road")
    assert (check["p"], check["fits"]) == (1, True)


def test_surprising_roads_are_the_five_least_probable(fit):
    def chance(r):
        return np.mean([chance_of(PATTERNS[r], AGES[r], rates[GROUPS[r]], nu) for nu, rates in POSTERIOR])

    found = fit.document()["surprising_roads"]
    assert [road["probability"] for road in found] == pytest.approx(sorted(map(chance, range(33)))[:5])
    for road in found:
        r = int(road["road"].partition("/")[2])
        assert (road["age"], road["pattern"]) == (AGES[r], PATTERNS[r])
        assert road["probability"] == pytest.approx(chance(r))


@pytest.mark.parametrize(("nu", "fits"), [(10, True), (8.2, True), (7.2, False), (19, False)])
def test_spread_rates_get_students_t_test(nu, fits):
    rates = [9, 11, 12, 13, 15, 18]
    (check,) = family(checked(road_model(["111111"], 30, spread=rates), {"nu": nu, "lambda[a]": 1}), "spread")
    assert (check["observed"], check["expected"], check["fits"]) == (13, nu, fits)
    assert check["p"] == pytest.approx(stats.ttest_1samp(rates, nu).pvalue)
    # The interval comes from 200 quantiles, so it is right to one of them.
    levels = stats.t(5, nu, stats.sem(rates)).cdf([check["low"], check["high"]])
    assert levels == pytest.approx([0.025, 0.975], abs=1 / 200)


def test_the_table_holds_the_same_figures(fit):
    table = fit.tables()[0]
    for row, check in zip(table.rows, fit.document()["checks"], strict=True):
        cells = dict(zip(table.columns, row, strict=True))
        assert cells.pop("fit") == ("" if check["fits"] else "MISFIT")
        assert cells == {name: check[name] for name in cells}


def test_a_note_gives_the_share_of_draws_in_which_every_road_is_full():
    model = road_model(["110111", "111111"], [10, 40], nu=Prior.fixed(10), detection=Prior.fixed(0.8))
    notes = notes_on(model, {"lambda[a]": np.repeat([0.05, 0.2], [7, 3])})  # 50 or 200 arrivals
    assert any(note.startswith("In 30% of the draws every road of group 'a'") for note in notes)


def test_a_note_gives_the_pull_of_flat_priors_on_nu():
    nu = stats.norm(10, 1).ppf((np.arange(200) + 0.5) / 200)
    rates = 4e-4 / nu
    model = road_model(["110000"] * 2, 30, groups=[0, 1])
    notes = notes_on(model, {"nu": nu, "lambda[a]": rates, "lambda[b]": rates})
    assert not any("pulls nu down" in note for note in notes)  # 0.2 sd is too slight to mention
    model = road_model(["110000"] * 5, 30, groups=range(5))
    notes = notes_on(model, {"nu": nu} | {f"lambda[{group}]": rates for group in "abcde"})
    (note,) = (note for note in notes if "flat where 5 groups' rates lie" in note)
    pull = np.average(nu, weights=rates**-5) - nu.mean()
    assert float(note.partition("roughly ")[2].split()[0]) == pytest.approx(pull, rel=0.1)  # to first order
