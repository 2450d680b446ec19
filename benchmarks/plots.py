"""How a fit of plots on a map scales, and how little the cutting of roads matters. The maps are synthetic.

Usage: python benchmarks/plots.py [CONFIG]...

Each CONFIG of a map is also tested for the effect of halving its pieces.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from process import measure

from tdabc_cli.config import Config, Prior, SamplerSettings
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.plots.model import MapModel
from tdabc_cli.models.invasion.plots.survey import Network, Plots
from tdabc_cli.models.invasion.samplers.looks.points import prepare
from tdabc_cli.models.invasion.samplers.looks.sampler import Looks
from tdabc_cli.models.invasion.samplers.looks.state import State
from tdabc_cli.models.kinds import load_config
from tdabc_cli.reading.layers.crs import local_crs
from tdabc_cli.study.synthetic import write_synthetic

TRUTH = {"nu": 8.0, "lambda[all]": 1e-4}
PRIORS = InvasionPriors(Prior("lognormal", (10.0, 1.0)), Prior("lognormal", (1e-4, 2.0)))
KM_PER_KM2, STRETCH, STRETCHES = 0.75, 100.0, 10  # each road is a winding kilometre
BURN_IN = 100
MOST_RATIO, MOST_MEGABYTES, MOST_SHIFT = 12, 2_000, 0.02


def synthetic_map(plots: int, km: int) -> MapModel:
    """Scatter roads over a square, and plots near them, each seen in one of three years."""
    rng = np.random.default_rng(1)
    heading = rng.uniform(0, 2 * np.pi, (km, 1)) + rng.normal(0, 0.25, (km, STRETCHES + 1)).cumsum(axis=1)
    origins = 1000 * (km / KM_PER_KM2) ** 0.5 * rng.uniform(-0.5, 0.5, (km, 1, 2))
    vertices = (origins + STRETCH * np.dstack([np.cos(heading), np.sin(heading)]).cumsum(axis=1)).reshape(
        -1, 2
    )
    network = Network(
        groups=("all",),
        names=tuple(map(str, range(km))),
        group_index=np.zeros(km, np.int64),
        built=rng.integers(1980, 2011, km).astype(float),
        vertices=vertices,
        line=np.repeat(np.arange(km), STRETCHES + 1),
        line_road=np.arange(km),
        crs=local_crs(-87, 50).to_wkt(),
    )
    points = rng.choice(vertices, plots) + rng.normal(0, 150, (plots, 2))
    years = rng.choice([2015.0, 2020.0, 2025.0], plots)
    unseen = Plots(tuple(map(str, range(plots))), points, years, np.zeros(plots, np.int8))
    return MapModel(network, unseen, 2025.0, np.empty(0), PRIORS).simulate(rng, TRUTH)[0]


def settled(model: MapModel) -> tuple[Looks, State, np.random.Generator]:
    """Run one chain through its burn-in."""
    sampler, rng = model.sampler(SamplerSettings(burn_in=BURN_IN)), np.random.default_rng(2)
    return sampler, sampler.advance(sampler.start(rng), rng, 0, BURN_IN)[0], rng


def sweep_seconds(models: list[MapModel], sweeps: int = 20) -> np.ndarray:
    """Time a sweep of each model in CPU seconds. They take turns, and the least of five counts."""
    chains, times = [settled(model) for model in models], np.empty((5, len(models)))
    for turn, index in np.ndindex(times.shape):
        sampler, state, rng = chains[index]
        started = time.process_time()
        sampler.advance(state, rng, BURN_IN, sweeps)
        times[turn, index] = (time.process_time() - started) / sweeps
    return times.min(axis=0)


def halving_shift(model: MapModel, draws: int = 200) -> float:
    """Give the largest change in a posterior mean, in sds, when the pieces are half as long.

    One chain is reweighted by its teams' probability on the finer pieces. Two would differ more by chance.
    """
    sampler, state, rng = settled(model)
    finer = Looks(sampler.names, model.design(finer=2), sampler.shop.roads, 0)
    sampled = [sampler.names.index(name) for name in model.sampled_names]
    thetas, log_weights = np.empty((draws, len(sampled))), np.empty(draws)
    for draw in range(draws):
        state = sampler.advance(state, rng, BURN_IN + 2 * draw, 2)[0]
        thetas[draw] = state.theta[sampled]
        log_weights[draw] = prepare(finer.shop.prepared(state)) - prepare(sampler.shop.prepared(state))
    means = np.average(thetas, axis=0, weights=np.exp(log_weights - log_weights.max()))
    return float(np.abs((means - thetas.mean(axis=0)) / thetas.std(axis=0)).max())


def peak_megabytes(model: MapModel) -> float:
    """Measure a short `tdabc run` of four chains on two threads, from the files on."""
    settings = replace(SamplerSettings(), iterations=40, burn_in=20, seed=1)
    with tempfile.TemporaryDirectory() as name:
        write_synthetic(Path(name), Config(model, settings), TRUTH, 1)
        return measure("run", Path(name, "config.yaml"), "-o", Path(name, "chain.h5"), "--jobs", 2).megabytes


def main() -> int:
    """Print each figure beside its target, and return 1 if any is missed."""
    small, large = synthetic_map(2_000, 2_200), synthetic_map(20_000, 22_000)
    seconds = sweep_seconds([small, large])
    print(f"A sweep of 2,000 plots and of 20,000: {1e3 * seconds[0]:.1f} and {1e3 * seconds[1]:.0f} ms")
    results = {
        "Their ratio": (seconds[1] / seconds[0], MOST_RATIO),
        "Megabytes for the larger": (peak_megabytes(large), MOST_MEGABYTES),
        "Halving the pieces of the smaller, in sds": (halving_shift(small), MOST_SHIFT),
    }
    for path in sys.argv[1:]:
        model = load_config(Path(path)).model
        assert isinstance(model, MapModel), f"{path} is not a map"
        results[f"Halving the pieces of {path}"] = halving_shift(model), MOST_SHIFT
    for label, (value, most) in results.items():
        print(f"{label}: {value:.4g} (at most {most:g}){'' if value <= most else '  MISSED'}")
    return int(any(value > most for value, most in results.values()))


if __name__ == "__main__":
    sys.exit(main())
