"""Count the looks that saw and that overlooked the species, and draw which absences would overlook it."""

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import routine
from tdabc_cli.models.invasion.process.effects import road_detection
from tdabc_cli.models.invasion.samplers.looks.state import BARRED, IGNORED, Layout, Roads, State, Work


@routine
def count_sightings(layout: Layout, labels: np.ndarray, barred_would_see: bool, work: Work) -> None:
    """Count each road's sightings and misses.

    A barred look is either one that is just not reached, which says nothing of detection, or one that is
    held to be such as would have seen the species.
    """
    for r in range(len(work.roads)):
        work.roads[r].seen, work.roads[r].missed = layout.found[r], layout.overlooked[r]
    for i in range(layout.presences, len(labels)):
        road = work.roads[layout.looks[i].road]
        if labels[i] != BARRED:
            road.missed += 1
        elif barred_would_see:
            road.seen += 1


@routine
def draw_misses(rng: Generator, roads: Roads, layout: Layout, state: State) -> None:
    """Label IGNORED each absence that is reached, and each other with its chance of overlooking the species.

    Presences come first in the teams, so theirs are as they would be without the absences.
    """
    for i in range(layout.presences, len(state.labels)):
        road = layout.looks[i].road
        chance = road_detection(roads.effects, state.theta, road, state.z[road])[1]
        if state.labels[i] != BARRED or rng.random() < chance:
            state.labels[i] = IGNORED
