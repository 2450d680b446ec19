"""Effective draws a CPU second from the earthworm model file, on the paper's design.

It uses only the command line, so PYTHONPATH can point it at another release. Run it from this folder.
"""

import json
import os
import tempfile
from pathlib import Path

from process import measure

ROOT = Path(__file__).resolve().parent.parent
CONFIG = {
    "model": str(ROOT / "configs/earthworm/model.py"),
    "sites": str(ROOT / "data/synthetic_survey.csv"),
    "extra": str(ROOT / "data/synthetic_spread.csv"),
    "priors": {
        "nu": {"dist": "normal", "mean": 10, "sd": 10},
        "lambda": {"dist": "exponential", "rate": 1},
        "log_sigma": {"dist": "uniform", "low": 0, "high": 6},
    },
    "sampler": {"chains": 2, "iterations": 3e5, "burn_in": 5_000, "thin": 10, "target_ess": 1_000, "seed": 1},
}


def earthworm_speed() -> float:
    """The least bulk ESS over the CPU seconds of a whole run, once compiled."""
    with tempfile.TemporaryDirectory() as scratch:
        config, chain = Path(scratch, "config.yaml"), Path(scratch, "chain.h5")
        config.write_text(json.dumps(CONFIG))
        run = "run", config, "-o", chain, "--force", "--jobs", 1
        measure(*run, "--set", "sampler.iterations=5100")
        before = os.times()
        measure(*run)
        seconds = sum(os.times()[2:4]) - sum(before[2:4])
        parameters = json.loads(measure("diagnose", chain, "--format", "json").output)["parameters"]
    return min(found["ess_bulk"] for found in parameters.values()) / seconds


if __name__ == "__main__":
    print(f"{earthworm_speed():.1f} effective draws a CPU second")
