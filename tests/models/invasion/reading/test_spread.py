import pytest

from tests.inputs import faults, mentions, read_config, read_spread


@pytest.mark.parametrize(
    "content",
    [
        "rate\n8.5\n-2\n0\n",
        "rate\n8,5\n-2\n0\n",
        'rate\n"8,5"\n\N{MINUS SIGN}2\n0\n',
        "rate\n8.5,\n'-2,\n0,\n",
        "Spread rates\nNorth, summer\n\nRate (m/yr)\n8.5\n-2\n0\n",
        "road;spread_rate_m_per_yr\na;8,500\nb;-2\nc;0\n",
        "first,second,years\n3,20,2\n10,4,3\n5,5,1\n",
        'first,second,years\n"1,000.5",1 009,1\n10,4,3\n5,5,1\n',
    ],
)
def test_forms_of_the_same_rates(tmp_path, content):
    assert read_spread(tmp_path, content).model.spread.tolist() == [8.5, -2, 0]


def test_a_missing_rate_is_left_out_with_a_notice(tmp_path):
    config = read_spread(tmp_path, "rate\n1\nNA\n2\n")
    assert config.model.spread.tolist() == [1, 2]
    assert mentions(config.notices, "line 3", "1 row")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("rate\n1,250\n3\n", ("line 2", "decimal or thousands")),
        ("road;rate\na;1.250\nb;3,5\n", ("line 2", "decimal or thousands")),
        ("rate\n1\ninf\n", ("line 3", "finite")),
        ("rate (km/yr)\n1\n2\n", ("not in metres a year",)),
        ("1\n2\n", ("no header",)),
        ("rate\nNA\n", ("holds no rate",)),
        ("first,second\n1,2\n", ("no column years",)),
        ("first,second,years\n1,2,0\n", ("line 2", "above 0")),
        ("first,second,years\n1,2,1e-320\n", ("line 2", "comes to inf")),
        ("first,second,years\n0.1,0.3,1\n0.2,0.4,1\n", ("all equal", "improper")),
    ],
)
def test_bad_rates_are_refused(tmp_path, content, words):
    assert mentions(faults(read_spread, tmp_path, content), *words)


@pytest.mark.parametrize("text", ["spread: [5]", "spread: [5, 5]", "spread: [5, 5]\npriors: {nu: 5}"])
def test_rates_that_leave_the_posterior_improper(tmp_path, text):
    assert mentions(faults(read_config, tmp_path, text), "line 2", "improper", "priors.sigma2")


@pytest.mark.parametrize(
    "priors", ["nu: 6", "sigma2: 4", "sigma2: {dist: inverse_gamma, shape: 2, scale: 9}"]
)
def test_one_rate_will_do_with_other_priors(tmp_path, priors):
    assert read_config(tmp_path, f"spread: [5]\npriors: {{{priors}}}").model.spread.tolist() == [5]


def test_decimal_commas_in_a_list_are_not_taken_for_more_rates(tmp_path):
    assert mentions(faults(read_config, tmp_path, "spread: [8,33, 16,67]"), "decimal commas")
    assert read_config(tmp_path, "spread: [8,33,16]").model.spread.tolist() == [8, 33, 16]
