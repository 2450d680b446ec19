import datetime
import io
import random
import zipfile

import openpyxl
import pytest
import yaml

from tdabc_cli.errors import InputError
from tdabc_cli.models.kinds import config_from_mapping
from tests.inputs import CLEAN, CLEAN_ROADS, faults, mentions, read_survey, roads

CELLS = [[float(c) if c[0].isdigit() else c for c in row.split(",")] for row in CLEAN.splitlines()]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_the_table_is_found_among_sheets_and_under_a_title(tmp_path):
    book = workbook(notes=[["Site"], ["wet"]], data=[["Worms"], [], *([None, *row] for row in CELLS)])
    assert roads(read_survey(tmp_path, saved(book))) == CLEAN_ROADS


def test_a_merged_group_belongs_to_each_of_its_rows(tmp_path):
    book = workbook(data=[[], *CELLS])
    book["data"].merge_cells("A3:A4")
    assert roads(read_survey(tmp_path, saved(book))) == CLEAN_ROADS


def test_numbers_and_booleans_are_read_as_typed(tmp_path):
    book = workbook(data=[["road", "age", "q1", "q2", "q3"], [7, 1.125, True, False, None]])
    assert roads(read_survey(tmp_path, saved(book))) == [("all/7", 1.125, [1, 0, -1])]


def test_rival_sheets_are_refused_unless_one_is_named_survey(tmp_path):
    assert mentions(faults(read_survey, tmp_path, saved(workbook(a=CELLS, b=CELLS))), "'a', 'b'", "'survey'")
    assert roads(read_survey(tmp_path, saved(workbook(old=CELLS[:2], Survey=CELLS)))) == CLEAN_ROADS


def test_a_fault_names_the_sheet_and_its_row(tmp_path):
    book = workbook(data=[[], ["road", "age", "q1"], ["a", datetime.date(2001, 5, 1), 0]])
    assert mentions(faults(read_survey, tmp_path, saved(book)), "sheet 'data', line 3", "2001-05-01")


def test_a_pattern_rounded_as_a_number_is_refused(tmp_path):
    book = workbook(data=[["road", "age", "presence"], ["a", 5, float("1" * 20)]])
    assert mentions(faults(read_survey, tmp_path, saved(book)), "line 2", "rounded")


def test_a_far_cell_is_refused_before_the_sheet_is_allocated(tmp_path):
    book = workbook(data=CELLS)
    book["data"]["Z1000000"] = 1
    assert mentions(faults(read_survey, tmp_path, saved(book)), "20,000,000 cells")


@pytest.mark.parametrize(
    "content", [saved(workbook(data=CELLS))[:900], b"\xd0\xcf\x11\xe0" + bytes(600)], ids=len
)
def test_a_truncated_or_old_workbook_is_refused(tmp_path, content):
    assert mentions(faults(read_survey, tmp_path, content), "save it as .xlsx or CSV")


def test_a_damaged_sheet_is_read_or_refused(tmp_path):
    source, generator, refused = zipfile.ZipFile(io.BytesIO(saved(workbook(data=CELLS)))), random.Random(1), 0
    for _ in range(100):
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as damaged:
            for name in source.namelist():
                part = bytearray(source.read(name))
                if name.endswith("sheet2.xml"):
                    part[generator.randrange(len(part))] = generator.choice(b'<>"09Az ')
                damaged.writestr(name, bytes(part))
        try:
            read_survey(tmp_path, file.getvalue())
        except InputError:
            refused += 1
    assert 0 < refused < 100


@pytest.mark.parametrize(
    ("content", "words"), [("#REF!", "the error #REF!"), ("=1+0", "no saved value"), (None, "merged with D3")]
)
def test_a_cell_that_only_looks_empty_is_refused_where_it_is_used(tmp_path, content, words):
    book = workbook(data=CELLS)
    book["data"]["J1"], book["data"]["J2"] = "notes", "#DIV/0!"
    assert roads(read_survey(tmp_path, saved(book))) == CLEAN_ROADS
    book["data"]["E3"] = content
    if content is None:
        book["data"].merge_cells("D3:E3")
    assert mentions(faults(read_survey, tmp_path, saved(book)), "line 3", "E3", words)


def test_a_second_sheet_like_the_first_gets_a_caution(tmp_path):
    config = read_survey(tmp_path, saved(workbook(Survey=CELLS, more=CELLS)))
    assert mentions(config.cautions, "'more'", "`sheet`")


def test_a_repeat_on_a_second_sheet_is_read_by_the_suggested_mapping(tmp_path):
    parents = [["road", "age", "_index"], ["a", 20, 1], ["b", 6, 2]]
    repeat = [["quadrat", "presence", "_index", "_parent_index"], [1, "no", 1, 2], [1, "yes", 2, 1]]
    advice = faults(read_survey, tmp_path, saved(workbook(roads=parents, quadrats=repeat)))[-1]
    config = config_from_mapping(yaml.safe_load(advice.partition("config: ")[2]), tmp_path)
    assert roads(config) == [("all/b", 6, [0]), ("all/a", 20, [1])]
