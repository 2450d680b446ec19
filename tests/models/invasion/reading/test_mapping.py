"""Tables as people and programs write them are read rightly, cautioned about, or refused with a remedy.

All the tables here are synthetic.
"""

import csv

import numpy as np
import pytest
import yaml

from tdabc_cli.models.kinds import config_from_mapping, load_config
from tests.builders import ROOT
from tests.inputs import CLEAN, faults, mentions, read_config, read_spread, read_survey, roads, write
from tests.own_models import edited

TWO = [("all/a", 20, [1, 0, 0]), ("all/b", 6, [0, 0, 1])]
ROWS = "a,20,1,0,0\nb,6,0,0,1\n"
WIDE = "road,age,q1,q2,q3\n" + ROWS


def long(header, line, words=(0, 1)):
    """TWO in long form, with each look put in the template `line`."""
    return header + "".join(
        "\n" + line.format(road=label[4:], age=age, q=q + 1, through=3 * i + q + 1, found=words[score])
        for i, (label, age, scores) in enumerate(TWO)
        for q, score in enumerate(scores)
    )


def mapped(folder, content, top=None, **keys):
    write(folder / "survey.csv", content)
    return config_from_mapping({"survey": {"file": "survey.csv", **keys}, **(top or {})}, folder)


AS_THEY_COME = {
    "unmarked": "site,age,y.1,y.2,y.3\n" + ROWS,
    "read.csv": "road,Road.age..years.,X1,X2,X3\n" + ROWS,
    "write.table": '"age" "q1" "q2" "q3"\n"a" 20 1 0 0\n"b" 6 0 0 1\n',
    "odk": "site-road,site-age,quads-q1,quads-q2,quads-q3\n" + ROWS,
    "kobo": "group_ab1/road;group_ab1/age;g2/q1;g2/q2;g2/q3\n" + ROWS.replace(",", ";"),
    "epicollect": "1_Road,2_Road_age,3_Q1,4_Q2,5_Q3\n" + ROWS,
    "age at a year": WIDE.replace("age", "Age (at 2006)"),
    "summary column": "road,age,s1,s2,s3,occupied\na,20,1,0,0,1\nb,6,0,0,1,1\n",
    "cover": "road,age,q1,q2,q3\na,20,12.5,0.0,0\nb,6,0%,0,<1\n",
    "darwin core words": long(
        "road,age,quadrat,occurrenceStatus", "{road},{age},{q},{found}", ("notDetected", "detected")
    ),
    "prefixed quadrats": long("road,age,plot,presence", "{road},{age},{road}:{q},{found}"),
    "built and year": "road,built,survey year,q1,q2,q3\na,1986,2006,1,0,0\nb,2013,2019,0,0,1\n",
    "built as a date": "road,built,year,q1,q2,q3\na,1986-06-01,2006,1,0,0\nb,30/11/2000,2006,0,0,1\n",
    "year as year built": "road,age,year,q1,q2,q3\na,20,1986,1,0,0\nb,6,2000,0,0,1\n",
    "dates with no year": "road,age (yr; see S 1),date,q1,q2,q3\na,20,June 3,1,0,0\nb,6,June 4,0,0,1\n",
    "a visit over days": long("road,age,date,quadrat,presence", "{road},{age},2006-07-0{q},{q},{found}"),
}


@pytest.mark.parametrize("form", AS_THEY_COME)
def test_one_sensible_reading_needs_no_mapping(tmp_path, form):
    config = read_survey(tmp_path, AS_THEY_COME[form])
    assert (roads(config), config.cautions, config.model.survey.visits) == (TWO, (), None)


NEED_A_MAPPING = {
    "darwin core": long("parentEventID,eventID,age,occurrenceStatus", "{road},{road}:{q},{age},{found}"),
    "darwin core, ids first": long(
        "occurrenceID,eventID,parentEventID,eventDate,age,individualCount",
        "o{through},{road}:{q},{road},2019-06-01/03,{age},{found}",
    ),
    "distances for quadrats": long("road,age,distance_m,presence", "{road},{age},{q}0,{found}"),
    "french": "route,âge,pl1,pl2,pl3\n" + ROWS,
    "unknown long": long("line,road age,stop,hits", "{road},{age},{q},{found}"),
}


def suggested(folder, content):
    advice = faults(read_survey, folder, content)[-1]
    assert "this mapping reads" in advice
    return config_from_mapping(yaml.safe_load(advice.partition("config: ")[2]), folder)


@pytest.mark.parametrize("form", NEED_A_MAPPING)
def test_the_suggested_mapping_reads_the_table(tmp_path, form):
    assert roads(suggested(tmp_path, NEED_A_MAPPING[form])) == TWO


def test_transects_numbered_within_sites_are_not_revisits(tmp_path):
    config = suggested(tmp_path, "region,site,transect,age,q1,q2\nn,S1,1,20,1,0\nn,S2,1,6,0,0\n")
    assert roads(config) == [("n/S1-1", 20, [1, 0]), ("n/S2-1", 6, [0, 0])]


@pytest.mark.parametrize(
    ("child", "parent"), [("_parent_index", "_index"), ("PARENT_KEY", "KEY"), ("ParentGlobalID", "GlobalID")]
)
def test_a_form_apps_repeat_is_joined_to_its_parent(tmp_path, child, parent):
    write(tmp_path / "roads.csv", f"road,age,{parent}\na,20,1\nb,6,2\n")
    repeat = long(f"quadrat,presence,{parent},{child}", "{q},{found},{through},#{road}")
    assert roads(suggested(tmp_path, repeat.replace("#a", "1").replace("#b", "2"))) == TWO


DOUBTFUL = {
    "code": (WIDE.replace("b,6,0", "b,6,99"), "99", "missing"),
    "code among counts": (WIDE.replace("b,6,0,0", "b,6,99,3"), "99 is read", "missing"),
    "distances in headings": ("road,age,q1 (0 m),q2 (2 m),q3 (50 m)\n" + ROWS, "positions", "offsets"),
    "distance column": (long("road,age,q,distance,count", "{road},{age},{q},{q}5,{found}"), "columns.offset"),
    "species": (long("road,age,q,species,count", "{road},{age},{q},sp {road},{found}"), "'sp a', 'sp b'"),
    "numbered through": (long("road,age,plot,count", "{road},{age},{through},{found}"), "quadrats to 3"),
    "implicit absences": ("road,age,q,count\na,9,1,0\nb,9,1,2\nb,9,2,1\nc,9,3,1\n", "unlisted: absent"),
    "group spelling": (CLEAN.replace("west,b", "west.,b"), "'west', 'west.'"),
    "group numbers": (CLEAN.replace("west,b", "01,b").replace("west", "1"), "'1', '01'"),
    "no group": (CLEAN.replace("west,b", "NA,b"), "'NA'"),
    "misspelt group heading": (CLEAN.replace("group", "gruop"), "revisits", "'gruop'"),
    "one repeated name": (WIDE + "c,1,0,0,0\nd,1,0,0,0\na,7,0,0,0\n", "revisits"),
    "row above the header": ("c,3,0,0,0\n" + WIDE, "line 1", "above the header"),
    "day or month": ("road,built,date,q1\na,1990,03/04/2006,1\na,1990,04/05/2006,1\n", "day first"),
    "remark for a unit": (WIDE.replace("age", "age (from old maps)"), "read in years"),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_a_doubtful_reading_gets_a_caution(tmp_path, case):
    content, *words = DOUBTFUL[case]
    assert mentions(read_survey(tmp_path, content).cautions, *words)


PLACED = "{road},{age},{q},{found},"
READ_AS_RELEASED = {
    **{
        remark: (WIDE.replace("age", f"age ({remark})"), "read in years")
        for remark in ("MNR", "est. by J.S.", "field season", "10 yr")
    },
    **{
        heading: (long(f"road,age,quadrat,presence,{heading}", PLACED + cell), key)
        for heading, cell, key in [
            ("distance to road", "2", "columns.offset"),
            ("Distance from road (cm)", "{q}5", "columns.offset"),
            ("distance along road", "{q}5", "columns.position"),
            ("distFromEdge", "{q}5", "columns.offset"),
            ("metres", "{q}5", "columns.position"),
            ("position", "7", "columns.position"),
        ]
    },
    "a habitat rated average": ("quality,road,age,q1,q2,q3\naverage,a,20,1,0,0\ngood,b,6,0,0,1\n", "as data"),
    "unknown years": ("road,built,obs_year,q1,q2,q3\na,1986,2004,1,0,0\nb,2000,2008,0,0,1\n", "columns.year"),
}


@pytest.mark.parametrize("case", READ_AS_RELEASED)
def test_a_doubt_does_not_change_the_released_reading(tmp_path, case):
    content, words = READ_AS_RELEASED[case]
    config = read_survey(tmp_path, content, survey_year=2006)
    survey = config.model.survey
    assert (roads(config), survey.visits, survey.transect.positions) == (TWO, None, (0, 10, 20))
    (caution,) = config.cautions
    assert words in caution


def test_a_year_that_repeats_the_year_built_is_not_the_visits(tmp_path):
    table = "road,built,year,q1,q2,q3\na,1986,1986,1,0,0\nb,2000,2000,0,0,1\n"
    assert roads(read_survey(tmp_path, table, survey_year=2006)) == TWO


def test_years_that_all_gainsay_the_config_get_a_caution(tmp_path):
    config = read_survey(tmp_path, "road,built,date,q1\na,1986,2007-01-05,1\n", survey_year=2006)
    assert mentions(config.cautions, "survey_year, 2006", "columns.year")


def test_the_published_tables_of_cedar_creek_are_read_untouched():
    case = ROOT.parent / "shared" / "cases" / "cedar_creek_raw"
    if not case.is_dir():
        pytest.skip("the published tables of Cedar Creek are not distributed with the source")
    survey = load_config(case / "legumes.yaml").model.survey
    with (case / "TableS3b_percentcover_data.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["Year"] == "1983"]
    with (case / "TableS1_field_information.csv").open(encoding="utf-8-sig") as file:
        abandoned = {row["Field"]: row["YearAbandoned"] for row in csv.DictReader(file)}
    expected = {}
    for row in rows:
        road = f"all/{row['Field']}-{row['Transect']}"
        _, scores = expected.setdefault(road, (1983 - int(abandoned[row["Field"]]), [-1] * 25))
        found = row["Group"] == "Leg_Perennial" and float(row["Cover_Group"]) > 0
        scores[int(row["Plot"]) - 1] = max(scores[int(row["Plot"]) - 1], int(found))
    read = zip(survey.ages.tolist(), survey.presence.tolist(), strict=True)
    assert dict(zip(survey.labels, read, strict=True)) == expected


def test_the_key_that_a_caution_names_settles_it(tmp_path):
    coded = mapped(tmp_path, DOUBTFUL["code"][0], missing=99)
    assert (roads(coded)[1][2], coded.cautions) == ([-1, 0, 1], ())
    through = read_survey(tmp_path, DOUBTFUL["numbered through"][0], transect={"quadrats": 3})
    assert (roads(through), through.cautions) == (TWO, ())
    filled = mapped(tmp_path, DOUBTFUL["implicit absences"][0], unlisted="absent")
    assert filled.model.survey.presence.tolist() == [[0, 0, 0], [1, 1, 0], [0, 0, 1]]
    one = mapped(tmp_path, DOUBTFUL["species"][0], species="SP B")
    assert (one.model.survey.presence.tolist(), one.cautions) == ([[0, 0, 0], [0, 0, 1]], ())


def test_set_adds_a_key_to_a_bare_file_name(tmp_path):
    assert read_config(tmp_path, "", "survey.where.group=west").model.survey.labels == ("west/a", "west/b")


WRONG = {
    "ditto marks": ('road,age,notes,q1,q2\na,5,wet,0,1\nb,6,",0,0\nc,7,",1,1\n', "line 3", "quotation"),
    "two headers": (WIDE + "\nregion,road,age,q1,q2,q3\nw,c,5,0,0,0\n", "line 1", "one header"),
    "subtotal": (CLEAN.replace("forêt,b", "forêt,Forest total"), "line 3", "summary"),
    "subtotal of a numbered group": ("group,road,age,q1\n1,a,5,0\n1,All total,5,1\n2,a,5,0\n", "line 3"),
    **{unit: (WIDE.replace("age", f"age ({unit})"), "not in years") for unit in ("mths", "d", "Monate", "m")},
    "species side by side": ("road,age,species,q1\na,20,A,1\na,20,B,0\n", "'A', 'B'", "survey.species"),
    "negative code": (WIDE.replace("b,6,0", "b,6,-9"), "line 3", "missing"),
    "one score a road": ("road,age,occupied\na,5,1\nb,6,0\n", "transect.quadrats"),
}


@pytest.mark.parametrize("case", WRONG)
def test_a_reading_that_is_surely_wrong_is_refused(tmp_path, case):
    content, *words = WRONG[case]
    assert mentions(faults(read_survey, tmp_path, content), *words)


def test_every_skipped_row_and_column_is_reported(tmp_path):
    header = ",road,age,q1,crop\n"
    notices = read_survey(tmp_path, f"Worms\n{header}1,a,5,0,oats\n# wet\n{header}2,b,5,1,rye\n").notices
    for words in [("title",), ("line 4", "comment"), ("line 5", "repeated header"), ("column 1", "'crop'")]:
        assert mentions(notices, *words)


def test_joined_columns_take_no_role_unless_named(tmp_path):
    write(tmp_path / "fields.csv", "Name,Since,region,year\na,1986,n,1900\nb,2000,s,1900\nc,1,s,1900\n")
    keys = {
        "join": {"file": "fields.csv", "on": {"road": "Name"}},
        "columns": {"built": "Since"},
        "year": 2006,
    }
    table = long("road,q,count", "{road},{q},{found}")
    config = mapped(tmp_path, table, **keys)
    assert roads(config) == TWO
    assert mentions(config.notices, "fields.csv, line 4", "left out")
    assert mentions(faults(mapped, tmp_path, table + "\nd,1,0", **keys), "line 8", "no row whose")
    (fault,) = faults(mapped, tmp_path, table + "\nc,1,0\nc,2,0", **keys)
    assert mentions([fault], "fields.csv, line 4", "'Since' is '1'")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"where": {"road": "z"}}, ["'z'", "'a', 'b'"]),
        ({"where": {"raod": "a"}}, ["did you mean 'road'"]),
        ({"columns": {"age": ["q1", "q2"]}}, ["one heading"]),
        ({"species": "x"}, ["columns.species"]),
        ({"sheet": "x"}, ["not a workbook"]),
        ({"age": 5}, ["as well as"]),
        ({"unlisted": "absent"}, ["row for each quadrat"]),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(tmp_path, keys, words):
    assert mentions(faults(mapped, tmp_path, WIDE, **keys), *words)


def test_spread_tables(tmp_path):
    assert mentions(read_spread(tmp_path, "rate\n11\n-999\n12\n").cautions, "-999", "spread.missing")
    assert mentions(faults(read_spread, tmp_path, "rate (m/wk)\n1\n2\n"), "not in metres a year")
    assert len(faults(read_spread, tmp_path, "site,rate\nA,11\nB,16\nMean,13\nSD,2.6\nn,3\n")) == 3
    assert read_spread(tmp_path, "site,rate (m/yr)\nN,11\nSE,16\n").model.spread.tolist() == [11, 16]
    pasted = "site,rate\nA,11\n\nsite,first,second,years\nD,10,50,4\nE,0,30,5\n"
    assert mentions(faults(read_spread, tmp_path, pasted), "line 1", "one header")
    write(tmp_path / "rates.csv", "kind,v\nx,11\nx,-999\ny,50\nx,12\n")
    spread = {"file": "rates.csv", "where": {"kind": "x"}, "columns": {"rate": "v"}, "missing": [-999]}
    assert read_survey(tmp_path, CLEAN, spread=spread).model.spread.tolist() == [11, 12]


def test_the_sites_of_a_model_file_may_be_mapped(tmp_path):
    path = write(tmp_path / "sites.csv", "kept,Held,Paid\ny,40,0\nn,1,1\ny,55,-999\ny,60,9\n")
    sites = f"sites={{file: '{path}', where: {{kept: y}}, columns: {{policies: Held, total: Paid}}}}"
    assert mentions(load_config(edited(tmp_path), [sites]).cautions, "-999", "sites.missing")
    read = load_config(edited(tmp_path), [sites, "sites.missing=-999"]).model.sites
    np.testing.assert_equal((read.covariates[:, 0], read.observed[:, 0]), ([40, 55, 60], [0, np.nan, 9]))


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (WIDE.replace("b,6", "Le Mean,6"), "Le Mean"),
        ("notes,road,age,q1,q2,q3\n,a,20,1,0,0\ntotal,b,6,0,0,1\n", "b"),
    ],
)
def test_a_name_or_note_that_only_sounds_like_a_summary_is_read_with_a_caution(tmp_path, table, name):
    config = read_survey(tmp_path, table)
    assert roads(config) == [TWO[0], (f"all/{name}", 6, [0, 0, 1])]
    assert mentions(config.cautions, "line 3", "sums up")
