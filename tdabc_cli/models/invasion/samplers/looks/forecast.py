"""Draw the invasion given all that a survey saw, and find the chances that it reaches further looks.

A chain file's snapshots are too few for that, and lack the road effects. So its chains are run on from
their last states, which leaves the file as it is.
"""

import math
from collections.abc import Iterator
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.jit import kernel
from tdabc_cli.engine.stream import generator
from tdabc_cli.errors import TdabcError
from tdabc_cli.models.invasion.effects import RoadEffects
from tdabc_cli.models.invasion.model import InvasionModel
from tdabc_cli.models.invasion.parameters import NU
from tdabc_cli.models.invasion.plots.model import MapModel
from tdabc_cli.models.invasion.samplers.looks.design import Design
from tdabc_cli.models.invasion.samplers.looks.realisations import Realisation, realise
from tdabc_cli.models.invasion.samplers.looks.roads import roads_of
from tdabc_cli.models.invasion.samplers.looks.sampler import Looks
from tdabc_cli.models.invasion.samplers.looks.state import State
from tdabc_cli.models.invasion.samplers.looks.transects import Transects
from tdabc_cli.store.chain import Chain

_FRESH_CHAINS, _FRESH_BURN_IN = 4, 1_000  # for a fit by another sampler
_MOST_ON_A_ROAD = 100_000
_MOST_FAILURES = 1_000  # in a row
_STATES, _FEWEST_STATES = 2_400, 400
_PIECE_SWEEPS = 6e7  # a forecast's budget, which is some seconds
_DRAWS_A_STATE = 6
_ROADS_APART = 1e10  # m, in the key by which looks beside endless roads are sorted


class Chances(NamedTuple):
    """These are, for each look, the chances that the invasion is there and that the look finds it."""

    reached: np.ndarray
    present: np.ndarray


class Posterior:
    """This is the introductions' posterior, for a chain of transects or of a map."""

    def __init__(self, chain: Chain, design: Design, effects: RoadEffects, seed: int = 0) -> None:
        """Take up a chain, with its model's design and effects. Those may add roads with no looks."""
        assert chain.config is not None
        model = chain.config.model
        assert isinstance(model, InvasionModel | MapModel)
        roads = roads_of(model.parameters, effects, model.spread)
        sampler = Looks(tuple(model.parameters), design, roads, _FRESH_BURN_IN)
        self.sampler, self._rng, self._iteration = sampler, generator(seed), _FRESH_BURN_IN
        if chain.states and set(chain.states[0]) == set(State._fields):
            states = [State(**arrays) for arrays in chain.states]
            added = sampler.snapshot_sites - len(states[0].z)
            self._states = [state._replace(z=np.pad(state.z, (0, added))) for state in states]
        else:
            self._states = [self._settled(self._rng) for _ in range(_FRESH_CHAINS)]

    def realisations(
        self, until: float, sweeps: int = 10, each: int = 1, margin: float = 0.0
    ) -> Iterator[Realisation]:
        """Yield endless draws of theta and the introductions, up to `until` years after the survey's year.

        The chains take turns. Each runs so many `sweeps`, and then gives `each` draws. See `realise`.
        """
        failures = 0
        for index in cycle(range(len(self._states))):
            state = self._states[index] = self.sampler.advance(
                self._states[index], self._rng, self._iteration, sweeps
            )[0]
            self._iteration += sweeps * (index == 0)
            failures += 1
            for drawn in islice(
                realise(self._rng, self.sampler.shop, state, until, _MOST_ON_A_ROAD, margin), each
            ):
                failures = 0
                yield drawn
            if failures > _MOST_FAILURES:
                raise TdabcError(
                    "No introductions were found that match every look exactly, so some presence is only "
                    "just within reach. Allow for missed detections in priors.detection, and fit again."
                )

    def chances(self, looks: np.ndarray) -> Chances:
        """Estimate the chances at LOOK records, whose times are in years after the survey's year."""
        design, effects = self.sampler.shop.design, self.sampler.shop.roads.effects
        apart = _ROADS_APART if isinstance(design, Transects) else 0.0
        order = np.argsort(keys := looks["x"] + apart * looks["road"], kind="stable")
        ordered, keys = looks[order], keys[order]
        slack = (
            float((looks["half_width"] + looks["radius"]).max()) + 1
        )  # the metre covers the keys' rounding
        margin = float(np.ptp(np.concatenate([looks["x"], design.looks["x"], [0]]))) + slack
        states = int(np.clip(_PIECE_SWEEPS / max(len(design.pieces), 1), _FEWEST_STATES, _STATES))
        reached, present, is_reached = np.zeros(len(looks)), np.zeros(len(looks)), np.empty(len(looks), bool)
        count, until, theta = states * _DRAWS_A_STATE, float(looks["time"].max()), None
        for drawn in islice(self.realisations(until, 1, _DRAWS_A_STATE, margin), count):
            if drawn.theta is not theta:
                theta, detection = (
                    drawn.theta,
                    effects.detections(drawn.theta[None], drawn.z[None])[0][looks["road"]],
                )
            sources = np.column_stack([drawn.x + apart * drawn.road, drawn.x, drawn.y, drawn.time])
            is_reached[:] = False
            mark_reached(sources, drawn.theta[NU], until, slack, ordered, keys, order, is_reached)
            reached += is_reached
            present += is_reached * detection
        return Chances(reached / count, present / count)

    def _settled(self, rng: Generator) -> State:
        return self.sampler.advance(self.sampler.start(rng), rng, 0, _FRESH_BURN_IN)[0]


@kernel
def mark_reached(
    sources: np.ndarray,
    nu: float,
    until: float,
    slack: float,
    looks: np.ndarray,
    keys: np.ndarray,
    order: np.ndarray,
    is_reached: np.ndarray,
) -> None:
    """Mark the looks that any row (key, x, y, time) of `sources` reaches. Looks ascend by their `keys`."""
    for s in range(len(sources)):
        key, x, y, time = sources[s, 0], sources[s, 1], sources[s, 2], sources[s, 3]
        window = nu * (until - time) + slack
        for i in range(np.searchsorted(keys, key - window), np.searchsorted(keys, key + window)):
            look = looks[i]
            reach = nu * (look.time - time) + look.radius
            if time <= look.time and abs(y - look.y) <= reach and not is_reached[order[i]]:
                is_reached[order[i]] = (
                    math.hypot(max(abs(x - look.x) - look.half_width, 0.0), y - look.y) <= reach
                )
