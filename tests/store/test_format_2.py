"""Files of format 2, with a state of each of its samplers. Every release must open and extend them."""

import shutil
from pathlib import Path

import h5py
import pytest

from tdabc_cli import load_chain
from tests.commands import sampler, tdabc

FORMAT_2 = Path(__file__).parent / "format_2"


@pytest.mark.parametrize("name", ["stretches", "blocks", "looks", "visits", "map", "own"])
def test_a_chain_opens_and_can_be_extended(name, here):
    shutil.copytree(FORMAT_2, here, dirs_exist_ok=True)
    chain = load_chain(f"{name}.h5")
    first, iterations = chain.names[0], chain.config.sampler.iterations
    with h5py.File(f"{name}.h5") as file:
        stored = file["posterior"][first][()]
    assert (chain[first] == stored).all()
    tdabc("run", f"inputs/{name}.yaml", *sampler(iterations=iterations + 5), "-o", f"{name}.h5", "--resume")
    after = load_chain(f"{name}.h5")[first]
    assert after.shape == (2, 15)
    assert (after[:, :10] == stored).all()
