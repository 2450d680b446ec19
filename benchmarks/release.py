"""This tree beside an earlier release, on the paper's design: python benchmarks/release.py [COMMIT].

The two take turns, so that a change in the machine's load falls on both.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from contextlib import chdir
from pathlib import Path

from process import measure

ROOT = Path(__file__).resolve().parent.parent
RELEASED = "4874ea3"
TURNS = 5
MOST_RATIO = 1.03  # which allows for the noise in a median of so few
BRIEF = "--set", "sampler.iterations=2000", "--set", "sampler.burn_in=500"


def unpack(commit: str, folder: Path) -> None:
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def seconds(tree: Path, method: str, *flags: object) -> float:
    """Time a whole run. Each tree and method has a cache of its own, in the working folder."""
    config, cache = tree / "configs/paper.yaml", Path(f"cache-{tree.name}-{method}").resolve()
    run = "run", config, "--set", f"sampler.method={method}", "-o", f"{tree.name}.h5", "--force", *flags
    return measure(*run, PYTHONPATH=os.fspath(tree), NUMBA_CACHE_DIR=os.fspath(cache)).seconds


def is_no_slower(label: str, turns: Iterable[list[float]]) -> bool:
    before, now = map(statistics.median, zip(*turns, strict=True))
    met = now <= MOST_RATIO * before
    print(f"{label:<30}{now:6.2f} s, was {before:5.2f}: {now / before:.2f} x{'' if met else '  MISSED'}")
    return met


def main(commit: str = RELEASED) -> int:
    met = []
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        trees = Path(scratch, commit), ROOT
        unpack(commit, trees[0])
        for method in ("birth_death", "exact"):
            cold = [seconds(tree, method, *BRIEF) for tree in trees]
            met.append(is_no_slower(f"{method}, first compile", [cold]))
            for jobs in (1, 2):
                turns = ([seconds(tree, method, "--jobs", jobs) for tree in trees] for _ in range(TURNS))
                met.append(is_no_slower(f"{method}, --jobs {jobs}", turns))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
