"""`method: birth_death` serves revisits, offsets, road effects and maps by this sampler."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.random import Generator

from tdabc_cli.engine.sampler import MOST_LISTED, NoRoom, Sampler
from tdabc_cli.errors import TdabcError
from tdabc_cli.models.invasion.parameters import NU
from tdabc_cli.models.invasion.samplers.looks.design import Design
from tdabc_cli.models.invasion.samplers.looks.points import prepare
from tdabc_cli.models.invasion.samplers.looks.realisations import realise
from tdabc_cli.models.invasion.samplers.looks.start import feasible_nu, first_state
from tdabc_cli.models.invasion.samplers.looks.state import MOVE_NAMES, NU_MOVE, Roads, State
from tdabc_cli.models.invasion.samplers.looks.sweep import WHOLE_SWEEP, sweeps
from tdabc_cli.models.invasion.samplers.looks.workshop import Workshop
from tdabc_cli.store.snapshots import NOT_LISTED
from tdabc_cli.store.source import Checkpoint


class Looks(Sampler):
    """This sampler matches every look exactly, so it draws from the exact posterior."""

    state_type = State
    move_names = MOVE_NAMES

    def __init__(self, names: Sequence[str], design: Design, roads: Roads, burn_in: int) -> None:
        self.names = tuple(names)
        self.snapshot_sites = len(roads.members)
        self.shop = Workshop(design, roads)
        self._burn_in = burn_in

    @cached_property
    def _low_nu(self) -> float:
        return feasible_nu(self.shop)

    def start(self, rng: Generator) -> State:
        return first_state(rng, self.shop, self._low_nu)

    def restore_state(self, saved: Checkpoint) -> State:
        """Rebuild a state, and refuse one whose teams are impossible, which the sweep could not survive."""
        state = State(**saved.state)
        if (
            len(state.labels) != len(self.shop.design.looks)
            or not prepare(self.shop.prepared(state)) > -math.inf
        ):
            raise TdabcError("The saved state does not match the survey's looks. Run again with --force.")
        return state

    def advance(
        self, state: State, rng: Generator, first: int, count: int, parts: int = WHOLE_SWEEP
    ) -> tuple[State, np.ndarray]:
        """Run `count` sweeps, or only some of their `parts`."""
        shop, rows, done = self.shop, np.empty((count, len(self.names))), 0
        while done < count:
            walk = state.proposals[NU_MOVE]
            step = min(4 * max(walk["step"], math.sqrt(walk["variance"])), shop.design.widest_step)
            fixtures = shop.roads, shop.layout, shop.near(state.theta[NU] * math.exp(step))
            attempt, rng_before = State(*(array.copy() for array in state)), rng.bit_generator.state
            try:
                done += sweeps(
                    rng, parts, *fixtures, attempt, *shop.space(), first + done, self._burn_in, rows[done:]
                )
            except NoRoom:
                shop.widen()
                rng.bit_generator.state = rng_before
            else:
                state = attempt
        return state, rows

    def snapshot(self, state: State, rng: Generator) -> tuple[np.ndarray, np.ndarray] | None:
        """List the introductions that reach any look."""
        drawn = next(realise(rng, self.shop, state, 0.0, MOST_LISTED), None)
        if drawn is None:
            return None
        listed = drawn.reaches_a_look & ~drawn.thinned[drawn.road]
        counts = np.where(drawn.thinned, NOT_LISTED, np.bincount(drawn.road[listed], minlength=len(drawn.z)))
        return counts, self.shop.design.coordinates(drawn.x[listed], drawn.y[listed], drawn.time[listed])
