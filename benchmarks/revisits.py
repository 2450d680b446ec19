"""How the cost of the exact likelihood grows with visits and roads, on synthetic surveys."""

import sys
import time

import numpy as np

from tdabc_cli.config import Prior
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import InvasionPriors
from tdabc_cli.models.invasion.survey import Survey, Transect, Visits

ROADS, QUADRATS = 76, 25
VALUES = {"nu": 0.05, "lambda[all]": 0.1, "detection": 0.9}


def milliseconds(roads: int, visits: int, road_sd: float) -> float:
    """CPU time of one likelihood. No two roads are alike, and visits are 4 years apart."""
    rng = np.random.default_rng(1)
    lag = np.tile(4.0 * np.arange(visits)[::-1], roads)
    ages = np.repeat(rng.uniform(30, 60, roads), visits) - lag
    positions = np.tile(np.arange(QUADRATS, dtype=float), (len(lag), 1))
    survey = Survey(
        ("all",),
        tuple(map(str, range(roads))),
        np.zeros(roads, np.int64),
        ages,
        np.zeros(positions.shape, np.int8),
        Transect((), 0.5),
        visits=Visits(np.repeat(np.arange(roads), visits), lag, positions, np.zeros(positions.shape)),
    )
    model = InvasionModel(survey, np.empty(0), InvasionPriors(road_sd=Prior.fixed(road_sd)))
    model = model.simulate(rng, VALUES)[0]

    def seconds(draws: int) -> float:
        started = time.process_time()
        model.pointwise({name: np.full(draws, value) for name, value in VALUES.items()})
        return time.process_time() - started

    seconds(1)
    return 1e3 * (min(seconds(11) for _ in range(3)) - min(seconds(1) for _ in range(3))) / 10


def main() -> None:
    linear = True
    for road_sd in (0, 1.7):
        costs = {(ROADS, visits): milliseconds(ROADS, visits, road_sd) for visits in (2, 4, 8)}
        costs[10 * ROADS, 2] = milliseconds(10 * ROADS, 2, road_sd)
        for (roads, visits), cost in costs.items():
            ratio = cost / costs[ROADS, 2]
            print(f"road_sd {road_sd:<4} {roads:>4} roads, {visits} visits {cost:8.1f} ms {ratio:6.1f} times")
        linear &= costs[10 * ROADS, 2] < 15 * costs[ROADS, 2]
    sys.exit(0 if linear else "Ten times the roads took over 15 times as long.")


if __name__ == "__main__":
    main()
