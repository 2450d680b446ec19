"""Surveys in wide form, long form, bit strings and inline."""

import numpy as np
import pytest

from tdabc_cli.models.kinds import load_config
from tests.inputs import CLEAN, CLEAN_ROADS, faults, mentions, read_survey, roads, write

BODY = CLEAN.partition("\n")[2]
LONG = "group,road,age,quadrat,presence\n" + "".join(
    f"{label.replace('/', ',')},{age},Q{quadrat + 1},{['no', 'yes', 'NA'][scores[quadrat]]}\n"
    for quadrat in (5, 0, 3, 1, 2, 4)
    for label, age, scores in CLEAN_ROADS
)


def patterns(*texts):
    return "road,age,presence\n" + "".join(f"{i},9,{text}\n" for i, text in enumerate(texts))


def scores(config):
    return config.model.survey.presence.tolist()


@pytest.mark.parametrize(
    "header",
    [
        "Site,Transect,Road age," + ",".join(f"Quadrat {i}" for i in range(1, 7)),
        "GROUP,site,Age (years)," + ",".join(f"Q_0{i}" for i in range(1, 7)),
        "region,road_id,age_yr,1,2,3,4,5,6",
    ],
)
def test_usual_headings(tmp_path, header):
    assert roads(read_survey(tmp_path, f"{header}\n{BODY}")) == CLEAN_ROADS


def test_arrays_have_the_types_that_the_model_expects(tmp_path):
    survey = read_survey(tmp_path, CLEAN).model.survey
    assert (survey.group_index.dtype, survey.ages.dtype, survey.presence.dtype) == (
        np.int64,
        np.float64,
        np.int8,
    )
    assert survey.transect.positions == (0, 10, 20, 30, 40, 50)


def test_without_names_there_is_one_group_and_roads_are_numbered(tmp_path):
    assert roads(read_survey(tmp_path, "age,q1\n4,1\n5,0\n")) == [("all/1", 4, [1]), ("all/2", 5, [0])]


@pytest.mark.parametrize(
    "row", ["yes,No,n/a", "TRUE,FALSE,", "present,Absent,NA", "12,0,#N/A", "1.0,0.0,nan"]
)
def test_spellings_of_presence(tmp_path, row):
    assert scores(read_survey(tmp_path, f"road,age,q1,q2,q3\na,5,{row}\n")) == [[1, 0, -1]]


def test_long_form_in_any_order(tmp_path):
    assert roads(read_survey(tmp_path, LONG)) == CLEAN_ROADS


def test_a_row_left_out_of_long_form_is_unsampled(tmp_path):
    config = read_survey(tmp_path, LONG.replace("west,a,15,Q2,NA\n", ""))
    assert roads(config) == CLEAN_ROADS
    assert mentions(config.notices, "no row for 1 quadrat", "'a' of group 'west'")


@pytest.mark.parametrize("text", ["001110", "'001110", '"=""001110"""', "0 0 1 1 1 0", "1110", "1110.0"])
def test_bit_strings(tmp_path, text):
    assert scores(read_survey(tmp_path, patterns(text, "1?0000", "NA"))) == [
        [0, 0, 1, 1, 1, 0],
        [1, -1, 0, 0, 0, 0],
        [-1] * 6,
    ]


def test_dropped_zeros_need_a_count_unless_it_is_the_usual_six(tmp_path):
    assert mentions(read_survey(tmp_path, patterns("0", "111111")).notices, "leading zeros", "6 quadrats")
    assert mentions(faults(read_survey, tmp_path, patterns("0", "110")), "transect.quadrats")
    config = read_survey(tmp_path, patterns("0", "110"), transect={"quadrats": 4})
    assert scores(config) == [[0, 0, 0, 0], [0, 1, 1, 0]]


def test_years_built_become_ages(tmp_path):
    config = read_survey(tmp_path, 'road,Year built,q1\na,1980,1\nb,"2,006",0\n', survey_year=2006)
    assert config.model.survey.ages.tolist() == [26, 0]
    assert config.model.survey.year == 2006


def test_age_and_built_fill_in_for_each_other_and_must_agree(tmp_path):
    table = "road,age,built,q1\na,,1980,1\nb,4,,0\nc,6,2000,0\n"
    assert read_survey(tmp_path, table, survey_year=2006).model.survey.ages.tolist() == [26, 4, 6]
    assert mentions(faults(read_survey, tmp_path, table, survey_year=2020), "line 4", "make it 20")
    assert mentions(faults(read_survey, tmp_path, table, survey_year=1990), "line 4", "after survey_year")


NOTICED = {
    "year for age": (CLEAN.replace(",26,", ",1987,"), "line 3", "1987", "built"),
    "respelt group": (CLEAN.replace("west,b", "WEST,b"), "line 5", "'WEST'", "'west'"),
    "unused column": ("crop,road,age,q1\noats,a,5,0\n", "not used", "'crop'"),
    "missing-value code": ("road,age,q1,q2\na,5,0,999\n", "999", "survey.missing"),
    "fraction": (CLEAN.replace("NA", "0.5"), "0.5", "stands apart"),
    "blank for absent": ("road,age,q1,q2\na,5,1,\n", "no quadrat is scored absent"),
    "unsampled road": (CLEAN + "west,c,3,,,,,,\n", "line 6", "no sampled quadrat"),
    "commented row": (CLEAN.replace("west,b", "#west,b"), "line 5", "read as data"),
}


@pytest.mark.parametrize("case", NOTICED)
def test_likely_slips_are_noticed(tmp_path, case):
    content, *words = NOTICED[case]
    config = read_survey(tmp_path, content)
    assert mentions(config.notices + config.cautions, *words)


REFUSED = {
    "negative age": (CLEAN.replace(",26,", ",-26,"), "line 3", "'-26'", "at least 0"),
    "infinite age": (CLEAN.replace(",26,", ",1e999,"), "line 3", "finite"),
    "occupied at age 0": (CLEAN.replace(",26,", ",0,"), "line 3", "occupied at age 0"),
    "duplicate road": (CLEAN.replace("west,b,51", "west,A,15"), "line 5", "twice", "line 4"),
    "empty group": (CLEAN.replace("west,b", ",b"), "line 5", "group", "empty"),
    "subtotal": (CLEAN.replace("forêt,b", "forêt,Total"), "line 3", "sum"),
    "dash": (CLEAN.replace("NA", "-"), "line 4", "'q2' is '-'"),
    "pattern for a count": (CLEAN.replace("NA", "001100"), "line 4", "'001100'"),
    "months": (CLEAN.replace("age", "age (months)"), "not in years"),
    "two age columns": ("road,age,Age,q1\na,1,2,0\n", "could each be `age`"),
    "no ages": (CLEAN.replace("age", "year"), "no ages"),
    "no survey_year": ("road,built,q1\na,1980,1\n", "survey_year"),
    "skipped quadrat": (CLEAN.replace("q3", "x"), "no quadrat 3"),
    "repeated quadrat": (CLEAN.replace("q3", "q2"), "repeats quadrat 2"),
    "misspelt last quadrat": (CLEAN.replace("q6", "w6"), "'w6'", "q6"),
    "65 quadrats": (patterns("01" * 32 + "0"), "limit of 64"),
    "nothing sampled": ("road,age,q1\na,5,NA\n", "no quadrat was sampled"),
    "short among intact patterns": (patterns("001111", "001111", "1111"), "line 4", "4 quadrats"),
    "rounded pattern": (patterns("1.11E+11"), "line 2", "rounded"),
    "zeroed pattern": (patterns("1" * 15 + "000"), "after 15 digits"),
    "long, quadrat twice": (LONG + "west,b,51,3,no\n", "line 26", "already"),
    "long, two ages": (LONG.replace("west,b,51,Q5", "west,b,15,Q5"), "line 25", "one age"),
    "long, presences only": ("road,age,quadrat,count\na,5,1,2\nb,5,2,1\n", "no row records an absence"),
    "long, distances": ("road,age,quadrat,count\na,5,0,0\na,5,10,1\n", "skips"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_bad_surveys_are_refused(tmp_path, case):
    content, *words = REFUSED[case]
    assert mentions(faults(read_survey, tmp_path, content), "survey.csv", *words)


def test_the_limit_on_roads(tmp_path):
    table = "age,q1\n" + "5,0\n" * 100_000
    assert len(read_survey(tmp_path, table).model.survey.names) == 100_000
    assert mentions(faults(read_survey, tmp_path, table + "5,0\n"), "limit of 100,000")


def test_inline_roads_escape_the_traps_of_yaml(tmp_path):
    text = """
    survey_year: 2006
    groups:
      no: [{road: 010, age: 1e1, presence: 001100}]
      01:
        - {road: null road, built: 2000, presence: [yes, no, NA, null, 3, 0]}
        - {age: 2, presence: "00000?"}
    """
    assert roads(load_config(write(tmp_path / "config.yaml", text))) == [
        ("no/010", 10, [0, 0, 1, 1, 0, 0]),
        ("01/null road", 6, [1, 0, -1, -1, 1, 0]),
        ("01/2", 2, [0, 0, 0, 0, 0, -1]),
    ]


def test_inline_faults_have_their_lines(tmp_path):
    text = """groups:
      east:
        - {road: a, age: 5, presence: 0011}
        - {road: a, age: 5, presence: 0011}
        - {road: b, age: 5, presence: 11}
        - {road: c, presence: 0021}
      East: [{road: a, age: 5, presence: 0011}]
      west: []
    """
    found = faults(load_config, write(tmp_path / "config.yaml", text))
    for words in [(4, "twice"), (5, "2 quadrats"), (6, "age"), (6, "'0021'"), (7, "case"), (8, "no roads")]:
        assert mentions(found, f"line {words[0]}:", words[1])
