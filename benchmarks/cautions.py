"""Measure how often sound fits draw a caution: python benchmarks/cautions.py [SURVEYS].

Each survey is simulated from the model that is then fitted to it, so a misfit is always a false alarm.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from tdabc_cli.config import SamplerSettings
from tdabc_cli.diagnostics.convergence import meets_target
from tdabc_cli.engine.runner import Run
from tdabc_cli.models.cautions import assess
from tdabc_cli.models.kinds import load_chain, load_config, restore_config
from tdabc_cli.study.truth import load_truth

CONFIGS = Path(__file__).parent.parent / "configs"
# Slow spread mixes more slowly, and a chain that is too short deserves its caution. The default is 50,000.
ITERATIONS = {"paper_truth.yaml": 2_000, "gappy_truth.yaml": 8_000}
WITHOUT_SPREAD = {"gappy_truth.yaml": ["spread=null", "priors.nu={dist: lognormal, median: 1, sigma: 2}"]}


def count_cautions(truth_file: str, surveys: int, chain_path: Path) -> Counter[str]:
    """Count the fits of the starter config that draw each kind of caution, and those that draw any."""
    config = load_config(CONFIGS / "starter.yaml", WITHOUT_SPREAD.get(truth_file, []))
    truth, counts = load_truth(CONFIGS / truth_file, config.model), Counter[str]()
    for seed in range(surveys):
        model, _ = config.model.simulate(np.random.default_rng(seed), truth)
        settings = SamplerSettings("exact", iterations=ITERATIONS[truth_file], seed=seed)
        fitted = replace(config, model=model, sampler=settings)
        Run(fitted, chain_path, restore_config, meets_target, force=True, jobs=1).execute()
        kinds = {caution.kind for caution in assess(load_chain(chain_path))}
        counts.update([*kinds, "any"] if kinds else [])
    return counts


if __name__ == "__main__":
    surveys = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    with tempfile.TemporaryDirectory() as folder:
        for truth_file in ITERATIONS:
            counts = count_cautions(truth_file, surveys, Path(folder) / "chain.h5")
            print(
                f"{truth_file}: {counts.pop('any', 0)} of {surveys} drew a caution {dict(counts)}", flush=True
            )
