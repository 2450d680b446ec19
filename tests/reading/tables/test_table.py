"""Delimited text as people and spreadsheets save it."""

import csv
import io

import pytest

from tdabc_cli.reading.tables import sheet
from tdabc_cli.results import guard_formula
from tests.inputs import CLEAN, CLEAN_ROADS, faults, mentions, read_survey, roads

HEADER, *ROWS = CLEAN.splitlines()
FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "   "),
    "title": "Worms, by road, 2006\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,,,\n"),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "comment": CLEAN + "# checked, twice\n",
    "repeated header": "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "notes": "\n".join([HEADER + ",notes", *(row + ',"wet,\ncold"' for row in ROWS)]),
    "reversed columns": "\n".join(",".join(reversed(row.split(","))) for row in CLEAN.splitlines()),
    "decomposed accent": CLEAN.replace("ê", "e\u0302", 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_survey(tmp_path, form):
    assert roads(read_survey(tmp_path, FORMS[form])) == CLEAN_ROADS


def test_only_a_guessed_encoding_gets_a_notice(tmp_path):
    assert read_survey(tmp_path, CLEAN).notices == ()
    assert mentions(read_survey(tmp_path, FORMS["cp1252"]).notices, "line 2", "Windows-1252")


REFUSED = {
    "empty": ("", "is empty"),
    "no rows": (HEADER, "no rows"),
    "no header": ("\n".join(ROWS), "no header"),
    "short row": (CLEAN + "west,c,3,0,0\n", "line 6", "5 cells"),
    "long row": (CLEAN.replace("8.5", "8,5"), "line 2", "beyond the last named column"),
    "shifted under a blank heading": (CLEAN.replace("q6", "q6,").replace("8.5", "8,5"), "line 2", "beyond"),
    "open quote": (f'{HEADER},notes\n{ROWS[0]},"wet\n{ROWS[1]},dry\n', "line 2", "quotation mark"),
    "total": (CLEAN + "Total,,100.5,1,1,1,1,2,1\n", "line 6", "summary"),
    "two encodings": (CLEAN.encode() + "forêt,c,3,0,0,0,0,0,0\n".encode("cp1252"), "line 6", "UTF-8"),
    "binary": (b"\x00\x00\x01\x02" * 9, "not a text file"),
    "endless cell": (CLEAN + "x" * 200_000, "line 6", "runs on"),
    "too wide": (CLEAN + "x," * 3000, "2,000 columns"),
    "too long": (CLEAN + "\n" * 2_100_000, "2,000,000 rows"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_misshapen_table_is_refused_with_its_cause(tmp_path, case):
    content, *words = REFUSED[case]
    assert mentions(faults(read_survey, tmp_path, content), "survey.csv", *words)


def test_a_repeated_fault_is_reported_once(tmp_path):
    found = faults(read_survey, tmp_path, "road,age,q1\n" + "".join(f"{i},-{i + 1},0\n" for i in range(1000)))
    assert len(found) == 1
    assert mentions(found, "line 2", "'-1'", "999 more like it")


def test_guarded_names_come_back_as_they_were(tmp_path):
    names = ["=SUM(A1)", "-3", "'=x", "'plain", "@home", "#4", "NA", "007", 'a "b", c']
    text = io.StringIO()
    rows = [[guard_formula(name), guard_formula(name), 5, 0] for name in names]
    csv.writer(text).writerows([["group", "road", "age", "q1"], *rows])
    survey = read_survey(tmp_path, text.getvalue()).model.survey
    assert survey.groups == survey.names == tuple(names)


@pytest.mark.parametrize(("limit", "size"), [("MAX_ROWS", 4), ("MAX_CELLS", 45)])
def test_a_table_just_past_a_limit_is_refused_before_it_is_split(tmp_path, monkeypatch, limit, size):
    monkeypatch.setattr(sheet, limit, size)
    assert roads(read_survey(tmp_path, CLEAN)) == CLEAN_ROADS
    monkeypatch.setattr(sheet, limit, size - 1)
    assert mentions(faults(read_survey, tmp_path, CLEAN), "survey.csv: is past the limit")
