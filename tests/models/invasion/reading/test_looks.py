"""Revisits, layouts and covariates, and the same survey from any shape of table. All are synthetic."""

import csv
import io
import random

import numpy as np
import pytest

from tdabc_cli.errors import InputError
from tdabc_cli.models.invasion.listing import looks_table
from tdabc_cli.models.kinds import config_from_mapping
from tdabc_cli.results import csv_text
from tests.inputs import faults, mentions, read_survey, write

REVISITS = "road,built,year,q1,q2\na,1990,2012,1,1\nb,2000,2006,0,0\na,1990,2006,1,0\n"
ONCE = "road,built,year,q1,q2\na,1990,2012,1,1\nb,2000,2006,0,0\n"
PLACED = "road,age,position,offset,presence\na,9,5,0,1\na,9,0,0,0\nb,7,0,30,0\n"


def test_revisits_are_put_in_order_of_road_and_age(tmp_path):
    model = read_survey(tmp_path, REVISITS).model
    survey = model.survey
    assert (survey.names, survey.year, model.abc.summary) == (("a", "b"), 2012, "pattern")
    assert (survey.ages.tolist(), survey.patterns) == ([16, 22, 6], ["10", "11", "00"])
    assert (survey.visits.road.tolist(), survey.visits.lag.tolist()) == ([0, 0, 1], [6, 0, 6])
    assert read_survey(tmp_path, REVISITS, survey_year=2010).model.survey.visits.lag.tolist() == [4, -2, 4]


def test_ages_alone_lag_behind_each_roads_last_visit(tmp_path):
    config = read_survey(tmp_path, "road,age,q1\na,9,1\na,4,0\nb,2,0\nb,3,0\n")
    assert (config.model.survey.visits.lag.tolist(), config.cautions) == ([5, 0, 1, 0], ())


def test_a_date_is_a_fraction_of_its_year(tmp_path):
    survey = read_survey(
        tmp_path, "road,built,date,q1\na,2000,2012-07-02,1\na,2000,2012-01-01,0\n"
    ).model.survey
    assert survey.ages.tolist() == [12, 12.5]


def test_one_visit_in_differing_years_matters_only_to_a_trend(tmp_path):
    assert read_survey(tmp_path, ONCE).model.survey.visits is None
    assert read_survey(tmp_path, ONCE, priors={"trend": 0.05}).model.survey.visits.lag.tolist() == [0, 6]


def test_repeats_need_a_visit_column(tmp_path):
    table = "road,age,visit,q1\na,9,1,1\na,9,2,0\n"
    assert read_survey(tmp_path, table).model.survey.visits.lag.tolist() == [0, 0]
    assert mentions(faults(read_survey, tmp_path, table.replace(",2,", ",1,")), "twice", "`visit`")


def test_each_road_may_have_its_own_layout(tmp_path):
    survey = read_survey(tmp_path, PLACED + "b,7,NA,NA,NA\n").model.survey
    assert survey.patterns == ["01", "0."]
    np.testing.assert_equal(survey.visits.positions, [[0, 5], [0, np.nan]])
    np.testing.assert_equal(survey.visits.offsets, [[0, 0], [30, np.nan]])


def test_one_layout_along_the_road_is_the_papers_design(tmp_path):
    survey = read_survey(tmp_path, PLACED.replace(",30,", ",0,")).model.survey
    assert (survey.visits, survey.transect.positions) == (None, (0, 5))


def test_offsets_for_every_road(tmp_path):
    visits = read_survey(
        tmp_path, ONCE, transect={"positions": [0, 0], "offsets": [2, 50]}
    ).model.survey.visits
    assert (visits.positions.tolist(), visits.offsets.tolist()) == ([[0, 0]] * 2, [[2, 50]] * 2)
    same = {"positions": [0, 0], "offsets": [2, 2]}
    assert mentions(faults(read_survey, tmp_path, ONCE, transect=same), "overlap")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (REVISITS.replace("1990,2006", "1991,2006"), "one value"),
        ("road,age,year,q1\na,9,2006,0\na,9,2012,1\n", "age at each visit"),
        (PLACED.replace("9,5,", "9,0.1,"), "overlap"),
        ("road,age,q1\n" + "".join(f"a,{age},0\n" for age in range(1025)), "limit of 1,024"),
    ],
    ids=["two years built", "one age", "overlap", "too many looks"],
)
def test_impossible_visits_are_refused(tmp_path, content, words):
    assert mentions(faults(read_survey, tmp_path, content), words)


def test_covariates_have_one_value_a_road(tmp_path):
    write(tmp_path / "survey.csv", "road,age,surface,q1\na,9,Dirt,1\na,4,dirt,0\nb,5,paved,0\n")
    write(tmp_path / "roads.csv", "road,Traffic\nb,10\na,2.5\n")
    effects = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in ("traffic", "surface")}
    keys = {"survey": {"file": "survey.csv", "join": ["roads.csv"]}, "priors": {"effects": effects}}
    covariates = config_from_mapping(keys, tmp_path).model.survey.covariates
    assert (covariates["traffic"].tolist(), covariates["surface"].tolist()) == ([2.5, 10], ["Dirt", "paved"])
    write(tmp_path / "roads.csv", "road,Traffic\nb,NA\na,2.5\n")
    assert mentions(faults(config_from_mapping, keys, tmp_path), "roads.csv, line 2", "every road")


def random_looks(rng):
    """Give (road, built, year, quadrat, presence) for a survey, revisited or not."""
    years = rng.sample([2006, 2012, 2018], rng.randint(1, 3))
    built = {f"r{i}": rng.randint(1950, 2005) for i in range(rng.randint(3, 5))}
    looks = [(r, b, y, q, rng.randint(0, 1)) for r, b in built.items() for y in years for q in (1, 2, 3)]
    return [(*looks[0][:4], 1), (*looks[1][:4], 0), *looks[2:]]


def table_text(header, rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def looks_of(config):
    table = looks_table(config.model.survey)
    return sorted((r[1], r[7] - r[2], r[7], r[3], r[6]) for r in table.rows)


@pytest.mark.parametrize("seed", range(60))
def test_however_a_table_is_reshaped_and_mapped_the_survey_is_the_same(tmp_path, seed):
    rng = random.Random(seed)
    looks, keys = random_looks(rng), {}
    roles = ["road", "built", "year", "quadrat", "presence"]
    rows = [dict(zip(roles, look, strict=True)) for look in looks]
    form = rng.choice(["long", "wide", "species", "finds"])
    if form == "wide":
        rows = [
            {
                **{role: rows[i][role] for role in roles[:3]},
                **{f"q{q + 1}": rows[i + q]["presence"] for q in range(3)},
            }
            for i in range(0, len(rows), 3)
        ]
    elif form == "species":
        others = [{**row, "species": "other", "presence": 2.5} for row in rows]
        rows, keys["species"] = others + [{**row, "species": "it"} for row in rows if row["presence"]], "it"
    elif form == "finds":
        rows, keys["unlisted"] = [row for row in rows if row["presence"] or row["quadrat"] == 3], "absent"
    if rng.random() < 0.5:
        rows = [{**row, "keep": "y"} for row in rows] + [{**rows[0], "road": "spare", "keep": "n"}]
        keys["where"] = {"keep": "y"}
    names = {role: role for role in rows[0]}
    if rng.random() < 0.7:
        names |= {role: f"my {role[::-1]}" for role in names if role != "keep"}
        keys["columns"] = {role: name for role, name in names.items() if role in (*roles, "species")}
        if form == "wide":
            keys["columns"]["quadrats"] = [names[f"q{q}"] for q in (1, 2, 3)]
    columns = rng.sample(list(names), len(names))
    if rng.random() < 0.5:
        columns.remove("built")
        write(
            tmp_path / "roads.csv", table_text([names["road"], names["built"]], {look[:2] for look in looks})
        )
        keys["join"] = ["roads.csv"]
    rng.shuffle(rows)
    text = table_text(
        [names[c] for c in columns], [[row[c] for c in columns] for row in rows], rng.choice(",;\t")
    )
    write(tmp_path / "survey.csv", text)
    config = config_from_mapping({"survey": {"file": "survey.csv", **keys}}, tmp_path)
    assert (looks_of(config), config.cautions) == (sorted(looks), ())
    assert looks_of(read_survey(tmp_path, csv_text(looks_table(config.model.survey)))) == sorted(looks)


def damage(rng, header, rows):
    """Make one slip of a kind that leaves a trace in the table."""
    row, other = rng.sample(range(len(rows)), 2)
    column = rng.randrange(3, 6)
    slips = [
        lambda: rows[row].__setitem__(column, rng.choice(["99", "-999", "9999", "x", "-", "#REF!", "1 0"])),
        lambda: rows[row].pop(column),
        lambda: rows[row].insert(column, "0"),
        lambda: rows.insert(other, list(rows[row])),
        lambda: rows.insert(
            row, [rng.choice(["Total", "Mean", "r1 total"]), "2000", "2006", "1", "1", "0", ""]
        ),
        lambda: rows.insert(row, list(header)),
        lambda: rows.insert(max(row, 1), ["region", *header]),
        lambda: [rows[i].__setitem__(6, '"') for i in (row, other)],
        lambda: header.__setitem__(column, rng.choice(["", "q", "w3", "q9"])),
        lambda: rows[row].__setitem__(rng.choice([1, 2]), rng.choice(["", "99", "19990", "n/a"])),
    ]
    rng.choice(slips)()


@pytest.mark.parametrize("seed", range(120))
def test_however_a_table_is_damaged_it_is_the_same_or_refused_or_cautioned(tmp_path, seed):
    rng = random.Random(seed)
    looks = random_looks(rng)
    header = ["road", "built", "year", "q1", "q2", "q3", "notes"]
    rows = [
        [*map(str, looks[i][:3]), *(str(look[4]) for look in looks[i : i + 3]), "wet"]
        for i in range(0, len(looks), 3)
    ]
    damage(rng, header, rows)
    try:
        config = read_survey(tmp_path, "\n".join(map(",".join, [header, *rows])))
    except InputError:
        return
    assert config.cautions or looks_of(config) == sorted(looks)
