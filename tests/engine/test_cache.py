import os
import subprocess
import sys

import pytest

from tests.builders import ROOT

PROGRAM = """
from tdabc_cli.engine.jit import announcing_compile, kernel
@kernel
def double(x):
    return 2 * x
with announcing_compile(lambda text: print("compiled", end=" ")):
    print(double(21))
"""


def run(cache, **settings):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(ROOT)} | settings
    return subprocess.run([sys.executable, "-c", PROGRAM], env=env, capture_output=True, text=True).stdout


@pytest.fixture
def warm(tmp_path):
    assert run(tmp_path) == "compiled 42\n"
    return tmp_path


def test_a_damaged_file_is_compiled_again_and_replaced(warm):
    (file,) = warm.iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    assert run(warm) == "compiled 42\n"
    assert run(warm) == "42\n"


def test_another_processor_has_its_own_code(warm):
    assert run(warm, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == "compiled 42\n"
    assert len(list(warm.iterdir())) == 2


def test_a_cache_that_cannot_be_written_stops_nothing(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path / "file") == "compiled 42\n"
