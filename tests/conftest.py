import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
pytest.register_assert_rewrite("tests.commands", "tests.exact_answers")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
