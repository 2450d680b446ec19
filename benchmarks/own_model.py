"""What a sweep of the earthworm model file costs, against one of the built-in `moves: paper`."""

import statistics
import time
from pathlib import Path

import numpy as np

from tdabc_cli.config import Config
from tdabc_cli.models.kinds import config_from_mapping

ROOT = Path(__file__).parent.parent
SURVEY, SPREAD = "data/synthetic_survey.csv", "data/synthetic_spread.csv"
PRIORS = {"nu": {"dist": "normal", "mean": 10, "sd": 10}, "lambda": {"dist": "exponential", "rate": 1}}
BURN_IN, SWEEPS, ROUNDS = 5_000, 5_000, 9


class Timer:
    """One chain, compiled and past its burn-in."""

    def __init__(self, config: Config) -> None:
        self._sampler, self._rng = (
            config.model.sampler(config.sampler),
            np.random.Generator(np.random.SFC64(1)),
        )
        self._state, _ = self._sampler.advance(self._sampler.start(self._rng), self._rng, 0, BURN_IN)
        self._sampler.review([self._state])
        self._done = BURN_IN

    def seconds_a_sweep(self) -> float:
        started = time.process_time()
        self._state, _ = self._sampler.advance(self._state, self._rng, self._done, SWEEPS)
        self._done += SWEEPS
        return (time.process_time() - started) / SWEEPS


def sweep_seconds() -> tuple[float, float]:
    """Of the model file and of the built-in moves, timed in turn so that both meet the same load."""
    built_in = {
        "survey": SURVEY,
        "spread": SPREAD,
        "priors": PRIORS,
        "sampler": {"moves": "paper", "burn_in": BURN_IN},
    }
    model_file = {
        "model": "configs/earthworm/model.py",
        "sites": SURVEY,
        "extra": SPREAD,
        "priors": PRIORS | {"log_sigma": {"dist": "uniform", "low": 0, "high": 6}},
        "sampler": {"burn_in": BURN_IN},
    }
    timers = [Timer(config_from_mapping(mapping, ROOT)) for mapping in (model_file, built_in)]
    rounds = [[timer.seconds_a_sweep() for timer in timers] for _ in range(ROUNDS)]
    own, paper = map(statistics.median, zip(*rounds, strict=True))
    return own, paper


def sweep_cost_ratio() -> float:
    own, paper = sweep_seconds()
    return own / paper


if __name__ == "__main__":
    own, paper = sweep_seconds()
    print(
        f"model file {own * 1e6:.1f} µs a sweep, moves: paper {paper * 1e6:.1f} µs, ratio {own / paper:.2f}"
    )
