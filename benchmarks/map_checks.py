"""Measure how often `check` objects to synthetic maps of plots: sound ones, and ones with a planted misfit.

    python benchmarks/map_checks.py [--surveys 40]

The design is that of `tdabc init --map`. With --write-example, its synthetic plots are made afresh instead.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from tdabc_cli.config import Prior, SamplerSettings
from tdabc_cli.engine.stream import generator
from tdabc_cli.errors import InputError
from tdabc_cli.models.invasion.parameters import InvasionDraws
from tdabc_cli.models.invasion.plots.checks import check_map
from tdabc_cli.models.invasion.plots.model import MapModel
from tdabc_cli.models.invasion.plots.survey import Plots
from tdabc_cli.models.kinds import load_config

ROOT = Path(__file__).parent.parent
TRUTH = {"nu": 8.0, "lambda[all]": 1.5e-5}
TRANSECTS, OFFSETS, YEAR = 80, (10, 50, 100, 160, 240), 2025.0
# What is true of the data, and left out of the fit.
PLANTED = {
    "nothing": {},
    "detection 0.9": {"detection": 0.9},
    "road_sd 2": {"road_sd": 2.0},
    "trend 0.15": {"trend": 0.15},
}
BURN_IN, SWEEPS = 200, 600


def with_transects(model: MapModel, rng: np.random.Generator) -> MapModel:
    """Lay lines of plots at right angles to the roads, at random."""
    starts, ends, _ = model.network.stretches
    lengths = np.hypot(*(ends - starts).T)
    chosen = np.sort(rng.choice(len(lengths), TRANSECTS, p=lengths / lengths.sum()))
    along = (ends - starts)[chosen]
    outward = along[:, ::-1] * (1, -1) / lengths[chosen, None] * rng.choice([-1, 1], (TRANSECTS, 1))
    feet = starts[chosen] + rng.random((TRANSECTS, 1)) * along
    points = (feet[:, None] + np.array(OFFSETS)[:, None] * outward[:, None]).reshape(-1, 2)
    names = tuple(f"T{transect + 1}-{offset}" for transect in range(TRANSECTS) for offset in OFFSETS)
    plots = Plots(names, points, np.full(len(names), YEAR), np.zeros(len(names), np.int8))
    return replace(model, plots=plots, year=YEAR)


def write_example(model: MapModel) -> None:
    """Simulate the example's plots at `TRUTH`."""
    rng = np.random.default_rng(1)
    rows = [line.split(",") for line in with_transects(model, rng).simulate(rng, TRUTH)[0].data_csv().split()]
    lines = [
        f"{plot},{float(x):.6f},{float(y):.6f},{YEAR:g},{found}\n" for plot, x, y, _, _, found in rows[1:]
    ]
    path = ROOT / "data/starter/synthetic_plots.csv"
    path.write_text("plot,longitude,latitude,year,presence\n" + "".join(lines), encoding="utf-8")


def failed_families(model: MapModel, planted: dict[str, float], seed: int) -> set[str]:
    """Simulate a survey with what is planted, fit it without, and name the families of checks that fail."""
    source = replace(model, priors=replace(model.priors, **{k: Prior.fixed(v) for k, v in planted.items()}))
    # A trend's rate is the last year's, so it is raised to keep the plots about as full.
    truth = TRUTH | {"lambda[all]": TRUTH["lambda[all]"] * np.exp(25 * planted.get("trend", 0))}
    fitted = replace(model, plots=source.simulate(np.random.default_rng(seed), truth)[0].plots)
    sampler, rng = fitted.sampler(SamplerSettings(iterations=SWEEPS, burn_in=BURN_IN)), generator(seed)
    try:
        start = sampler.start(rng)
    except InputError:
        return {"refused by run"}
    thetas = sampler.advance(start, rng, 0, SWEEPS)[1][BURN_IN:]
    draws = InvasionDraws.from_columns(fitted, dict(zip(sampler.names, thetas.T, strict=True)))
    fit = check_map(fitted, draws, hurried=True)
    return {check.family for check in fit.checks if not check.fits} if fit else {"not tested"}


def main() -> None:
    """Print how many surveys of each kind fail, and by which families."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--surveys", type=int, default=40, help="of each misfit; sound ones are 4 times as many"
    )
    parser.add_argument("--write-example", action="store_true")
    options, model = parser.parse_args(), load_config(ROOT / "configs/starter_map.yaml").model
    assert isinstance(model, MapModel)
    if options.write_example:
        write_example(model)
        return
    for name, planted in PLANTED.items():
        count = options.surveys * (1 if planted else 4)
        failures = [failed_families(model, planted, seed) for seed in range(count)]
        families = Counter(family for failed in failures for family in failed)
        print(f"{name}: {sum(map(bool, failures))} of {count} fail {dict(families)}", flush=True)


if __name__ == "__main__":
    main()
