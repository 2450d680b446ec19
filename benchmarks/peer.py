"""The best alternative to tdabc: derive the likelihood by hand, and run NUTS on it with PyMC and nutpie.

It serves the paper's transect, summary and priors only. It needs an environment of its own (`make peer`),
and prints the least bulk ESS per second of sampling on one core, leaving out its compile.
"""

import csv
import itertools
import sys
import time
from collections import Counter
from pathlib import Path

import arviz
import numpy as np
import nutpie
import pymc
import pytensor.tensor as tensor

QUADRATS, SPACING, WIDTH = 6, 10.0, 0.25
RATE_UNIT = 1e-4  # so that NUTS starts near the answer


def summary(pattern: str) -> tuple[int, int]:
    return len(pattern.replace("0", " ").split()), pattern.count("1")


def void_terms(observed: str) -> Counter:
    """A summary's probability as a signed sum of the chances that sets of quadrats are empty.

    A set's area depends only on whether it has members, and on how many are each distance apart.
    """
    terms: Counter = Counter()
    for marks in itertools.product("01x", repeat=QUADRATS):  # x: present, and excluded
        if summary("".join(marks).replace("x", "1")) == summary(observed):
            void = [q for q, mark in enumerate(marks) if mark != "1"]
            steps = Counter(b - a for a, b in itertools.pairwise(void))
            terms[(bool(void), *(steps[step] for step in range(1, QUADRATS)))] += (-1) ** marks.count("x")
    return terms


def build(roads: list[dict], spread: np.ndarray) -> tuple[pymc.Model, int]:
    names, group = np.unique([road["group"] for road in roads], return_inverse=True)
    age = np.array([[float(road["age"])] for road in roads])
    terms = [void_terms("".join(road[f"q{q + 1}"] for q in range(QUADRATS))) for road in roads]
    sets = sorted(set().union(*terms))
    signs = np.array([[road[key] for key in sets] for road in terms], float)
    gap = SPACING * np.arange(1, QUADRATS) - WIDTH
    with pymc.Model() as model:
        nu = pymc.TruncatedNormal("nu", 10, 10, lower=0, initval=12.0)
        rate = RATE_UNIT * pymc.Exponential("rate", RATE_UNIT, shape=len(names))
        cone = nu * age**2
        between = tensor.where(2 * nu * age > gap, gap * age - gap**2 / (4 * nu), cone)
        areas = (WIDTH * age + tensor.concatenate([cone, between], axis=1)) @ np.array(sets, float).T
        chances = (signs * tensor.exp(-rate[group][:, None] * areas)).sum(axis=1)
        squares = ((spread - nu) ** 2).sum()
        pymc.Potential("data", tensor.log(chances).sum() - len(spread) / 2 * tensor.log(squares))
    return model, len(names)


if __name__ == "__main__":
    survey, spread = map(Path, sys.argv[1:])
    model, groups = build(
        list(csv.DictReader(survey.read_text().splitlines())), np.loadtxt(spread, skiprows=1)
    )
    compiled = nutpie.compile_pymc_model(model, initial_points={"rate": np.ones(groups)})
    started = time.perf_counter()
    trace = nutpie.sample(compiled, draws=5000, chains=4, cores=1, seed=1, progress_bar=False)
    seconds = time.perf_counter() - started
    least = min(float(ess.min()) for ess in arviz.ess(trace, var_names=["nu", "rate"]).values())
    print(f"mean of nu {float(trace.posterior['nu'].mean()):.2f}; least ESS a second {least / seconds:.0f}")
