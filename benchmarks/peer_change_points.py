"""The posterior of configs/change_points, by BayesBay's reversible jump sampler.

It needs an environment of its own (`make peer`). It saves the draws and their CPU seconds to the file named.
"""

import math
import random
import sys
import time
from pathlib import Path

import bayesbay
import numpy as np

SITES = Path(__file__).parent.parent / "configs/change_points/synthetic_sites.csv"
COUNTS = np.loadtxt(SITES, delimiter=",", skiprows=1)
TOTALS = [0.0, *np.cumsum(COUNTS).tolist()]
YEARS, HIGHEST, SHAPE, RATE = len(COUNTS), 8.0, 6, 2
ITERATIONS, BURN_IN, THIN = 300_000, 5_000, 10


def log_target(state: bayesbay.State) -> float:
    """The likelihood, and the count's prior with its gamma mean integrated out. BayesBay's own is flat."""
    changes, k = state["changes"], state["changes"].n_dimensions
    start, rate = 0, state["start"]["first_rate"][0]
    total = math.lgamma(k + SHAPE) - math.lgamma(k + 1) - k * math.log(1 + RATE)
    for moment, following in sorted(zip(changes["time"].tolist(), changes["rate"].tolist(), strict=True)):
        end = math.ceil(moment)
        total += (TOTALS[end] - TOTALS[start]) * math.log(rate) - rate * (end - start)
        start, rate = end, following
    return total + (TOTALS[YEARS] - TOTALS[start]) * math.log(rate) - rate * (YEARS - start)


def main(output: str) -> None:
    random.seed(1)
    np.random.seed(1)  # noqa: NPY002
    uniform, space = bayesbay.prior.UniformPrior, bayesbay.parameterization.ParameterSpace
    point = [uniform("time", 0, YEARS - 1, perturb_std=4), uniform("rate", 0, HIGHEST, perturb_std=0.4)]
    spaces = [
        space("changes", n_dimensions_min=1, n_dimensions_max=20, parameters=point),  # none is ruled out
        space("start", n_dimensions=1, parameters=[uniform("first_rate", 0, HIGHEST, perturb_std=0.7)]),
    ]
    likelihood = bayesbay.likelihood.LogLikelihood(log_like_func=log_target)
    inversion = bayesbay.BayesianInversion(bayesbay.parameterization.Parameterization(spaces), likelihood, 1)
    started = time.process_time()
    inversion.run(n_iterations=ITERATIONS, burnin_iterations=BURN_IN, save_every=THIN, verbose=False)
    seconds, results = time.process_time() - started, inversion.get_results()
    last = [
        rates[np.argmax(times)]
        for times, rates in zip(results["changes.time"], results["changes.rate"], strict=True)
    ]
    first = np.ravel(results["start.first_rate"])
    np.savez(
        output, seconds=seconds, points=results["changes.n_dimensions"], first_rate=first, last_rate=last
    )


if __name__ == "__main__":
    main(sys.argv[1])
