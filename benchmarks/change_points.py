"""A change-point model file against BayesBay, on one posterior. Give the Python that has BayesBay."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tdabc_cli.diagnostics.mixing import mean_ess
from tdabc_cli.engine.runner import sample_in_memory
from tdabc_cli.models.kinds import load_config

HERE = Path(__file__).parent
FIGURES = ("points", "first_rate", "last_rate")
TARGET = 30


def speed(
    label: str, draws: Mapping[str, np.ndarray], seconds: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Print and return the least ESS a CPU second, burn-in included, with the means and their errors."""
    columns = [np.atleast_2d(draws[name]).astype(float) for name in FIGURES]
    ess = np.array([mean_ess(column) for column in columns])
    means = np.array([column.mean() for column in columns])
    shown = ", ".join(f"{name} {mean:.3f}" for name, mean in zip(FIGURES, means, strict=True))
    print(f"{label:<10}{ess.min() / seconds:>8,.0f} ESS/s; means: {shown}", flush=True)
    return ess.min() / seconds, means, np.array([column.std() for column in columns]) / np.sqrt(ess)


def main(peer_python: str) -> int:
    path = HERE.parent / "configs/change_points/config.yaml"
    sample_in_memory(load_config(path, ["sampler.iterations=100"]))  # compiles
    config = load_config(path, ["sampler={chains: 1, iterations: 1e6, burn_in: 5000, seed: 1}"])
    started = time.process_time()
    draws = sample_in_memory(config)
    ours, means, errors = speed("tdabc", draws, time.process_time() - started)
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch, "draws.npz")
        subprocess.run([peer_python, HERE / "peer_change_points.py", saved], check=True)
        found = dict(np.load(saved))
    theirs, peer_means, peer_errors = speed("BayesBay", found, float(found["seconds"]))
    agree = (abs(means - peer_means) < 4 * np.hypot(errors, peer_errors)).all()
    print(
        f"ratio {ours / theirs:.1f}, target at least {TARGET}; the means {'agree' if agree else 'DISAGREE'}"
    )
    return int(ours < TARGET * theirs or not agree)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
