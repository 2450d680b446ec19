import pytest

from tdabc_cli.errors import InputError
from tdabc_cli.projection.files import FILES, require_room, staged


def fill(folder, text):
    for name in FILES:
        (folder / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_failure_while_writing_leaves_the_earlier_files_whole(tmp_path):
    fill(tmp_path, "old")
    with pytest.raises(OSError, match="full"), staged(tmp_path, force=True) as scratch:
        (scratch / FILES[0]).write_text("new")
        raise OSError("the disk is full")
    assert contents(tmp_path) == dict.fromkeys(FILES, "old")


def test_force_replaces_the_projection_and_its_stale_statistics_only(tmp_path):
    fill(tmp_path, "old")
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "probability.tif.aux.xml").write_text("old")
    with staged(tmp_path, force=True) as scratch:
        fill(scratch, "new")
    assert contents(tmp_path) == dict.fromkeys(FILES, "new") | {"notes.txt": "mine"}


def test_files_that_appear_meanwhile_are_not_replaced(tmp_path):
    with pytest.raises(InputError, match="--force"), staged(tmp_path, force=False) as scratch:
        fill(scratch, "new")
        fill(tmp_path, "other")
    assert contents(tmp_path) == dict.fromkeys(FILES, "other")


def test_a_file_is_no_place_for_the_folder(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(InputError, match="is a file"):
        require_room(tmp_path / "file" / "maps", force=True)
